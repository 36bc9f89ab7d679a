"""The periods during which each column and row takes part in a rolling horizon."""

from dataclasses import dataclass

import numpy as np

from orlop.decomposition.common.terms import reads, terms_of
from orlop.model.arrays import Bools, Ints, entry_rows
from orlop.model.model import Model
from orlop.model.soft import is_soft

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """Each item joins the first window that covers period `first`, and stays until `last` is committed."""

    first: Ints
    last: Ints


def column_lifetimes(model: Model, over: str | Ints) -> tuple[Lifetimes, Bools]:
    """The lifetimes of a linear model's columns, and which of them have an index over the set.

    `over` is the set's name, or each column's period with -1 for none.
    """
    first, last = np.full(len(model.columns), _NEVER), np.full(len(model.columns), -1)
    if not isinstance(over, str):
        first, last = np.where(over >= 0, over, first), np.maximum(over, last)
    for block, span in model.columns.blocks.spans() if isinstance(over, str) else ():
        for number, axis in enumerate(block.axes):
            if axis.set_name == over:
                periods = block.positions_on(number)
                first[span], last[span] = np.minimum(first[span], periods), np.maximum(last[span], periods)
    timed = last >= 0
    owner, column = entry_rows(model.rows.matrix), model.rows.matrix.indices
    terms = [reads(*each) for each in terms_of(model)]
    # A term ties its output to what it reads, as a row would.
    ties = [(len(model.rows) + outputs, each) for outputs, read in terms for each in (outputs, read)]
    tied = map(np.concatenate, zip((owner, column), *ties, strict=True)) if ties else iter((owner, column))
    _borrow(first, last, next(tied), next(tied), len(model.rows) + len(last) * bool(ties))
    hold_helpers(model, last, owner, column)
    for outputs, read in terms:
        np.maximum.at(first, outputs, first[read])
        np.maximum.at(last, outputs, last[read])
        hold_helpers(model, last, owner, column)
    return Lifetimes(first, last), timed


def row_lifetimes(model: Model, columns: Lifetimes, timed: Bools) -> tuple[Lifetimes, Ints]:
    """The lifetimes of the rows, and the entries whose column has no time index and outlives the rest of
    its row.

    The row of such an entry ends early and lives on as a bound, or else `x[t] <= capacity` would put all
    of the past in every window.
    """
    count, owner, column = len(model.rows), entry_rows(model.rows.matrix), model.rows.matrix.indices
    begins, ends, dated = columns.first[column], columns.last[column], timed[column]
    first = _least(owner[dated], begins[dated], count)
    first = np.where(first == _NEVER, _least(owner, begins, count), first)
    first = np.minimum(first, _least(owner, ends, count))
    last = greatest(owner, ends, count)
    longest = ends == last[owner]
    others = greatest(owner[~longest], ends[~longest], count)
    alone = np.bincount(owner, longest, count) == 1
    survivors = np.flatnonzero(longest & ~dated & alone[owner] & (begins <= others[owner]))
    last[owner[survivors]] = others[owner[survivors]]
    empty = last < 0
    return Lifetimes(np.where(empty, 0, first), np.where(empty, 0, last)), survivors


def greatest(groups: Ints, periods: Ints, count: int) -> Ints:
    """The latest period in each group, or -1."""
    found = np.full(count, -1)
    np.maximum.at(found, groups, periods)
    return found


def _least(groups: Ints, periods: Ints, count: int) -> Ints:
    found = np.full(count, _NEVER)
    np.minimum.at(found, groups, periods)
    return found


def _borrow(first: Ints, last: Ints, owner: Ints, column: Ints, count: int) -> None:
    """A column with no time index spans the lifetimes of the nearest columns that have one."""
    while len(column):
        waiting = last[column] < 0
        row_first, row_last = _least(owner, first[column], count), greatest(owner, last[column], count)
        reached = waiting & (row_last[owner] >= 0)
        if not reached.any():
            break
        np.minimum.at(first, column[reached], row_first[owner[reached]])
        np.maximum.at(last, column[reached], row_last[owner[reached]])
        unfinished = (np.bincount(owner, last[column] < 0, count) > 0)[owner]
        owner, column = owner[unfinished], column[unfinished]
    first[last < 0] = 0
    last[last < 0] = 0


def hold_helpers(model: Model, last: Ints, owner: Ints, column: Ints) -> None:
    """A helper stays open as long as what defines it: to fix |x[t + 1] - x[t]| at t would bind x[t + 1]."""
    blocks = [*model.rows.blocks, *model.implications.rows.blocks]
    defines = [each.role == "helper" or is_soft(model, each.origin or each.name) for each in blocks]
    defining = np.repeat(np.array(defines, bool), [each.size for each in blocks])
    owner, column = owner[defining[owner]], column[defining[owner]]
    for block, span in model.columns.blocks.spans():
        if block.role == "helper":
            # Operands come before the helper, and whatever reads it comes after.
            known = column < span.stop
            own = known & (column >= span.start)
            row_last = greatest(owner[known], last[column[known]], len(defining))
            np.maximum.at(last, column[own], row_last[owner[own]])


class Sweep:
    """The items that are alive in a window. Moving forward costs only as much as the window holds."""

    def __init__(self, lifetimes: Lifetimes) -> None:
        self._arrivals, self._last = ByPeriod(lifetimes.first), lifetimes.last
        self._alive: Ints = np.empty(0, np.intp)
        self._start = self._end = 0

    def alive(self, start: int, end: int) -> Ints:
        """In increasing order."""
        if start < self._start or end < self._end:
            self._alive, self._end = self._alive[:0], 0
        joined = np.concatenate([self._alive, self._arrivals.within(self._end, end)])
        self._alive, self._start, self._end = np.sort(joined[self._last[joined] >= start]), start, end
        return self._alive


class ByPeriod:
    """Items sorted once by a period of theirs."""

    def __init__(self, periods: Ints) -> None:
        self._order = np.argsort(periods, kind="stable")
        self._periods = periods[self._order]

    def within(self, start: int, end: int) -> Ints:
        begin, stop = self._periods.searchsorted([start, end])
        return self._order[begin:stop]
