"""Learns which neighbourhoods pay, and how large each should be."""

import math
from dataclasses import dataclass

from orlop.decomposition.fix_and_optimize.neighbourhoods import Neighbourhood

_FIRST_INTEGER_COLUMNS = 200


@dataclass(eq=False)
class Arm:
    """`share` is its size. `score` is its recent success, from 0 to 1. The least `clock` goes next."""

    neighbourhood: Neighbourhood
    share: float
    score: float = 0.5
    clock: float = 0.0


class Bandit:
    """Shares out the time by gain per second. `seconds` is what one subproblem may take."""

    def __init__(self, neighbourhoods: list[Neighbourhood], integer_columns: int, seconds: float) -> None:
        share = min(_FIRST_INTEGER_COLUMNS / max(integer_columns, 1), 0.25)
        self.arms = [Arm(each, max(share, each.least)) for each in neighbourhoods]
        self.seconds = self._least_seconds = seconds
        self.failures = 0
        self._usual_rate: float | None = None

    def next(self) -> Arm:
        arm = min(self.arms, key=lambda each: each.clock)
        # So that workers who ask together get different arms.
        arm.clock += 1e-3
        return arm

    def learn(self, arm: Arm, gain: float, seconds: float, *, exhausted: bool) -> None:
        """`exhausted` says that the subproblem was solved to its optimum."""
        reward = 0.0
        if gain > 0:
            rate = gain / max(seconds, 1e-3)
            usual = self._usual_rate or rate
            reward, self._usual_rate = rate / (rate + usual), math.sqrt(rate * usual)
        brief = min(seconds / self.seconds, 1.0)
        # A quick failure says little: the neighbourhood was too small.
        arm.score += (reward - arm.score) * (0.4 if gain > 0 else 0.4 * math.sqrt(brief))
        arm.clock += seconds / (arm.score + 0.1) ** 2
        # Many small subproblems gain more than a few large ones, until they stop gaining.
        if not exhausted:
            growth = 0.85 if gain > 0 else 0.7
        elif gain > 0:
            growth = 1.0 if brief < 0.3 else 0.92
        else:
            growth = 1.08 + 0.2 * min(brief, 0.6 - brief, 0.3) if brief < 0.6 else 1.02
        arm.share = min(max(arm.share * growth, arm.neighbourhood.least), 1.0)
        if gain > 0:
            self.failures, self.seconds = 0, max(0.97 * self.seconds, self._least_seconds)
        elif brief > 0.25 or not exhausted:
            self.failures += 1
            self.seconds *= 1.05 if exhausted else 1.1
