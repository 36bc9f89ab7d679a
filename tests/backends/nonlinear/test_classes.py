"""Which solver takes which model, and that each gives the known answer."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import orlop as ol
from cases.nonlinear import CLASSICS, haverly, hs071
from orlop.backends.nonlinear.classes import markdown_table
from tests.backends.nonlinear.models import CONVEX, POSITIVE, plane

GLOBAL = ["gurobi", "scip", "pyomo", "pyomo:gurobi", "auto"]
CONIC = ["auto:highs", "clarabel", "ipopt", "cvxpy", "gurobi", "scip", "pyomo"]
COMMERCIAL = {"cvxpy:CPLEX": "cplex", "cvxpy:XPRESS": "xpress", "pyomo:xpress": "xpress"}


def solved(model, solver, objective):
    found = ol.solve(model, solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(objective, rel=2e-6, abs=2e-6)), (
        solver
    )
    return found


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_gives_its_answer_or_a_refusal_that_names_who_takes_it(name):
    build, convex, answer = CLASSICS[name]
    model = build()
    for solver in GLOBAL + ["auto:highs"] * convex:
        solved(model, solver, answer)
    local = ["ipopt"] * bool(model.columns.integer.any())
    for solver in ["highs", "mip", "cpsat", "clarabel", "cvxpy", *local]:
        with pytest.raises(
            ol.SolverError, match=rf'nonlinear\.py, line \d+: .*"{solver}".* take it: .*"scip"'
        ):
            ol.solve(model, solver)


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_model_has_one_answer_and_one_dual(name):
    model, objective, dual = CONVEX[name]()
    for solver in CONIC:
        found = solved(model, solver, objective)
        assert dual is None or found.dual("c0") == pytest.approx(dual, rel=2e-3), solver


@pytest.mark.parametrize("solver", ["highs", "cvxpy:OSQP", "cvxpy:SCS", "cvxpy:GUROBI", *COMMERCIAL])
def test_a_quadratic_objective_in_both_senses(solver):
    if solver in COMMERCIAL and not find_spec(COMMERCIAL[solver]):
        pytest.skip("it is not installed")
    for name in ("quadratic", "concave", "hinge"):
        model, objective, dual = CONVEX[name]()
        found = solved(model, solver, objective)
        assert dual is None or found.dual("c0") == pytest.approx(dual, rel=1e-4)


@pytest.mark.parametrize("solver", ["cvxpy:SCIP", "cvxpy:GUROBI", "auto:highs", *COMMERCIAL])
def test_a_cone_with_integers(solver):
    if solver in COMMERCIAL and not find_spec(COMMERCIAL[solver]):
        pytest.skip("it is not installed")
    model = plane(lambda x, y: [ol.norm(x - 2.4, y - 0.3), x + y >= 4], integer=True, lb=-5, ub=5)
    solved(model, solver, np.hypot(0.6, 0.7))


def test_a_local_optimum_is_called_local_and_depends_on_the_start():
    flows = dict.fromkeys(("a", "b", "px", "py", "cx", "cy"), 0)
    ends = [ol.solve(haverly(), "ipopt", start={**flows, "q": q}) for q in (1, 3)]
    assert [(each.status, each.bound, "local optimum" in each.message) for each in ends] == [
        ("feasible", None, True)
    ] * 2
    assert round(ends[0].objective) == -400 and round(ends[1].objective) in (-400, -100, 0)


@pytest.mark.parametrize("name", ["haverly1", "haverly2", "haverly3", "hs071"])
def test_with_no_start_a_local_solver_tries_several(name):
    build, _, answer = CLASSICS[name]
    found = ol.solve(build(), "ipopt")
    assert (found.status, found.objective) == ("feasible", pytest.approx(answer)) and "local" in found.message


def test_a_local_solver_does_not_rest_on_a_summit():
    assert ol.solve(plane(lambda x, y: [-(x**2) - y**2], lb=-1, ub=1), "ipopt").objective == pytest.approx(-2)


@pytest.mark.parametrize("solver", ["ipopt", "scip", "gurobi"])
def test_the_published_multipliers_of_hs071(solver):
    found = ol.solve(hs071(), solver, start={"x": [1, 5, 5, 1]})
    prices = found.dual("volume"), found.dual("sphere"), found.reduced_cost("x")[1]
    assert prices == pytest.approx((0.552294, -0.161469, 1.08787), rel=1e-3)


@pytest.mark.parametrize("solver", CONIC)
def test_verdicts(solver):
    assert ol.solve(plane(lambda x, y: [x, x**2 + y**2 <= 1, x + y >= 3]), solver).status == "infeasible"
    for goal in (lambda x, y: [x**2 - y], lambda x, y: [ol.norm(x, y) - 2 * x]):
        assert ol.solve(plane(goal), solver).status == "unbounded"


@pytest.mark.parametrize("solver", ["auto:highs", "clarabel", "ipopt", "scip"])
def test_an_optimum_that_runs_off_is_not_proved(solver):
    found = ol.solve(plane(lambda x, y: [-np.log(x)], **POSITIVE), solver)
    assert found.status == "feasible" and "bound the variables" in found.message


def test_only_a_global_solver_proves_a_nonconvex_model_infeasible():
    model = plane(lambda x, y: [x, x * y >= 5, x * x + y * y == 4])
    assert [ol.solve(model, each).status for each in ("scip", "gurobi", "ipopt")] == ["infeasible"] * 2 + [
        "unknown"
    ]


def test_a_fixed_variable_is_a_number():
    solved(haverly().fix({"q": 1}), "highs", -400)
    assert ol.solve(plane(lambda x, y: [y + np.log(x)], lb=-1).fix({"x": -1})).status == "infeasible"


def test_a_variance_that_is_convex_only_as_a_whole():
    spec = ol.Spec("Level")
    i = spec.set("i", range(20))
    x = spec.var("x", i, lb=i.value, ub=i.value + 15)
    spec.minimize("variance", ol.sum(x[i] ** 2, over=i) / 20 - (ol.sum(x[i], over=i) / 20) ** 2)
    solved(spec.compile(), "highs", np.clip(17, np.arange(20), np.arange(20) + 15).var())


def test_terms_that_cancel_leave_no_doubt():
    for weights in ((0.1, 0.2, -0.3), (-0.3, 0.1, 0.2), (0.3, -0.1, -0.2)):
        solved(plane(lambda x, y, w=weights: [sum(k * x * x for k in w) + y**2 + x], lb=1), "highs", 2)


@pytest.mark.parametrize("solver", ["scip", "gurobi", "auto:highs"])
def test_a_term_inside_an_implication(solver):
    spec = ol.Spec("Switch")
    x, on = spec.var("x", lb=-4, ub=4), spec.binary("on")
    spec.constraint("narrow", ol.implies(on == 1, x**2 <= 2))
    spec.maximize("gain", x + 3 * on)
    solved(spec.compile(), solver, 3 + np.sqrt(2))


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_term_inside_an_indicator(solver):
    spec = ol.Spec("Switch")
    x, on = spec.var("x"), spec.binary("on")
    spec.constraint("narrow", ol.implies(on == 1, x**2 <= 2))
    spec.minimize("cost", (x - 3) ** 2 - 5 * on)
    solved(spec.compile(), solver, (3 - np.sqrt(2)) ** 2 - 5)


def test_a_callback_sees_checked_points_and_stops_the_solve():
    model, seen = CLASSICS["ex1223b"][0](), []
    for solver in ("auto:highs", "scip", "gurobi"):
        ol.solve(model, solver, callback=lambda found: seen.append(found) or True)
    assert len(seen) == 3 and all(
        model.evaluate({k: each[k] for k in each.keys()[:7]}).status == "feasible" for each in seen
    )


@pytest.mark.parametrize("solver", ["clarabel", "ipopt"])
def test_the_new_solvers_take_linear_programs_and_refuse_bad_input(solver):
    found = solved(plane(lambda x, y: [2 * x + 3 * y, x + y >= 4], **POSITIVE), solver, 8)
    assert found.dual("c0") == pytest.approx(2, rel=1e-6)
    with pytest.raises(ol.SolverError, match="x is integer"):
        ol.solve(plane(lambda x, y: [x], integer=True, lb=0), solver)
    with pytest.raises(ol.SolverError, match="colour"):
        ol.solve(CONVEX["cone"]()[0], solver, options={"colour": 1})


def test_an_exported_model_solves_in_its_own_library():
    import casadi
    from pyomo.contrib.solver.common.factory import SolverFactory

    model, objective, _ = CONVEX["concave"]()
    highs, gurobi, scip, pyomo, cvxpy, clarabel, (problem, limits) = (
        ol.export(model, each) for each in ("highs", "gurobi", "scip", "pyomo", "cvxpy", "clarabel", "ipopt")
    )
    highs.run(), gurobi.optimize(), scip.optimize()
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0}
    values = [highs.getObjectiveValue(), gurobi.ObjVal, scip.getObjVal(), cvxpy.solve()]
    values.append(SolverFactory("highs").solve(pyomo).incumbent_objective)
    values.append(-float(casadi.nlpsol("own", "ipopt", problem, quiet)(**limits)["f"]))
    assert values == pytest.approx([objective] * 6, abs=1e-5)
    assert clarabel.solve().x[:2] == pytest.approx([0, 1], abs=1e-6)
    nonconvex = ol.export(hs071(), "gurobi")
    nonconvex.optimize()
    assert nonconvex.ObjVal == pytest.approx(17.0140173, rel=1e-4)


def test_a_conflict_is_written_with_its_terms():
    conflict = ol.explain_infeasible(plane(lambda x, y: [x, ol.norm(x, y - 1) <= 1, x * y <= 9, x + y >= 3]))
    assert conflict.irreducible and conflict.table["algebra"].tolist() == [
        "norm(x, y - 1) <= 1",
        "x + y >= 3",
    ]


def test_the_manual_prints_the_table_of_classes():
    page = (Path(__file__).parents[3] / "docs" / "nonlinear.md").read_text(encoding="utf-8")
    assert re.search("<!-- classes -->\n(.*)<!-- /classes -->", page, re.S)[1] == markdown_table()


def test_a_proof_for_other_data_inside_a_term_is_not_passed_on():
    spec = ol.Spec("Aim")
    x, aim = spec.var("x", lb=-9, ub=9), spec.param("aim")
    spec.constraint("near", (x - aim) ** 2 <= 1)
    spec.constraint("low", x <= 2)
    model = spec.compile({"aim": 0})
    assert ol.solve(model, lambda own: ol.solve(own.with_data({"aim": 5}), "auto")).status == "unknown"


def test_an_infinite_number_in_a_term_is_named():
    with pytest.raises(ol.DataError, match=r"'goal' is nonlinear.*infinite or undefined"):
        ol.solve(plane(lambda x, y: [(x - np.inf) ** 2]))
