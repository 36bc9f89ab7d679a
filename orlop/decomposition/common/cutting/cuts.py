"""Rows for a Benders master."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlop.model.arrays import Bools, Floats, Matrix, stack, with_entries
from orlop.model.from_arrays import numbered_rows
from orlop.model.parts import Rows


@dataclass(frozen=True, eq=False)
class Cuts:
    """`matrix @ point >= sides`. A cut that removes feasible points has their least value as its `floor`.

    `duals`, where kept, has the multiples of the model's rows that make up each cut.
    """

    matrix: Matrix
    sides: Floats
    floors: Floats
    duals: Matrix | None = None

    def __len__(self) -> int:
        return len(self.sides)

    @classmethod
    def of(
        cls, matrix: Matrix, sides: Floats | float, floor: float = np.inf, duals: Matrix | None = None
    ) -> "Cuts":
        return cls(matrix, np.atleast_1d(sides), np.full(matrix.shape[0], floor), duals)

    @classmethod
    def join(cls, parts: Sequence["Cuts"], width: int) -> "Cuts":
        parts = [part for part in parts if len(part)]
        sides = np.concatenate([np.empty(0), *(part.sides for part in parts)])
        floors = np.concatenate([np.empty(0), *(part.floors for part in parts)])
        duals = None
        if rows := max((part.duals.shape[1] for part in parts if part.duals is not None), default=0):
            duals = stack(
                [sparse.csr_array((len(p), 0)) if p.duals is None else p.duals for p in parts], rows
            )
        return cls(stack([part.matrix for part in parts], width), sides, floors, duals)

    def take(self, chosen: Bools) -> "Cuts":
        if chosen.all():
            return self
        at = np.flatnonzero(chosen)
        return Cuts(
            self.matrix[at], self.sides[at], self.floors[at], None if self.duals is None else self.duals[at]
        )

    def scaled(self, factors: Floats) -> "Cuts":
        if (factors == 1).all():
            return self
        duals = None if self.duals is None else _scaled(self.duals, factors)
        return Cuts(_scaled(self.matrix, factors), self.sides * factors, self.floors, duals)

    def broken_at(self, point: Floats, share: float = 1e-11) -> "Cuts":
        """Those that a point misses by more than this share of their side."""
        return self.take(self.sides - self.matrix @ point > 1e-7 + share * np.abs(self.sides))

    def tight_at(self, point: Floats) -> Bools:
        tight: Bools = self.matrix @ point - self.sides <= 1e-6 * np.maximum(np.abs(self.sides), 1.0)
        return tight

    def rows(self) -> Rows:
        return numbered_rows("cuts", self.matrix, self.sides)


def _scaled(matrix: Matrix, factors: Floats) -> Matrix:
    return with_entries(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))
