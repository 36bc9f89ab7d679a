"""Subproblems side by side, as arrays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orlop.decomposition.common.names import with_absent
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Objective, Rows

_OF_COLUMNS = ("numbers", "lower", "upper", "integer", "costs")
_OF_ROWS = ("row_numbers", "link", "row_lower", "row_upper", "trigger", "gate", "when")


@dataclass(frozen=True, eq=False)
class Part:
    """min `costs @ x` with `row_lower <= matrix @ x + link @ y <= row_upper`, for the master's columns y.

    A row with a `trigger` holds only where that column of y equals `when`, and one with a `gate` only where
    that column of the model, which is among `numbers`, does. Both are -1 for none. Rows and columns are
    sorted by their subproblem, which `first` numbers from. `names` are the blocks of all columns and rows.
    """

    first: int
    count: int
    column_owner: Ints
    row_owner: Ints
    matrix: Matrix
    numbers: Ints
    lower: Floats
    upper: Floats
    integer: Bools
    costs: Floats
    row_numbers: Ints
    link: Matrix
    row_lower: Floats
    row_upper: Floats
    trigger: Ints
    gate: Ints
    when: Bools
    names: tuple[Blocks, Blocks] | None = None

    @property
    def plain(self) -> Bools:
        """The rows that always hold."""
        plain: Bools = (self.trigger < 0) & (self.gate < 0)
        return plain

    @property
    def linked(self) -> Bools:
        """The rows that the master moves or switches."""
        linked: Bools = (np.diff(self.link.indptr) > 0) | (self.trigger >= 0)
        return linked

    def span(self, first: int, last: int) -> tuple[slice, slice]:
        """The rows and the columns of the subproblems from `first` up to, and not including, `last`."""
        return slice(*self.row_owner.searchsorted([first, last])), slice(
            *self.column_owner.searchsorted([first, last])
        )

    def take(self, first: int, last: int) -> "Part":
        if last - first == self.count:
            return self
        r, c = self.span(first, last)
        owners = self.column_owner[c] - first, self.row_owner[r] - first
        return self._picked(self.first + first, last - first, *owners, self.matrix[r, c], r, c)

    def regrouped(self, row_owner: Ints, column_owner: Ints) -> "Part":
        """The same rows and columns in other subproblems. Those whose owner is -1 are left out."""
        r, c = (
            np.argsort(each, kind="stable")[np.count_nonzero(each < 0) :]
            for each in (row_owner, column_owner)
        )
        count = int(column_owner.max(initial=-1)) + 1
        return self._picked(0, count, column_owner[c], row_owner[r], self.matrix[r][:, c], r, c)

    def each_sum(self, values: Floats | Bools) -> Floats:
        """A value for each column, summed over each subproblem."""
        return np.bincount(self.column_owner, values, self.count).astype(float)

    def each_row_sum(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.row_owner, values, self.count).astype(float)

    def rows(self, chosen: Ints, lower: Floats, upper: Floats) -> Rows:
        """Some rows, with these sides of all."""
        blocks = Blocks([Block.numbered("rows", len(chosen))])
        if self.names is not None:
            blocks = self.names[1].take(self.row_numbers[chosen])
        matrix = self.matrix if len(chosen) == len(lower) else self.matrix[chosen]
        return Rows(matrix, lower[chosen], upper[chosen], blocks)

    def model(self, lower: Floats, upper: Floats, *, integer: bool, rows: Ints | None = None) -> Model:
        """The subproblems with these sides, and with their integer columns and implications or without."""
        blocks = Blocks([Block.numbered("x", len(self.costs))])
        if self.names is not None:
            blocks = with_absent(self.names[0].take(self.numbers), self.names[0])
        columns = Columns(self.lower, self.upper, self.integer & integer, blocks)
        gated = np.flatnonzero((self.gate >= 0) & integer)
        switched = Implications(
            self.rows(gated, lower, upper), self.numbers.searchsorted(self.gate[gated]), self.when[gated]
        )
        plain = self.rows(np.flatnonzero(self.gate < 0) if rows is None else rows, lower, upper)
        return Model("Subproblem", columns, plain, (Objective("cost", "minimize", self.costs),), switched)

    def sides_at(self, y: Floats) -> tuple[Floats, Floats]:
        """The sides that the master's columns leave, which are infinite where they switch a row off."""
        shift, off = self.link @ y, (self.trigger >= 0) & ((y[self.trigger] > 0.5) != self.when)
        return np.where(off, -np.inf, self.row_lower - shift), np.where(off, np.inf, self.row_upper - shift)

    def _picked(
        self,
        first: int,
        count: int,
        columns: Ints,
        rows: Ints,
        matrix: Matrix,
        r: Ints | slice,
        c: Ints | slice,
    ) -> "Part":
        arrays = {name: getattr(self, name)[c] for name in _OF_COLUMNS}
        arrays |= {name: getattr(self, name)[r] for name in _OF_ROWS}
        return replace(
            self, first=first, count=count, column_owner=columns, row_owner=rows, matrix=matrix, **arrays
        )


def components(matrix: Matrix) -> tuple[int, Ints, Ints]:
    """The number of a matrix's connected parts, and that of each row and each column."""
    rows, columns = matrix.shape
    pointers = np.pad(matrix.indptr, (0, columns), mode="edge")
    graph = sparse.csr_array((np.ones(matrix.nnz), matrix.indices + rows, pointers), (rows + columns,) * 2)
    count, labels = connected_components(graph, directed=False)
    return count, labels[:rows], labels[rows:]


def cheapest(costs: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least that each column can cost within its bounds."""
    return costs * np.where(costs > 0, lower, np.where(costs < 0, upper, 0.0))


def loosening(matrix: Matrix, lower: Floats, upper: Floats) -> Floats:
    """For each column, 1 if raising it loosens every row that holds it, -1 if lowering does, or else 0."""
    rows, rising = entry_rows(matrix), matrix.data > 0
    capped, floored = np.isfinite(upper)[rows], np.isfinite(lower)[rows]
    up, down = (
        np.bincount(matrix.indices, np.where(rising, one, other), matrix.shape[1]) > 0
        for one, other in ((capped, floored), (floored, capped))
    )
    return down * 1.0 - up
