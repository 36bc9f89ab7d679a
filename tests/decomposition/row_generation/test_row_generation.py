from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.decomposition.common.cutting.random_models import SOLVERS


def knapsacks(seed, kind="integer"):
    """A model with no rows, the separation of its worst hidden row, and the model with all of them."""
    rng = np.random.default_rng(seed)
    spec = ol.Spec("Hidden rows")
    i, r = spec.set("item", range(5)), spec.set("resource", range(8))
    use, value = spec.param("use", r, i), spec.param("value", i)
    x = getattr(spec, kind)("x", i, lb=-1, ub=6)
    spec.maximize("worth", ol.sum(value[i] * x[i], over=i) - abs(x[0] - 2) + 3)
    data = {"use": rng.integers(-2, 9, (8, 5)), "value": rng.integers(1, 9, 5)}
    model = spec.compile(data)

    def separate(solution):
        loads = data["use"] @ solution["x"].to_numpy()
        if loads.max() > 30 + 1e-5:
            return ol.sum(use[int(loads.argmax()), i] * x[i], over=i) <= 30
        return None

    return model, separate, model.add_rows("all", ol.sum(use[r, i] * x[i], over=i) <= 30)


def assert_agree(found, model, full):
    assert found.model is model
    assert (found.status, found.objective) == ("optimal", pytest.approx(ol.solve(full).objective))


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["integer", "var"]))
def test_it_agrees_with_all_rows_at_once(seed, kind):
    model, separate, full = knapsacks(seed, kind)
    assert_agree(ol.row_generation(model, separate), model, full)


@pytest.mark.parametrize("solver", [*SOLVERS, ol.benders, ol.combinatorial_benders])
def test_on_every_solver(solver):
    model, separate, full = knapsacks(1)
    assert_agree(ol.row_generation(model, separate, solver=solver), model, full)


def test_fixed_relaxed_and_derived_models():
    model, separate, full = knapsacks(2)
    for change in (lambda m: m.fix({"x": {1: 2}}), ol.Model.relax, ol.Model.derive):
        changed = change(model)
        assert_agree(ol.solve(changed, partial(ol.row_generation, separate=separate)), changed, change(full))


def plane(kind="var", **bounds):
    spec = ol.Spec("Plane")
    x, y = getattr(spec, kind)("x", **bounds), getattr(spec, kind)("y", **bounds)
    spec.maximize("height", 2 * x + y)
    return spec.compile(), x, y


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
def test_rows_with_rewrites(solver):
    model, x, y = plane("integer", lb=-9, ub=9)

    def separate(at):
        if abs(at["x"]) + abs(at["y"]) > 7:
            yield abs(x) + abs(y) <= 7
        elif at["x"] >= 3 and at["y"] < 2:
            yield ol.implies(x >= 3, y >= 2)

    found = ol.row_generation(model, separate, solver=solver)
    assert (found.status, found["x"], found["y"], found.model) == ("optimal", 5, 2, model)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("kind", ["var", "integer"])
def test_a_model_that_is_unbounded_without_its_rows(kind, solver):
    model, x, y = plane(kind)

    def separate(at):
        return [each <= 50_000 for name, each in (("x", x), ("y", y)) if at[name] > 50_000.001]

    found = ol.row_generation(model, separate, solver=solver)
    assert (found.status, found.objective) == ("optimal", 150_000)
    endless = ol.row_generation(model, lambda _: None, solver=solver)
    assert (endless.status, endless.bound) == ("feasible", None)
    assert "probably unbounded" in endless.message


def test_rows_that_leave_no_point():
    model, x, _ = plane(lb=0, ub=1)
    assert ol.row_generation(model, lambda _: x >= 2).status == "infeasible"


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
def test_rows_that_cut_nothing_off_are_an_error(solver):
    model, x, _ = plane("integer", lb=0, ub=1)
    for row in (x <= 5, x <= 1 - 1e-8):
        with pytest.raises(ol.SolverError, match="does not break"):
            ol.row_generation(model, lambda _, row=row: row, solver=solver)


def test_a_start_that_separate_rejects_is_not_returned():
    model, separate, _ = knapsacks(1)
    found = ol.row_generation(model, separate, start={"x": 6}, time_limit=0)
    assert (found.status, found.objective) == ("unknown", None)


def test_a_checkpoint_never_brings_back_the_rows_of_another_separate(tmp_path):
    model, x, _ = plane(lb=0, ub=9)
    for limit in (2, 5):
        found = ol.row_generation(
            model, lambda at, limit=limit: x <= limit if at["x"] > limit else None, checkpoint=tmp_path
        )
        assert (found.status, found["x"]) == ("optimal", limit)


def test_bad_arguments(tmp_path):
    model, *_ = plane(lb=0, ub=1)
    with pytest.raises(ol.SolverError, match="must be a function"):
        ol.row_generation(model, [])
    with pytest.raises(ol.SpecError):
        ol.row_generation(model, lambda _: "x <= 0")
    ol.write(model, tmp_path / "plane.lp")
    with pytest.raises(ol.SolverError, match="has no spec"):
        ol.row_generation(ol.read(tmp_path / "plane.lp"), lambda _: None)
