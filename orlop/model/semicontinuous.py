"""Columns that are 0 or between their bounds, whether a spec or a file says so."""

from dataclasses import dataclass

import numpy as np

from orlop.model.arrays import Bools, Floats
from orlop.model.definitions import Rule


@dataclass(frozen=True, eq=False)
class NearerTo(Rule):
    """1 where the operand is nearer to its range than to zero."""

    nearest: Floats

    def values(self, operands: Floats) -> Floats:
        return np.asarray(operands / self.nearest > 0.5, dtype=float)


def hull(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds that span both 0 and the range. An empty range leaves 0."""
    empty = lower > upper
    return np.where(empty, 0.0, np.minimum(lower, 0.0)), np.where(empty, 0.0, np.maximum(upper, 0.0))


def has_gap(lower: Floats, upper: Floats) -> Bools:
    """Where values between 0 and the range are ruled out, which takes a binary."""
    return (lower <= upper) & ((lower > 0) | (upper < 0))
