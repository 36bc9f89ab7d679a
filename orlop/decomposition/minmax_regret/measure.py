"""Regret: by how much a value falls short of a scenario's optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orlop.decomposition.common.scenarios.compiled import Scenario
from orlop.decomposition.common.units import moderate_unit, typical_term
from orlop.errors import DataError, SolverError
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution

_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class RegretMeasure:
    """Regret is `sign * (value - optimum) / scale`, for each scenario.

    `sizes` are the sums of the objective's terms, without their signs, at the optima.
    """

    sign: float
    optima: Floats
    scales: Floats
    sizes: Floats

    @classmethod
    def of(
        cls, scenarios: Sequence[Scenario], optima: Sequence[float], relative: bool, found: Sequence[object]
    ) -> "RegretMeasure":
        """`found` has the solutions that the optima came from, where they did."""
        values = np.array(optima, float)
        sizes = np.array([_size(each.model, best) for each, best in zip(scenarios, found, strict=False)])
        zero = np.abs(values) <= _ZERO * np.minimum(sizes, 1.0)
        if relative and zero.any():
            name = scenarios[int(np.argmax(zero))].name
            raise DataError(
                f"Relative regret divides by the optimum, and that of scenario {name!r} is 0. "
                "Use absolute regret."
            )
        scales = np.abs(values) if relative else np.ones(len(values))
        return cls(scenarios[0].model.objective.sign, values, scales, sizes)

    def take(self, numbers: list[int]) -> "RegretMeasure":
        return RegretMeasure(self.sign, self.optima[numbers], self.scales[numbers], self.sizes[numbers])

    def in_solver_units(self) -> tuple["RegretMeasure", float]:
        """The measure with its regrets multiplied by a factor that suits a solver, and that factor."""
        factor = float((self.scales / self.row_units).min())
        return replace(self, scales=self.scales / factor), factor

    @property
    def row_units(self) -> Floats:
        """The unit in which each scenario's objective is of a moderate size."""
        return np.array([moderate_unit(each) for each in self.sizes])

    @property
    def noise(self) -> Floats:
        """Objectives that differ by less are the same, for all that a solver can tell."""
        noise: Floats = 1e-6 * np.minimum(self.sizes, 1.0) + 1e-10 * np.abs(self.optima) + 1e-12 * self.sizes
        return noise

    def regrets(self, values: Floats) -> Floats:
        """The regrets of values in the first few scenarios, or in all."""
        count = len(values)
        regrets: Floats = self.sign * (values - self.optima[:count]) / self.scales[:count] + 0.0
        return regrets

    @property
    def tolerance(self) -> float:
        """The same for regrets."""
        return float((self.noise / self.scales).min())


def _size(model: Model, optimum: object) -> float:
    point = optimum.point if isinstance(optimum, Solution) else None
    size = 0.0 if point is None else float(np.abs(model.objective.coefficients) @ np.abs(point))
    return size or typical_term(model)


def refuse_unbounded(scenarios: Sequence[Scenario], optima: Sequence[Solution]) -> None:
    for scenario, optimum in zip(scenarios, optima, strict=True):
        if optimum.status == "unbounded":
            raise SolverError(f"Scenario {scenario.name!r} is unbounded, so it has no optimum to regret.")
