"""The Euclidean norm, y = √(Σ eₖ²)."""

from dataclasses import dataclass

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import Term
from orlop.model.terms.intervals import magnitude


@dataclass(frozen=True, eq=False)
class Length(Term):
    """The norm of each group of consecutive operands. `starts` has the first of each, and none is empty."""

    starts: Ints

    def values(self, operands: Floats) -> Floats:
        lengths: Floats = np.sqrt(np.add.reduceat(operands**2, self.starts, axis=-1))
        return lengths

    def owners(self, count: int) -> Ints:
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=count))

    def of(self, chosen: Bools, count: int) -> "Length":
        sizes = np.diff(self.starts, append=count)[chosen]
        return Length(np.cumsum(sizes) - sizes)

    def slopes(self, operands: Floats) -> Floats:
        return operands / self.values(operands)[self.owners(len(operands))]

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = magnitude((lower, upper))
        return self.values(least), self.values(most)

    def trends(self, lower: Floats, upper: Floats) -> tuple[Bools, Bools]:
        return lower >= 0, upper <= 0
