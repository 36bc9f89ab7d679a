"""The models of successive windows, cut from a matrix that is sorted by time once."""

import numpy as np

from orlop.decomposition.common.cutout import Cutout
from orlop.decomposition.common.names import spelled_out
from orlop.decomposition.common.terms import cut_terms
from orlop.decomposition.common.windows.lifetimes import (
    ByPeriod,
    Lifetimes,
    Sweep,
    column_lifetimes,
    row_lifetimes,
)
from orlop.decomposition.common.windows.reach import Cycles, Future, reachable
from orlop.decomposition.common.windows.window import Window
from orlop.model.arrays import Floats, Ints, entry_rows
from orlop.model.definitions import complete, term_columns
from orlop.model.model import Model


class Windows:
    """Cuts windows from a model, given the decisions of the periods before `start`, which `point` holds.
    `committed` is their part of the objective.

    With `as_written`, no bound is tightened and no row becomes a bound, so that a conflict is in the
    user's own terms. With `absent`, later members that could move a row either way leave it alone, so a
    window is no longer a relaxation.
    """

    start: int
    committed: float
    _settled: Floats

    def __init__(
        self, model: Model, over: str | Ints, count: int, *, as_written: bool = False, absent: bool = False
    ) -> None:
        self.absent, self._count = absent, count
        self.linear = linear = model.linearized(terms=True)
        self.point: Floats = np.zeros(len(linear.columns))
        self._matrix, self._owner = linear.rows.matrix, entry_rows(linear.rows.matrix)
        self.lifetimes, self.timed = column_lifetimes(linear, over)
        first, last, column = self.lifetimes.first, self.lifetimes.last, self._matrix.indices
        self._is_term = term_columns(linear.definitions, len(first))
        rows, self._survivors = row_lifetimes(linear, self.lifetimes, self.timed | self._is_term | as_written)
        self._bounds = linear.columns if as_written else reachable(linear, first)
        self._named = spelled_out(linear)
        self._future = Future(self._matrix, self._bounds, first, count)
        self._columns = Sweep(self.lifetimes)
        self._entries = Sweep(
            Lifetimes(
                np.maximum(first[column], rows.first[self._owner]),
                np.minimum(last[column], rows.last[self._owner]),
            )
        )
        self._empty_rows = np.flatnonzero(np.diff(self._matrix.indptr) == 0)
        self._settling = ByPeriod(last[column])
        self._closing = ByPeriod(last)
        self._folding = ByPeriod(rows.last[self._owner[self._survivors]])
        self._read_later = np.zeros(len(first), bool)
        self._read_later[column[rows.last[self._owner] > last[column]]] = True
        self._read_later[column[np.isin(self._owner, self._owner[self._survivors])]] = True
        self._read_later &= ~linear.columns.decisions()
        self._cycles = Cycles(linear.rows, self.lifetimes, self.timed & (not as_written))
        self._rewind()

    def cut(self, end: int, relaxed_end: int) -> Window:
        """The periods from `start` up to `end`, and those up to `relaxed_end` with no integrality."""
        linear, entries = self.linear, self._entries.alive(self.start, relaxed_end)
        columns, owner = self._columns.alive(self.start, relaxed_end), self._owner[entries]
        rows = np.union1d(owner, self._empty_rows if self.start == 0 else self._empty_rows[:0])
        least, most = self._future.of(rows, relaxed_end)
        if self.absent:
            either_way = (least < 0) & (most > 0)
            least, most = np.where(either_way, 0.0, least), np.where(either_way, 0.0, most)
        lower, upper, is_term = self._lower[columns], self._upper[columns], self._is_term[columns]
        lower[is_term], upper[is_term] = -np.inf, np.inf
        return Window(
            self._named,
            columns,
            rows,
            entries=(
                self._matrix.data[entries],
                columns.searchsorted(self._matrix.indices[entries]).astype(np.int32),
                np.append(owner.searchsorted(rows), len(owner)).astype(np.int32),
            ),
            column_bounds=(lower, upper),
            row_bounds=(
                linear.rows.lower[rows] - self._settled[rows] - most,
                linear.rows.upper[rows] - self._settled[rows] - least,
            ),
            integer=linear.columns.integer[columns] & (self.lifetimes.first[columns] < end),
            written_bounds=(self._written[0][columns], self._written[1][columns]),
            costs=linear.objective.coefficients[columns],
            terms=cut_terms(linear, columns, self.point) if is_term.any() else (),
            end=relaxed_end,
            final=relaxed_end >= self._count,
            source=lambda: Cutout.of(
                linear, columns, np.where(self.lifetimes.last < self.start, self.point, np.nan)
            ),
        )

    def owed(self) -> tuple[Ints, Floats]:
        """The last columns of cycles whose values the past has decided, and those values."""
        ends = self._cycles.ends[self.lifetimes.last[self._cycles.ends] >= self.start]
        ends = ends[self._upper[ends] - self._lower[ends] <= 1e-6]
        return ends, self._lower[ends]

    def accept(self, columns: Ints, values: Floats, start: int) -> None:
        """Take a window's plan, and commit the periods before `start`."""
        self.point[columns] = values
        helpers = columns[self._read_later[columns] & (self.lifetimes.last[columns] < start)]
        if len(helpers) and not self.linear.relaxed:
            # A solver may leave the helper of |x| above |x|, which would use up a budget that it is part of.
            exact = self.point.copy()
            complete(self.linear.definitions, exact[None])
            self.point[helpers] = exact[helpers]
        self.move_to(start)

    def move_to(self, start: int) -> None:
        """Hold the columns of all the periods before `start` at `point`, and open the rest."""
        if start < self.start:
            self._rewind()
        entries = self._settling.within(self.start, start)
        terms = self._matrix.data[entries] * self.point[self._matrix.indices[entries]]
        np.add.at(self._settled, self._owner[entries], terms)
        entries = self._survivors[self._folding.within(self.start, start)]
        self._fold(entries[self.lifetimes.last[self._matrix.indices[entries]] >= start])
        closed = self._closing.within(self.start, start)
        self.committed += float(self.linear.objective.coefficients[closed] @ self.point[closed])
        self._lower[closed] = self._upper[closed] = self.point[closed]
        self._cycles.carry_back(self.start, start, self._lower, self._upper)
        self.start = start

    def _rewind(self) -> None:
        self.start, self.committed = 0, self.linear.objective.constant
        self._settled = np.zeros(len(self.linear.rows))
        self._lower, self._upper = self._bounds.lower.copy(), self._bounds.upper.copy()
        self._written = self.linear.columns.lower.copy(), self.linear.columns.upper.copy()

    def _fold(self, entries: Ints) -> None:
        """Turn rows whose one open column is that of the given entry into bounds on it."""
        if not len(entries):
            return
        rows, column = self._owner[entries], self._matrix.indices[entries]
        sides = np.stack([self.linear.rows.lower[rows], self.linear.rows.upper[rows]])
        lower, upper = np.sort((sides - self._settled[rows]) / self._matrix.data[entries], axis=0)
        integer = self._bounds.integer[column]
        lower, upper = (
            np.where(integer, np.ceil(lower - 1e-9), lower),
            np.where(integer, np.floor(upper + 1e-9), upper),
        )
        # The present value met these rows within tolerance, so it stays allowed.
        for least, most in ((self._lower, self._upper), self._written):
            np.maximum.at(least, column, np.minimum(lower, self.point[column]))
            np.minimum.at(most, column, np.maximum(upper, self.point[column]))
