"""Moving designs onto the rows that need no black box.

Random moves almost never meet an equality, and seldom a cardinality row. Rows of integer variables alone are
mended by single steps that lessen their violation. Rows with a continuous variable are mended by the
shortest move of the continuous genes (Gauss-Newton). What is still violated is left to the search.
"""

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.search.dependence import downstream
from orlop.search.problem import Problem

_STEPS_TRIED = 8
_PATIENCE = 4
_ITERATIONS = 25
_MET = 1e-9
_NUDGE = 1e-7
# The most entries of Jacobians held at once. Rows that exceed it for one design are left to the search.
_ENTRIES = 2_000_000


class Repair:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._genome = problem, problem.genome
        genome, limits = problem.genome, problem.closed_limits
        sliding = limits.reading(downstream(problem.closed, genome.moved(~genome.integer)))
        stepping = ~sliding & limits.reading(downstream(problem.closed, genome.moved(genome.integer)))
        self._stepped = limits.take(stepping & ~self._one_hot_rows())
        self._slid = limits.take(sliding)
        self._continuous = np.flatnonzero(~genome.integer)
        self._range = (genome.upper - genome.lower)[self._continuous]
        self._curved = self._slid.reading(problem.defined)
        size = len(self._slid) + (len(problem.defined) if self._curved.any() else 0)
        self._at_once = _ENTRIES // max(size * len(self._continuous), 1)

    def __call__(self, designs: Floats, random: np.random.Generator) -> Floats:
        designs = self._genome.snapped(designs)
        if len(self._stepped):
            self._step(designs, random)
        if len(self._slid) and self._at_once:
            for first in range(0, len(designs), self._at_once):
                self._slide(designs[first : first + self._at_once])
        return designs

    def _one_hot_rows(self) -> Bools:
        """The rows that say no more than that a choice picks one option, which every design does."""
        limits = self._problem.closed_limits
        matrix, found = limits.matrix, np.zeros(len(limits), bool)
        groups = {tuple(options) for options in self._genome.choices}
        for row in np.flatnonzero((limits.lower == 1) & (limits.upper == 1)) if groups else ():
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            found[row] = tuple(matrix.indices[span]) in groups and (matrix.data[span] == 1).all()
        return found

    def _points(self, designs: Floats) -> Floats:
        points = self._problem.closed_points(designs)
        points[~np.isfinite(points)] = 0.0
        return points

    def _step(self, designs: Floats, random: np.random.Generator) -> None:
        genome = self._genome
        violation = self._stepped.violation(self._points(designs))
        misses = np.zeros(len(designs), int)
        for _ in range(2 * len(genome) + 50):
            broken = np.flatnonzero((violation > 0) & (misses < _PATIENCE))
            if not len(broken):
                return
            trials = np.repeat(designs[broken], _STEPS_TRIED, axis=0)
            everyone = np.arange(len(trials))
            genes = genome.movable(trials, everyone % 2 == 0, genome.integer, random)
            now = trials[everyone, genes]
            # An integer with a wide range takes strides of every size.
            widths = np.where(genome.nominal, 1.0, genome.upper - genome.lower)[genes]
            strides = np.floor(widths ** random.random(len(trials)))
            trials[everyone, genes] = now + (genome.other_values(now, genes, random) - now) * strides
            trials = genome.snapped(trials)
            after = self._stepped.violation(self._points(trials)).reshape(len(broken), _STEPS_TRIED)
            better = after.min(axis=1) < violation[broken]
            # The first step that helps, not the best: that would always drop the same heavy item.
            picks = np.arange(len(broken)) * _STEPS_TRIED + (after < violation[broken, None]).argmax(axis=1)
            designs[broken[better]] = trials[picks[better]]
            violation[broken[better]] = after.ravel()[picks[better]]
            misses[broken] = np.where(better, 0, misses[broken] + 1)

    def _slide(self, designs: Floats) -> None:
        """Rows once violated, and genes once at a bound, are held there for as long as that makes headway."""
        genes = self._continuous
        lower, upper = self._genome.lower[genes], self._genome.upper[genes]
        held = np.zeros((len(designs), len(self._slid)), bool)
        stuck = np.zeros((len(designs), len(genes)), bool)
        left: Ints = np.arange(len(designs))
        for _ in range(_ITERATIONS):
            overshoot = self._slid.overshoot(self._points(designs[left]))
            broken = np.abs(overshoot) > _MET
            unmet = broken.any(axis=1)
            left, overshoot, broken = left[unmet], overshoot[unmet], broken[unmet]
            if not len(left):
                return
            held[left] |= broken | (self._slid.lower == self._slid.upper) & (self._slid.trigger < 0)
            rows = np.asarray(held[left].any(axis=0))
            overshoot = overshoot[:, rows]
            slopes = self._slopes(designs[left], rows) * held[left][:, rows, None] * ~stuck[left, None, :]
            step = _shortest_step(slopes, -overshoot)
            moved = designs[np.ix_(left, genes)] + step * self._range
            designs[np.ix_(left, genes)] = np.clip(moved, lower, upper)
            stuck[left] |= (moved < lower) | (moved > upper)
            remainder = np.abs((slopes @ step[:, :, None])[:, :, 0] + overshoot).max(axis=1)
            cornered = left[remainder > 1e-3 * np.abs(overshoot).max(axis=1)]
            held[cornered], stuck[cornered] = False, False

    def _slopes(self, designs: Floats, rows: Bools) -> Floats:
        """Of the given rows, by the fraction of its range that each continuous gene moves."""
        genes, count = self._continuous, len(self._continuous)
        if not self._curved[rows].any():
            slopes: Floats = self._slid.matrix[:, self._genome.columns[genes]].toarray() * self._range
            return slopes[None, rows]
        nudges = np.where(designs[:, genes] < self._genome.upper[genes], _NUDGE, -_NUDGE)
        nudged = np.repeat(designs[:, None, :], count + 1, axis=1)
        nudged[:, np.arange(count), genes] += nudges * self._range
        values = self._slid.values(self._points(nudged.reshape(-1, designs.shape[1])))[:, rows]
        values = values.reshape(len(designs), count + 1, -1)
        return ((values[:, :-1] - values[:, -1:]) / nudges[:, :, None]).transpose(0, 2, 1)


def _shortest_step(slopes: Floats, change: Floats) -> Floats:
    """For each design, the least-squares solution of `slopes @ step = change` that is shortest."""
    norms = np.linalg.norm(slopes, axis=2, keepdims=True)
    weights = np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 0)
    slopes, wanted = slopes * weights, change[:, :, None] * weights
    turned = slopes.transpose(0, 2, 1)
    ridge = 1e-10 * np.eye(min(slopes.shape[1:]))
    if slopes.shape[1] <= slopes.shape[2]:
        step: Floats = turned @ np.linalg.solve(slopes @ turned + ridge, wanted)
    else:
        step = np.linalg.solve(turned @ slopes + ridge, turned @ wanted)
    return step[:, :, 0]
