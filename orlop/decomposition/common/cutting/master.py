"""The master problem: its cuts, their checkpoint, and the search that adds them until the gap closes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.incumbent import Halt, Incumbent
from orlop.decomposition.common.cutting.split import Split, cheapest
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Bools, Floats, Matrix, stack
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution

_SECONDS_BETWEEN_SAVES = 1.0
_LOOSEST_GAP = 0.01


@dataclass(frozen=True, eq=False)
class Cuts:
    """`matrix @ point >= sides`. A cut that removes feasible points has their least value as its `floor`."""

    matrix: Matrix
    sides: Floats
    floors: Floats

    def __len__(self) -> int:
        return len(self.sides)

    @classmethod
    def of(cls, matrix: Matrix, sides: Floats | float, floor: float = np.inf) -> "Cuts":
        return cls(matrix, np.atleast_1d(sides), np.full(matrix.shape[0], floor))

    @classmethod
    def join(cls, parts: Sequence["Cuts"], width: int) -> "Cuts":
        sides = np.concatenate([np.empty(0), *(part.sides for part in parts)])
        floors = np.concatenate([np.empty(0), *(part.floors for part in parts)])
        return cls(stack([part.matrix for part in parts], width), sides, floors)

    def take(self, chosen: Bools) -> "Cuts":
        if chosen.all():
            return self
        return Cuts(self.matrix[np.flatnonzero(chosen)], self.sides[chosen], self.floors[chosen])

    def scaled(self, factors: Floats) -> "Cuts":
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        return Cuts(matrix, self.sides * factors, self.floors)

    def broken_at(self, point: Floats) -> "Cuts":
        return self.take(self.sides - self.matrix @ point > 1e-7 + 1e-11 * np.abs(self.sides))

    def rows(self) -> Rows:
        return numbered_rows("cuts", self.matrix, self.sides)


class _Closed(Exception):
    """Leaves a search tree whose answer is no longer needed."""


class Master:
    """Columns: the split's own, the switches' digits, then an estimate of each subproblem's cost.

    A `blind` master does not bound the cost, so only its infeasibility proves anything.
    As a context manager it resumes from the run's checkpoint, and saves to it however the search ends.
    """

    def __init__(
        self, record: Incumbent, parts: Split, switches: Switches, least_costs: Floats, *, blind: bool = False
    ) -> None:
        self.record, self._parts, self._blind = record, parts, blind
        own, added = parts.columns, switches.added
        self.first_estimate = len(own) + added
        self.width = self.first_estimate + len(least_costs)
        columns = Columns.join(
            [
                numbered_columns("own", len(own), own.lower, own.upper, own.integer),
                numbered_columns("digits", added, 0, 1, True),
                numbered_columns("estimates", len(least_costs), least_costs),
            ]
        )
        costs = np.concatenate([parts.costs, np.zeros(added), np.ones(len(least_costs))])
        self.bare = linear_model(
            "Master",
            columns,
            Rows.join([parts.rows, switches.rows], self.width),
            Objective("cost", "minimize", costs, record.constant),
        )
        self._cuts: list[Cuts] = []
        self._floor = np.inf
        self._next_save = 0.0

    def __enter__(self) -> Self:
        record = self.record
        saved = None if record.probe else record.run.load("search")
        if saved is not None:
            if saved["point"] is not None:
                record.offer(saved["point"])
            record.bound = saved["bound"]
            shape = (len(saved["sides"]), self.width)
            matrix = sparse.csr_array((saved["entries"], saved["columns"], saved["starts"]), shape=shape)
            cuts = Cuts(matrix, saved["sides"], saved["floors"])
            # A run with a looser gap cut off points that this one has to look at.
            self.keep(cuts.take(cuts.floors >= record.value - record.tolerance))
        if not self._blind:
            objective, columns = self.bare.objective, self.bare.columns
            least = cheapest(objective.coefficients, columns.lower, columns.upper).sum()
            record.bound = max(record.bound, min(objective.constant + float(least), self._floor))
        return self

    def __exit__(self, *_: object) -> None:
        self._save()

    @property
    def cuts(self) -> Cuts:
        self._cuts = [Cuts.join(self._cuts, self.width)]
        return self._cuts[0]

    def load(self, *, relaxed: bool = False) -> LiveSolver:
        """The master with its cuts so far, in the run's solver."""
        model = self.bare.derive(rows=Rows.join([self.bare.rows, self.cuts.rows()], self.width))
        return LiveSolver(model.relax() if relaxed else model, self.record.run.solver)

    def drop_slack(self, point: Floats, first: int) -> None:
        """Forget the cuts, from the `first` on, that are slack at a point."""
        cuts = self.cuts
        tight = cuts.matrix @ point - cuts.sides <= 1e-6 * np.maximum(np.abs(cuts.sides), 1.0)
        self._cuts = [cuts.take(tight | (np.arange(len(cuts)) < first))]

    def keep(self, cuts: Cuts, live: LiveSolver | None = None) -> None:
        self._cuts.append(cuts)
        self._floor = min(self._floor, cuts.floors.min(initial=np.inf))
        self.record.cuts += len(cuts)
        if live is not None:
            live.add_rows(cuts.matrix, cuts.sides, np.inf)
        if ((np.diff(cuts.matrix.indptr) == 0) & (cuts.sides > 0)).any():
            self.record.prove(self._floor)

    def learn(self, found: Solution) -> None:
        """Take the bound that a solve of the master proves."""
        bound = found.objective if found.status == "optimal" and found.bound is None else found.bound
        if found.status == "infeasible":
            self.record.prove(self._floor)
        elif bound is not None and not self._blind:
            self.record.prove(min(bound, self._floor))

    def end_round(self) -> None:
        self.record.log()
        began = time.monotonic()
        if began >= self._next_save:
            self._save()
            self._next_save = began + max(_SECONDS_BETWEEN_SAVES, 20 * (time.monotonic() - began))

    def try_start(self, separate: Callable[[Floats], Cuts]) -> None:
        """Spend a round on the user's start, completed by the master where it is partial."""
        start, own = self.record.start, self._parts.columns
        values = np.empty(0) if start is None else start[self._parts.numbers]
        at = np.flatnonzero(~np.isnan(values))
        if not len(at) or self.record.closed:
            return
        values, live = np.where(own.integer, np.round(values), values)[at], self.load()
        live.set_column_bounds(at, np.maximum(values, own.lower[at]), np.minimum(values, own.upper[at]))
        found = self.record.run.solve(live)
        if found.point is not None:
            self.keep(separate(found.point))
            self.end_round()

    def converge(
        self, live: LiveSolver, separate: Callable[[Floats], Cuts], on_ray: Callable[[LiveSolver], Cuts]
    ) -> None:
        """Solve and cut until the gap is closed, or no cut moves the master's point.

        `separate(point)` offers the record what it finds, and gives the cuts that the point breaks.
        `on_ray` gives cuts for an unbounded master.
        """
        record, last, tight = self.record, None, False

        def lazy(point: Floats) -> Rows | None:
            try:
                cuts = separate(point)
            except Halt:
                if record.run.stopped:
                    return None  # The tree is about to stop too, and passing a point only lowers its bound.
                raise
            self.keep(cuts)
            self.end_round()
            if record.closed:
                raise _Closed
            return cuts.rows()

        while not record.closed:
            # While the gap is wide, a rough answer gives cuts that are as good, and sooner.
            left = (record.value - record.bound) / max(abs(record.value), 1.0) if record.best else np.inf
            in_tree = live.native_lazy and record.bounded(self.bare)
            tight = tight or in_tree or left / 4 <= record.gap / 2
            gap = record.gap / 2 if tight else max(min(left / 4, _LOOSEST_GAP), record.gap / 2)
            try:
                found = record.run.solve(live, gap=gap, lazy=lazy if in_tree else None)
            except _Closed:
                return
            self.learn(found)
            if found.status == "unbounded":
                self.keep(on_ray(live), live)
            elif record.closed or found.status == "infeasible":
                return
            elif found.point is None:
                record.halt("the master problem", found.message)
            else:
                repeated = last is not None and np.array_equal(last, found.point)
                cuts = Cuts.join([] if repeated else [separate(found.point)], self.width)
                if not len(cuts) and tight:
                    return
                self.keep(cuts, live)
                last, tight = found.point, not len(cuts)
            self.end_round()

    def _save(self) -> None:
        record = self.record
        if record.probe:
            return
        cuts = self.cuts
        state = {
            "point": None if record.best is None else record.best.point,
            "bound": record.bound,
            "entries": cuts.matrix.data,
            "columns": cuts.matrix.indices,
            "starts": cuts.matrix.indptr,
            "sides": cuts.sides,
            "floors": cuts.floors,
        }
        record.run.save("search", state)
