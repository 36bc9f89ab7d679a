"""What the periods beyond a window can still do for a row, as far as bounds tell."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orlop.decomposition.common.windows.lifetimes import ByPeriod, Lifetimes, greatest
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows
from orlop.model.propagation import propagate, term_bounds, tighten_from_rows

# A larger implied bound says nothing useful, and troubles solvers.
_LARGEST = 1e9
_WORTHWHILE = 1e-7
# Periods. Over a shorter leap, such as a lead time, a window sees what it has promised in time.
_LEAP = 3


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


class Cycles:
    """Rows that leap from early periods to much later ones, as the first balance of a cyclic store does.

    Once its early columns are fixed such a row is a final condition, and is carried back like any other.
    A row that holds a column with no time index from the first period to the last closes a cycle too.
    """

    def __init__(self, rows: Rows, lifetimes: Lifetimes, timed: Bools) -> None:
        owner, column = entry_rows(rows.matrix), rows.matrix.indices
        self._rows, self._first = rows, lifetimes.first
        latest = greatest(owner, self._first[column], len(rows))
        early = self._first[column] < latest[owner]
        decided = greatest(
            owner[early], np.where(timed, lifetimes.last, self._first)[column[early]], len(rows)
        )
        equal = rows.lower == rows.upper
        leaps = (
            (decided >= 0)
            & (latest - decided > _LEAP)
            & (equal | (np.bincount(owner, ~timed[column], len(rows)) == 0))
        )
        leaps &= timed.any()
        self._leaps = np.flatnonzero(leaps)
        self._due, self._by_period = ByPeriod(decided[leaps]), ByPeriod(latest)
        self.ends: Ints = np.unique(column[leaps[owner] & ~early])

    def carry_back(self, opened: int, start: int, lower: Floats, upper: Floats) -> None:
        """Tighten the bounds in place, now that the periods from `opened` up to `start` are fixed in them."""
        if not len(self._leaps) or not len(rows := np.sort(self._leaps[self._due.within(opened, start)])):
            return
        waiting = set(self._first[_tighten(self._rows, rows, lower, upper)].tolist())
        while waiting and (period := max(waiting)) > start:
            moved = _tighten(self._rows, self._by_period.within(period, period + 1), lower, upper)
            waiting = {each for each in (*waiting, *self._first[moved].tolist()) if each < period}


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
