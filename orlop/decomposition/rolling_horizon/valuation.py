"""What a window's decisions are worth to the periods beyond it.

A price on each row that reaches past the window moves that row into the objective, as in a Lagrangian
relaxation. With the relaxation's duals, what is left in a store is worth what it saves later.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from orlop.backends.registry import SEARCHES
from orlop.backends.solver import solver_name
from orlop.decomposition.benders.driver import benders
from orlop.decomposition.common.cutting.part import components
from orlop.decomposition.common.run import Run, pack
from orlop.decomposition.common.windows.lifetimes import greatest
from orlop.decomposition.common.windows.window import Window
from orlop.decomposition.common.windows.windows import Windows
from orlop.model.arrays import Bools, Floats, Ints, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution

# A relaxation with more columns goes to Benders, if its design splits it. A guide needs no finer gap.
_LARGE, _LEAST_PARTS, _GAP = 20_000, 4, 2e-3
_TOKEN = 1e-5


def design_columns(windows: Windows, window: int) -> Bools:
    """Those with a cost and no time index that outlast a window, such as a plant's capacity."""
    lifetimes, columns = windows.lifetimes, windows.linear.columns
    lasting: Bools = (
        ~windows.timed & (lifetimes.last - lifetimes.first >= window) & (columns.lower < columns.upper)
    )
    lasting &= (windows.linear.objective.coefficients != 0) & columns.decisions()
    return lasting


