"""Small models from arrays, and answers to them that owe nothing to Orlop's backends."""

import itertools

import numpy as np
from scipy.optimize import linprog

import orlop as ol
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Objective

SOLVERS = ["highs", "gurobi", "mip", "scip", "pyomo", "cvxpy"]
COMMERCIAL = ["cvxpy:CPLEX", "cvxpy:XPRESS", "pyomo:cplex", "pyomo:xpress"]
INF = np.inf


def model_of(costs, rows=(), *, lower=0.0, upper=INF, integer=False, sense="minimize", constant=0.0):
    """Columns `x` and rows `row`. Each row is (lower, coefficients, upper)."""
    matrix = np.array([row[1] for row in rows], float).reshape(len(rows), len(costs))
    return linear_model(
        "test",
        numbered_columns("x", len(costs), lower, upper, integer),
        numbered_rows("row", matrix, [row[0] for row in rows], [row[2] for row in rows]),
        Objective("goal", sense, np.array(costs, float), constant),
    )


def random_sides(rng, centre):
    """Limits around `centre`: one-sided, ranges, equations and free, now and then out of its reach."""
    kind = rng.choice(5, len(centre), p=[0.3, 0.3, 0.2, 0.12, 0.08])
    centre = centre + (rng.random(len(centre)) < 0.1) * rng.integers(-9, 10, len(centre))
    below, above = rng.integers(0, 4, (2, len(centre)))
    lower = np.select([kind == 3, (kind == 1) | (kind == 2)], [centre, centre - below], -INF)
    upper = np.select([kind == 3, (kind == 0) | (kind == 2)], [centre, centre + above], INF)
    return lower, upper


def random_model(seed, whole):
    """Five columns, of which the first `whole` are bounded integers. It may be infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-4, 5, (5, 5)) * (rng.random((5, 5)) < 0.55)
    inside, integer = rng.integers(-1, 2, 5), np.arange(5) < whole
    lower, upper = inside - rng.integers(0, 2, 5), inside + rng.integers(0, 3, 5)
    least, most = random_sides(rng, matrix @ inside)
    return model_of(
        rng.integers(-5, 6, 5),
        list(zip(least, matrix, most, strict=True)),
        lower=np.where(~integer & (rng.random(5) < 0.3), -INF, lower),
        upper=np.where(~integer & (rng.random(5) < 0.3), INF, upper),
        integer=integer,
        sense=str(rng.choice(["minimize", "maximize"])),
        constant=float(rng.integers(-20, 20)),
    )


def hard_model(rows=5, columns=45):
    """A market split problem with slacks: points are easy to find and the proof takes hours."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, columns))
    matrix, half = np.hstack([weights, np.eye(rows), -np.eye(rows)]), weights.sum(axis=1) // 2
    whole = np.arange(columns + 2 * rows) < columns
    split = list(zip(half, matrix, half, strict=True))
    return model_of(~whole, split, upper=np.where(whole, 1, INF), integer=whole, constant=7.0)


def enumerated(model):
    """(status, objective), by trying every value of the integers and giving the rest to SciPy."""
    columns, rows, objective = model.columns, model.rows, model.objective
    matrix, whole = rows.matrix.toarray(), np.flatnonzero(columns.integer)
    sides, limits = np.vstack([matrix, -matrix]), np.concatenate([rows.upper, -rows.lower])
    sides, limits = sides[np.isfinite(limits)], limits[np.isfinite(limits)]
    bounds, costs = np.stack([columns.lower, columns.upper], axis=1), objective.sign * objective.coefficients
    best = INF
    for values in itertools.product(*(np.arange(np.ceil(low), high + 0.5) for low, high in bounds[whole])):
        bounds[whole] = np.array(values)[:, None]
        if len(whole) == len(columns):
            best = min(best, costs @ values) if (sides @ values <= limits).all() else best
        elif linprog(0 * costs, sides, limits, bounds=bounds).status == 0:
            result = linprog(costs, sides, limits, bounds=bounds)
            best = min(best, result.fun if result.status == 0 else -INF)
    if np.isinf(best):
        return "infeasible" if best > 0 else "unbounded", None
    return "optimal", objective.sign * best + objective.constant


def plant(demand=(3, 4, 9), products=("bolts", "nuts")):
    """Lot sizing with an implication. With the default demand its optimum is PLANT_COST."""
    spec = ol.Spec("plant")
    p, t = spec.set("product", list(products)), spec.set("week", [1, 2, 3])
    make, stock = spec.var("make", p, t, lb=0, ub=8), spec.var("stock", p, t, lb=0, before=0)
    setup, need = spec.binary("setup", p, t), spec.param("demand", t)
    spec.constraint("balance", stock[p, t - 1] + make[p, t] == need[t] + stock[p, t], forall=(p, t))
    spec.constraint("line", ol.between(0, ol.sum(make[p, t], over=p), 16), forall=t)
    spec.constraint("needs_setup", ol.implies(setup[p, t] == 0, make[p, t] <= 0), forall=(p, t))
    spec.minimize("cost", 100 + ol.sum(10 * setup[p, t] + stock[p, t], over=(p, t)))
    spec.maximize("output", ol.sum(make[p, t], over=(p, t)))
    return spec.compile({"demand": list(demand)})


# Each product makes 8 in weeks 1 and 3, and holds 5 and then 1.
PLANT_COST = 100 + 2 * (20 + 6)
