"""Everything that a completed point must satisfy, tested on many points at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from orlop.model.arrays import Bools, Floats, Ints, Matrix, stack
from orlop.model.check import TOLERANCE
from orlop.model.model import Model

# Stricter than the final check, so that what a search accepts always passes it.
_ALLOWED = TOLERANCE / 2
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Limits:
    """`lower <= matrix @ x <= upper`, wherever `trigger` is -1 or that column equals `when`."""

    matrix: Matrix
    lower: Floats
    upper: Floats
    trigger: Ints
    when: Bools

    @classmethod
    def of(cls, model: Model, bounded: Bools) -> "Limits":
        """The rows and implications of a model, and the bounds of the `bounded` columns."""
        columns, implications = model.columns, model.implications
        kept = np.flatnonzero(bounded & (np.isfinite(columns.lower) | np.isfinite(columns.upper)))
        parts = [model.rows, *([] if columns.integer[implications.trigger].all() else [model.big_m.rows])]
        parts.append(implications.rows)
        bounds = sparse.eye_array(len(columns), format="csr")[kept]
        matrix = stack([bounds, *(part.matrix for part in parts)], len(columns))
        always = matrix.shape[0] - len(implications)
        return cls(
            matrix,
            np.concatenate([columns.lower[kept], *(part.lower for part in parts)]),
            np.concatenate([columns.upper[kept], *(part.upper for part in parts)]),
            np.append(np.full(always, -1), implications.trigger),
            np.append(np.zeros(always, bool), implications.when),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, chosen: Bools) -> "Limits":
        rows = np.flatnonzero(chosen)
        return Limits(
            self.matrix[rows], self.lower[rows], self.upper[rows], self.trigger[rows], self.when[rows]
        )

    def reading(self, columns: Bools) -> Bools:
        """Which limits depend on any of the columns."""
        found: Bools = (self._sizes @ columns > 0) | np.append(columns, False)[self.trigger]
        return found

    def values(self, points: Floats) -> Floats:
        values: Floats = (self.matrix @ points.T).T
        return values

    def overshoot(self, points: Floats) -> Floats:
        """By how much each limit is above its upper side or (negative) below its lower, where it applies."""
        values = self.values(points)
        beyond: Floats = values - np.clip(values, self.lower, self.upper)
        switched = self._switched
        beyond[:, switched] *= points[:, self.trigger[switched]] == self.when[switched]
        return beyond

    def violation(self, points: Floats) -> Floats:
        """The sum of each point's violations, each relative to its side: 0 exactly when it is feasible."""
        if not len(self):
            return np.zeros(len(points))
        excess = np.abs(self.overshoot(points))
        excess *= excess > _ALLOWED + _ROUNDING * (self._sizes @ np.abs(points).T).T
        total: Floats = excess @ self._weights
        return total

    @cached_property
    def _sizes(self) -> Matrix:
        return abs(self.matrix)

    @cached_property
    def _switched(self) -> Ints:
        return np.flatnonzero(self.trigger >= 0)

    @cached_property
    def _weights(self) -> Floats:
        sides = np.abs(np.nan_to_num([self.lower, self.upper], posinf=0.0, neginf=0.0))
        weights: Floats = 1 / np.maximum(sides.max(axis=0), 1.0)
        return weights
