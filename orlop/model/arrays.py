"""Array types and the few array idioms that several layers share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = sparse.csr_array


def freeze(*arrays: NDArray[Any]) -> None:
    """Make arrays read-only, so that models can share them."""
    for array in arrays:
        array.setflags(write=False)


def widen(matrix: Matrix, width: int) -> Matrix:
    """The same entries in a matrix with `width` columns; nothing is copied."""
    if matrix.shape[1] == width:
        return matrix
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def with_columns(matrix: Matrix, columns: Ints, width: int) -> Matrix:
    """Each stored entry in a new column.

    SciPy sorts a matrix in place even to read it, so two matrices must share all of their arrays or none.
    """
    return sparse.csr_array((matrix.data.copy(), columns, matrix.indptr.copy()), (matrix.shape[0], width))


def with_entries(matrix: Matrix, values: NDArray[Any]) -> Matrix:
    """A new value for each stored entry. As in `with_columns`, nothing is shared."""
    return sparse.csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def stack(matrices: list[Matrix], width: int) -> Matrix:
    """The rows of all the matrices, one under the other."""
    if len(matrices) == 1:
        return widen(matrices[0], width)
    ends = np.cumsum([0, *(matrix.nnz for matrix in matrices)])
    index = np.int32 if max(ends[-1], width) < 2**31 else np.int64
    data = np.concatenate([np.empty(0), *(matrix.data for matrix in matrices)])
    columns = np.concatenate([np.empty(0, index), *(matrix.indices for matrix in matrices)], dtype=index)
    starts, row = np.zeros(1 + sum(matrix.shape[0] for matrix in matrices), index), 1
    for matrix, end in zip(matrices, ends, strict=False):
        np.add(matrix.indptr[1:], index(end), out=starts[row : row + matrix.shape[0]])
        row += matrix.shape[0]
    return sparse.csr_array((data, columns, starts), shape=(len(starts) - 1, width))


def entry_rows(matrix: Matrix) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sums(matrix: Matrix, values: Floats) -> Floats:
    """For each row, the sum of `values`, which has one for each stored entry."""
    column = values, np.zeros(len(values), matrix.indptr.dtype), matrix.indptr
    sums: Floats = sparse.csr_array(column, shape=(matrix.shape[0], 1)) @ np.ones(1)
    return sums


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`arange(start, start + count)` for each pair, joined end to end."""
    joined = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    joined += np.arange(len(joined))
    return joined
