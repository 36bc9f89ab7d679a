"""The cut generators of combinatorial Benders.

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

from orlop.backends.solver import solver_name
from orlop.decomposition.combinatorial_benders.conditions import Conditions, one_hot_groups
from orlop.decomposition.combinatorial_benders.conflicts import ConflictFinder, Proof
from orlop.decomposition.combinatorial_benders.limits import Limits
from orlop.decomposition.combinatorial_benders.neighbours import Neighbours
from orlop.decomposition.combinatorial_benders.repair import Repair
from orlop.decomposition.common.cutting.cuts import Cuts
from orlop.decomposition.common.cutting.incumbent import Incumbent
from orlop.decomposition.common.cutting.master import BendersMaster
from orlop.decomposition.common.cutting.part import Part
from orlop.decomposition.common.cutting.switches import Switches
from orlop.decomposition.common.lean import prompt
from orlop.model.arrays import Bools, Floats


class Separation(NamedTuple):
    """A subproblem's cuts, and a point of it if there is one once the `changed` switches are changed."""

    cuts: Cuts
    point: Floats | None
    changed: Bools


@dataclass(eq=False)
class Subproblem:
    """The relaxation, in HiGHS for its rays, gives most conflicts. The run's solver gives the rest."""

    incumbent: Incumbent
    part: Part
    conditions: Conditions
    switch_costs: Floats

    @cached_property
    def relaxed(self) -> ConflictFinder:
        run = self.incumbent.run
        solver = run.solver if solver_name(run.solver) == "highs" else "highs"
        part = self.part
        live = run.live(part.model(part.row_lower, part.row_upper, integer=False), solver)
        return ConflictFinder(self.incumbent, live, self.conditions, self.switch_costs, checked=False)

    @cached_property
    def exact(self) -> ConflictFinder:
        if solver_name(self.incumbent.run.solver) == "highs" and not self.part.integer.any():
            return self.relaxed
        model, run = (
            self.part.model(self.part.row_lower, self.part.row_upper, integer=True),
            self.incumbent.run,
        )
        live = run.live(model, prompt(run.solver))
        return ConflictFinder(self.incumbent, live, self.conditions, self.switch_costs, checked=True)

    @cached_property
    def least(self) -> float:
        """The least that the subproblem's own columns can cost."""
        if not self.part.costs.any():
            return 0.0
        nothing = np.zeros(len(self.switch_costs), bool)
        return self.relaxed.certify(nothing, nothing).least - float(np.minimum(self.switch_costs, 0.0).sum())


