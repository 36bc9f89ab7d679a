"""The subproblems of combinatorial Benders, as a source of cuts and points for the master.

Their cost reaches the master in one of two ways. *Cut-off* is that of Codato and Fischetti: to cost as much
as the best point is a conflict like any other, so every point is cut off and an infeasible master is the
proof. With *estimates*, the master has a column for each subproblem's cost, and a conflict says how high
that is while its switches keep their values.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orlop.decomposition.combinatorial_benders.conditions import Conditions, one_hot_groups
from orlop.decomposition.combinatorial_benders.conflicts import Judge, Verdict
from orlop.decomposition.combinatorial_benders.neighbours import Neighbours
from orlop.decomposition.combinatorial_benders.resolving import Exact, Relaxed
from orlop.decomposition.common.cutting.incumbent import Incumbent, Ray
from orlop.decomposition.common.cutting.master import Cuts, Master
from orlop.decomposition.common.cutting.split import Part, Split
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Bools, Floats


class Finding(NamedTuple):
    """A subproblem's cuts, and a point of it if there is one once the `changed` switches are changed."""

    cuts: Cuts
    point: Floats | None
    changed: Bools


@dataclass(eq=False)
class Subproblem:
    """The relaxation gives most conflicts. The run's solver gives points, and the conflicts of integers."""

    record: Incumbent
    part: Part
    conditions: Conditions
    switch_costs: Floats

    @cached_property
    def relaxed(self) -> Judge:
        return Judge(Relaxed(self.record, self.part), self.conditions, self.switch_costs)

    @cached_property
    def exact(self) -> Judge:
        if self.record.run.solver == "highs" and not self.part.integer.any():
            return self.relaxed
        return Judge(Exact(self.record, self.part), self.conditions, self.switch_costs)

    @cached_property
    def least(self) -> float:
        """The least that the subproblem's own columns can cost."""
        if not self.part.costs.any():
            return 0.0
        nothing = np.zeros(len(self.switch_costs), bool)
        return self.relaxed.verdict(nothing, nothing).least - float(np.minimum(self.switch_costs, 0.0).sum())


class Separator:
    def __init__(
        self, master: Master, parts: Split, switches: Switches, subproblems: list[Subproblem], no_good: bool
    ) -> None:
        self._master, self._parts, self._switches = master, parts, switches
        self._record, self._subproblems, self._no_good = master.record, subproblems, no_good
        self._known: dict[tuple[int, bytes], Finding] = {}
        self._constant = self._record.constant + float(parts.costs @ switches.offset)

    def by_estimates(self, point: Floats) -> Cuts:
        """The cuts that a point of the master breaks."""
        values = self._switches.at(point)
        findings = []
        for number, subproblem in enumerate(self._subproblems):
            key = number, np.packbits(values[subproblem.conditions.read | self._no_good]).tobytes()
            if key not in self._known:
                self._known[key] = self._estimate(number, values)
            findings.append(self._known[key])
        points = [each.point for each in findings if each.point is not None]
        if len(points) == len(findings):
            # Changing the switches that had to be let go often repairs the point. The check decides.
            repaired = point.copy()
            repaired[self._switches.columns] = values ^ np.any([each.changed for each in findings], axis=0)
            parts = (each.part for each in self._subproblems)
            self._record.offer(self._parts.joined(repaired, zip(parts, points, strict=True)))
        return Cuts.join([each.cuts for each in findings], self._master.width).broken_at(point)

    def by_cutoff(self, point: Floats) -> Cuts:
        """Cuts that remove a point of the master, once it has had its chance to be the best."""
        values, (subproblem,) = self._switches.at(point), self._subproblems
        judge = subproblem.relaxed
        held = judge.binding(values) | self._no_good
        relaxed = judge.verdict(values, np.ones(len(values), bool))
        verdict = self._tried(point, relaxed)
        if not self._no_good and not subproblem.part.integer.any():
            for better in self._neighbours.improvements(point, relaxed):
                self._tried(*better)
                if self._record.closed:
                    break
        judge, verdict = (judge, relaxed) if relaxed.least >= self._level() else (subproblem.exact, verdict)
        verdict = Verdict(held, verdict.least, gains=verdict.gains)
        return self._forbidden(judge, values, verdict, min(self._level(), verdict.least)).cuts

    @cached_property
    def _neighbours(self) -> Neighbours:
        groups = one_hot_groups(self._parts)
        return Neighbours(self._master.bare, self._switches, groups, self._subproblems[0].relaxed)

    def _tried(self, point: Floats, relaxed: Verdict) -> Verdict:
        """Offer a point to the record, with the run's solver's verdict on it, if it may be the best."""
        (subproblem,) = self._subproblems
        if relaxed.least >= self._level():
            return relaxed
        verdict = relaxed
        if subproblem.exact is not subproblem.relaxed:
            verdict = subproblem.exact.verdict(self._switches.at(point), relaxed.held)
        if verdict.least == -np.inf:
            raise Ray
        if verdict.point is not None:
            self._record.offer(self._parts.joined(point, [(subproblem.part, verdict.point)]))
        return verdict

    def _level(self) -> float:
        """The cost, without constants, that is too near the best point's to be of interest."""
        return float(self._record.value - self._record.tolerance / 2 - self._constant)

    def _estimate(self, number: int, values: Bools) -> Finding:
        subproblem, everything = self._subproblems[number], np.ones(len(values), bool)
        judge = subproblem.relaxed
        held = judge.binding(values) | self._no_good
        relaxed = verdict = judge.verdict(values, everything)
        if verdict.least < np.inf and subproblem.exact is not judge:
            judge = subproblem.exact
            verdict = judge.verdict(values, everything)
        if verdict.least == np.inf:
            return self._forbidden(judge, values, Verdict(held, np.inf, gains=verdict.gains), np.inf)
        noise = 1e-9 * max(abs(verdict.least), 1.0)
        cuts = []
        if relaxed.gains is not None and relaxed.least > subproblem.least + noise:
            cuts.append(self._estimate_cut(number, values, relaxed.least, relaxed.gains))
        if verdict.least > relaxed.least + noise:
            conflict = judge.irreducible(values, Verdict(held, verdict.least), verdict.least - noise)
            cuts.append(
                self._estimate_cut(number, values, conflict.least, np.where(conflict.held, np.inf, 0))
            )
        return Finding(Cuts.join(cuts, self._master.width), verdict.point, ~everything)

    def _estimate_cut(self, number: int, values: Bools, cost: float, gains: Floats) -> Cuts:
        """θ ≥ cost − Σ gain · |z − value|, where no gain need exceed the whole range of θ."""
        weights = np.minimum(gains, cost - self._subproblems[number].least)
        row, constant = self._switches.distance(values, weights, self._master.width)
        estimate = sparse.csr_array(([1.0], [self._master.first_estimate + number], [0, 1]), shape=row.shape)
        return Cuts.of(row + estimate, cost - constant)

    def _forbidden(self, judge: Judge, values: Bools, verdict: Verdict, level: float) -> Finding:
        """For each conflict, the cut that one of its switches must change."""
        conflicts, left = ([verdict], verdict) if self._no_good else judge.conflicts(values, verdict, level)
        cuts = []
        for conflict in conflicts:
            row, constant = self._switches.distance(values, conflict.held.astype(float), self._master.width)
            cuts.append(Cuts.of(row, 1.0 - constant, conflict.least + self._constant))
        return Finding(Cuts.join(cuts, self._master.width), left.point, verdict.held & ~left.held)
