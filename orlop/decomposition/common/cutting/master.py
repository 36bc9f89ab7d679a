"""The master problem of Benders decomposition: its cuts, and their checkpoint."""

import time
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.incumbent import Incumbent, proved_bound
from orlop.decomposition.common.cutting.loop import Master
from orlop.decomposition.common.cutting.part import cheapest
from orlop.decomposition.common.cutting.split import Split
from orlop.decomposition.common.cutting.switches import Switches
from orlop.decomposition.common.names import unused
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Objective, Rows
from orlop.model.solution import Solution

_SECONDS_BETWEEN_SAVES = 1.0
_NONE: Ints = np.empty(0, np.intp)


class BendersMaster(Master[Cuts]):
    """Columns: the split's own, the switches' digits, then estimates, which are at least `least_costs`.

    There is an estimate of each subproblem's cost, and then one for each piece of a subproblem, which
    `parents` names. A `blind` master does not bound the cost, so only its infeasibility proves anything.
    As a context manager it resumes from the run's checkpoint, and saves to it however the search ends.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        parts: Split,
        switches: Switches,
        least_costs: Floats,
        *,
        parents: Ints = _NONE,
        blind: bool = False,
        record: str = "search",
    ) -> None:
        self.incumbent, self.parts, self._blind, self.pending = incumbent, parts, blind, []
        self._record = record
        own, added, count = parts.columns, switches.added, len(least_costs)
        self.first_estimate = len(own) + added
        self.width = self.first_estimate + count
        digits = numbered_columns(unused("binary digits", own.blocks), added, 0, 1, True)
        estimates = numbered_columns(unused("cost estimates", own.blocks), count, least_costs)
        costs = np.concatenate(
            [parts.costs, np.zeros(added), np.ones(count - len(parents)), np.zeros(len(parents))]
        )
        self.bare = Model(
            "Master",
            Columns.join([own, digits, estimates]),
            Rows.join([parts.rows, switches.rows, self._sums(parents)], self.width),
            (Objective("cost", "minimize", costs, incumbent.constant),),
            Implications.join([parts.implications], self.width),
        )
        self.no_cuts = Cuts.join([], self.width)
        self._cuts, self._floor, self._next_save = [self.no_cuts], np.inf, 0.0

    def __enter__(self) -> Self:
        incumbent = self.incumbent
        saved = None if incumbent.probe else incumbent.run.load(self._record)
        if saved is not None:
            if saved["point"] is not None:
                incumbent.offer(saved["point"])
            incumbent.bound = max(incumbent.bound, saved["bound"])
            duals = _unpacked(saved["duals"], len(self.parts.factors)) if "duals" in saved else None
            cuts = Cuts(_unpacked(saved, self.width), saved["sides"], saved["floors"], duals)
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
        if len(self._cuts) > 1:
            self._cuts = [Cuts.join(self._cuts, self.width)]
        return self._cuts[0]

    def model(self, *, relaxed: bool = False) -> Model:
        """The master with its cuts so far, which follow its other rows."""
        model = replace(self.bare, rows=Rows.join([self.bare.rows, self.cuts.rows()], self.width))
        return replace(model, implications=Implications.none(self.width)).relax() if relaxed else model

    def load(self, *, relaxed: bool = False) -> LiveSolver:
        self.live, self.pending = self.incumbent.run.live(self.model(relaxed=relaxed)), []
        return self.live

    def keep(self, chosen: Bools) -> None:
        """Forget the other cuts, as from the next `load`."""
        self._cuts = [self.cuts.take(chosen)]

    def add(self, cuts: Cuts) -> None:
        if not len(cuts):
            return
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

    def _sums(self, parents: Ints) -> Rows:
        """A subproblem costs at least what its pieces do."""
        split, row = np.unique(parents, return_inverse=True)
        entries = np.append(np.ones(len(split)), -np.ones(len(parents)))
        columns = np.append(self.first_estimate + split, np.arange(self.width - len(parents), self.width))
        where = np.append(np.arange(len(split)), row), columns
        return numbered_rows(
            "sums of pieces", sparse.csr_array((entries, where), (len(split), self.width)), 0.0
        )

    def _save(self) -> None:
        incumbent = self.incumbent
        if incumbent.probe or not incumbent.run.saves:
            return
        cuts = self.cuts
        state = {
            "point": None if incumbent.best is None else incumbent.best.point,
            "bound": incumbent.bound,
            **_packed(cuts.matrix),
            "sides": cuts.sides,
            "floors": cuts.floors,
            **({} if cuts.duals is None else {"duals": _packed(cuts.duals)}),
        }
        incumbent.run.save(self._record, state)


def _packed(matrix: Matrix) -> dict[str, Any]:
    return {"entries": matrix.data, "columns": matrix.indices, "starts": matrix.indptr}


def _unpacked(saved: dict[str, Any], width: int) -> Matrix:
    arrays = saved["entries"], saved["columns"], saved["starts"]
    return sparse.csr_array(arrays, shape=(len(saved["starts"]) - 1, width))
