"""The worst case of intervals on the costs of binary variables, generated and not listed.

Write the model as a minimisation. Against a plan x, the best rival y solves it with the costs dear where
x is 1 and cheap elsewhere. The corner that is cheap where y is 1 and dear elsewhere is then a worst case
for x, and as a scenario it holds every other plan against y too.

Relative regret t is a ratio, so y must maximise c·x − λ c·y, with λ = 1 + t for positive optima and
1 − t for negative ones. For λ > 1 this moves the costs where x is 1 to (dear + (λ − 1) cheap) / λ, and is
repeated until t stops rising. For 0 < λ ≤ 1 the rival is as before, and costs that both pay are dear.
"""

from dataclasses import dataclass, replace

import numpy as np

from orlop.decomposition.common.scenarios.intervals import Box
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.model import Model
from orlop.runtime.fingerprint import fingerprint

ADVICE = (
    "The worst case is generated only where each entry changes the objective's coefficient of one binary "
    "first-stage variable, and nothing else. "
)


@dataclass(frozen=True, eq=False)
class Adversary:
    """Entry `entries[k]` of the box sets the cost of `columns[k]`, from `cheap[k]` to `dear[k]`."""

    box: Box
    columns: Ints
    entries: Ints
    cheap: Floats
    dear: Floats
    dear_when_high: Bools

    @classmethod
    def find(cls, box: Box, first_stage: Ints) -> "Adversary | None":
        """The adversary, if the intervals are of its kind.

        Each binary digit of the entries' numbers gives two corners. A cost that follows a single entry
        spells that entry's number across them; any other dependence shows as an inconsistency.
        """
        model, sign = box.low, box.low.objective.sign
        low, high, rest = model.objective.coefficients, box.high.objective.coefficients, _all_but_costs(model)
        if model.nonlinearity is not None or _all_but_costs(box.high) != rest:
            return None
        columns = np.flatnonzero(low != high)
        bounds = model.columns
        binary = bounds.integer & (bounds.lower >= 0) & (bounds.upper <= 1)
        if not (len(columns) and binary[columns].all() and np.isin(columns, first_stage).all()):
            return None
        entries = np.zeros(len(columns), int)
        for digit in range((box.size - 1).bit_length()):
            corner = (np.arange(box.size) >> digit) % 2 == 1
            one, other = (model.with_data(box.changes(each)) for each in (corner, ~corner))
            if not _all_but_costs(one) == _all_but_costs(other) == rest:
                return None
            moved = one.objective.coefficients != low
            expected = np.where(moved, high, low), np.where(moved, low, high)
            if not np.array_equal((one.objective.coefficients, other.objective.coefficients), expected):
                return None
            entries += moved[columns] << digit
        if len(np.unique(entries)) < len(entries) or entries.max() >= box.size:
            return None
        ends = sign * low[columns], sign * high[columns]
        return cls(box, columns, entries, np.minimum(*ends), np.maximum(*ends), ends[1] > ends[0])

    def corner(self, dear: Bools) -> Bools:
        """The corner with those costs at their dear end, and the others cheap."""
        corner = np.zeros(self.box.size, bool)
        corner[self.entries] = dear == self.dear_when_high
        return corner

    def chosen(self, point: Floats) -> Bools:
        chosen: Bools = point[self.columns] > 0.5
        return chosen

    def rival_model(self, plan: Bools, ratio: float) -> Model:
        """The model whose optimum is the best rival of a plan; `ratio` is λ, at least 1."""
        model = self.box.low
        coefficients = model.objective.coefficients.copy()
        costs = np.where(plan, (self.dear + (ratio - 1) * self.cheap) / ratio, self.cheap)
        coefficients[self.columns] = model.objective.sign * costs
        return replace(model, objectives=(replace(model.objective, coefficients=coefficients),))


def _all_but_costs(model: Model) -> str:
    return fingerprint([replace(model, objectives=()), model.objective.constant])
