"""What one declaration compiled to, kept so that a model with other data can reuse it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlop.dsl.compiler.linear import Numbers
from orlop.dsl.nodes import Piecewise
from orlop.model.arrays import Ints, Matrix, widen, with_columns
from orlop.model.definitions import Definition
from orlop.model.parts import Columns, GlobalConstraint, Implications, Objective, Rows


@dataclass(frozen=True, eq=False)
class Piece:
    """`starts` has the first column of each declared variable, and last that of the piece's own helpers.

    With `term_constants`, which the terms with variables contribute, new right-hand sides need no new matrix.
    `pushed_up` has the piecewise lines that take the higher value at a step.
    """

    starts: Ints
    helpers: Sequence[Columns]
    rows: Sequence[Rows]
    implications: Sequence[Implications]
    definitions: Sequence[Definition]
    objective: Objective | None
    global_constraints: Sequence[GlobalConstraint] = ()
    pushed_up: Sequence[Piecewise] = ()
    term_constants: Sequence[Numbers] = ()

    @cached_property
    def nonzeros(self) -> int:
        return sum(len(rows.matrix.data) for rows in self.rows)

    def placed(self, starts: Ints, width: int) -> "Piece":
        """The piece in a model of `width` columns, whose variables and helpers start elsewhere."""
        shifts = starts - self.starts
        still = not any((shifts if self.helpers else shifts[:-1]).tolist())
        if (
            still
            and not (self.definitions or self.global_constraints)
            and (self.objective is None or len(self.objective.coefficients) == width)
        ):
            return self

        def columns(old: Ints) -> Ints:
            if still:
                return old
            return (old + shifts[np.searchsorted(self.starts, old, side="right") - 1]).astype(old.dtype)

        def matrix(old: Matrix) -> Matrix:
            if still:
                return widen(old, width)
            return with_columns(old, columns(old.indices), width)

        def rows(old: Rows) -> Rows:
            return old if still else replace(old, matrix=matrix(old.matrix))

        objective = self.objective
        if objective is not None and not (still and len(objective.coefficients) == width):
            used, coefficients = np.flatnonzero(objective.coefficients), np.zeros(width)
            coefficients[columns(used)] = objective.coefficients[used]
            objective = replace(objective, coefficients=coefficients)
        return Piece(
            starts,
            self.helpers,
            [rows(each) for each in self.rows],
            [Implications(rows(each.rows), columns(each.trigger), each.when) for each in self.implications],
            [
                replace(each, outputs=columns(each.outputs), operands=matrix(each.operands))
                for each in self.definitions
            ],
            objective,
            [replace(each, operands=matrix(each.operands)) for each in self.global_constraints],
        )
