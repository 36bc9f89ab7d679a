"""What the periods beyond a window can still do for a row, as far as bounds tell."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orlop.decomposition.common.windows.lifetimes import ByPeriod, greatest
from orlop.model.arrays import Floats, Ints, Matrix, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows
from orlop.model.propagation import propagate, term_bounds, tighten_from_rows

# A larger implied bound says nothing useful, and troubles solvers.
_LARGEST = 1e9
_WORTHWHILE = 1e-7


def reachable(model: Model, periods: Ints) -> Columns:
    """The columns with bounds that every feasible point of the full model keeps to.

    They are carried back in time as far as they bind, so a store that must end full starts filling early
    enough. `periods` has the period of each column.
    """
    columns, rows = model.columns, model.rows
    lower, upper = propagate(columns, rows, wanted=np.zeros(len(columns), bool))
    count = int(periods.max(initial=0)) + 1
    by_period = ByPeriod(greatest(entry_rows(rows.matrix), periods[rows.matrix.indices], len(rows)))
    moved = np.zeros(count, bool)
    moved[periods[_tighten(rows, np.arange(len(rows)), lower, upper)]] = True
    for period in range(count - 1, 0, -1):
        if moved[period]:
            moved[periods[_tighten(rows, by_period.within(period, period + 1), lower, upper)]] = True
    lower = np.where(columns.integer, np.ceil(lower - 1e-6), lower)
    upper = np.where(columns.integer, np.floor(upper + 1e-6), upper)
    return replace(
        columns,
        lower=np.where(np.abs(lower) < _LARGEST, lower, columns.lower),
        upper=np.where(np.abs(upper) < _LARGEST, upper, columns.upper),
    )


def _tighten(rows: Rows, numbers: Ints, lower: Floats, upper: Floats) -> Ints:
    """Tighten the bounds in place by the given rows, and return the columns whose bounds moved."""
    matrix = rows.matrix[numbers]
    touched = matrix.indices
    was_lower, was_upper = lower[touched], upper[touched]
    tighten_from_rows(matrix, rows.lower[numbers], rows.upper[numbers], lower, upper)
    new_lower, new_upper = lower[touched], upper[touched]
    with np.errstate(invalid="ignore"):
        gain = np.fmax(new_lower - was_lower, was_upper - new_upper)
    # Bounds that cross mean an infeasible model, which is a solver's to prove.
    kept = (gain > _WORTHWHILE) & (new_lower <= new_upper + _WORTHWHILE / 100)
    lower[touched] = np.where(
        kept, np.clip(new_lower, was_lower, np.maximum(new_upper, was_lower)), was_lower
    )
    upper[touched] = np.where(kept, np.maximum(new_upper, was_lower), was_upper)
    changed: Ints = touched[kept]
    return changed


class Future:
    """The least and the most that a row's columns from some period on can add to it."""

    def __init__(self, matrix: Matrix, columns: Columns, periods: Ints, count: int) -> None:
        owner = entry_rows(matrix)
        keys = owner * (count + 1) + periods[matrix.indices]
        order = np.argsort(keys, kind="stable")
        self._keys, self._stride, self._row_ends = keys[order], count + 1, matrix.indptr[1:]
        least, most = term_bounds(matrix, columns.lower, columns.upper)
        self._least = _sums_to_row_end(least[order], owner, -np.inf)
        self._most = _sums_to_row_end(most[order], owner, np.inf)

    def of(self, rows: Ints, period: int) -> tuple[Floats, Floats]:
        at = self._keys.searchsorted(rows * self._stride + period)
        at[at >= self._row_ends[rows]] = -1
        return self._least[at], self._most[at]


def _sums_to_row_end(terms: Floats, owner: Ints, infinity: float) -> Floats:
    """Each term plus the later ones of its row, and then one 0 for rows that have none left."""
    endless = np.isinf(terms)
    parts = pd.DataFrame({"finite": np.where(endless, 0.0, terms)[::-1], "endless": endless[::-1] * 1.0})
    finite, endless_count = parts.groupby(owner[::-1], sort=False).cumsum().to_numpy()[::-1].T
    return np.append(np.where(endless_count > 0, infinity, finite), 0.0)
