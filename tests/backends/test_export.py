"""An exported model is the library's own, and solves there to the same answer."""

import pandas as pd
import pytest

import orlop as ol
from tests.backends.models import INF, PLANT_COST, SOLVERS, model_of, plant


def solved_natively(native, library):
    if library == "highs":
        native.run()
        return native.getObjectiveValue()
    if library == "pyomo":
        from pyomo.contrib.solver.common.factory import SolverFactory

        return SolverFactory("highs").solve(native).incumbent_objective
    if library == "cvxpy":
        return native.solve("HIGHS")
    native.optimize()
    return (
        native.ObjVal
        if library == "gurobi"
        else native.objective_value
        if library == "mip"
        else native.getObjVal()
    )


@pytest.mark.parametrize("library", SOLVERS)
@pytest.mark.parametrize("names", [None, False])
def test_the_library_finds_the_same_optimum(library, names):
    assert solved_natively(ol.export(plant(), library, names=names), library) == pytest.approx(PLANT_COST)
    assert solved_natively(ol.export(plant(), library, objective="output"), library) == pytest.approx(48)


@pytest.mark.parametrize("library", SOLVERS)
def test_odd_rows_and_a_mixed_block(library):
    rows = [(-INF, [0, 0], 5), (-INF, [1, 1], INF), (-INF, [2, 2], 7)]
    model = model_of([2, 1], rows, integer=[True, False], sense="maximize", constant=-28)
    assert solved_natively(ol.export(model, library), library) == pytest.approx(-21.5)


def test_names():
    model, name = plant(products=("M8 bolts", "M8_bolts")), "make[M8_bolts,3]"
    assert {name, f"{name}#2"} <= set(ol.export(model, "highs").getLp().col_names_)
    assert ol.export(model, "gurobi").getVarByName(name).UB == 8
    assert ol.export(model, "mip").constr_by_name("balance[M8_bolts,3]").rhs == 9
    scip = ol.export(model, "scip")
    assert name in {variable.name for variable in scip.getVars()}
    assert ol.export(model, "cvxpy").var_dict["make"].shape == (2, 3)


def test_a_large_highs_model_is_named_on_request():
    model = model_of([1] * 50_001)
    assert not ol.export(model, "highs").getLp().col_names_
    assert ol.export(model, "highs", names=True).getLp().col_names_[-1] == "x[50000]"


def test_a_pyomo_user_can_carry_on():
    import pyomo.environ as pyo

    native = ol.export(plant(), "pyomo")
    assert list(native.product) == ["bolts", "nuts"]
    assert (len(native.balance), native.setup["nuts", 2].is_binary(), native.output.active) == (
        6,
        True,
        False,
    )
    native.forced = pyo.Constraint(expr=native.make["nuts", 2] >= 1)
    assert solved_natively(native, "pyomo") == pytest.approx(PLANT_COST + 5)
    assert native.make["bolts", 1].value == pytest.approx(8)


def test_pyomo_takes_its_own_names_dates_and_sparse_blocks():
    spec = ol.Spec("clash")
    day = spec.set("day", pd.date_range("2024-01-01", periods=3))
    load = spec.var("load", day, lb=-4, ub=5, where=day != day.first)
    spec.constraint("name", ol.sum(abs(load[day] - 1), over=day) <= 3)
    spec.maximize("write", ol.sum(load[day], over=day))
    model = spec.compile({})
    native = ol.export(model, "pyomo")
    assert list(native.load_) == list(pd.date_range("2024-01-02", periods=2))
    assert solved_natively(native, "pyomo") == pytest.approx(ol.solve(model).objective)


@pytest.mark.parametrize("labels", [[("quay", "yard"), ("yard", "shed")], [("quay", 1), "yard"]])
@pytest.mark.parametrize("sparse", [False, True])
def test_pyomo_with_tuple_labels(labels, sparse):
    pyo = pytest.importorskip("pyomo.environ")
    spec = ol.Spec("Crates")
    route, day = spec.set("route", labels), spec.set("day", [1, 2])
    fee = spec.param("fee", day)
    count = spec.integer("count", route, day, lb=0, ub=4, where=fee[day] > 2 if sparse else None)
    spec.constraint("room", ol.sum(count[route, day], over=day) <= 6, forall=route)
    spec.maximize("worth", ol.sum(fee[day] * count[route, day], over=(route, day)))
    exported = ol.export(spec.compile({"fee": [3, 2]}), "pyomo")
    pyo.SolverFactory("highs").solve(exported)
    assert pyo.value(exported.worth) == pytest.approx(24 if sparse else 32)
