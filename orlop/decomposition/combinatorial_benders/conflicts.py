"""Conflicts: the switches of an IIS, whose values leave a subproblem infeasible, or too dear."""

from dataclasses import dataclass

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.decomposition.combinatorial_benders.conditions import Conditions
from orlop.decomposition.common.cutting.incumbent import Incumbent, proved_bound
from orlop.model.arrays import Bools, Floats

_CONFLICTS_A_ROUND = 30


@dataclass(frozen=True, eq=False)
class Proof:
    """`least` is a proved bound on the cost wherever the `held` switches have their values.

    It is inf if infeasible, -inf if unbounded and NaN at a halt. `gains` are those of any duals behind it.
    """

    held: Bools
    least: float
    point: Floats | None = None
    gains: Floats | None = None


@dataclass(frozen=True, eq=False)
class ConflictFinder:
    """One subproblem in one solver. The cost counts the switches' `costs`, at their cheapest where let go.

    Unless `checked`, solves skip the check of the point, which costs more than they do. The incumbent
    checks any point that it is offered.
    """

    incumbent: Incumbent
    live: LiveSolver
    conditions: Conditions
    costs: Floats
    checked: bool

    def binding(self, values: Bools) -> Bools:
        """The switches that there is any point in holding."""
        return self.conditions.binding(values) | (self._savings(values) > 0)

    def certify(self, values: Bools, held: Bools) -> Proof:
        self.live.set_row_bounds(slice(None), *self.conditions.sides(values, held))
        run = self.incumbent.run
        found = run.solve(self.live, gap=0.0) if self.checked else run.solve_unchecked(self.live)
        if found.status == "unbounded":
            return Proof(held, -np.inf)
        self.incumbent.require(found.status, found.message, "a subproblem")
        if self.incumbent.halted:
            return Proof(held, np.nan)
        least, savings = proved_bound(found), self._savings(values)
        duals = self.live.farkas_ray() if least == np.inf else found.duals
        gains = None if duals is None else self.conditions.gains(values, duals) + savings * (least < np.inf)
        return Proof(held, least + float(self.costs @ values - savings[~held].sum()), found.point, gains)

    def irreducible(self, values: Bools, proof: Proof, level: float) -> Proof:
        """Let switches go for as long as the cost stays at `level` or more.

        Duals only suggest which: each step is proved by a solve, so bad ones cannot make a wrong cut.
        """
        needed, numbers = np.zeros(len(values), bool), np.arange(len(values))
        while True:
            if proof.gains is not None and (proof.held & (proof.gains == 0)).any():
                trial = self.certify(values, proof.held & (proof.gains > 0))
                proof = trial if trial.least >= level else proof
            doubtful = np.flatnonzero(proof.held & ~needed)
            if proof.gains is not None:
                doubtful = doubtful[np.argsort(proof.gains[doubtful], kind="stable")]
            for switch in doubtful.tolist():
                trial = self.certify(values, proof.held & (numbers != switch))
                if trial.least >= level:
                    proof = trial
                    break
                if np.isnan(trial.least):
                    return proof
                needed[switch] = True
            else:
                return proof

    def conflicts(self, values: Bools, proof: Proof, level: float) -> tuple[list[Proof], Proof]:
        """Several irreducible conflicts, and what is left. One switch of each is let go, to find the next."""
        found: list[Proof] = []
        uses, numbers = np.zeros(len(values)), np.arange(len(values))
        while proof.least >= level and len(found) < _CONFLICTS_A_ROUND:
            found.append(self.irreducible(values, proof, level))
            held = found[-1].held
            if not held.any():
                break
            uses += held
            proof = self.certify(values, proof.held & (numbers != np.argmax(uses * held)))
        return found, proof

    def _savings(self, values: Bools) -> Floats:
        return np.where(values, self.costs, -self.costs).clip(0.0)
