"""A model's objectives as scores: each to be minimised, with no constant, in units that suit a solver."""

from collections.abc import Sequence

import numpy as np

from orlop.decomposition.epsilon_constraint.steps import Steps
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.model import Model


class Scores:
    """Objective k is `units[k] * score[k] + constants[k]`. An `integer` score counts steps."""

    def __init__(self, model: Model, sizes: Sequence[float] | None = None) -> None:
        """`sizes` has a further unit for each objective that moves in no steps."""
        self.names = [objective.name for objective in model.objectives]
        columns, steps = model.columns, Steps(model)
        costs = np.stack([objective.coefficients for objective in model.objectives])
        fixed = (columns.lower == columns.upper) & np.isfinite(columns.lower)
        self.constants: Floats = costs[:, fixed] @ columns.lower[fixed]
        self.constants += [objective.constant for objective in model.objectives]
        costs[:, fixed] = 0.0
        self.integer: Bools = np.zeros(len(costs), bool)
        self.units: Floats = np.array([objective.sign for objective in model.objectives])
        self.stepless: list[str] = []
        for k, cost in enumerate(costs):
            used = np.flatnonzero(cost)
            step = steps.of(used, cost[used])
            self.integer[k] = step is not None
            self.units[k] *= _even_unit(cost[used]) if step is None else step or 1.0
            if step is None:
                self.units[k] *= 1.0 if sizes is None else sizes[k]
                loose = steps.stepless(used)
                self.stepless.append(
                    f"the coefficients of {self.names[k]!r} are not multiples of one step"
                    if loose is None
                    else f"{self.names[k]!r} depends on the continuous {columns.blocks.describe(loose)}"
                )
        self.matrix: Floats = costs / self.units[:, None]
        counted = self.integer[:, None] & columns.integer
        self.matrix[counted] = np.round(self.matrix[counted])

    def __len__(self) -> int:
        return len(self.names)

    @property
    def most_steps(self) -> float:
        """The largest coefficient of an integer score: the precision that a proof asks of the solver."""
        return float(np.abs(self.matrix[self.integer]).max(initial=0.0))

    def at(self, point: Floats) -> Floats:
        scores = self.matrix @ point
        return np.where(self.integer, np.round(scores), scores)

    def values(self, scores: Floats) -> Floats:
        """The objectives in the user's units, and NaN for an infinite score."""
        return np.where(np.isfinite(scores), scores * self.units + self.constants, np.nan)

    def noise(self, scores: Floats) -> Floats:
        """How far a score can differ and still count as the same."""
        size = np.abs(np.where(np.isfinite(scores), scores, 0.0))
        return np.where(self.integer, 0.0, 1e-6 + 1e-7 * size)

    def below(self, scores: Floats) -> Floats:
        """The nearest scores that count as better."""
        better: Floats = scores - self.integer - self.noise(scores)
        return better

    def nondominated(self, scores: Floats) -> Ints:
        """The rows that no other row dominates, in lexicographic order; of equal rows, the first."""
        kept = np.empty(0, np.intp)
        for row in range(len(scores)):
            own, others = scores[row], scores[kept]
            if not (others <= own + self.noise(own)).all(axis=1).any():
                kept = np.append(kept[~(own <= others + self.noise(others)).all(axis=1)], row)
        return kept[np.lexsort(scores[kept].T[::-1])]


def _even_unit(costs: Floats) -> float:
    """A power of two that lifts small costs clear of a solver's tolerances, and shrinks none below 1."""
    smallest, largest = np.abs(costs).min(), np.abs(costs).max()
    unit = smallest if smallest >= 1 else min(np.sqrt(smallest * largest), 1.0)
    return float(2.0 ** np.floor(np.log2(unit)))


def within(inner: Floats, outer: Floats) -> Bools:
    """For each row of `inner`, whether it is nowhere above some row of `outer`."""
    inside = np.ones((len(inner), len(outer)), bool)
    for k in range(inner.shape[1]):
        inside &= inner[:, None, k] <= outer[None, :, k]
    return np.asarray(inside.any(axis=1))
