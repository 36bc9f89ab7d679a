"""Regret: by how much a value falls short of a scenario's optimum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orlop.decomposition.common.scenarios.compiled import Scenario
from orlop.errors import DataError, SolverError
from orlop.model.arrays import Floats
from orlop.model.solution import Solution

_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class RegretMeasure:
    """Regret is `sign * (value - optimum) / scale`, for each scenario."""

    sign: float
    optima: Floats
    scales: Floats

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], optima: Sequence[float], relative: bool) -> "RegretMeasure":
        values = np.array(optima, float)
        if relative and (np.abs(values) <= _ZERO).any():
            name = scenarios[int(np.argmax(np.abs(values) <= _ZERO))].name
            raise DataError(
                f"Relative regret divides by the optimum, and that of scenario {name!r} is 0. "
                "Use absolute regret."
            )
        scales = np.abs(values) if relative else np.ones(len(values))
        return cls(scenarios[0].model.objective.sign, values, scales)

    def regrets(self, values: Floats) -> Floats:
        """The regrets of values in the first few scenarios, or in all."""
        count = len(values)
        regrets: Floats = self.sign * (values - self.optima[:count]) / self.scales[:count] + 0.0
        return regrets

    @property
    def tolerance(self) -> float:
        """Regrets that differ by less are the same, for all that a solver can tell."""
        return float(((1e-6 + 1e-10 * np.abs(self.optima)) / self.scales).min())


def refuse_unbounded(scenarios: Sequence[Scenario], optima: Sequence[Solution]) -> None:
    for scenario, optimum in zip(scenarios, optima, strict=True):
        if optimum.status == "unbounded":
            raise SolverError(f"Scenario {scenario.name!r} is unbounded, so it has no optimum to regret.")