@dataclass(frozen=True, eq=False)
class Valuation:
    """`prices` are duals of the full model's rows. `guide`, if there is one, is the relaxation's point."""

    windows: Windows
    design: Bools
    latest: Ints
    prices: Floats
    guide: Floats | None
    thrift: Floats

    @classmethod
    def of(cls, windows: Windows, design: Bools, count: int, relaxed: Solution | None) -> "Valuation | None":
        """None where a window's own costs are all that there is to know."""
        rows = windows.linear.rows
        latest = greatest(entry_rows(rows.matrix), windows.lifetimes.first[rows.matrix.indices], len(rows))
        thrift = _thrift(windows, latest)
        if relaxed is not None and relaxed.duals is not None:
            return cls(windows, design, latest, relaxed.duals, relaxed.point, thrift)
        prices = _carried_prices(windows, count)
        return (
            cls(windows, design, latest, prices, None, thrift)
            if prices.any() or design.any() or thrift.any()
            else None
        )

    def valued(self, window: Window, end: int) -> Window:
        """The window with the rows that reach `end` or beyond priced, and a fair cost for the design."""
        windows, columns = self.windows, window.columns
        costs = window.costs - self._pull(window, end) + self.thrift[columns]
        design, lifetimes = self.design[columns], windows.lifetimes
        opened, closed = np.maximum(lifetimes.first[columns], windows.start), lifetimes.last[columns] + 1
        share = np.minimum((end - opened) / (closed - opened), 1.0)
        if self.guide is None:
            return replace(window, costs=np.where(design, share * window.costs, costs))
        # What the relaxation builds is sunk. More of a continuous column would serve this window alone.
        integer, guide = windows.linear.columns.integer[columns], self.guide[columns]
        dear = windows.linear.objective.sign * window.costs > 0
        sunk = np.where(integer, np.where(dear, np.floor(guide + 1e-6), np.ceil(guide - 1e-6)), guide)

        def anchored(bounds: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
            within = np.clip(sunk, *bounds)
            return np.where(design & dear, within, bounds[0]), np.where(design & ~dear, within, bounds[1])

        return replace(
            window,
            costs=np.where(design, np.where(integer, share, 1.0) * window.costs, costs),
            column_bounds=anchored(window.column_bounds),
            written_bounds=anchored(window.written_bounds),
        )

    def _pull(self, window: Window, end: int) -> Floats:
        """Every row that holds both an open column and a later one is in the window, unless that column is
        one with no time index."""
        entries, columns, starts = window.entries
        prices = np.where(self.latest[window.rows] >= end, self.prices[window.rows], 0.0)
        pull = np.bincount(columns, entries * np.repeat(prices, np.diff(starts)), len(window.columns)).astype(
            float
        )
        windows = self.windows
        if len(
            lasting := np.flatnonzero(
                ~windows.timed[window.columns]
                & ~self.design[window.columns]
                & (windows.lifetimes.last[window.columns] >= end)
            )
        ):
            held = self._by_column[:, window.columns[lasting]]
            pull[lasting] = np.where(self.latest >= end, self.prices, 0.0) @ held
        return pull

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return sparse.csc_array(self.windows.linear.rows.matrix)


def solve_relaxation(windows: Windows, run: Run) -> Solution | None:
    """The full model's relaxation, in half of the time that is left. None if it has no optimum by then."""
    model = windows.linear.relax()
    if (record := run.load("relaxation")) is not None:
        return run.unpack(model, record)
    exact = solver_name(run.solver) not in (None, *SEARCHES)
    solver, seconds = run.solver if exact else "highs", run.budget.share(2).left
    if master := _splitting_variables(model, windows.timed):
        found = benders(model, master, solver=solver, time_limit=seconds, gap=_GAP, threads=run.own_threads)
        run.interrupted |= found.interrupted
    else:
        found = run.solve(run.live(model, solver), time_limit=seconds, gap=None)
    if found.status != "optimal" or found.duals is None:
        return None
    run.save("relaxation", pack(found))
    return found


def _splitting_variables(model: Model, timed: Bools) -> list[str]:
    """The variables with no time index, if the model is large and falls apart without them."""
    if len(timed) < _LARGE or timed.all():
        return []
    _, _, parts = components(model.rows.matrix[:, np.flatnonzero(timed)])
    if np.bincount(parts).max() * _LEAST_PARTS > len(parts):
        return []
    return [
        block.name for block, span in model.columns.blocks.spans() if block.size and not timed[span].any()
    ]


def _thrift(windows: Windows, latest: Ints) -> Floats:
    """A token cost on each free column with no time index that uses up a budget which later periods share.

    A week's allowance would otherwise be set as high as the budget permits, whether it is used or not.
    """
    model, rows, objective = windows.linear, windows.linear.rows, windows.linear.objective
    owner, column = entry_rows(rows.matrix), rows.matrix.indices
    shared = (
        ~windows.timed[column]
        & (objective.coefficients == 0)[column]
        & (latest[owner] > windows.lifetimes.last[column])
    )
    if not shared.any():
        return np.zeros(len(model.columns))
    uses = np.sign(rows.matrix.data) * (np.isfinite(rows.upper) * 1.0 - np.isfinite(rows.lower))[owner]
    costs = np.abs(objective.coefficients)
    token = _TOKEN * (costs[costs > 0].min() if costs.any() else 1.0)
    return np.asarray(objective.sign * token * np.sign(np.bincount(column, uses * shared, len(costs))))


def _carried_prices(windows: Windows, count: int) -> Floats:
    """Prices that move the cost of a final balance back along the rows that carry it."""
    model, first = windows.linear, windows.lifetimes.first
    rows, costs, prices = model.rows, model.objective.coefficients, np.zeros(len(model.rows))
    waiting = [span for block, span in model.columns.blocks.spans() if block.size]
    while span := next(
        (s for s in waiting if costs[s].any() and (first[s][costs[s] != 0] == count - 1).all()), None
    ):
        waiting.remove(span)
        columns, defining = _definitions(rows, span, first, prices == 0)
        if not len(columns):
            continue
        found = np.zeros(len(rows))
        found[defining] = spsolve_triangular(
            rows.matrix[defining][:, columns].T.tocsr(), costs[columns], lower=False
        )
        pressed = model.objective.sign * found
        if np.isfinite(np.where(pressed > 0, rows.lower, np.where(pressed < 0, rows.upper, 0.0))).all():
            prices, costs = prices + found, costs - found @ rows.matrix
            costs[np.abs(costs) < 1e-12 * np.abs(model.objective.coefficients).max()] = 0.0
    return prices


def _definitions(rows: Rows, span: slice, periods: Ints, free: Bools) -> tuple[Ints, Ints]:
    """A variable's columns in order of time, each with a row in which it is the variable's latest.

    An equality is preferred, and then a row that holds an earlier column of the variable too.
    """
    own = rows.matrix[:, span]
    owner, period = entry_rows(own), periods[span][own.indices]
    latest = period == greatest(owner, period, len(rows))[owner]
    alone = (np.bincount(owner, latest, len(rows)) == 1) & free
    merit = 2 * (rows.lower == rows.upper) + (np.diff(own.indptr) > 1)
    row, column = (each[latest & (alone & (merit > 0))[owner]] for each in (owner, own.indices + span.start))
    order = np.lexsort((-merit[row], column))
    column, chosen = np.unique(column[order], return_index=True)
    in_time = np.argsort(periods[column], kind="stable")
    return column[in_time], row[order][chosen][in_time]
