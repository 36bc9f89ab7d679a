"""Finding the step of a linear expression: the number of which all its values are integer multiples."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from orlop.model.arrays import Floats, Ints, Matrix
from orlop.model.definitions import Definition
from orlop.model.model import Model

# Beyond this many steps in one coefficient, no solver's tolerances tell neighbouring values apart.
_MOST_STEPS = 2e9
_LARGEST_DENOMINATOR = 10**6
_ROUNDING = 1e-14
_DEEPEST = 50


def common_step(numbers: Floats) -> float | None:
    """The largest number that divides them all (0 if they are all 0), or None if it is too small."""
    sizes = np.unique(np.abs(numbers[numbers != 0]))
    if not len(sizes):
        return 0.0
    # Decimals are fractions of one, and multiples of an odd unit are fractions of the smallest.
    for unit in (1.0, float(sizes[0])):
        step = unit
        while sizes[-1] / step <= 2**53:
            counts = sizes / step
            off = np.abs(counts - np.round(counts)) > _ROUNDING * counts
            if not off.any():
                step *= int(np.gcd.reduce(np.round(counts).astype(np.int64)))
                if sizes[-1] / step <= _MOST_STEPS:
                    return step
                break
            parts = Fraction(counts[off][0]).limit_denominator(_LARGEST_DENOMINATOR).denominator
            if parts == 1:
                break
            step /= parts
    return None


class Steps:
    """A continuous column has a step too where a rewrite or an equation ties it to columns that do."""

    def __init__(self, model: Model) -> None:
        self._model = model
        columns = model.columns
        self._known = np.where(columns.integer, 1.0, np.nan)
        fixed = (columns.lower == columns.upper) & ~columns.integer
        self._known[fixed] = np.abs(columns.lower[fixed])
        self._visited = ~np.isnan(self._known)

    def of(self, columns: Ints, coefficients: Floats, constants: Any = 0.0, depth: int = 0) -> float | None:
        if self.stepless(columns, depth) is not None:
            return None
        return common_step(np.append(coefficients * self._known[columns], constants))

    def stepless(self, columns: Ints, depth: int = 0) -> int | None:
        """The first of the columns that has no step, if there is one."""
        for column in columns[np.isnan(self._known[columns])]:
            if not self._visited[column] and depth < _DEEPEST:
                self._visited[column] = True
                self._infer(int(column), depth + 1)
            if np.isnan(self._known[column]):
                return int(column)
        return None

    def _infer(self, column: int, depth: int) -> None:
        if column in self._definitions:
            definition = self._definitions[column]
            others = definition.rule.picks_from()
            if others is not None and not self._model.relaxed:
                operands, constants = definition.operands, np.append(definition.offsets, others)
                step = self.of(operands.indices, operands.data, constants, depth)
                self._known[definition.outputs] = np.nan if step is None else step
            return
        rows = self._model.rows
        for row in self._by_column.indices[
            self._by_column.indptr[column] : self._by_column.indptr[column + 1]
        ]:
            if rows.lower[row] == rows.upper[row]:
                span = slice(*rows.matrix.indptr[row : row + 2])
                others, entries = rows.matrix.indices[span], rows.matrix.data[span]
                own = others == column
                step = self.of(others[~own], entries[~own], rows.lower[row], depth)
                if step is not None:
                    self._known[column] = step / abs(entries[own][0])
                    return

    @cached_property
    def _definitions(self) -> dict[int, Definition]:
        return {
            column: definition
            for definition in self._model.definitions
            for column in definition.outputs.tolist()
        }

    @cached_property
    def _by_column(self) -> Matrix:
        return self._model.rows.matrix.tocsc()
