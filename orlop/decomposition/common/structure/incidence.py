"""Which columns each row touches, whatever its kind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from orlop.decomposition.common.terms import reads, terms_of
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, stack
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Incidence:
    """A model's rows and then its implications, each with its trigger, as one matrix.

    Last comes a row for each nonlinear term, which ties it to what it reads.
    """

    model: Model

    @cached_property
    def matrix(self) -> Matrix:
        """A trigger's entry is infinite, and positive where the row holds at 1. It may repeat a column."""
        model, implications = self.model, self.model.implications
        width, count = len(model.columns), len(implications)
        if not count:
            return stack([model.rows.matrix, self._ties], width) if self._ties.shape[0] else model.rows.matrix
        own = implications.rows.matrix
        values = np.insert(own.data, own.indptr[1:], np.where(implications.when, np.inf, -np.inf))
        columns = np.insert(own.indices, own.indptr[1:], implications.trigger)
        switched = sparse.csr_array((values, columns, own.indptr + np.arange(count + 1)), (count, width))
        return stack([model.rows.matrix, switched, self._ties], width)

    @cached_property
    def _ties(self) -> Matrix:
        width, parts = len(self.model.columns), []
        for definition, rule in terms_of(self.model):
            outputs, read = reads(definition, rule)
            entries = np.append(outputs, definition.outputs), np.append(read, definition.outputs)
            parts.append(
                sparse.csr_array((np.ones(len(entries[0])), entries), (width, width))[definition.outputs]
            )
        return stack(parts, width)

    @cached_property
    def entry_rows(self) -> Ints:
        return entry_rows(self.matrix)

    @cached_property
    def lower(self) -> Floats:
        return np.concatenate(
            [self.model.rows.lower, self.model.implications.rows.lower, np.zeros(self._ties.shape[0])]
        )

    @cached_property
    def upper(self) -> Floats:
        return np.concatenate(
            [self.model.rows.upper, self.model.implications.rows.upper, np.zeros(self._ties.shape[0])]
        )

    @cached_property
    def free(self) -> Bools:
        """The columns that are not fixed. A fixed one is a number, and links nothing."""
        free: Bools = self.model.columns.lower != self.model.columns.upper
        return free

    @cached_property
    def families(self) -> Ints:
        """For each row, the number of the constraint that made it."""
        parts = (self.model.rows, self.model.implications.rows)
        sizes = np.concatenate([np.diff(part.blocks.starts) for part in parts])
        sizes = np.append(sizes, np.array([len(each.outputs) for each, _ in terms_of(self.model)], np.intp))
        return np.repeat(np.arange(len(sizes)), sizes)

    def spans(self, members: Ints) -> tuple[Ints, Ints]:
        """The first and last member among each row's free columns; both -1 where it touches none."""
        matrix = self.matrix
        entries = np.where(self.free, members, -1).astype(np.int32)[matrix.indices]
        first, last = np.full((2, matrix.shape[0]), -1, np.int32)
        filled = np.diff(matrix.indptr) > 0
        if filled.any():
            starts = matrix.indptr[:-1][filled]
            last[filled] = np.maximum.reduceat(entries, starts)
            # Read without a sign, -1 is the largest of all.
            first[filled] = np.minimum.reduceat(entries.view(np.uint32), starts).view(np.int32)
        return first, last

    def touching(self, columns: Bools) -> Bools:
        """The rows that hold any of these columns."""
        rows = np.zeros(self.matrix.shape[0], bool)
        rows[self.entry_rows[columns[self.matrix.indices]]] = True
        return rows

    def touched(self, rows: Bools) -> Bools:
        """The columns that any of these rows holds."""
        columns = np.zeros(self.matrix.shape[1], bool)
        columns[self.matrix.indices[rows[self.entry_rows]]] = True
        return columns
