"""Conflicts are infeasible, irreducible and in the user's own words."""

import numpy as np
import pytest

import orlop as ol
from cases.model_files import assert_irreducible
from orlop.backends.conflict import irreducible_conflict
from tests.backends.models import INF, SOLVERS, model_of, plant, random_model

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def members(explanation):
    return set(explanation.table[["kind", "name", "labels"]].itertuples(index=False, name=None))


@every_solver
def test_random_conflicts_are_irreducible(solver):
    models = [random_model(seed, 0) for seed in range(45)]
    infeasible = [model for model in models if ol.solve(model).status == "infeasible"]
    assert len(infeasible) >= 4
    for model in infeasible[:4]:
        assert_irreducible(model, ol.explain_infeasible(model, solver))


@every_solver
def test_names_and_labels(solver):
    explanation = ol.explain_infeasible(plant((3, 14, 0), ["bolts"]), solver)
    assert members(explanation) == {
        *(("constraint", "balance", ("bolts", week)) for week in (1, 2)),
        *(("bound", "make", ("bolts", week)) for week in (1, 2)),
        ("bound", "stock", ("bolts", 2)),
    }
    assert "bound make[bolts, 2] <= 8" in str(explanation)
    assert not explanation.integrality


@every_solver
def test_only_integrality_is_to_blame(solver):
    rows = [(-INF, [1, 1, 1], 20), (1, [2, -2, 0], INF), (-INF, [2, -2, 0], 1.5)]
    explanation = ol.explain_infeasible(model_of([1, 1, 1], rows, upper=9, integer=True), solver)
    assert members(explanation) == {("constraint", "row", (1,)), ("constraint", "row", (2,))}
    assert explanation.integrality and explanation.irreducible


@every_solver
def test_a_conflict_leans_on_no_big_m(solver):
    spec = ol.Spec("switch")
    x, on = spec.var("x", lb=0, ub=10), spec.binary("on")
    spec.constraint("cap", x <= 9)
    spec.constraint("off", ol.implies(on == 0, x <= 2))
    spec.constraint("running", ol.implies(on == 1, x >= 7))
    spec.constraint("between", ol.between(4, x, 5))
    explanation = ol.explain_infeasible(spec.compile({}), solver)
    assert members(explanation) == {("constraint", name, ()) for name in ("off", "running", "between")}
    assert explanation.irreducible


def test_the_bound_behind_a_big_m_is_named():
    spec = ol.Spec("switch")
    x, on = spec.var("x", lb=0, ub=10), spec.binary("on")
    spec.constraint("off", ol.implies(on == 0, x <= 2))
    spec.constraint("much", x >= 11)
    assert members(ol.explain_infeasible(spec.compile({}))) == {
        ("constraint", "much", ()),
        ("bound", "x", ()),
    }


def test_a_fixed_variable_is_a_bound():
    explanation = ol.explain_infeasible(plant(products=["bolts"]).fix({"setup": {("bolts", 1): 0}}))
    assert {("bound", "setup", ("bolts", 1)), ("constraint", "needs_setup", ("bolts", 1))} < members(
        explanation
    )


def test_rewrites_go_by_the_name_of_their_constraint():
    spec = ol.Spec("apart")
    i, k = spec.set("item", ["a", "b"]), spec.set("slot", [1, 2])
    x = spec.var("x", i, k, lb=0, ub=9)
    spec.constraint("spread", ol.sum(abs(x[i, k] - 5), over=k) >= spec.param("far", i)[i], forall=i)
    spec.constraint("near", ol.between(4, x[i, k], 6), forall=(i, k))
    explanation = ol.explain_infeasible(spec.compile({"far": [1, 3]}))
    assert members(explanation) == {
        ("constraint", "spread", ("b",)),
        *(("constraint", "near", ("b", k)) for k in (1, 2)),
    }


def test_conflicts_that_need_no_solver():
    assert members(ol.explain_infeasible(model_of([1], [(0, [1], 9), (1, [0], INF)]))) == {
        ("constraint", "row", (1,))
    }
    crossed = ol.explain_infeasible(model_of([1, 1], [(0, [1, 0], 9)], lower=[0, 3], upper=2)).table
    assert crossed.values.tolist() == [["bound", "x", (1,), 3, 2, "x[1] >= 3 and <= 2"]]


def test_a_feasible_model_has_no_conflict():
    with pytest.raises(ol.SolverError, match="is feasible"):
        ol.explain_infeasible(plant())
    assert irreducible_conflict(model_of([-1])) is None


def test_groups_and_background():
    model = model_of(
        [0, 0], [(3, [1, 1], INF), (-INF, [1, 0], 1), (-INF, [0, 1], 1), (-INF, [1, -1], 9)], upper=1.5
    )
    conflict = irreducible_conflict(model, groups=np.array([-1, 0, 1, 1]), bounds=False)
    assert (conflict.rows.tolist(), len(conflict.upper), conflict.irreducible) == ([2, 3], 0, True)


def test_a_solver_that_gives_up_proves_nothing():
    def timid(model, **limits):
        solution = ol.solve(model, **limits)
        return solution if solution.point is None else ol.Solution(model, "unknown")

    explanation = ol.explain_infeasible(model_of([1], [(3, [1], INF), (-INF, [1], 2)]), timid)
    assert (len(explanation), explanation.irreducible) == (2, False)
