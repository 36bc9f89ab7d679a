"""Subproblems with integer columns or implications: the integer L-shaped method of Laporte and Louveaux.

Cuts from the relaxations come first, and only a point that survives those is worth solving them exactly.
"""

from itertools import takewhile

import numpy as np

from orlop.decomposition.benders.recourse import Evaluation, Recourse
from orlop.decomposition.benders.subproblem import Exact, SubproblemSolver
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.part import Part
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Bools, Floats, Ints

_ROUGH_GAP = 0.02


def inexact(rest: Part) -> Bools:
    """The subproblems that their relaxations do not settle."""
    return rest.each_sum(rest.integer) + rest.each_row_sum(~rest.plain) > 0


class IntegerCuts:
    """`switched` are the master's columns that have switches. A subproblem that reads others has no cut."""

    def __init__(
        self, master: BendersMaster, switches: Switches, switched: Bools, recourse: Recourse
    ) -> None:
        self._master, self._parts, self._switches, self._recourse = master, master.parts, switches, recourse
        self._incumbent, self._run, self._none = master.incumbent, master.incumbent.run, master.no_cuts
        rest = master.parts.rest
        self.members = np.flatnonzero(inexact(rest)).tolist()
        self._spans = {member: rest.span(member, member + 1) for member in self.members}
        self._read = {member: _read(rest, rows) for member, (rows, _) in self._spans.items()}
        self._cuttable = {member for member, read in self._read.items() if switched[read].all()}
        self._firsts = np.array([bundle.first for bundle in recourse.bundles])
        self._implied = rest.each_row_sum(~rest.plain) > 0
        self._gap = self._incumbent.gap / 4
        self._known: dict[tuple[int, bytes], Exact] = {}
        self._rises = np.zeros(rest.count)

    @property
    def complete(self) -> bool:
        """Whether these cuts can close the gap."""
        return len(self._cuttable) == len(self.members)

    def tighten(self) -> bool:
        """Solve the subproblems with no gap from now on. False if that changes nothing."""
        loose, self._gap = self._gap > 0 and any(each.gap for each in self._known.values()), 0.0
        return loose

    def early_plan(self, point: Floats) -> Cuts:
        """A heuristic: the first integer point becomes a plan, so that a run that stops early has one."""
        if self._incumbent.best is None:
            self.at(point)
        return self._none

    def at(self, point: Floats) -> Cuts:
        """Solve the integer subproblems, until their costs alone show that the point is not the best."""
        parts, incumbent, y = self._parts, self._incumbent, point[: len(self._parts.numbers)]
        fractional = (y % 1)[parts.columns.integer].any()
        relaxed = self._recourse.at(y) if self.members and not fractional else None
        if relaxed is None or np.isinf(relaxed.values).any():
            return self._none
        # A rough answer mostly cuts the point off as well, and a hard subproblem is mostly at a poor point.
        for gap in dict.fromkeys((max(_ROUGH_GAP, self._gap), self._gap)):
            if len(cuts := self._at_gap(point, relaxed, gap)) or incumbent.halted:
                break
        return cuts

    def _at_gap(self, point: Floats, relaxed: Evaluation, gap: float) -> Cuts:
        parts, incumbent, y = self._parts, self._incumbent, point[: len(self._parts.numbers)]
        exact = self._solved(y, relaxed, gap)
        if incumbent.halted or self._run.stopped:
            incumbent.halt(self._run.stopped)
            return self._none
        if len(exact) == len(self.members) and all(each.point is not None for each in exact.values()):
            values = relaxed.point.copy()
            for member, each in exact.items():
                values[self._spans[member][1]] = each.point
            incumbent.offer(parts.joined(y, values))
        return self._cuts(point, relaxed, exact).broken_at(point)

    def _solved(self, y: Floats, relaxed: Evaluation, gap: float) -> dict[int, Exact]:
        incumbent, rest = self._incumbent, self._parts.rest
        off = rest.each_sum(rest.integer & (np.abs(relaxed.point - np.round(relaxed.point)) > 1e-9)) > 0
        keys = {member: (member, y[read].tobytes()) for member, read in self._read.items()}
        exact = {
            member: self._known[key]
            for member, key in keys.items()
            if key in self._known and self._known[key].gap <= gap
        }
        for member in self.members:
            if not (off[member] or self._implied[member]):
                exact[member] = Exact(
                    "optimal", relaxed.values[member], relaxed.point[self._spans[member][1]]
                )
        # Those that rose most last time go first, since they are the likeliest to end this round early.
        due = sorted(keys.keys() - exact.keys(), key=lambda member: -self._rises[member])
        least = self._parts.costs @ y + relaxed.values.sum() + incumbent.constant
        least += sum(each.bound - relaxed.values[member] for member, each in exact.items())

        def hopeful(_: int) -> bool:
            return not incumbent.halted and least < incumbent.value - incumbent.tolerance / 2

        bundles = self._firsts.searchsorted(np.arange(rest.count), "right") - 1
        tasks = (
            (int(bundles[each]), each - int(self._firsts[bundles[each]]), y, gap, self._run.budget)
            for each in takewhile(hopeful, due)
        )
        for position, result in self._run.each(self._recourse.pool, SubproblemSolver.exact, tasks):
            self._run.interrupted |= result.interrupted
            incumbent.has_ray |= result.status == "unbounded"
            incumbent.require(result.status, result.message, "a subproblem")
            member = due[position]
            exact[member] = self._known[keys[member]] = result
            self._rises[member] = result.bound - relaxed.values[member]
            least += self._rises[member]
        return exact

    def _cuts(self, point: Floats, relaxed: Evaluation, exact: dict[int, Exact]) -> Cuts:
        """Each relaxation's cut, raised to the true cost at this point and nowhere else."""
        switches, width, cuts = self._switches, self._master.width, []
        for member, each in exact.items():
            rise = each.bound - relaxed.values[member]
            if member not in self._cuttable or rise <= 1e-9:
                continue
            read = np.zeros(len(switches.columns))
            read[switches.expansion[self._read[member]].indices] = 1.0
            distance, constant = switches.distance(switches.at(point), read, width)
            if each.status == "infeasible":
                cuts.append(Cuts.of(distance, 1.0 - constant))
            else:
                rise, cut = rise * self._recourse.weights[member], relaxed.optimality
                side = cut.sides[member] + rise * (1.0 - constant)
                cuts.append(Cuts.of(cut.matrix[[member]] + rise * distance, side))
        return Cuts.join(cuts, width)


def _read(rest: Part, rows: slice) -> Ints:
    link, trigger = rest.link, rest.trigger[rows]
    return np.union1d(link.indices[link.indptr[rows.start] : link.indptr[rows.stop]], trigger[trigger >= 0])
