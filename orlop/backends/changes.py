"""Sending a backend only what differs between the model that it holds and the next."""

import numpy as np

from orlop.backends.protocol import Backend
from orlop.model.arrays import Ints, Matrix
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows

# Entries go one call at a time, so past this share of the matrix a new load is quicker.
_MOST_CHANGED, _ALWAYS_FEW = 0.25, 50


def send_changes(backend: Backend, old: Model, new: Model) -> bool:
    """Whether the backend now holds `new`. If not, it has to be loaded again."""
    if old.global_constraints or new.global_constraints or not same_columns_and_implications(old, new):
        return False
    try:
        if new.rows is not old.rows:
            _send_rows(backend, old.rows, new.rows)
        if new.columns is not old.columns and len(at := _moved(old.columns, new.columns)):
            backend.set_column_bounds(at, new.columns.lower[at], new.columns.upper[at])
        if new.objective is not old.objective:
            backend.set_objective(new.objective)
    except NotImplementedError:
        return False
    return True


def same_columns_and_implications(old: Model, new: Model) -> bool:
    """Whether two models differ only in bounds, rows and objectives."""
    return _equal(old.columns.integer, new.columns.integer) and same_implications(old, new)


def same_implications(old: Model, new: Model) -> bool:
    first, second = old.implications, new.implications
    if first is second or not len(first) + len(second):
        return True
    return (
        _equal(first.trigger, second.trigger)
        and _equal(first.when, second.when)
        and begins_with(second.rows.matrix, first.rows.matrix)
        and not len(_moved(first.rows, second.rows))
    )


def begins_with(matrix: Matrix, top: Matrix) -> bool:
    pairs = ((top.indptr, matrix.indptr), (top.indices, matrix.indices), (top.data, matrix.data))
    return matrix is top or all(_equal(first, second[: len(first)]) for first, second in pairs)


def no_looser(new: Columns | Rows, old: Columns | Rows) -> bool:
    """Whether the first limits of `new` lie within those of `old`."""
    count = len(old)
    return new is old or bool(
        (new.lower[:count] >= old.lower).all() and (new.upper[:count] <= old.upper).all()
    )


def _send_rows(backend: Backend, old: Rows, new: Rows) -> None:
    count = min(len(old), len(new))
    if len(old) > count:
        backend.keep_rows(count)
    if not (begins_with(new.matrix, old.matrix) or begins_with(old.matrix, new.matrix)):
        rows, columns = (new.matrix[:count] != old.matrix[:count]).nonzero()
        if len(rows) > max(_MOST_CHANGED * new.matrix.nnz, _ALWAYS_FEW):
            raise NotImplementedError
        if len(rows):
            backend.set_coefficients(rows, columns, np.ravel(new.matrix[rows, columns]))
    if len(at := _moved(old, new)):
        backend.set_row_bounds(at, new.lower[at], new.upper[at])
    if len(new) > count:
        backend.add_rows(new.take(np.arange(count, len(new))))


def _moved(old: Columns | Rows, new: Columns | Rows) -> Ints:
    count = min(len(old), len(new))
    moved: Ints = (
        (old.lower[:count] != new.lower[:count]) | (old.upper[:count] != new.upper[:count])
    ).nonzero()[0]
    return moved


def _equal(one: np.ndarray, other: np.ndarray) -> bool:
    return one is other or np.array_equal(one, other)
