"""One lot-sizing model, written natively in each library."""

DEMAND = {"nuts": [4, 9, 0, 7], "bolts": [6, 2, 8, 5]}
WEEKS, KEYS = range(4), [(i, t) for i in DEMAND for t in range(4)]


def formulate(make, stock, setup, add, demand=DEMAND):
    """Adds the rows, and gives the cost."""
    for i, t in KEYS:
        before = stock[i, t - 1] if t else 0
        add(before + make[i, t] - stock[i, t] == demand[i][t], f"balance[{i},{t}]")
        add(make[i, t] - 14 * setup[i, t] <= 0, f"needs_setup[{i},{t}]")
    for t in WEEKS:
        add(make["nuts", t] + make["bolts", t] <= 16, f"line[{t}]")
    return sum(40 * setup[key] + 2 * stock[key] for key in KEYS) + 5


def _variables(new):
    return [
        {(i, t): new(f"{name}[{i},{t}]", name == "setup") for i, t in KEYS}
        for name in ("make", "stock", "setup")
    ]


def in_pyomo(demand=DEMAND):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel("Lots")
    m.item, m.week = pyo.Set(initialize=list(DEMAND)), pyo.RangeSet(0, 3)
    m.make, m.stock = (pyo.Var(m.item, m.week, within=pyo.NonNegativeReals) for _ in range(2))
    m.setup, m.rows = pyo.Var(m.item, m.week, within=pyo.Binary), pyo.ConstraintList()
    m.cost = pyo.Objective(expr=formulate(m.make, m.stock, m.setup, lambda row, _: m.rows.add(row), demand))
    return m


def in_linopy(demand=DEMAND):
    import linopy
    import pandas as pd
    import xarray as xr

    m, coords = linopy.Model(), [pd.Index(list(DEMAND), name="item"), pd.Index(WEEKS, name="week")]
    make, stock = (m.add_variables(0, coords=coords, name=name) for name in ("make", "stock"))
    setup, one = m.add_variables(coords=coords, name="setup", binary=True), m.add_variables(1, 1, name="one")
    wanted = xr.DataArray(list(demand.values()), coords)
    first, later = {"week": 0}, {"week": slice(1, None)}
    m.add_constraints((make - stock).isel(first, drop=True) == wanted.isel(first, drop=True), name="opening")
    carried = stock.roll(week=1).isel(later) + (make - stock).isel(later)
    m.add_constraints(carried == wanted.isel(later), name="balance")
    m.add_constraints(make - 14 * setup <= 0, name="needs_setup")
    m.add_constraints(make.sum("item") <= 16, name="line")
    m.add_objective((40 * setup + 2 * stock).sum() + 5 * one)
    return m


def in_gurobi():
    import gurobipy as gp

    m = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    m.setObjective(
        formulate(*_variables(lambda name, binary: m.addVar(name=name, vtype="CB"[binary])), m.addConstr)
    )
    return m


def in_mip():
    import mip

    m = mip.Model(solver_name="CBC")
    m.verbose = 0
    m.objective = formulate(
        *_variables(lambda name, binary: m.add_var(name, var_type="CB"[binary])), m.add_constr
    )
    return m


def in_pulp():
    import pulp

    m = pulp.LpProblem("Lots")
    make, stock = (pulp.LpVariable.dicts(name, KEYS, 0) for name in ("make", "stock"))
    m.setObjective(
        formulate(make, stock, pulp.LpVariable.dicts("setup", KEYS, cat="Binary"), m.addConstraint)
    )
    return m


def in_scip():
    import pyscipopt

    m = pyscipopt.Model()
    m.hideOutput()
    m.setObjective(formulate(*_variables(lambda name, binary: m.addVar(name, "CB"[binary])), m.addCons))
    return m


def in_highs():
    import highspy

    m = highspy.Highs()
    m.silent()
    variables = _variables(lambda name, binary: (m.addBinary if binary else m.addVariable)(name=name))
    m.setObjective(formulate(*variables, m.addConstr))
    return m
