"""Quadratic and nonlinear models of other libraries, judged by each library's own solve or arithmetic."""

import pickle
import random

import numpy as np
import pandas as pd
import pytest

import orlop as ol

pyo = pytest.importorskip("pyomo.environ")


def goal(x):
    return (
        2 * x[0] * x[0] + x[1] * x[0] + 3 * x[1] * x[1] - 2 * x[1] * x[2] + x[2] * x[2] - 9 * x[0] - 4 * x[2]
    )


def disc(x):
    return x[0] * x[0] + x[0] * x[2] + 2 * x[2] * x[2] + x[0] + x[1]


def test_gurobi():
    gp = pytest.importorskip("gurobipy")
    m = gp.Model(env=gp.Env(params={"OutputFlag": 0, "QCPDual": 1, "BarQCPConvTol": 1e-9}))
    first, other = m.addVar(name="x[0]"), m.addVar(name="y")
    x = [first, other, m.addVar(name="x[2]")]
    m.addQConstr(disc(x) <= 5, "cap[1]")
    m.addConstr(x[1] >= 0.5, "floor")
    m.addConstr(sum(x) <= 9, "cap[0]")
    m.setObjective(3 - goal(x), gp.GRB.MAXIMIZE)
    found = ol.solve(ol.import_model(m), "auto")
    ol.load_solution(m, found)
    m.optimize()
    assert found.objective == pytest.approx(m.ObjVal)
    assert [each.Start for each in x] == pytest.approx([each.X for each in x], abs=1e-3)
    assert found.dual("cap")[1] == pytest.approx(m.getQConstrs()[0].QCPi, 1e-2)


@pytest.mark.parametrize("from_file", [False, True])
def test_scip(tmp_path, from_file):
    scip = pytest.importorskip("pyscipopt")
    m = scip.Model()
    m.hideOutput()
    x, z = [m.addVar(f"x[{k}]", ub=9) for k in range(3)], m.addVar("z", lb=None, obj=1)
    m.addCons(goal(x) <= z)
    m.addCons(x[1] >= 0.5)
    m.addCons(1 <= (disc(x) <= 5), "ring")
    if from_file:  # where a sum keeps its constant
        m.writeProblem(file := str(tmp_path / "m.cip"), verbose=False)
        text = (tmp_path / "m.cip").read_text()
        (tmp_path / "m.cip").write_text(text.replace("<ring>: 1 <= ", "<ring>: 1 <= -2.5e-1+"))
        m.readProblem(file)
    found = ol.solve(ol.import_model(m), "scip")
    assert disc(found["x"].sort_index().tolist()) == pytest.approx(5 + from_file / 4, 1e-4)
    ol.load_solution(m, found)
    assert m.getSolObjVal(m.getSols()[0]) == pytest.approx(found.objective)
    m.optimize()
    assert found.objective == pytest.approx(m.getObjVal(), 1e-4)
    m.freeTransform()
    m.addCons(scip.exp(m.getVars()[0]) <= 9, "grown")
    with pytest.raises(ol.OrlopError, match="grown is nonlinear"):
        ol.import_model(m)


@pytest.mark.parametrize("triangular", [False, True])
def test_highs(triangular):
    from scipy import sparse

    highspy = pytest.importorskip("highspy")
    m, q = highspy.Highs(), np.array([[4.0, 1, 0], [1, 6, -2], [0, -2, 2]])
    m.silent()
    x = [m.addVariable(obj=cost) for cost in (-9, 0, -4)]
    m.addConstr(sum(x) <= 3)
    q = sparse.csc_array(np.tril(q) if triangular else q)
    m.passHessian(3, q.nnz, 1 if triangular else 2, q.indptr, q.indices, q.data)
    found = ol.solve(ol.import_model(m))
    assert found.objective == pytest.approx(goal(found["x"].tolist()))
    ol.load_solution(m, found)
    held = list(m.getSolution().row_dual)
    m.run()
    assert [found.objective, *held] == pytest.approx([m.getObjectiveValue(), *m.getSolution().row_dual], 1e-5)


