"""The relaxed subproblems' costs at a point of the master, and their optimality and feasibility cuts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlop.decomposition.benders.linear import Clashes, Prices, Relaxed
from orlop.decomposition.benders.subproblem import SubproblemSolver
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.part import Part
from orlop.model.arrays import Floats, Matrix, ranges, widen, with_columns
from orlop.model.propagation import activity_bounds
from orlop.runtime.workers import Pool

# Crossed bounds can come by the thousand, and a few of them teach the master as much.
_CLASHES_A_BUNDLE, _MOST_IMPLIED = 100, 2000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`values` has each subproblem's cost, which is inf where it is infeasible, and `optimality` its cut."""

    values: Floats
    point: Floats
    optimality: Cuts
    feasibility: Cuts

    @property
    def cuts(self) -> Cuts:
        made = self.optimality.take(np.isfinite(self.optimality.sides))
        return Cuts.join([made, self.feasibility], made.matrix.shape[1])


class Recourse:
    """The `bundles` are those of the pool from `offset` on. With `priced`, cuts keep their duals."""

    def __init__(
        self,
        master: BendersMaster,
        part: Part,
        bundles: Sequence[Part],
        offset: int,
        pool: Pool[SubproblemSolver],
        priced: bool,
    ) -> None:
        self._master, self._incumbent, self._part, self._priced = master, master.incumbent, part, priced
        self.bundles, self._offset, self.pool = bundles, offset, pool
        self._read = [np.unique(each.link.indices) for each in bundles]
        self._latest: dict[int, tuple[bytes, Relaxed]] = {}
        self._evaluation: Evaluation | None = None
        self._starts = part.row_owner.searchsorted(np.arange(part.count + 1))
        columns = master.first_estimate + part.first + np.arange(part.count)
        ones = np.ones(part.count), columns, np.arange(part.count + 1)
        self._estimates = sparse.csr_array(ones, (part.count, master.width))
        # Costs weighted by small probabilities would sink into the tolerance that solvers allow each row.
        dearest = np.zeros(part.count)
        np.maximum.at(dearest, part.column_owner, np.abs(part.costs))
        self.weights = 1 / np.clip(np.where(dearest > 0, dearest, 1.0), 1e-4, 1.0)

    def at(self, y: Floats, *, far: bool = False) -> Evaluation | None:
        """None at a halt. A bundle whose own links have not moved is not solved again."""
        incumbent, run = self._incumbent, self._incumbent.run
        keys = [bytes(far) + y[read].tobytes() for read in self._read]
        due = [number for number, key in enumerate(keys) if self._latest.get(number, [None])[0] != key]
        tasks, left = [(self._offset + number, y, far, run.budget) for number in due], len(due)
        for position, result in run.each(self.pool, SubproblemSolver.relaxed, tasks):
            self._latest[due[position]], self._evaluation, left = (
                (keys[due[position]], result),
                None,
                left - 1,
            )
            run.interrupted |= result.interrupted
            if result.status != "unbounded":
                incumbent.require(result.status, result.message, "a subproblem")
            elif self._part.plain.all():
                incumbent.has_ray = True
            else:
                incumbent.needs_full_model = True  # The implications that were left out may bound it.
        if left:
            incumbent.halt("A subproblem was not solved.")
        if incumbent.halted:
            return None
        if self._evaluation is None:
            self._evaluation = self._evaluated([self._latest[number][1] for number in range(len(keys))])
        return self._evaluation

    def implied(self) -> Cuts:
        """Feasibility cuts that need no solve: a column's floor in one row cannot pass its cap in another.

        With `stored == level` and `stored <= capacity`, the master knows at once that level <= capacity.
        """
        part, bounds = self._part, self._master.bare.columns
        rows = np.flatnonzero(part.plain & part.linked & (np.diff(part.matrix.indptr) == 1))
        column, entry = (
            part.matrix.indices[part.matrix.indptr[rows]],
            part.matrix.data[part.matrix.indptr[rows]],
        )
        ends = (
            np.where(
                entry > 0,
                [part.row_lower[rows], part.row_upper[rows]],
                [part.row_upper[rows], part.row_lower[rows]],
            )
            / entry
        )
        floors, caps = (np.flatnonzero(np.isfinite(each)) for each in ends)
        caps = caps[np.argsort(column[caps], kind="stable")]
        first, last = (column[caps].searchsorted(column[floors], side) for side in ("left", "right"))
        if not 0 < (last - first).sum() <= 4 * len(rows):
            return self._master.no_cuts
        floors, caps = np.repeat(floors, last - first), caps[ranges(first, last - first)]
        where = np.tile(np.arange(len(floors)), 2), np.append(rows[floors], rows[caps])
        duals = sparse.csr_array(
            (np.append(1 / entry[floors], -1 / entry[caps]), where), (len(floors), len(part.row_owner))
        )
        cuts = self._cuts(duals, ends[0, floors] - ends[1, caps])
        cuts = cuts.take(activity_bounds(cuts.matrix, bounds.lower, bounds.upper)[0] < cuts.sides - 1e-7)
        return cuts if len(cuts) <= _MOST_IMPLIED else self._master.no_cuts

    def _evaluated(self, results: list[Relaxed]) -> Evaluation:
        values = np.concatenate([each.values for each in results if each.values is not None])
        point = np.concatenate([each.point for each in results if each.point is not None])
        cuts, feasibility = self._by_subproblem([each.prices for each in results]), []
        optimality = Cuts.of(cuts.matrix + self._estimates, cuts.sides, duals=cuts.duals).scaled(self.weights)
        if np.isinf(values).any():
            cuts = self._by_subproblem([each.phase_one for each in results])
            feasibility.append(cuts.take(np.isinf(values) & np.isfinite(cuts.sides)))
            for bundle, each in zip(self.bundles, results, strict=True):
                feasibility += [] if each.clashes is None else [self._of_clashes(bundle, each.clashes)]
        return Evaluation(values, point, optimality, Cuts.join(feasibility, self._master.width))

    def _by_subproblem(self, prices: list[Prices | None]) -> Cuts:
        """A cut for each subproblem, whose side is -inf where it has no prices."""
        filled = [
            each or Prices(np.zeros(len(bundle.row_owner)), np.full(bundle.count, -np.inf))
            for bundle, each in zip(self.bundles, prices, strict=True)
        ]
        duals, sides = (np.concatenate(each) for each in zip(*filled, strict=True))
        at = np.flatnonzero(duals)
        return self._cuts(
            sparse.csr_array((duals[at], at, at.searchsorted(self._starts)), (len(sides), len(duals))), sides
        )

    def _of_clashes(self, bundle: Part, clashes: Clashes) -> Cuts:
        step = -(-len(clashes.sides) // _CLASHES_A_BUNDLE)
        rows, duals, sides = clashes.rows[::step], clashes.duals[::step], clashes.sides[::step]
        rows = rows + self._starts[bundle.first - self._part.first]
        used, shape = duals != 0, (len(sides), len(self._part.row_owner))
        return self._cuts(sparse.csr_array((duals[used], (used.nonzero()[0], rows[used])), shape), sides)

    def _cuts(self, duals: Matrix, sides: Floats) -> Cuts:
        slopes = duals @ self._part.link
        slopes.data[np.abs(slopes.data) < 1e-11] = 0.0
        slopes.eliminate_zeros()
        slopes.sort_indices()
        kept = None
        if self._priced:
            rows = self._part.row_numbers[duals.indices].astype(duals.indices.dtype)
            kept = with_columns(duals, rows, len(self._master.parts.factors))
        return Cuts.of(widen(slopes, self._master.width), sides, duals=kept)
