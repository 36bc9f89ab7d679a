"""A linear program folded along its symmetries, by colour refinement (Grohe and others, 2014).

Columns share a class if they have the same cost, the same bounds, and the same coefficients in each class
of rows; and rows likewise. Averaging a feasible point over the classes keeps it feasible at the same cost.
So some optimum is constant on each class, and thirty like turbines cost as much to solve as one.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from orlop.model.arrays import Floats, Ints
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.parts import Rows

Keys = NDArray[np.uint64]
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Folded:
    """`model` has a column for each class, and `classes` the class of each original column."""

    model: Model
    classes: Ints

    def shared_out(self, totals: Floats) -> Floats:
        """Each original column's part of its class's reduced cost."""
        return (totals / np.bincount(self.classes))[self.classes]


def fold(linear: Model) -> Folded | None:
    """A model with no implication, folded, or None unless that halves the columns.

    An average of integers need not be one, so each integer column keeps a class of its own.
    """
    columns, rows, objective = linear.columns, linear.rows, linear.objective
    by_row, by_column = rows.matrix, sparse.csr_array(rows.matrix.T)
    row_entries, column_entries = _keys(by_row.data), _keys(by_column.data)
    own = np.where(columns.integer, np.arange(len(columns)), -1.0)
    column_keys = _keys(objective.coefficients, columns.lower, columns.upper, own)
    row_keys, counts = _keys(rows.lower, rows.upper), (0, 0)
    for _ in range(_MOST_ROUNDS):
        row_keys = _refined(row_keys, by_row, row_entries, column_keys)
        column_keys = _refined(column_keys, by_column, column_entries, row_keys)
        before, counts = counts, (len(pd.unique(column_keys)), len(pd.unique(row_keys)))
        if 2 * counts[0] > len(columns):
            return None
        if counts == before:
            break
    else:
        return None
    classes = pd.factorize(column_keys)[0]
    members = sparse.csr_array((np.ones(len(classes)), (np.arange(len(classes)), classes)))
    kept = rows.take(_firsts(row_keys))
    matrix = sparse.csr_array(kept.matrix @ members)
    # Terms that cancel must leave nothing, not a rounding error.
    matrix = matrix.multiply(abs(matrix) > 1e-12 * (abs(kept.matrix) @ members)).tocsr()
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Folded(
        linear_model(
            linear.name,
            columns.take(_firsts(column_keys)),
            Rows(matrix, kept.lower, kept.upper, kept.blocks),
            replace(objective, coefficients=objective.coefficients @ members),
        ),
        classes,
    )


def _refined(own: Keys, matrix: sparse.csr_array, entries: Keys, others: Keys) -> Keys:
    """Each key with a digest of its entries and their keys, in which their order does not count."""
    running = np.zeros(matrix.nnz + 1, np.uint64)
    np.cumsum(_mixed(others[matrix.indices] + entries), out=running[1:])
    return _mixed(_mixed(own) + np.diff(running[matrix.indptr]))


def _keys(*values: Floats) -> Keys:
    keys = np.ones(len(values[0]), np.uint64)
    for each in values:
        keys = _mixed(keys + _mixed((each + 0.0).view(np.uint64)))
    return keys


def _mixed(keys: Keys) -> Keys:
    mixed: Keys = pd.util.hash_array(keys)
    return mixed


def _firsts(keys: Keys) -> Ints:
    return np.flatnonzero(~pd.Series(keys).duplicated().to_numpy())
