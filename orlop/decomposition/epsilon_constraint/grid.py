"""The front on a grid, with the bounds of each slice found anew (Bloothoofd 2023, chapter 4).

The last score's range is cut into levels. Under each level the range of the score before it is found and
cut in turn, down to the first score, which each cell minimises. Work goes in waves, and a solve sees only
what earlier waves found: so the front is the same however many workers there are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from orlop.decomposition.epsilon_constraint.solves import Answer, Chain, Solves
from orlop.decomposition.epsilon_constraint.subproblem import Query
from orlop.model.arrays import Floats

# A run of at least this many open cells is entered in the middle too, to keep more workers busy.
_LONG_RUN = 4
# From this gap on, a solve of its own to break ties would double the work and prove next to nothing.
_LOOSE_GAP = 0.005


@dataclass(eq=False)
class _Cell:
    """Limits on the scores. While some are still to be cut, it is a slice, with `anchors` that span it."""

    limits: Floats
    done: bool = False
    bests: dict[int, Answer] = field(default_factory=dict)
    anchors: list[Floats] = field(default_factory=list)


class _Archive:
    """Answers, in an order that no race between workers can change."""

    def __init__(self) -> None:
        self.settled: list[Answer] = []
        self.fresh: list[Answer] = []

    def settle(self) -> None:
        self.settled += sorted(self.fresh, key=lambda each: (each.query, np.asarray(each.point).tobytes()))
        self.fresh = []

    def proofs(self, aim: int, limits: Floats) -> Iterator[Answer]:
        """The proved minima of a score under these limits or looser ones."""
        return (
            each
            for each in self.settled
            if each.proved and each.query.aims == (aim,) and (limits <= each.query.limits).all()
        )

    def answering(self, aim: int, limits: Floats) -> Answer | None:
        return next((each for each in self.proofs(aim, limits) if each.meets(limits)), None)


class GridSearch:
    def __init__(self, solves: Solves, points: int) -> None:
        self._solves, self._scale, self._levels = solves, solves.scores, points
        self._begin()

    def _begin(self) -> None:
        self._minima, self._filled = _Archive(), _Archive()
        self._holes: list[Answer] = []
        self._extra: tuple[float, ...] = ()
        self._lines = [[_Cell(np.full(len(self._scale), np.inf))]]

    def search(self, ideal: list[Answer]) -> None:
        self._begin()
        self._holes += [answer for answer in ideal if not answer.proved]
        self._minima.settled += [answer for answer in ideal if answer.point is not None]
        self._extra = self._small_weights()
        for last in range(len(self._scale) - 1, 0, -1):
            slices = [cell for line in self._lines for cell in line]
            self._wave([self._anchor(cell, 0) for cell in slices] + self._bests(slices, last))
            self._wave([self._anchor(cell, k) for k in range(1, last + 1) for cell in slices])
            if self._solves.run.stopped:
                return
            self._lines = [self._cut(cell, last) for cell in slices]
        while not self._solves.run.stopped and (cells := self._next_cells()):
            self._wave([self._fill(cell) for cell in cells])

    def result(self) -> tuple[list[tuple[Floats, bool]], list[Answer]]:
        """The points, each with whether it is proved, and the holes."""
        self._filled.settle()
        self._next_cells()
        unreached = [cell.limits for line in self._lines for cell in line if not cell.done]
        message = self._solves.run.stopped
        holes = self._holes + [Answer(Query.of(0, limits), message=message) for limits in unreached]
        found = sorted(self._filled.settled, key=lambda answer: not answer.proved)
        if holes:
            found += [replace(answer, proved=False) for answer in self._solves.answers]
        return [(each.point, each.proved) for each in found if each.point is not None], holes

    def _small_weights(self) -> tuple[float, ...]:
        """For a loose gap, weights on the later scores that together move the first by a tenth of it."""
        if self._solves.gap < _LOOSE_GAP or not self._minima.settled:
            return ()
        sizes = np.abs(np.array([each.scores for each in self._minima.settled]))
        each = self._solves.gap / 10 * max(sizes[:, 0].min(), 1.0) / (len(self._scale) - 1)
        return (0.0, *(each / np.maximum(sizes[:, 1:].max(axis=0), 1.0)).tolist())

    def _wave(self, chains: Sequence[Chain[None]]) -> None:
        self._solves.together(chains)
        self._minima.settle()
        self._filled.settle()

    def _bests(self, slices: list[_Cell], last: int) -> list[Chain[None]]:
        def best(cell: _Cell, k: int) -> Chain[None]:
            cell.bests[k] = yield from self._minimum(k, cell.limits, None)

        return [best(cell, k) for k in range(1, last + 1) for cell in slices]

    def _anchor(self, cell: _Cell, k: int) -> Chain[None]:
        """A row of the slice's payoff table: the best that score k can be, and then the others."""
        limits, best = cell.limits.copy(), cell.bests.get(k)
        if k > 0:
            if best is None or best.scores is None:
                return
            limits[k] = best.scores[k]
        found = yield from self._efficient(limits, best, in_order=bool(np.isinf(cell.limits).all()))
        if found.scores is not None:
            cell.anchors.append(found.scores)

    def _cut(self, cell: _Cell, k: int) -> list[_Cell]:
        """The slice's cells, from the loosest limit on score k to the tightest."""
        if not cell.anchors:
            return []
        best, worst = np.min(cell.anchors, axis=0), np.max(cell.anchors, axis=0)
        count = self._levels if worst[k] - best[k] > self._scale.noise(best)[k] else 1
        levels = np.linspace(worst[k], best[k], count)
        if self._scale.integer[k]:
            levels = np.unique(np.floor(levels + 1e-6))[::-1]
        return [_Cell(np.where(np.arange(len(best)) == k, level, cell.limits)) for level in levels]

    def _next_cells(self) -> list[_Cell]:
        """The loosest of each run of open cells, whose point may answer those after it."""
        chosen = []
        for line in self._lines:
            for cell in line:
                is_cut = np.isfinite(cell.limits[1:]).all()
                cell.done |= bool(is_cut and self._filled.answering(0, cell.limits))
            for done, cells in groupby(line, key=lambda cell: cell.done):
                run = list(cells)
                chosen += [] if done else [run[0]] if len(run) < _LONG_RUN else [run[0], run[len(run) // 2]]
        return chosen

    def _fill(self, cell: _Cell) -> Chain[None]:
        yield from self._efficient(cell.limits, None, in_order=False)
        cell.done = True

    def _efficient(self, limits: Floats, start: Answer | None, *, in_order: bool) -> Chain[Answer]:
        """The least first score under the limits, and among its ties a point that no other dominates.

        The others are minimised afterwards, one at a time or as a sum. A small weight on them in the
        first solve serves only a loose gap: it can sink under the tolerances, or outweigh a real difference.
        """
        if known := self._filled.answering(0, limits):
            return known
        found = yield from self._minimum(0, limits, start)
        proved, held, others = found.proved, limits.copy(), list(range(1, len(limits)))
        for group in [[k] for k in others] if in_order else [others]:
            if found.scores is None or self._extra:
                break
            held[: group[0]] = found.scores[: group[0]]
            if aims := [k for k in group if not self._is_least(k, found.scores, limits)]:
                found = yield from self._ask(Query.of(aims, held if in_order else found.scores), found)
                proved &= found.proved
        found = replace(found, query=Query.of(0, limits), proved=proved)
        self._filled.fresh += [] if found.point is None else [found]
        cells = [cell.done for line in self._lines for cell in line]
        self._solves.run.show(sum(cells), len(cells), f"{len(self._solves.answers)} solves")
        return found

    def _is_least(self, k: int, scores: Floats, limits: Floats) -> bool:
        """Whether an earlier solve showed that score k can be no better."""
        better = self._scale.below(scores)[k]
        return any(
            each.scores is not None and better < each.scores[k] for each in self._minima.proofs(k, limits)
        )

    def _minimum(self, k: int, limits: Floats, start: Answer | None) -> Chain[Answer]:
        extra = self._extra if k == 0 else ()
        if not extra and (known := self._minima.answering(k, limits)):
            return known
        starts = [each for each in self._minima.settled + self._filled.settled if each.meets(limits)]
        starts += [] if start is None else [start]
        best = min(starts, key=lambda each: np.asarray(each.scores)[k], default=None)
        found = yield from self._ask(Query.of(k, limits)._replace(extra=extra), best)
        self._minima.fresh += [] if found.point is None else [found]
        return found

    def _ask(self, query: Query, start: Answer | None) -> Chain[Answer]:
        """The solver's answer; or, where it has no point, the start with no proof."""
        answer = yield query, None if start is None else start.point
        if answer.point is None and start is not None:
            answer = replace(answer, point=start.point, scores=start.scores, proved=False)
        if not answer.proved and all(answer.query != hole.query for hole in self._holes):
            self._holes.append(answer)
        return answer
