"""Irreducible conflicts: the fewest held switches that leave a subproblem infeasible, or too dear."""

from dataclasses import dataclass

import numpy as np

from orlop.decomposition.combinatorial_benders.conditions import Conditions
from orlop.decomposition.combinatorial_benders.resolving import Exact, Relaxed
from orlop.model.arrays import Bools, Floats

_CONFLICTS_A_ROUND = 30


@dataclass(frozen=True, eq=False)
class Verdict:
    """`least` is a proved bound on the cost wherever the `held` switches have their values.

    It is infinite if that is infeasible. `gains` are those of the duals that prove it, where there are any.
    """

    held: Bools
    least: float
    point: Floats | None = None
    gains: Floats | None = None


class Judge:
    """One subproblem in one solver. The cost counts `switch_costs`, at their cheapest where let go."""

    def __init__(self, solve: Exact | Relaxed, conditions: Conditions, switch_costs: Floats) -> None:
        self._solve, self._conditions, self._switch_costs = solve, conditions, switch_costs

    def binding(self, values: Bools) -> Bools:
        """The switches that there is any point in holding."""
        return self._conditions.binding(values) | (self._savings(values) > 0)

    def verdict(self, values: Bools, held: Bools) -> Verdict:
        least, point, multipliers = self._solve(*self._conditions.sides(values, held))
        gains = None if multipliers is None else self._conditions.gains(values, multipliers)
        if point is not None:
            savings = self._savings(values)
            least += self._switch_costs @ values - savings[~held].sum()
            gains = None if gains is None else gains + savings
        return Verdict(held, float(least), point, gains)

    def irreducible(self, values: Bools, verdict: Verdict, level: float) -> Verdict:
        """Let switches go for as long as the cost stays at `level` or more.

        Duals only suggest which: each step is proved by a solve, so bad ones cannot make a wrong cut.
        """
        needed = np.zeros(len(values), bool)
        while True:
            if verdict.gains is not None and (verdict.held & (verdict.gains == 0)).any():
                trial = self.verdict(values, verdict.held & (verdict.gains > 0))
                verdict = trial if trial.least >= level else verdict
            doubtful = np.flatnonzero(verdict.held & ~needed)
            if verdict.gains is not None:
                doubtful = doubtful[np.argsort(verdict.gains[doubtful], kind="stable")]
            for switch in doubtful.tolist():
                trial = self.verdict(values, _without(verdict.held, switch))
                if trial.least >= level:
                    verdict = trial
                    break
                needed[switch] = True
            else:
                return verdict

    def conflicts(self, values: Bools, verdict: Verdict, level: float) -> tuple[list[Verdict], Verdict]:
        """Several irreducible conflicts, and what is left. One switch of each is let go, to find the next."""
        found: list[Verdict] = []
        uses = np.zeros(len(values))
        while verdict.least >= level and len(found) < _CONFLICTS_A_ROUND:
            found.append(self.irreducible(values, verdict, level))
            held = found[-1].held
            if not held.any():
                break
            uses += held
            verdict = self.verdict(values, _without(verdict.held, int(np.argmax(uses * held))))
        return found, verdict

    def _savings(self, values: Bools) -> Floats:
        savings: Floats = np.maximum(np.where(values, self._switch_costs, -self._switch_costs), 0.0)
        return savings


def _without(held: Bools, switch: int) -> Bools:
    fewer = held.copy()
    fewer[switch] = False
    return fewer