def test_linopy():
    linopy = pytest.importorskip("linopy")

    def build(wanted=(3.0, 8, 5, 7)):
        m, hours = linopy.Model(), pd.RangeIndex(4, name="hour")
        x = m.add_variables(0, 9, coords=[hours], name="x", mask=pd.Series([True, False, True, True], hours))
        y = m.add_variables(0, coords=[hours], name="y")
        m.add_constraints(x.fillna(0) + y >= pd.Series(wanted, hours), name="meet")
        m.add_objective((2 * y * y + y).sum() + (x * x + x * y).isel(hour=[0, 2, 3]).sum())
        return m

    ours, theirs, other = build(), build(), build((6.0, 1, 2, 9))
    model = ol.import_model(ours)
    ol.load_solution(ours, ol.solve(model))
    for each in (theirs, other):
        each.solve("highs", output_flag=False, progress=False)
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    np.testing.assert_allclose(ours.constraints["meet"].dual, theirs.constraints["meet"].dual, 1e-5)
    limited = model.add_rows("cap", ours.variables["y"].sel(hour=0) <= 0)
    assert ol.solve(limited).objective > theirs.objective.value + 0.1
    table = ol.sweep(model, [theirs, other]).table
    assert table["objective"].tolist() == pytest.approx([theirs.objective.value, other.objective.value])


def smoothing(demand=(4, 9, 1, 7, 8, 2), curvature=(1,) * 6):
    m = pyo.ConcreteModel("Smoothing")
    m.week, m.dual = pyo.RangeSet(0, 5), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.size, m.make, m.stock = pyo.Var(bounds=(0, 20)), *(pyo.Var(m.week, bounds=(0, 30)) for _ in range(2))
    m.balance = pyo.Constraint(
        m.week, rule=lambda m, t: (m.stock[t - 1] if t else 0) + m.make[t] - m.stock[t] == demand[t]
    )
    m.within = pyo.Constraint(m.week, rule=lambda m, t: m.make[t] <= m.size)
    m.cost = pyo.Objective(
        expr=3 * m.size + sum(curvature[t] * (m.make[t] - 3) ** 2 + m.stock[t] for t in m.week)
    )
    return m


def by_pyomo(m, solver="highs"):
    pyo.SolverFactory(solver).solve(m)
    return pyo.value(m.cost)


def test_pyomo_with_duals_drivers_and_scenarios():
    m, theirs = smoothing(), smoothing()
    model, best = ol.import_model(m), by_pyomo(theirs)
    ol.load_solution(m, ol.solve(model))
    assert pyo.value(m.cost) == pytest.approx(best)
    for t in m.week:
        assert m.dual[m.balance[t]] == pytest.approx(theirs.dual[theirs.balance[t]], abs=1e-4)
    assert ol.benders(model, ["size"]).objective == pytest.approx(best, 1e-4)
    assert best - 1e-6 <= ol.rolling_horizon(model.fix({"size": 9}), "week", 4, 2).objective <= 1.3 * best

    futures = [smoothing(), smoothing((6, 1, 9, 9, 2, 4), (2, 0, 1, 0, 1, 3))]
    whole = pyo.ConcreteModel()
    whole.a, whole.b = (each.clone() for each in futures)
    whole.same = pyo.Constraint(expr=whole.a.size == whole.b.size)
    whole.cost = pyo.Objective(expr=(whole.a.cost + whole.b.cost) / 2)
    whole.a.cost.deactivate(), whole.b.cost.deactivate()
    for method in ("extensive", "benders"):
        assert ol.two_stage(model, futures, ["size"], method=method).objective == pytest.approx(
            by_pyomo(whole), 1e-4
        )


def test_nonlinear_rows_are_added_and_generated_in_pyomo_s_symbols():
    pytest.importorskip("gurobipy")
    m, theirs = smoothing(), smoothing()

    def row(m, t):
        return m.stock[t] ** 2 + m.make[t] ** 2 <= 46

    def broken(plan):
        return [row(m, t) for t in m.week if plan["stock"][t] ** 2 + plan["make"][t] ** 2 > 46.001]

    theirs.more = pyo.Constraint(theirs.week, rule=row)
    theirs.del_component("dual")
    model, best = ol.import_model(m), by_pyomo(theirs, "gurobi_direct")
    assert best > ol.solve(model).objective + 0.01
    added = model.add_rows("early", [row(m, 0), row(m, 1)]).add_rows("late", (row(m, t) for t in range(2, 6)))
    for found in (
        ol.solve(pickle.loads(pickle.dumps(added)), "auto"),
        ol.solve(added.with_data(smoothing()), "auto"),
        ol.row_generation(model, broken),
    ):
        assert found.objective == pytest.approx(best, 1e-4)


