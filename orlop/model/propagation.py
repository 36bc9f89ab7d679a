"""Bounds that the rows and definitions imply for each column.

Both kinds of bound are held as upper *limits* in one array: −lower of column j in slot 2j, and upper in slot
2j + 1. In a row `a·x ≤ b`, an entry then limits one slot of its column, and its term is least at the other.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, ranges, with_entries
from orlop.model.definitions import Definition
from orlop.model.parts import Columns, Rows

INFINITE = 1e20
_TIGHTENING_ROUNDS = 8
_WORTHWHILE = 1e-3
# Entries at a time: so many stay in the cache, which is several times as fast as one pass over all.
_CHUNK = 16_384


def term_bounds(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each stored entry times its column."""
    at_lower, at_upper = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    positive = matrix.data > 0
    return np.where(positive, at_lower, at_upper), np.where(positive, at_upper, at_lower)


def activity_bounds(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each row."""
    rows, count = entry_rows(matrix), matrix.shape[0]
    least, greatest = term_bounds(matrix, lower, upper)
    return np.bincount(rows, least, count).astype(float), np.bincount(rows, greatest, count).astype(float)


def propagate(
    columns: Columns, rows: Rows, definitions: Sequence[Definition] = (), wanted: Bools | None = None
) -> tuple[Floats, Floats]:
    """Bounds that hold at every feasible point whose helpers have their defined values."""
    return as_bounds(propagated_limits(columns, rows, definitions, wanted))


def as_bounds(limits: Floats) -> tuple[Floats, Floats]:
    return 0.0 - limits[::2], limits[1::2].copy()


def _as_limits(lower: Floats, upper: Floats) -> Floats:
    limits = np.empty(2 * len(lower))
    np.negative(lower, out=limits[::2])
    limits[1::2] = upper
    return limits


def propagated_limits(
    columns: Columns, rows: Rows, definitions: Sequence[Definition], wanted: Bools | Ints | None
) -> Floats:
    """A few rounds tighten finite bounds. After those it goes on only while bounds are still turning
    finite, as along a chain of stock balances, and some `wanted` column still lacks one.
    """
    limits = _as_limits(columns.lower, columns.upper)
    limits[limits >= INFINITE] = np.inf
    defined = [2 * each.outputs + end for each in definitions for end in (0, 1)]
    unrounded = [
        2 * _fractional(columns, bound) + end for end, bound in enumerate((columns.lower, columns.upper))
    ]
    neighbours = _Neighbours(rows.matrix)
    active = rows.matrix, rows.lower, rows.upper
    rounds = 0
    while True:
        rounds += 1
        tighter = list(tighter_limits(*active, limits))
        slots = np.concatenate([*unrounded, *defined, *(slots for _, slots, _ in tighter)])
        old = limits[slots]
        for _, some, values in tighter:
            np.minimum.at(limits, some, values)
        _from_definitions(definitions, limits)
        new, integer = limits[slots], columns.integer[slots >> 1]
        if integer.any():
            new = limits[slots] = np.where(integer, np.floor(new + 1e-6), new)
        # Bounds that cross mean an infeasible model, which is the solver's to report.
        better = _improves(new, old) & (new >= -limits[slots ^ 1])
        if not better.all():
            limits[slots[~better]] = old[~better]
            slots, old = slots[better], old[better]
        if not len(slots):
            return limits
        if rounds >= _TIGHTENING_ROUNDS and not (np.isinf(old).any() and _lacks_a_bound(limits, wanted)):
            return limits
        touched = neighbours.rows_of(slots >> 1)
        matrix = rows.matrix if len(touched) == len(rows) else rows.matrix[touched]
        active = matrix, rows.lower[touched], rows.upper[touched]


def _fractional(columns: Columns, bounds: Floats) -> Ints:
    integer = np.flatnonzero(columns.integer)
    own = bounds[integer]
    return integer.compress(own != np.floor(own))


def _lacks_a_bound(limits: Floats, wanted: Bools | Ints | None) -> bool:
    return wanted is None or bool(np.isinf(limits[1::2][wanted]).any() or np.isinf(limits[::2][wanted]).any())


def _improves(new: Floats, old: Floats) -> Bools:
    size = np.abs(new)
    with np.errstate(invalid="ignore"):
        better: Bools = new + _WORTHWHILE * np.maximum(size, 1e-3) < old
    return (better | (new <= old - 1)) & (size < INFINITE)


class _Neighbours:
    """The rows that hold given columns."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._by_column: Any = None

    def rows_of(self, columns: Ints) -> Ints:
        width = self._matrix.shape[1]
        if len(columns) > width // 8:  # One product is then quicker than a transpose.
            marked = np.zeros(width)
            marked[columns] = np.nan
            return np.flatnonzero(np.isnan(self._matrix @ marked))
        if self._by_column is None:
            self._by_column = with_entries(self._matrix, np.ones(self._matrix.nnz, bool)).tocsc()
        starts = self._by_column.indptr
        return np.unique(
            self._by_column.indices[ranges(starts[columns], starts[columns + 1] - starts[columns])]
        )


def tighter_limits(
    matrix: Matrix, row_lower: Floats, row_upper: Floats, limits: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """In batches: the entries whose rows imply less than a present limit, with its slot and that value."""
    starts = matrix.indptr
    cuts = np.searchsorted(starts, np.arange(_CHUNK, matrix.nnz, _CHUNK, dtype=starts.dtype))
    for first, last in pairwise([0, *cuts.tolist(), matrix.shape[0]]):
        span = slice(starts[first], starts[last])
        data, count = matrix.data[span], last - first
        rows = np.repeat(np.arange(count), np.diff(starts[first : last + 1]))
        size, rising = np.abs(data), 2 * matrix.indices[span].astype(np.intp) + (data > 0)
        falling = rising ^ 1
        at_rising, at_falling = limits.take(rising), limits.take(falling)
        for side, slots, present, opposite in (
            (row_upper[first:last], rising, at_rising, at_falling),
            (-row_lower[first:last], falling, at_falling, at_rising),
        ):
            if side.min(initial=np.inf) < np.inf:
                values = _room(rows, side, size * opposite)
                values /= size
                entries = np.flatnonzero(values < present)
                if len(entries):
                    yield entries + span.start, slots[entries], values[entries]


def _room(rows: Ints, side: Floats, relief: Floats) -> Floats:
    """How large each term may be, when every other in its row is at its least, which is −`relief`."""
    count, endless = len(side), np.isinf(relief)
    some = endless.any()
    if some:
        np.putmask(relief, endless, 0.0)
    room = side + np.bincount(rows, relief, count)
    sizes = np.abs(relief)
    if sizes.sum() > 1e7:  # a margin for rounding in large sums
        magnitude = np.bincount(rows, sizes, count)
        room += np.where(magnitude > 1e7, 1e-14 * magnitude, 0.0)
    own: Floats = room.take(rows) - relief
    if some:
        np.putmask(own, np.bincount(rows.compress(endless), minlength=count).take(rows) != endless, np.inf)
    return own


def tighten_from_rows(
    matrix: Matrix, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> None:
    """One round of tightening `lower` and `upper`, in place."""
    limits = _as_limits(lower, upper)
    for _, slots, values in list(tighter_limits(matrix, row_lower, row_upper, limits)):
        np.minimum.at(limits, slots, values)
    lower[:], upper[:] = as_bounds(limits)


def _from_definitions(definitions: Sequence[Definition], limits: Floats) -> None:
    if not definitions:
        return
    lower, upper = -limits[::2], limits[1::2]
    for definition in definitions:
        least, greatest = activity_bounds(definition.operands, lower, upper)
        known = definition.rule.bounds(least + definition.offsets, greatest + definition.offsets)
        if known is not None:
            lower[definition.outputs] = np.maximum(lower[definition.outputs], known[0])
            upper[definition.outputs] = np.minimum(upper[definition.outputs], known[1])
    np.negative(lower, out=limits[::2])
