"""Linear subproblems at a point of the master, and the duals that Benders cuts are made from.

Any duals λ of a subproblem's rows bound its cost at every y by `side − λ·link y`, where `side` is their dual
objective at y = 0. So an infeasible subproblem gives two cuts: one from the least total violation of its
rows, which normalises the duals to ±1, and one from its cost with the rows widened by that much.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.backends.solver import SolverLike
from orlop.decomposition.common.cutting.part import Part, loosening
from orlop.decomposition.common.names import unused
from orlop.model.arrays import Floats, Ints
from orlop.model.from_arrays import numbered_columns
from orlop.model.parts import Columns, Objective
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget

# Widening by this much still passes the check of a point.
NEGLIGIBLE = 1e-6
_DUAL_NOISE = 1e-7


class Prices(NamedTuple):
    """A dual for each row, and for each subproblem the side of the cut that they make."""

    duals: Floats
    sides: Floats


class Clashes(NamedTuple):
    """Feasibility cuts where the bounds of one column cross: for each, two rows, their duals and its side.

    A bound of the column's own has the dual 0.
    """

    rows: Ints
    duals: Floats
    sides: Floats


@dataclass(frozen=True, eq=False)
class Relaxed:
    """`values` are the subproblems' costs at `point`, and inf where infeasible."""

    status: str
    message: str = ""
    interrupted: bool = False
    values: Floats | None = None
    point: Floats | None = None
    prices: Prices | None = None
    phase_one: Prices | None = None
    clashes: Clashes | None = None


