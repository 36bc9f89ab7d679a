"""Implicit enumeration of a small binary program, from a start that is optimal or nearly so.

A front asks for hundreds of proofs that no point beats a start, on a model with a few rows. This search
fixes the columns in order of reduced cost, a level of the tree at a time, and bounds all the nodes of a
level at once: each by the best of many Lagrangian relaxations near the root's duals. Any multipliers give
a valid bound, so nothing rests on those duals.
"""

from functools import cache

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution

# Past so many bounds of nodes, a solver's search is the quicker.
_MOST_BOUNDS = 8_000_000
_RELAXATIONS = 48


def enumerated(model: Model, start: Solution) -> Solution | None:
    """The optimum of a minimisation with integer values, or None if the tree is too large."""
    assert start.point is not None and start.objective is not None
    duals = LiveSolver(model.relax(), threads=1).solve_unchecked().duals
    if duals is None:
        return None
    rows, costs, free = model.rows, model.objective.coefficients, model.columns.lower < model.columns.upper
    dense, base = rows.matrix.toarray(), np.where(free, 0.0, model.columns.lower)
    # Every row as `matrix @ x <= sides`. The first asks for a step better than the start.
    matrix = np.vstack([costs, dense, -dense])
    sides = np.concatenate([[costs @ start.point - 1], rows.upper, -rows.lower]) - matrix @ base
    prices = np.concatenate([[1.0], -duals, duals]).clip(0.0)
    kept = np.isfinite(sides)
    matrix, sides, prices = matrix[kept][:, free], sides[kept], prices[kept]
    order = np.argsort(-np.abs(prices @ matrix), kind="stable")
    sizes = np.abs(matrix).sum(axis=1) + np.abs(sides)
    if (found := _points(matrix[:, order], sides + 1e-12 * sizes, _multipliers(prices, sizes))) is None:
        return None
    point = start.point.copy()
    if len(found):
        point[np.flatnonzero(free)[order]] = found[np.argmin(found @ matrix[0, order])]
    best = checked_solution(model, point, "optimal", bound=model.objective.value(point))
    return best if best.status == "optimal" else None


def _multipliers(prices: Floats, sizes: Floats) -> Floats:
    """A row of weights for each relaxation: the duals, each row alone, and the duals shaken."""
    sizes = np.maximum(sizes, 1e-300)
    shaken = (prices + 0.1 * (prices @ sizes) / len(prices) / sizes) * _shakes(len(prices))
    return np.vstack([prices, np.eye(len(prices)), shaken])


@cache
def _shakes(count: int) -> Floats:
    random = np.random.default_rng(0)
    return np.exp(random.normal(0.0, 0.6, (_RELAXATIONS, count))) * (
        random.random((_RELAXATIONS, count)) > 0.15
    )


def _points(matrix: Floats, sides: Floats, weights: Floats) -> Floats | None:
    """All binary points with `matrix @ x <= sides`. A node holds what each weighted row has to spare."""
    weighted = weights @ matrix
    spare = (weights @ sides - weighted.clip(max=0.0).sum(axis=1))[None]
    parents, nodes = [], 0
    for column in weighted.T:
        both = np.concatenate([spare + column.clip(max=0.0), spare - column.clip(0.0)])
        alive = np.flatnonzero(both.min(axis=1) >= 0)
        parents.append((alive, len(spare)))
        spare, nodes = both[alive], nodes + len(alive)
        if not len(spare):
            return np.empty((0, matrix.shape[1]))
        if nodes * len(weights) > _MOST_BOUNDS:
            return None
    points, at = np.empty((len(spare), matrix.shape[1])), np.arange(len(spare))
    for level, (alive, count) in reversed(list(enumerate(parents))):
        points[:, level], at = np.divmod(alive[at], count)
    return points
