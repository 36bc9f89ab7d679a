"""A Pareto local search, which gives the solver starts that it mostly has only to prove.

From each point that nothing dominates, it flips any one or two columns, and any three or four of those
in which the point differs from its nearest neighbours on the front. No proof rests on it.
"""

from functools import cache
from itertools import combinations

import numpy as np

from orlop.decomposition.epsilon_constraint.scores import Scores, within
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model

_MOST_COLUMNS, _MOST_ROWS = 300, 40
_CORE, _NEAREST = 18, 12
_VISITS_FOR_EACH_SOLVE = 500

# With such starts, HiGHS spends most of a small solve on heuristics, restarts and cuts that gain nothing.
HIGHS_OPTIONS = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
}


def suits(model: Model) -> bool:
    """Whether the model is small, and has only binary columns and plain rows."""
    columns = model.columns
    free = columns.lower < columns.upper
    return bool(
        0 < free.sum()
        and len(columns) <= _MOST_COLUMNS
        and len(model.rows) <= _MOST_ROWS
        and not (model.definitions or len(model.implications))
        and (columns.integer & (columns.lower == 0) & (columns.upper == 1))[free].all()
    )


class Neighbours:
    def __init__(self, model: Model, scores: Scores) -> None:
        self._free = np.flatnonzero(model.columns.lower < model.columns.upper)
        self._count = len(scores)
        self._matrix = np.concatenate([scores.matrix, model.rows.matrix.toarray()])
        self._lower = np.concatenate([np.full(len(scores), -np.inf), model.rows.lower - 1e-9])[:, None]
        self._upper = np.concatenate([np.full(len(scores), np.inf), model.rows.upper + 1e-9])[:, None]
        self._points, self._scores = np.empty((0, len(model.columns))), np.empty((0, len(scores)))
        self._unvisited, self._unreported = np.empty(0, bool), np.empty(0, bool)

    def around(self, point: Floats) -> Floats:
        """The new points that a search from this one finds, a row each."""
        scores = self._matrix[: self._count] @ point
        if not within(-scores[None], -self._scores)[0]:
            self._keep(point, scores)
        for _ in range(_VISITS_FOR_EACH_SOLVE):
            if not self._unvisited.any():
                break
            # The best by the sum goes first, since it is the least likely to be beaten later.
            chosen = int(np.argmin(np.where(self._unvisited, self._scores.sum(axis=1), np.inf)))
            self._unvisited[chosen] = False
            self._visit(self._points[chosen], self._scores[chosen])
        found = self._points[self._unreported]
        self._unreported[:] = False
        return found

    def _visit(self, point: Floats, scores: Floats) -> None:
        free, count = self._free, self._count
        nearest = np.argsort(np.abs(self._scores - scores).sum(axis=1), kind="stable")[: _NEAREST + 1]
        differences = (self._points[nearest][:, free] != point[free]).sum(axis=0)
        core = np.argsort(-differences, kind="stable")[: min(_CORE, np.count_nonzero(differences))]
        effects = self._matrix[:, free] * (1 - 2 * point[free])
        activity = (self._matrix @ point)[:, None]
        wide, deep = (
            (_subsets(len(free), size) for size in (1, 2)),
            (core[_subsets(len(core), s)] for s in (3, 4)),
        )
        for moves in (*wide, *deep):
            reached = activity + sum(effects.take(flipped, axis=1) for flipped in moves)
            hopeful = ((self._lower <= reached) & (reached <= self._upper)).all(axis=0)
            hopeful &= (reached[:count] < scores[:, None]).any(axis=0)
            at = np.flatnonzero(hopeful)
            found = reached[:count, at].T
            # Near points beat most candidates, and cost little to try first.
            new = ~within(-found, -self._scores[nearest[nearest < len(self._scores)]])
            new[new] = ~within(-found[new], -self._scores)
            at, found = at[new], found[new]
            while len(at):
                best = int(np.argmin(found.sum(axis=1)))
                moved, flipped = point.copy(), free[moves[:, at[best]]]
                moved[flipped] = 1 - moved[flipped]
                self._keep(moved, found[best])
                left = (found < found[best]).any(axis=1)
                at, found = at[left], found[left]

    def _keep(self, point: Floats, scores: Floats) -> None:
        stays = (self._scores < scores).any(axis=1)
        self._points = np.concatenate([self._points[stays], point[None]])
        self._scores = np.concatenate([self._scores[stays], scores[None]])
        self._unvisited = np.append(self._unvisited[stays], True)
        self._unreported = np.append(self._unreported[stays], True)


@cache
def _subsets(count: int, size: int) -> Ints:
    """Every choice of `size` numbers below `count`, a column each."""
    return np.array(list(combinations(range(count), size)), np.intp).reshape(-1, size).T.copy()
