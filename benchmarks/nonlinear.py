"""Quadratic and conic models: the time to build and load, and the answers on random ones.

python -m benchmarks.nonlinear build [--all]
python -m benchmarks.nonlinear claims [COUNT]
python -m benchmarks.nonlinear size [COLUMNS]
"""

import gc
import sys
import time
from collections import Counter
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, timed, touch_memory
from cases import nonlinear_large
from cases.nonlinear_random import composed, quadratic

ASSETS, TOWNS, DEPOTS = 1000, 100_000, 1000


def market():
    factors = np.random.default_rng(0).normal(size=(ASSETS + 100, ASSETS))
    return factors.T @ factors / len(factors)


def towns():
    """Each town is served by one depot, which is to be placed."""
    return np.random.default_rng(0).uniform(0, 100, (TOWNS, 2)), np.arange(TOWNS) % DEPOTS


def portfolio_in_orlop(covariance):
    spec = ol.Spec("Portfolio")
    i = spec.set("asset", range(ASSETS))
    j = i.alias("other")
    c, w = spec.param("covariance", i, j), spec.var("w", i, lb=0)
    spec.constraint("invested", ol.sum(w[i], over=i) == 1)
    spec.minimize("variance", ol.sum(c[i, j] * w[i] * w[j], over=(i, j)))
    return ol.export(spec.compile({"covariance": covariance}), "highs", names=False)


def portfolio_in_cvxpy(covariance):
    import cvxpy as cp
    import highspy

    w = cp.Variable(ASSETS, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(w, covariance)), [cp.sum(w) == 1])
    data, chain, _ = problem.get_problem_data("HIGHS")
    _until_run(highspy, "Highs", "run", lambda: chain.solve_via_data(problem, data))


def portfolio_in_linopy(covariance):
    import linopy
    import xarray as xr

    model, assets = linopy.Model(), pd.RangeIndex(ASSETS, name="i")
    w = model.add_variables(0, coords=[assets], name="w")
    model.add_constraints(w.sum() == 1)
    c = xr.DataArray(covariance, coords=[assets, assets.rename("j")])
    model.add_objective(((c * w) * w.to_linexpr().rename(i="j")).sum())
    return model.to_highspy()


def portfolio_in_pyomo(covariance):
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    model, c = pyo.ConcreteModel(), covariance.tolist()
    model.w = w = pyo.Var(range(ASSETS), within=pyo.NonNegativeReals)
    model.invested = pyo.Constraint(expr=pyo.quicksum(w.values()) == 1)
    model.variance = pyo.Objective(expr=pyo.quicksum(c[i][j] * w[i] * w[j] for i in w for j in w))
    SolverFactory("highs").set_instance(model)


def depots_in_orlop(solver, data):
    spec = ol.Spec("Depots")
    t, d, k = spec.set("town", range(TOWNS)), spec.set("depot", range(DEPOTS)), spec.set("axis", range(2))
    place, serving, x = spec.param("place", t, k), spec.map("serving", t, to=d), spec.var("x", d, k)
    spec.minimize("haulage", ol.sum(ol.norm(x[serving[t], k] - place[t, k], over=k), over=t))
    return ol.export(spec.compile({"place": data[0], "serving": pd.Series(data[1])}), solver, names=False)


def depots_in_cvxpy(solver, data):
    import clarabel
    import cvxpy as cp
    import gurobipy

    x = cp.Variable((DEPOTS, 2))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.norm(x[data[1]] - data[0], axis=1))))
    arrays, chain, _ = problem.get_problem_data(solver, solver_opts={})
    hook = (gurobipy, "Model", "optimize") if solver == "GUROBI" else (clarabel, "DefaultSolver", "solve")
    _until_run(*hook, lambda: chain.solve_via_data(problem, arrays))


def before_setup(build, data):
    """Clarabel's constructor orders and scales the system that it will solve. This leaves that out."""
    with mock.patch("clarabel.DefaultSolver", lambda *_: None):
        return build(data)


def depots_in_pyomo(data):
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    model, (place, serving) = pyo.ConcreteModel(), (each.tolist() for each in data)
    model.x, model.step = pyo.Var(range(DEPOTS), range(2)), pyo.Var(range(TOWNS), range(2))
    model.length = pyo.Var(range(TOWNS), within=pyo.NonNegativeReals)
    model.steps = pyo.Constraint(
        range(TOWNS), range(2), rule=lambda m, t, k: m.step[t, k] == m.x[serving[t], k] - place[t][k]
    )
    model.cones = pyo.Constraint(
        range(TOWNS), rule=lambda m, t: m.step[t, 0] ** 2 + m.step[t, 1] ** 2 <= m.length[t] ** 2
    )
    model.haulage = pyo.Objective(expr=pyo.quicksum(model.length.values()))
    SolverFactory("gurobi_persistent").set_instance(model)


