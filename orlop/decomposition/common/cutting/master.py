"""The master problem of Benders decomposition: its cuts, and their checkpoint."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.incumbent import Incumbent, proved_bound
from orlop.decomposition.common.cutting.loop import Master
from orlop.decomposition.common.cutting.split import Split, cheapest
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Bools, Floats, Matrix, stack
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution

_SECONDS_BETWEEN_SAVES = 1.0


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


class BendersMaster(Master[Cuts]):
    """Columns: the split's own, the switches' digits, then an estimate of each subproblem's cost.

    A `blind` master does not bound the cost, so only its infeasibility proves anything.
    As a context manager it resumes from the run's checkpoint, and saves to it however the search ends.
    """

    def __init__(
        self, incumbent: Incumbent, parts: Split, switches: Switches, least_costs: Floats, blind: bool = False
    ) -> None:
        self.incumbent, self.parts, self._blind, self.pending = incumbent, parts, blind, []
        own, added = parts.columns, switches.added
        self.first_estimate = len(own) + added
        self.width = self.first_estimate + len(least_costs)
        decisions = numbered_columns("own", len(own), own.lower, own.upper, own.integer)
        estimates = numbered_columns("estimates", len(least_costs), least_costs)
        columns = Columns.join([decisions, numbered_columns("digits", added, 0, 1, True), estimates])
        costs = np.concatenate([parts.costs, np.zeros(added), np.ones(len(least_costs))])
        rows = Rows.join([parts.rows, switches.rows], self.width)
        objective = Objective("cost", "minimize", costs, incumbent.constant)
        self.bare = linear_model("Master", columns, rows, objective)
        self.no_cuts = Cuts.join([], self.width)
        self._cuts, self._floor, self._next_save = [self.no_cuts], np.inf, 0.0

    def __enter__(self) -> Self:
        incumbent = self.incumbent
        saved = None if incumbent.probe else incumbent.run.load("search")
        if saved is not None:
            if saved["point"] is not None:
                incumbent.offer(saved["point"])
            incumbent.bound = saved["bound"]
            shape = (len(saved["sides"]), self.width)
            matrix = sparse.csr_array((saved["entries"], saved["columns"], saved["starts"]), shape=shape)
            cuts = Cuts(matrix, saved["sides"], saved["floors"])
            # A run with a looser gap cut off points that this one has to look at.
            self.add(cuts.take(cuts.floors >= incumbent.value - incumbent.tolerance))
        if not self._blind:
            objective, columns = self.bare.objective, self.bare.columns
            least = cheapest(objective.coefficients, columns.lower, columns.upper).sum()
            incumbent.bound = max(incumbent.bound, min(objective.constant + float(least), self._floor))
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
        self.live, self.pending = self.incumbent.run.live(model.relax() if relaxed else model), []
        return self.live

    def drop_slack(self, point: Floats, first: int) -> None:
        """Forget the cuts, from the `first` on, that are slack at a point."""
        cuts = self.cuts
        tight = cuts.matrix @ point - cuts.sides <= 1e-6 * np.maximum(np.abs(cuts.sides), 1.0)
        self._cuts = [cuts.take(tight | (np.arange(len(cuts)) < first))]

    def add(self, cuts: Cuts) -> None:
        self._cuts.append(cuts)
        self._floor = min(self._floor, cuts.floors.min(initial=np.inf))
        self.incumbent.cuts += len(cuts)
        self.pending.append(cuts.rows())
        if ((np.diff(cuts.matrix.indptr) == 0) & (cuts.sides > 0)).any():
            self.incumbent.prove(self._floor)

    def learn(self, found: Solution) -> Solution:
        """Take the bound that a solve of the master proves."""
        if found.status == "infeasible" or not self._blind:
            self.incumbent.prove(min(proved_bound(found), self._floor))
        return found

    def end_round(self) -> None:
        self.incumbent.log()
        began = time.monotonic()
        if began >= self._next_save:
            self._save()
            self._next_save = began + max(_SECONDS_BETWEEN_SAVES, 20 * (time.monotonic() - began))

    def _save(self) -> None:
        incumbent = self.incumbent
        if incumbent.probe:
            return
        cuts = self.cuts
        state = {
            "point": None if incumbent.best is None else incumbent.best.point,
            "bound": incumbent.bound,
            "entries": cuts.matrix.data,
            "columns": cuts.matrix.indices,
            "starts": cuts.matrix.indptr,
            "sides": cuts.sides,
            "floors": cuts.floors,
        }
        incumbent.run.save("search", state)