def test_a_deactivated_variance_troubles_no_linear_solver_and_gives_a_front():
    m = pyo.ConcreteModel()
    m.w = pyo.Var([1, 2], bounds=(0, 1))
    m.all = pyo.Constraint(expr=m.w[1] + m.w[2] == 1)
    m.gain = pyo.Objective(expr=m.w[1] + 2 * m.w[2], sense=pyo.maximize)
    m.risk = pyo.Objective(expr=m.w[1] ** 2 + 3 * m.w[2] ** 2)
    m.risk.deactivate()
    assert ol.solve(ol.import_model(m), "mip").objective == 2
    risks = [
        pyo.value(ol.load_solution(m, each) or m.risk)
        for each in ol.epsilon_constraint(ol.import_model(m), 3).solutions
    ]
    assert [min(risks), max(risks)] == pytest.approx([0.75, 3], 1e-3)


def random_tree(m, chance, depth):
    if not depth:
        return chance.choice([m.x[0], m.x[1], m.x[2], m.held, m.price, m.named, 2.5])
    a, b = (random_tree(m, chance, chance.randrange(depth)) for _ in range(2))
    plain = [pyo.sin, pyo.cos, pyo.tanh, pyo.atan, abs]
    return chance.choice(
        [
            *(
                a + b,
                a - 3 * b,
                a * b,
                2 * a * a,
                -a,
                a / (1 + b**2),
                a**3,
                a**1,
                m.nothing * pyo.log(m.x[0] - 9) + a,
            ),
            *(chance.choice(plain)(a), chance.choice([pyo.exp, pyo.sinh, pyo.cosh, pyo.tan])(pyo.sin(a))),
            chance.choice([pyo.log, pyo.log10, pyo.sqrt])(2 + a**2),
            chance.choice([pyo.asin, pyo.acos])(pyo.cos(a) / 2),
            (1 + a**2) ** pyo.sin(b),
        ]
    )


@pytest.mark.parametrize("count", [3, 150])
def test_random_trees_have_pyomo_s_values_and_few_definitions(count):
    m, chance = pyo.ConcreteModel(), random.Random(count)
    m.x, m.held = pyo.Var(range(3), initialize={0: 9.7, 1: -1.3, 2: 0.4}), pyo.Var()
    m.price, m.nothing = (pyo.Param(initialize=each, mutable=True) for each in (1.5, 0))
    m.named = pyo.Expression(expr=m.x[1] * m.x[2] + 1)
    m.held.fix(-0.6)
    for k in range(count):
        m.add_component(f"row{k}", pyo.Constraint(expr=m.x[0] + random_tree(m, chance, 4) <= 1e3))
    m.cost = pyo.Objective(expr=m.named + random_tree(m, chance, 5))
    model = ol.import_model(m)
    point = model.evaluate({"x": {k: each.value for k, each in m.x.items()}})
    assert point.objective == pytest.approx(pyo.value(m.cost))
    slacks = [each.uslack() for each in m.component_data_objects(pyo.Constraint)]
    assert [point.slack(f"row{k}") for k in range(count)] == pytest.approx(slacks, abs=1e-9, rel=1e-12)
    assert len(model.definitions) < 100


def test_a_smooth_model_is_solved_and_what_is_not_convex_is_named():
    m = pyo.ConcreteModel("Shares")
    m.x, m.y = pyo.Var(range(3), bounds=(0.1, 9)), pyo.Var(bounds=(-5, 5))
    m.all = pyo.Constraint(expr=sum(m.x.values()) <= 6)
    m.cost = pyo.Objective(expr=abs(m.y - 2) + pyo.exp(m.y) - sum((k + 1) * pyo.log(m.x[k]) for k in m.x))
    found = ol.solve(ol.import_model(m), "auto")
    assert found.status == "optimal" and found.objective == pytest.approx(
        3 - 2 * np.log(2) - 3 * np.log(3), abs=1e-4
    )
    m.wave = pyo.Constraint(m.x.index_set(), rule=lambda m, k: pyo.sin(m.x[k]) <= 0.9)
    with pytest.raises(ol.OrlopError, match=r"Shares: 'wave' .* sin .* not provably convex"):
        ol.solve(ol.import_model(m), "clarabel")
    m.odd = pyo.Constraint(expr=float("inf") * m.y**2 <= 1)
    with pytest.raises(ol.DataError, match="odd is not a"):
        ol.import_model(m)
