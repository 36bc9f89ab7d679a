"""Models of other libraries, each judged by that library's own solve."""

import json
import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from cases import natives
from orlop.cli import main
from orlop.extend import Objective

pyo, linopy = pytest.importorskip("pyomo.environ"), pytest.importorskip("linopy")


def by_pyomo(m):
    pyo.SolverFactory("highs").solve(m)
    return pyo.value(next(m.component_data_objects(pyo.Objective, active=True)))


def by_linopy(m):
    m.solve("highs", output_flag=False, progress=False)
    return m.objective.value


def by_pulp(m):
    import pulp

    m.solve(pulp.HiGHS(msg=False))
    return m.objective.value()


# For each library: its own optimum, and the cost of what it holds after a solution was loaded.
LIBRARIES = {
    "pyomo": (by_pyomo, lambda m: pyo.value(m.cost)),
    "linopy": (by_linopy, lambda m: float(m.objective.expression.solution)),
    "gurobi": (lambda m: m.optimize() or m.ObjVal, lambda m: 5 + sum(v.Obj * v.Start for v in m.getVars())),
    "mip": (lambda m: (m.optimize(), m.objective_value)[1], lambda m: 5 + sum(v.obj * x for v, x in m.start)),
    "pulp": (by_pulp, lambda m: m.objective.value()),
    "scip": (lambda m: m.optimize() or m.getObjVal(), lambda m: m.getSolObjVal(m.getSols()[0])),
    "highs": (
        lambda m: (m.run(), m.getObjectiveValue())[1],
        lambda m: 5 + m.getLp().col_cost_ @ m.getSolution().col_value,
    ),
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_native_model_is_imported_solved_and_loaded_back(library):
    build, (optimum, held) = getattr(natives, f"in_{library}"), LIBRARIES[library]
    native, best = build(), optimum(build())
    found = ol.solve(ol.import_model(native))
    assert found.objective == pytest.approx(best)
    assert found["make"]["bolts", 0] >= 6 and found["make"].sum() == pytest.approx(41)
    ol.load_solution(native, found)
    assert held(native) == pytest.approx(best)


@pytest.mark.parametrize("build", [natives.in_pyomo, natives.in_linopy])
def test_the_drivers_run_on_it(build):
    model = ol.import_model(build())
    best = ol.solve(model).objective
    exact = [
        ol.benders,
        ol.combinatorial_benders,
        ol.column_generation,
        ol.fix_and_optimize,
        ol.lexicographic,
    ]
    for driver in (
        *exact,
        partial(ol.solve, solver="auto"),
    ):
        assert driver(model).objective == pytest.approx(best), driver
    for found in (ol.rolling_horizon(model, "week", 3, 1, back_up=3), ol.relax_and_fix(model, "week")):
        assert best - 1e-6 <= found.objective <= 1.3 * best
    assert ol.structure(model).table["blocks"].to_dict() == {"item": 2, "week": 4}
    assert ol.alternatives(model, 2, within=1)[0].objective == pytest.approx(best)
    assert "make[nuts, 0] + make[bolts, 0] <= 16" in str(
        ol.explain_infeasible(ol.import_model(build({"nuts": [9] * 4, "bolts": [9] * 4})))
    )

    futures = [build(), build({"nuts": [4, 2, 9, 7], "bolts": [6, 7, 1, 5]})]
    alone = [ol.solve(ol.import_model(each)).objective for each in futures]
    assert ol.sweep(model, futures).table["objective"].tolist() == pytest.approx(alone)
    assert ol.two_stage(model, futures, []).objective == pytest.approx(np.mean(alone))
    shared = ol.two_stage(model, futures, {name: [0] for name in ("make", "stock", "setup")})
    assert ol.multi_stage(model, "week", scenarios=futures).objective == pytest.approx(shared.objective)
    for method in ("benders", "hedging"):
        apart = ol.two_stage(model, futures, ["setup"], method=method)
        assert apart.objective == pytest.approx(
            ol.solve(ol.extensive_form(model, futures, ["setup"])).objective
        )
    relaxed = [
        ol.multi_stage(model.relax(), "week", scenarios=futures, method=m) for m in ("sddp", "extensive")
    ]
    assert relaxed[0].objective == pytest.approx(relaxed[1].objective)
    robust = ol.minmax_regret(model, futures, ["setup"])
    scores = ol.score_decisions(model, futures, {"robust": robust.solution}, ["setup"])
    assert scores["optimum"].tolist() == pytest.approx(alone)
    assert scores["regret"].max() == pytest.approx(robust.regret)
    assert list(ol.reduce_scenarios(model, [*futures, build()], 2)[1].values()) == pytest.approx(
        [2 / 3, 1 / 3]
    )
    seen = iter(futures)
    world = SimpleNamespace(observe=lambda: next(seen), apply=lambda plan: None)
    assert ol.closed_loop(model, world)["objective"].tolist() == pytest.approx(alone)
    assert ol.epsilon_constraint(with_second_objective(model), 3).solutions[0].objective == pytest.approx(
        best
    )


def with_second_objective(model):
    """linopy has room for only one."""
    setups = Objective("setups", "minimize", model.columns.integer.astype(float))
    return model.derive(objectives=(model.objective, setups))


# For each library: the row that limits a week's stock, and how to add it there.
SMALL_STORE = {
    natives.in_pyomo: (
        lambda m, t: m.stock["nuts", t] + m.stock["bolts", t] <= 7,
        lambda m, row: m.rows.add(row),
    ),
    natives.in_linopy: (
        lambda m, t: m.variables["stock"].sel(week=t).sum() <= 7,
        lambda m, row: m.add_constraints(row),
    ),
}


@pytest.mark.parametrize("build", SMALL_STORE)
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_rows_are_added_and_generated_in_the_library_s_own_symbols(build, solver):
    (row, add), optimum = SMALL_STORE[build], by_pyomo if build is natives.in_pyomo else by_linopy
    native, theirs, weeks = build(), build(), natives.WEEKS
    for t in weeks:
        add(theirs, row(theirs, t))
    model, best = ol.import_model(native), optimum(theirs)
    assert best > ol.solve(model).objective + 1

    def overflows(plan):
        return [row(native, t) for t, kept in plan["stock"].groupby("week").sum().items() if kept > 7.001]

    found = ol.row_generation(model, overflows, solver=solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(best))
    ol.load_solution(native, found)
    rolled = ol.rolling_horizon(
        model, "week", 3, 1, back_up=3, solver=partial(ol.row_generation, separate=overflows)
    )
    assert not overflows(rolled)

    added = model.add_rows("small_store", [row(native, t) for t in weeks])
    assert ol.sweep(added, [build()]).table["objective"].tolist() == pytest.approx([best])
    assert ol.solve(pickle.loads(pickle.dumps(added))).objective == pytest.approx(best)
    with pytest.raises(ol.DataError, match="not a bool"):
        model.add_rows("odd", True)


def test_an_added_row_keeps_its_shape_and_names_what_is_foreign():
    native = natives.in_linopy()
    model, make = ol.import_model(native), native.variables["make"]
    assert len(model.add_rows("each", make <= 13).rows) == len(model.rows) + 8
    one = model.add_rows("one", 2 * make.at["nuts", 1] >= 3)
    assert one.row("one", 0).endswith("2 make[nuts, 1] >= 3")
    other = linopy.Model()
    with pytest.raises(ol.DataError, match="another linopy model"):
        model.add_rows("odd", other.add_variables(name="x") <= 1)

    m = pyo.ConcreteModel()
    m.plant, m.x = pyo.Block(["a", "b"]), pyo.Var()
    for plant in m.plant.values():
        plant.power = pyo.Var([1, 2])
    band = pyo.inequality(1, m.plant["b"].power[2] + m.x, 4)
    assert (
        ol.import_model(m).add_rows("band", band).row("band", 0).endswith("1 <= x + plant.power[b, 2] <= 4")
    )
    inner = ol.import_model(m.plant["b"])
    assert inner.add_rows("cap", m.plant["b"].power[2] <= 4).row("cap", 0).endswith("power[2] <= 4")
    with pytest.raises(ol.DataError, match="uses x, which is not a variable"):
        inner.add_rows("band", band)
    with pytest.raises(ol.SolverError, match="its own library"):
        ol.row_generation(ol.import_model(natives.in_pulp()), lambda _: None)


@pytest.mark.parametrize("freeze", [False, True])
def test_a_linopy_row_whose_variables_are_all_masked_is_left_out(freeze):
    m, hours = linopy.Model(), pd.RangeIndex(3, name="hour")
    x = m.add_variables(0, coords=[hours], name="x", mask=pd.Series([True, False, True], hours))
    m.add_constraints(x.fillna(0) >= pd.Series([1.0, 0, 3], hours), name="meet", freeze=freeze)
    m.add_objective(2 * x.sum())
    found = ol.solve(ol.import_model(m))
    assert found.dual("meet").to_dict() == {0: 2, 2: 2} and found.objective == 8
    ol.load_solution(m, found)
    np.testing.assert_allclose(m.constraints["meet"].dual, [2, np.nan, 2])


def test_pyomo_keeps_blocks_fixes_ranges_sets_and_duals():
    m = pyo.ConcreteModel()
    m.unit, m.hour = pyo.Set(initialize=["a", "b"]), pyo.RangeSet(3)
    m.late = pyo.Set(within=m.hour, initialize=[2, 3])
    m.plant, m.dual = pyo.Block(m.unit), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for plant in m.plant.values():
        plant.power = pyo.Var(m.hour, bounds=(0, 10))
        plant.ramp = pyo.Constraint(m.late, rule=lambda b, t: (-2, b.power[t] - b.power[t - 1], 3))
    m.meet = pyo.Constraint(
        m.hour, rule=lambda m, t: sum(b.power[t] for b in m.plant.values()) >= 4 * t + 0.5
    )
    m.never = pyo.Constraint(expr=m.plant["a"].power[2] >= 99)
    m.never.deactivate()
    m.plant["a"].power[1].fix(1)
    m.cost = pyo.Objective(expr=sum(m.plant["a"].power[t] + 3 * m.plant["b"].power[t] for t in m.hour))
    m.clean = pyo.Objective(expr=m.plant["b"].power[3], sense=pyo.maximize)
    m.clean.deactivate()
    model, theirs = ol.import_model(m), m.clone()
    found = ol.solve(model)
    assert found.objective == pytest.approx(by_pyomo(theirs))
    assert found["plant.power"].index.names == found.dual("plant.ramp").index.names == ["unit", "hour"]
    ol.load_solution(m, found)
    assert [m.dual[m.meet[t]] for t in m.hour] == pytest.approx([theirs.dual[theirs.meet[t]] for t in m.hour])
    assert len(ol.epsilon_constraint(model, 3).solutions) == 3


def test_linopy_keeps_masks_scaling_and_duals():
    def build():
        m, hours = linopy.Model(), pd.date_range("2030-01-01", periods=4, freq="h", name="hour")
        x = m.add_variables(
            0, 9, coords=[hours], name="x", mask=pd.Series([True, True, False, True], hours), scaling=10
        )
        y = m.add_variables(0, coords=[hours], name="y")
        m.add_constraints(x.fillna(0) + y >= pd.Series([3.0, 12, 5, 7], hours), name="meet", scaling=4)
        m.add_objective(-(x.sum() + 4 * y.sum()), sense="max")
        return m

    ours, theirs = build(), build()
    found = ol.solve(ol.import_model(ours))
    assert found.objective == pytest.approx(by_linopy(theirs)) and len(found["x"]) == 3
    ol.load_solution(ours, found)
    np.testing.assert_allclose(ours.solution["x"], theirs.solution["x"])
    np.testing.assert_allclose(ours.constraints["meet"].dual, theirs.constraints["meet"].dual)


@pytest.mark.parametrize("order", [1, 2])
def test_ordered_sets_indicators_and_semi_continuous_variables(order):
    gains = [3, 1, 0.5, 4, 2]
    g, s, p, n = natives.in_gurobi(), natives.in_scip(), natives.in_pyomo(), natives.in_linopy()
    x = g.addVars(5, ub=2, obj=[-each for each in gains], name="x")
    g.addSOS(order, list(x.values()), [1, 2, 3, 4, 5])
    z = [s.addVar(f"x[{k}]", ub=2, obj=-gain) for k, gain in enumerate(gains)]
    (s.addConsSOS1 if order == 1 else s.addConsSOS2)(z, [1, 2, 3, 4, 5])
    p.x = pyo.Var(range(5), bounds=(0, 2))
    p.sos = pyo.SOSConstraint(var=p.x, sos=order)
    p.cost.expr -= sum(gain * p.x[k] for k, gain in enumerate(gains))
    w = n.add_variables(0, 2, coords=[pd.RangeIndex(5, name="k")], name="x")
    n.add_sos_constraints(w, order, "k")
    n.objective = n.objective.expression - (w * pd.Series(gains).rename_axis("k")).sum()
    best = by_pyomo(natives.in_pyomo()) - (8, 12)[order - 1]
    assert [ol.solve(ol.import_model(each)).objective for each in (g, s, p, n)] == pytest.approx([best] * 4)

    on, lot = g.addVar(vtype="B", obj=-3), g.addVar(3, 8, vtype="S", obj=1)
    g.addConstr((on == 1) >> (x[3] <= 0.5))
    g.addConstr(lot + x[0] >= 1)
    s.addConsIndicator(z[3] <= 1.5, s.addVar("on", "B", obj=-3))
    for library, each in (("gurobi", g), ("scip", s)):
        assert ol.solve(ol.import_model(each)).objective == pytest.approx(LIBRARIES[library][0](each))


def test_what_cannot_be_carried_over_is_named():
    m = natives.in_pyomo()
    m.curved = pyo.Constraint(m.item, rule=lambda m, i: pyo.floor(m.make[i, 0]) <= 3)
    with pytest.raises(ol.OrlopError, match=r"curved\[nuts\] is written with floor"):
        ol.import_model(m)
    m.curved.deactivate()
    m.flag = pyo.BooleanVar()
    m.logic = pyo.LogicalConstraint(expr=~m.flag)
    with pytest.raises(ol.OrlopError, match="logic is a LogicalConstraint"):
        ol.import_model(m)
    with_set = natives.in_mip()
    with_set.add_sos([(each, k) for k, each in enumerate(with_set.vars[:2])], 1)
    with pytest.raises(ol.OrlopError, match="SOS"):
        ol.import_model(with_set)
    with pytest.raises(ol.OrlopError, match="not a dict"):
        ol.import_model({})
    with pytest.raises(ol.DataError, match="another model"):
        ol.load_solution(natives.in_linopy(), ol.solve(ol.import_model(natives.in_pyomo())))


def test_the_command_takes_a_file_that_defines_one(tmp_path, capsys):
    (tmp_path / "lots.py").write_text("from cases.natives import in_pyomo\nm = in_pyomo()\n")
    assert main(["solve", str(tmp_path / "lots.py"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(by_pyomo(natives.in_pyomo()))