class _Loaded(BaseException):
    pass


def _until_run(module, kind, method, solve):
    """CVXPY loads and solves in one call, so it is stopped where the solve would begin."""
    plain = getattr(module, kind)

    def stop(*_, **__):
        if hasattr(made[0], "update") and method == "optimize":
            made[0].update()
        raise _Loaded

    class Stopping:
        def __init__(self, *arguments, **keywords):
            made.insert(0, plain(*arguments, **keywords))

        def __getattr__(self, name):
            return stop if name == method else getattr(made[0], name)

    made = []
    setattr(module, kind, Stopping)
    try:
        solve()
    except _Loaded:
        return
    finally:
        setattr(module, kind, plain)
    raise AssertionError("The solver was not reached.")


def _seconds(build, data):
    gc.collect()
    touch_memory()
    began = time.process_time()
    _kept = build(data)
    return time.process_time() - began


def build(every_rival):
    jobs = [
        (
            "1,000,000 quadratic terms",
            "HiGHS",
            market(),
            portfolio_in_orlop,
            {"CVXPY": portfolio_in_cvxpy, "linopy": portfolio_in_linopy, "Pyomo": portfolio_in_pyomo},
        ),
        (
            "100,000 cones",
            "Clarabel",
            towns(),
            partial(depots_in_orlop, "clarabel"),
            {"CVXPY": partial(depots_in_cvxpy, "CLARABEL")},
        ),
        (
            "100,000 cones",
            "Clarabel, less its setup",
            towns(),
            partial(before_setup, partial(depots_in_orlop, "clarabel")),
            {"CVXPY": partial(before_setup, partial(depots_in_cvxpy, "CLARABEL"))},
        ),
        (
            "100,000 cones",
            "Gurobi",
            towns(),
            partial(depots_in_orlop, "gurobi"),
            {"CVXPY": partial(depots_in_cvxpy, "GUROBI"), "Pyomo": depots_in_pyomo},
        ),
    ]

    def rows():
        for name, solver, data, ours, rivals in jobs:
            for rival, theirs in rivals.items():
                if every_rival or rival != "Pyomo":
                    repeats = range(2 if rival == "Pyomo" else 9 if rival == "linopy" else 4)
                    own, other = np.min(
                        [[_seconds(each, data) for each in (ours, theirs)] for _ in repeats], axis=0
                    )
                    yield name, solver, rival, f"{own:.2f}", f"{other:.2f}", f"{other / own:.1f}"

    print_table(["Model", "Into", "Rival", "Orlop, s", "Rival, s", "Ratio"], rows())


def claims(count):
    kinds = {
        "Indefinite": lambda seed: quadratic(seed, convex=False, integers=seed % 3 == 0, scaled=seed % 2),
        "Convex": lambda seed: quadratic(seed, convex=True, integers=(0, 0, 2)[seed % 3], scaled=seed % 2),
        "Compositions": composed,
    }
    endings = ["proved", "local", "open", "refused", "wrong"]

    def rows():
        for kind, make in kinds.items():
            cases = [make(seed) for seed in range(count)]
            for solver in ("highs", "auto:highs", "clarabel", "ipopt", "cvxpy", "gurobi", "scip"):
                counts = Counter(_ending(case, solver) for case in cases)
                yield kind, solver, *(counts[each] for each in endings)

    print_table(["Models", "Solver", *map(str.capitalize, endings)], rows())


def _ending(case, solver):
    try:
        found = ol.solve(case.model, solver, time_limit=2)
    except ol.SolverError:
        return "refused"
    if fault := case.fault(found):
        print(f"{case.model.name} on {solver}: {fault}", file=sys.stderr)
        return "wrong"
    return (
        "proved"
        if found.status in ("optimal", "infeasible")
        else "local"
        if "local" in found.message
        else "open"
    )


def size(columns):
    solvers = "auto:highs", "clarabel", "ipopt", "scip"

    def cell(model, optimum, solver):
        (word, found), seconds = timed(lambda: nonlinear_large.verdict(model, optimum, solver, 15))
        if word == "open":
            return "no point" if found.objective is None else f"{abs(found.objective / optimum - 1):.0e} off"
        return {"optimal": f"{seconds:.1f}", "refused": "–"}.get(word, word)

    cases = ((family.__name__, family(columns)) for family in nonlinear_large.FAMILIES)
    print_table(["Model", *solvers], ([name, *(cell(*case, s) for s in solvers)] for name, case in cases))


if __name__ == "__main__":
    if sys.argv[1:2] == ["claims"]:
        claims(int(sys.argv[2]) if sys.argv[2:] else 500)
    elif sys.argv[1:2] == ["size"]:
        size(int(sys.argv[2]) if sys.argv[2:] else 2000)
    else:
        build("--all" in sys.argv)
