"""Branch and cut over a Benders master's relaxation, for solvers with no lazy rows.

Solving the master afresh for each cut repeats nearly the same tree. This search ends once it stops
finding cuts, since from there on a single solve may do, and the solver's own search is far better.
"""

import heapq
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from orlop.backends.certificates import reduced_costs
from orlop.decomposition.common.cutting.loop import Search
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.model.arrays import Floats, Ints
from orlop.model.solution import Solution

_IDLE_NODES = 500
_INTEGRALITY = 1e-7
# Columns with no pseudocost yet whose two branches are solved before one is chosen.
_STRONG_BRANCHES = 8
# An infeasible branch counts as so many usual gains.
_INFEASIBLE = 10
# A dive goes on while its bound is within this share of the gap.
_DIVE = 0.35
# A cut is dropped after so many nodes at which it was slack, once as many as this can go.
_OLD_AGE, _WORTH_DROPPING = 60, 200


@dataclass(order=True)
class _Node:
    """`branch` is the column, the direction and the distance by which it left its parent's point."""

    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)


class BranchAndCut:
    """Best first with dives, and pseudocost branching. With `fractional`, each node's point is cut once."""

    def __init__(self, master: BendersMaster, *, fractional: bool) -> None:
        self._master, self._incumbent, self._fractional = master, master.incumbent, fractional
        self._integer = np.flatnonzero(master.bare.columns.integer)
        self._open: list[_Node] = []
        self._numbers, self._fathomed, self._idle = count(), np.inf, 0
        self._gains, self._tries = np.zeros((2, 2, len(self._integer)))
        self._ages: Ints = np.empty(0, np.intp)

    def __iter__(self) -> Search:
        incumbent, columns = self._incumbent, self._master.bare.columns
        lower, upper = np.ceil(columns.lower - 1e-6), np.floor(columns.upper + 1e-6)
        node = _Node(incumbent.bound, next(self._numbers), lower[self._integer], upper[self._integer])
        self._master.load(relaxed=True)
        while not incumbent.done and self._idle < _IDLE_NODES:
            incumbent.prove(min(node.bound, self._fathomed, self._least_open))
            children = yield from self._explore(node)
            if children is None:
                return
            for child in children[1:]:
                heapq.heappush(self._open, child)
            if children and self._dives(children[0]):
                node = children[0]
            elif children:
                node = heapq.heappushpop(self._open, children[0])
            elif self._open:
                node = heapq.heappop(self._open)
            else:
                return incumbent.prove(self._fathomed)

    @property
    def _cutoff(self) -> float:
        return self._incumbent.value - 0.99 * self._incumbent.tolerance

    @property
    def _least_open(self) -> float:
        return self._open[0].bound if self._open else np.inf

    def _dives(self, child: _Node) -> bool:
        least = min(self._least_open, child.bound)
        if self._incumbent.best is None or child.bound == least:
            return True
        return child.bound - least <= _DIVE * (self._cutoff - least)

    def _explore(self, node: _Node) -> Generator[Floats, None, list[_Node] | None]:
        """The node's children, the more promising first, or None if a solve gave no verdict."""
        master, last, separated = self._master, np.empty(0), not self._fractional
        self._idle += 1
        while node.bound < self._cutoff:
            found = self._solve(node.lower, node.upper)
            if found.status not in ("optimal", "infeasible"):
                return None
            value = np.inf if found.objective is None else found.objective
            if node.branch is not None:
                self._learn(*node.branch, value - node.bound)
            node.bound, node.branch = max(node.bound, value), None
            if found.point is None or node.bound >= self._cutoff:
                break
            self._age_cuts(found.point)
            values = found.point[self._integer]
            if np.abs(values - np.round(values)).max() <= _INTEGRALITY:
                yield (point := np.where(master.bare.columns.integer, np.round(found.point), found.point))
                if not master.pending or np.array_equal(last, point):
                    break
                self._idle, last = 0, point
                continue
            if not separated:
                yield found.point
                separated = True
                if master.pending:
                    self._idle = 0
                    continue
            self._fix_by_reduced_costs(node, found)
            return self._children(node, values)
        self._fathomed = min(self._fathomed, node.bound)
        return []

    def _solve(self, lower: Floats, upper: Floats) -> Solution:
        self._master.live.set_column_bounds(self._integer, lower, upper)
        return self._master.solve_relaxed()

    def _learn(self, column: int, direction: int, distance: float, gain: float) -> None:
        if np.isfinite(gain):
            self._gains[direction, column] += max(gain, 0.0) / distance
            self._tries[direction, column] += 1

    def _children(self, node: _Node, values: Floats) -> list[_Node]:
        distances = np.stack([values - np.floor(values), np.ceil(values) - values])
        candidates = distances.min(axis=0) > _INTEGRALITY
        known = self._gains.sum() / max(self._tries.sum(), 1) or 1.0
        gains = np.where(self._tries > 0, self._gains / np.maximum(self._tries, 1), known) * distances
        bounds = np.full(gains.shape, node.bound)
        strong = _STRONG_BRANCHES if self._master.live.in_place else 0  # It pays only with warm starts.
        untried = np.flatnonzero(candidates & (self._tries.min(axis=0) == 0))
        for column in untried[np.argsort(-gains[:, untried].prod(axis=0))][:strong].tolist():
            for direction in (0, 1):
                found = self._solve(*_halved(node, column, values[column], direction))
                if found.status in ("optimal", "infeasible"):
                    value = np.inf if found.objective is None else max(found.objective, node.bound)
                    bounds[direction, column] = value
                    gains[direction, column] = min(value, self._cutoff) - node.bound
                    gain = value - node.bound if value < np.inf else _INFEASIBLE * known
                    self._learn(column, direction, distances[direction, column], gain)
            if bounds[:, column].max() >= self._cutoff:
                candidates = np.arange(len(values)) == column  # One branch is closed already.
                break
        score = np.clip(gains, 1e-6 * known, 1e100).prod(axis=0)
        column = int(np.argmax(np.where(candidates, score, -1.0)))
        # Raising a column mostly opens something, which leads to a feasible point sooner.
        up_first = self._incumbent.best is None or gains[1, column] <= gains[0, column]
        return [
            _Node(
                bounds[direction, column],
                next(self._numbers),
                *_halved(node, column, values[column], direction),
                (column, direction, distances[direction, column])
                if bounds[direction, column] == node.bound
                else None,
            )
            for direction in ((1, 0) if up_first else (0, 1))
        ]

    def _fix_by_reduced_costs(self, node: _Node, found: Solution) -> None:
        """Hold each column that could not leave its bound without costing as much as the best point."""
        if found.duals is None or found.point is None or self._incumbent.best is None:
            return
        costs, values = reduced_costs(found.model, found.duals)[self._integer], found.point[self._integer]
        dear = np.abs(costs) > self._incumbent.value - (found.objective or 0.0)
        node.upper = np.where(
            dear & (costs > 0) & (values <= node.lower + _INTEGRALITY), node.lower, node.upper
        )
        node.lower = np.where(
            dear & (costs < 0) & (values >= node.upper - _INTEGRALITY), node.upper, node.lower
        )

    def _age_cuts(self, point: Floats) -> None:
        master = self._master
        tight = master.cuts.tight_at(point)
        self._ages = np.where(tight, 0, np.pad(self._ages, (0, len(tight) - len(self._ages))) + 1)
        young = self._ages < _OLD_AGE
        if self._fractional and np.count_nonzero(~young) > max(_WORTH_DROPPING, len(young) / 3):
            master.keep(young)
            master.load(relaxed=True)
            self._ages = self._ages[young]


def _halved(node: _Node, column: int, value: float, direction: int) -> tuple[Floats, Floats]:
    lower, upper = node.lower.copy(), node.upper.copy()
    if direction:
        lower[column] = np.ceil(value)
    else:
        upper[column] = np.floor(value)
    return lower, upper