class CombinatorialCuts:
    def __init__(
        self,
        master: BendersMaster,
        switches: Switches,
        subproblems: list[Subproblem],
        limits: Limits,
        no_good: bool,
    ) -> None:
        self._master, self._parts, self._switches = master, master.parts, switches
        self._incumbent, self._subproblems, self._no_good = master.incumbent, subproblems, no_good
        self._limits, self._repair = limits, Repair(master.incumbent)
        self._known: dict[tuple[int, bytes], Separation] = {}
        self._constant = self._incumbent.constant + float(master.parts.costs @ switches.offset)

    def by_estimates(self, point: Floats) -> Cuts:
        """The cuts that a point of the master breaks."""
        values = self._switches.at(point)
        separations = []
        for number, subproblem in enumerate(self._subproblems):
            key = number, np.packbits(values[subproblem.conditions.read | self._no_good]).tobytes()
            separation = self._known.get(key) or self._estimate(number, values, point)
            if len(separation.cuts) or self._limits.columns[number] < 0:
                self._known[key] = separation
            separations.append(separation)
        points = [each.point for each in separations if each.point is not None]
        changed = np.any([each.changed for each in separations], axis=0)
        if len(points) == len(separations):
            # Changing the switches that had to be let go often repairs the point. The check decides.
            repaired = point.copy()
            repaired[self._switches.columns] = values ^ changed
            self._incumbent.offer(self._limits.raised(repaired, self._parts, np.concatenate(points)))
        if not self._no_good:
            held = np.any([each.conditions.binding(values) for each in self._subproblems], axis=0) & ~changed
            held &= self._switches.columns < len(self._parts.numbers)
            self._repair(self._parts.numbers[self._switches.columns[held]], values[held] * 1.0)
        return Cuts.join([each.cuts for each in separations], self._master.width).broken_at(point)

    def by_cutoff(self, point: Floats) -> Cuts:
        """Cuts that remove a point of the master, once it has had its chance to be the best."""
        values, (subproblem,) = self._switches.at(point), self._subproblems
        finder = subproblem.relaxed
        held = finder.binding(values) | self._no_good
        relaxed = finder.certify(values, np.ones(len(values), bool))
        proof = self._tried(point, relaxed)
        if not self._no_good and not subproblem.part.integer.any():
            for better in self._neighbours.improvements(point, relaxed):
                self._tried(*better)
                if self._incumbent.done:
                    break
        if self._incumbent.halted:
            return self._master.no_cuts
        finder, proof = (finder, relaxed) if relaxed.least >= self._level() else (subproblem.exact, proof)
        proof = Proof(held, proof.least, gains=proof.gains)
        return self._forbidden(finder, values, proof, min(self._level(), proof.least)).cuts

    def ray_cuts(self) -> Cuts:
        """None: the columns that subproblems read are bounded, so the master's ray is the full model's."""
        self._incumbent.has_ray = True
        return self._master.no_cuts

    @cached_property
    def _neighbours(self) -> Neighbours:
        groups = one_hot_groups(self._parts)
        return Neighbours(self._master.bare, self._switches, groups, self._subproblems[0].relaxed)

    def _tried(self, point: Floats, relaxed: Proof) -> Proof:
        """Offer a point to the incumbent, with the run's solver's answer to it, if it may be the best."""
        (subproblem,) = self._subproblems
        if relaxed.least >= self._level():
            return relaxed
        proof = relaxed
        if subproblem.exact is not subproblem.relaxed:
            proof = subproblem.exact.certify(self._switches.at(point), relaxed.held)
        self._incumbent.has_ray |= proof.least == -np.inf
        if proof.point is not None:
            self._incumbent.offer(self._parts.joined(point, proof.point))
        return proof

    def _level(self) -> float:
        """The cost, without constants, that is too near the best point's to be of interest."""
        return float(self._incumbent.value - self._incumbent.tolerance / 2 - self._constant)

    def _estimate(self, number: int, values: Bools, point: Floats) -> Separation:
        subproblem, everything = self._subproblems[number], np.ones(len(values), bool)
        finder = subproblem.relaxed
        held = finder.binding(values) | self._no_good
        relaxed = proof = finder.certify(values, everything)
        if proof.least < np.inf and subproblem.exact is not finder:
            finder = subproblem.exact
            proof = finder.certify(values, everything)
        if proof.least == np.inf:
            return self._forbidden(finder, values, Proof(held, np.inf, gains=proof.gains), np.inf)
        noise = 1e-9 * max(abs(proof.least), 1.0)
        column, sign = self._estimator(number)
        if self._limits.columns[number] >= 0 and proof.least <= sign * point[column] + noise:
            return Separation(self._master.no_cuts, proof.point, ~everything)
        cuts = []
        if self._limits.columns[number] >= 0:
            cuts.append(self._estimate_cut(number, values, subproblem.least, np.zeros(len(values))))
        if relaxed.gains is not None and relaxed.least > subproblem.least + noise:
            cuts.append(self._estimate_cut(number, values, relaxed.least, relaxed.gains))
        if proof.least > relaxed.least + noise:
            conflict = finder.irreducible(values, Proof(held, proof.least), proof.least - noise)
            gains = np.where(conflict.held, np.inf, 0)
            cuts.append(self._estimate_cut(number, values, conflict.least, gains))
        return Separation(Cuts.join(cuts, self._master.width), proof.point, ~everything)

    def _estimator(self, number: int) -> tuple[int, float]:
        """The master's column that stands for a subproblem's cost, and its sign."""
        column = int(self._limits.columns[number])
        return (
            (self._master.first_estimate + number, 1.0)
            if column < 0
            else (column, self._limits.signs[number])
        )

    def _estimate_cut(self, number: int, values: Bools, cost: float, gains: Floats) -> Cuts:
        """θ ≥ cost − Σ gain · |z − value|, where no gain need exceed the full range of θ."""
        weights = np.minimum(gains, cost - self._subproblems[number].least)
        row, constant = self._switches.distance(values, weights, self._master.width)
        column, sign = self._estimator(number)
        estimate = sparse.csr_array(([sign], [column], [0, 1]), shape=row.shape)
        return Cuts.of(row + estimate, cost - constant)

    def _forbidden(self, finder: ConflictFinder, values: Bools, proof: Proof, level: float) -> Separation:
        """For each conflict, the cut that one of its switches must change."""
        conflicts, left = ([proof], proof) if self._no_good else finder.conflicts(values, proof, level)
        cuts = []
        for conflict in conflicts:
            row, constant = self._switches.distance(values, conflict.held.astype(float), self._master.width)
            cuts.append(Cuts.of(row, 1.0 - constant, conflict.least + self._constant))
        return Separation(Cuts.join(cuts, self._master.width), left.point, proof.held & ~left.held)