class LinearSubproblems:
    """A bundle's relaxation, kept loaded. A row with one column is a bound here, which makes re-solves quick.

    With `far`, points are directions of the master, and the subproblems are as seen from far out along one.
    """

    def __init__(self, part: Part, solver: SolverLike, threads: int | None, *, far: bool = False) -> None:
        self._part, self._solver, self._threads, self._far = part, solver, threads, far
        ends: dict[str, Any] = {
            n: homogeneous(getattr(part, n)) for n in ("lower", "upper", "row_lower", "row_upper")
        }
        self._posed = replace(part, **ends) if far else part
        single = np.diff(part.matrix.indptr) == 1
        self._folded, self._kept = np.flatnonzero(part.plain & single), np.flatnonzero(part.plain & ~single)
        at = part.matrix.indptr[self._folded]
        self._column, self._entry = part.matrix.indices[at], part.matrix.data[at]
        self._model = part.model(part.row_lower, part.row_upper, integer=False, rows=self._kept)
        self._transposed, self._sizes = self._model.rows.matrix.T, abs(self._model.rows.matrix.T)
        rows = self._model.rows
        # A column with no cost that only loosens rows, like the helper of |x| <= y, stays at its bound.
        self._idle = loosening(rows.matrix, rows.lower, rows.upper) * (part.costs == 0) * ~part.integer
        self._live = LiveSolver(self._model, solver, threads=threads)
        self._interrupted = False

    def solve(self, y: Floats, budget: Budget) -> Relaxed:
        # A short solve may finish in spite of Ctrl-C, and the run still has to hear of it.
        return replace(self._solve(y, budget), interrupted=self._interrupted)

    def _solve(self, y: Floats, budget: Budget) -> Relaxed:
        part, posed, shift = self._part, self._posed, self._part.link @ y
        low, high = posed.row_lower - shift, posed.row_upper - shift
        lower, upper = self._set_bounds(low, high)
        crossed = np.flatnonzero(lower - upper > NEGLIGIBLE)
        infeasible = np.bincount(part.column_owner[crossed], minlength=part.count) > 0
        upper = np.maximum(lower, upper)
        self._bounds = lower, upper
        self._pinned = (
            np.where((self._idle > 0) & (upper < np.inf), upper, lower),
            np.where((self._idle < 0) & (lower > -np.inf), lower, upper),
        )
        low, high, phase_one = low[self._kept], high[self._kept], None
        found, prices = self._optimum(low, high, budget)
        if found.status == "infeasible":
            found, phase_one = self._optimum(low, high, budget, elastic=True)
            if found.status != "optimal" or found.point is None:
                return Relaxed("unknown", found.message)
            activity = self._model.rows.matrix @ found.point[: len(lower)]
            short, over = np.maximum(low - activity, 0.0), np.maximum(activity - high, 0.0)
            infeasible |= np.bincount(part.row_owner[self._kept], short + over, part.count) > NEGLIGIBLE
            low, high = (
                low - short - (short > 0) * NEGLIGIBLE / 10,
                high + over + (over > 0) * NEGLIGIBLE / 10,
            )
            found, prices = self._optimum(low, high, budget)
            if found.status == "infeasible" and not infeasible.any():
                return Relaxed("unknown", "It calls a feasible one infeasible.")
        if found.status not in ("optimal", "infeasible"):
            return Relaxed(found.status if found.status == "unbounded" else "unknown", found.message)
        point = np.zeros(len(lower)) if found.point is None else found.point
        values = np.where(infeasible | (found.point is None), np.inf, part.each_sum(part.costs * point))
        clashes = self._clashes(crossed) if len(crossed) else None
        return Relaxed("optimal", "", False, values, point, prices, phase_one, clashes)

    def _set_bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The columns' bounds. `_binding` notes the folded row behind each, or -1."""
        column, ends = self._column, np.stack([low[self._folded], high[self._folded]]) / self._entry
        ends = np.where(self._entry > 0, ends, ends[::-1])
        lower, upper = self._posed.lower.copy(), self._posed.upper.copy()
        np.maximum.at(lower, column, ends[0])
        np.minimum.at(upper, column, ends[1])
        self._binding = np.full((2, len(lower)), -1)
        for side, bound in enumerate((lower, upper)):
            at = np.flatnonzero((ends[side] == bound[column]) & np.isfinite(ends[side]))
            self._binding[side, column[at]] = at
        return lower, upper

    def _optimum(
        self, low: Floats, high: Floats, budget: Budget, *, elastic: bool = False
    ) -> tuple[Solution, Prices | None]:
        """The duals are checked here, at less cost than a checked solve, which follows only if they fail."""
        live = self._elastic if elastic else self._live
        live.set_column_bounds(slice(len(self._part.costs)), *self._pinned)
        live.set_row_bounds(slice(None), low, high)
        for solve in (live.solve_unchecked, live.solve):
            found = solve(time_limit=budget.left)
            self._interrupted |= found.interrupted
            if found.status != "optimal" or found.point is None:
                return found, None
            if found.duals is not None:
                prices, sound = self._prices(self._part.costs * (not elastic), found, low, high)
                if sound or found.violation is not None:
                    return found, prices
            elif found.violation is not None:
                break
        # Only a solver function can prove an optimum with no duals. HiGHS takes over its linear programs.
        self._solver, self._live = "highs", LiveSolver(self._model, "highs", threads=self._threads)
        vars(self).pop("_elastic", None)
        return self._optimum(low, high, budget, elastic=elastic)

    def _prices(self, costs: Floats, found: Solution, low: Floats, high: Floats) -> tuple[Prices, bool]:
        """The duals of all rows, and whether they prove the solver's optimum."""
        assert found.point is not None and found.duals is not None
        part, given, x = self._part, found.duals[: len(low)], found.point[: len(costs)]
        rested = np.where(given > 0, low, high)
        given = np.where(np.isfinite(rested), given, 0.0)
        reduced = costs - self._transposed @ given
        limit = np.where(reduced > 0, *self._bounds)
        loose = np.isinf(limit)
        noise = _DUAL_NOISE * (1 + np.abs(costs) + self._sizes @ np.abs(given))
        proved = given @ np.where(given != 0, rested, 0.0) + reduced @ np.where(loose, x, limit)
        value = found.objective or 0.0
        sound = abs(value - proved) <= 1e-7 * (1 + abs(value)) and (np.abs(reduced) <= noise)[loose].all()

        duals, binding = np.zeros(len(part.row_owner)), np.where(reduced > 0, *self._binding)
        moved = binding >= 0
        duals[self._kept] = given
        duals[self._folded[binding[moved]]] = reduced[moved] / self._entry[binding[moved]]
        sides = np.where(duals > 0, part.row_lower, np.where(duals < 0, part.row_upper, 0.0))
        own = np.where(loose, 0.0 if self._far else x, np.where(reduced > 0, part.lower, part.upper))
        total = part.each_row_sum(duals * sides) + part.each_sum(reduced * np.where(moved, 0.0, own))
        return Prices(duals, total), bool(sound)

    def _clashes(self, columns: Ints) -> Clashes:
        part, binding = self._part, self._binding[:, columns]
        moved = binding >= 0
        rows, duals = np.zeros(binding.shape, np.intp), np.zeros(binding.shape)
        rows[moved] = self._folded[binding[moved]]
        duals[moved] = np.repeat([[1.0], [-1.0]], len(columns), axis=1)[moved] / self._entry[binding[moved]]
        terms = np.stack([part.lower[columns], -part.upper[columns]])
        terms[moved] = duals[moved] * np.where(
            duals[moved] > 0, part.row_lower[rows[moved]], part.row_upper[rows[moved]]
        )
        return Clashes(rows.T, duals.T, terms.sum(axis=0))

    @cached_property
    def _elastic(self) -> LiveSolver:
        """The least total violation: each finite side of a row gets a column that widens it."""
        model, rows = self._model, self._model.rows
        raised, lowered = np.flatnonzero(np.isfinite(rows.lower)), np.flatnonzero(np.isfinite(rows.upper))
        count, signs = len(raised) + len(lowered), np.repeat([1.0, -1.0], [len(raised), len(lowered)])
        widening = sparse.csr_array(
            (signs, (np.append(raised, lowered), np.arange(count))), (len(rows), count)
        )
        added = numbered_columns(unused("row violation", model.columns.blocks), count, 0.0)
        costs = np.repeat([0.0, 1.0], [len(model.columns), count])
        elastic = model.derive(
            name="Widened subproblem",
            columns=Columns.join([model.columns, added]),
            rows=replace(rows, matrix=sparse.hstack([rows.matrix, widening], format="csr")),
            objectives=(Objective("violation", "minimize", costs),),
        )
        return LiveSolver(elastic, self._solver, threads=self._threads)


def homogeneous(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), 0.0, bounds)
