"""A Solver that stays loaded answers as a fresh one does, and a callback sees the incumbents."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from orlop.backends.loaded import LoadedModel
from tests.backends.models import INF, PLANT_COST, SOLVERS, hard_model, model_of, plant, random_model

every_solver = pytest.mark.parametrize("solver", SOLVERS)


@pytest.fixture
def loads(monkeypatch):
    """Grows by one each time that a model is loaded from nothing."""
    made, plain = [], LoadedModel._new_backend
    monkeypatch.setattr(LoadedModel, "_new_backend", lambda *each: made.append(1) or plain(*each))
    return made


def workshop():
    spec = ol.Spec("Workshop")
    p = spec.set("product", range(4))
    price, hours, most = (spec.param(name, p) for name in ("price", "hours", "most"))
    make, on = spec.var("make", p, lb=0, ub=most[p]), spec.binary("on", p)
    spec.constraint("shift", ol.sum(hours[p] * make[p] + on[p], over=p) <= spec.param("shift"))
    spec.constraint("order", ol.sum(make[p], over=p) >= spec.param("order"))
    spec.constraint("needs_on", ol.implies(on[p] == 0, make[p] <= 0), forall=p)
    spec.maximize("profit", ol.sum(price[p] * make[p] - 3 * on[p], over=p))
    spec.minimize("effort", ol.sum(hours[p] * make[p], over=p))
    data = {"price": [3, 5, 2, 7], "hours": [1, 2, 1, 4], "most": [4, 4, 6, 3], "shift": 14, "order": 2}
    return spec.compile(data), make


def changed(model, base, make, kind, rng):
    if kind in ("price", "hours", "most"):
        return model.with_data({kind: rng.integers(0, 8, 4) * rng.choice([1, 1, 1, 1e-4, 1e4])})
    if kind in ("shift", "order"):
        return model.with_data({kind: rng.integers(0, 25)})
    if kind == "fix":
        return model.fix({"on": {int(rng.integers(4)): int(rng.integers(2))}})
    if kind == "row":
        first, second = rng.choice(4, 2, replace=False).tolist()
        return model.add_rows(f"cap{len(model.rows)}", make[first] + make[second] <= int(rng.integers(6)))
    if kind == "relax":
        return model.relax()
    return model.aimed_at("effort") if kind == "aim" else base


KINDS = ["price", "hours", "most", "shift", "order", "fix", "row", "relax", "aim", "back", "other"]


@every_solver
@settings(max_examples=10)
@given(st.lists(st.sampled_from(KINDS), min_size=8, max_size=14), st.integers(0, 10**6))
def test_a_walk_through_changes_gives_fresh_answers(solver, kinds, seed):
    (base, make), rng, warm = workshop(), np.random.default_rng(seed), ol.Solver(solver)
    model = base.relax() if seed % 2 else base
    for kind in kinds:
        if kind == "other":
            asked = [random_model(int(rng.integers(1000)), seed % 3) for _ in range(2)]
        else:
            asked = [model := changed(model, base, make, kind, rng)]
        for each in asked:
            found, fresh = warm.solve(each, gap=0), ol.solve(each, solver, gap=0)
            assert found.model is each
            assert (found.status, found.objective) == (fresh.status, pytest.approx(fresh.objective, abs=1e-6))
            assert (found.duals is None) == (fresh.duals is None)


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
def test_only_what_differs_is_sent(solver, loads):
    (model, make), warm = workshop(), ol.Solver(solver)
    model = model.relax()
    changes = [{"price": [1, 2, 3, 9]}, {"shift": 9}, {"hours": [2, 2, 1, 3]}, {"most": [5, 4, 6, 3]}]
    for each in [model, *map(model.with_data, changes), model.add_rows("few", make[1] <= 1), model]:
        assert warm.solve(each).status == "optimal"
    assert len(loads) == 1


def test_the_basis_is_kept():
    rng = np.random.default_rng(0)
    rows, costs = [(-INF, row, 1) for row in rng.random((30, 40))], -rng.random(40)
    warm = ol.Solver()
    warm.solve(model_of(costs, rows))
    highs = warm._local.loaded._held[0].native
    assert highs.getInfo().simplex_iteration_count > 5
    warm.solve(model_of(2 * costs, rows))
    assert highs.getInfo().simplex_iteration_count == 0


def test_options_hold_for_every_solve_and_keywords_for_one():
    model, limited = hard_model(2, 14), ol.Solver("highs", threads=1, options={"mip_max_nodes": 0})
    assert limited.solve(model).status != "optimal"
    assert limited.solve(model, options={"mip_max_nodes": 10**6}).status == "optimal"
    assert ol.solve(model, limited).status != "optimal"


def test_it_travels_without_its_load():
    solver = ol.Solver("highs", threads=1, options={"presolve": "off"})
    size = len(pickle.dumps(solver))
    solver.solve(plant())
    copy = pickle.loads(pickle.dumps(solver))
    assert len(pickle.dumps(solver)) == size
    assert (copy.threads, copy.options) == (1, {"presolve": "off"})
    assert copy.solve(plant()).objective == pytest.approx(PLANT_COST)


def test_threads_share_a_solver():
    model, solver = workshop()[0], ol.Solver(threads=1)
    models = [model.with_data({"shift": shift}) for shift in range(5, 25)]
    with ThreadPoolExecutor(3) as threads:
        found = [each.objective for each in threads.map(solver.solve, models)]
    assert found == pytest.approx([ol.solve(each).objective for each in models])


def test_a_mistake_is_named_when_the_solver_is_made():
    with pytest.raises(ol.SolverError, match="Did you mean 'highs'"):
        ol.Solver("higs")
    with pytest.raises(ol.SolverError, match="threads must be"):
        ol.Solver(threads=0)


@every_solver
def test_a_callback_sees_better_and_better_checked_points(solver):
    model, seen = hard_model(2, 14), []
    found = ol.solve(model, solver, callback=seen.append)
    values = [each.objective for each in seen]
    assert values == sorted(set(values), reverse=True)
    assert values[-1] == pytest.approx(found.objective)
    assert all(model.evaluate({"x": each["x"]}).status == "feasible" for each in seen)


@pytest.mark.parametrize("solver", [each for each in SOLVERS if each != "mip"])
def test_a_callback_stops_a_solve_that_would_take_hours(solver):
    seen = []
    found = ol.solve(hard_model(), solver, callback=lambda each: seen.append(each) or len(seen) == 2)
    assert (found.status, found.interrupted, len(seen)) == ("feasible", False, 2)
    assert found.objective <= seen[-1].objective
    assert "callback" in found.message


@every_solver
def test_an_error_in_a_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        ol.solve(hard_model(1, 6), solver, callback=lambda found: 1 // 0)


def test_a_callback_hears_of_an_lp_and_of_a_function():
    seen = []
    ol.solve(model_of([1], [(2, [1], INF)]), callback=seen.append)
    ol.solve(plant(), lambda model: ol.solve(model), callback=seen.append)
    assert [each.objective for each in seen] == pytest.approx([2, PLANT_COST])


def test_a_callback_may_use_the_solver_that_called_it():
    solver, inner = ol.Solver(), []
    found = solver.solve(plant(), callback=lambda _: inner.append(solver.solve(model_of([1], lower=3))))
    assert (found.objective, inner[0].objective) == pytest.approx((PLANT_COST, 3))


def test_relax_keeps_the_named_variables_integer():
    spec = ol.Spec("Two")
    x, y = spec.integer("x", lb=0), spec.integer("y", lb=0)
    spec.constraint("x_cap", 2 * x <= spec.param("cap"))
    spec.constraint("y_cap", 2 * y <= 5)
    spec.maximize("total", x + y)
    half = spec.compile({"cap": 3}).relax(keep=["x"])
    assert ol.solve(half).objective == pytest.approx(3.5)
    assert ol.solve(half.with_data({"cap": 5})).objective == pytest.approx(4.5)
    assert ol.solve(half.relax(keep=["y"]).with_data({"cap": 5})).objective == pytest.approx(5)
    with pytest.raises(ol.DataError, match="no variable 'z'"):
        half.relax(keep=["z"])
