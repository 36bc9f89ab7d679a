"""The rules of the rewrites that can stand inside a nonlinear term, and of their binaries."""

from dataclasses import dataclass

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import Rule


@dataclass(frozen=True, eq=False)
class Largest(Rule):
    """The largest in each group of consecutive operands. `starts` has the first of each group."""

    starts: Ints

    def values(self, operands: Floats) -> Floats:
        return np.maximum.reduceat(operands, self.starts, axis=-1)

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return self.values(lower), self.values(upper)

    def picks_from(self) -> Floats:
        return np.empty(0)


@dataclass(frozen=True)
class Switched(Rule):
    """The product of each pair of operands, of which the first is binary."""

    def values(self, operands: Floats) -> Floats:
        return operands[:, 0::2] * operands[:, 1::2]

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return np.minimum(lower[1::2], 0.0), np.maximum(upper[1::2], 0.0)

    def picks_from(self) -> Floats:
        return np.zeros(1)


@dataclass(frozen=True, eq=False)
class Clipped(Rule):
    """With `open_below` and `open_above`, an operand beyond that end lies on another segment of its line."""

    least: Floats | float
    most: Floats | float
    open_below: Bools | bool = True
    open_above: Bools | bool = True

    def values(self, operands: Floats) -> Floats:
        return np.clip(operands, self.least, self.most)

    def strict_values(self, operands: Floats) -> Floats:
        values = self.values(operands)
        beyond = np.where(operands < values, self.open_below, self.open_above)
        return np.where(beyond | np.isclose(operands, values, 1e-5, 1e-5), values, np.nan)

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return self.values(lower), self.values(upper)

    def picks_from(self) -> Floats:
        return np.append(self.least, self.most)


class Indicator(Rule):
    """A rule whose outputs are 0 or 1."""

    def picks_from(self) -> Floats:
        return np.arange(2.0)


@dataclass(frozen=True)
class Reaches(Indicator):
    """1 where the operand is at least `level`, and 0 elsewhere."""

    level: float

    def values(self, operands: Floats) -> Floats:
        return np.asarray(operands >= self.level, dtype=float)


@dataclass(frozen=True, eq=False)
class FirstLargest(Indicator):
    """1 for the first of the largest in each group of consecutive operands, and 0 for the rest."""

    starts: Ints

    def values(self, operands: Floats) -> Floats:
        count = operands.shape[1]
        sizes = np.diff(self.starts, append=count)
        largest = np.repeat(Largest(self.starts).values(operands), sizes, axis=1)
        first = np.minimum.reduceat(
            np.where(operands == largest, np.arange(count), count), self.starts, axis=1
        )
        return np.asarray(np.repeat(first, sizes, axis=1) == np.arange(count), dtype=float)
