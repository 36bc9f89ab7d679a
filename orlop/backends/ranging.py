"""Sensitivity ranges of a linear program, from its point and duals alone, whichever solver gave them.

The duals stay optimal while some point is complementary to them, and the point while some duals are. Either
is a polyhedron, and a range is how far one of its rows can move once it is freed. Where the optimum is not
degenerate that is the range of the basis, by a ratio test. Otherwise it takes an LP for each end, and is the
union of the ranges of all the bases that give this answer.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from orlop.backends.live import LiveSolver
from orlop.errors import DataError, FormError, SolverError, suggestion
from orlop.model.arrays import Bools, Floats, Ints, Matrix
from orlop.model.blocks import DECIDED
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.inputs import Name
from orlop.model.matching import name_of
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution

# A price, or a distance to a limit, under this share of the terms that make it is zero.
_NOISE = 1e-7
_ENTRIES_AT_A_TIME = 2_000_000


def ranging(solution: Solution, given: Name) -> pd.DataFrame | pd.Series:
    model, name = solution.model, str(name_of(given))
    rows, columns = model.rows.blocks, model.columns.blocks
    is_row = name in rows and rows[name].role != "helper"
    is_column = name in columns and columns[name].role in DECIDED
    if is_row and is_column:
        if isinstance(given, str):
            raise DataError(
                f"{name!r} is both a variable and a constraint: pass what its declaration returned."
            )
        is_row = hasattr(given, "relation")
    elif name in model.implications.rows.blocks:
        raise SolverError(f"{name!r} is an implication, which has no dual and so no range.")
    elif not (is_row or is_column):
        known = [block.name for block in (*rows, *columns) if block.role in DECIDED]
        raise DataError(f"The model has no constraint or variable {name!r}.{suggestion(name, known)}")
    blocks, ranges = rows if is_row else columns, Ranges(solution)
    block, span = blocks[name], blocks.span(name)
    ends = (ranges.of_rows if is_row else ranges.of_costs)(np.arange(span.start, span.stop))
    if not block.axes:
        return pd.Series(ends[:, 0], ["lower", "upper"], name=name)
    return pd.DataFrame(ends.T, block.index(), ["lower", "upper"])


class Ranges:
    """Each method gives the lower ends, and under them the upper. Prices here are those of a minimisation."""

    def __init__(self, solution: Solution) -> None:
        assert solution.point is not None and solution.duals is not None
        if (term := solution.model.focused().nonlinearity) is not None:
            raise FormError(f"{term}, and only a linear model has ranges.")
        model = solution.model.focused().linearized()
        self._rows, self._columns, self._sign = model.rows, model.columns, model.objective.sign
        self._point, self._costs = solution.point, self._sign * model.objective.coefficients
        matrix, prices = model.rows.matrix, self._sign * solution.duals
        if len(prices) != len(model.rows):
            raise SolverError("Ranges need the duals of this very model: solve it with ol.solve.")
        terms = np.abs(self._costs) + abs(matrix).T @ np.abs(prices)
        floor = 1e-3 * np.abs(self._costs[self._costs != 0]).min(initial=np.inf if self._costs.any() else 0.0)
        share = abs(matrix) @ sparse.diags_array(1 / (terms + floor + 1e-300))
        weight = np.where(np.diff(matrix.indptr) > 0, share.max(axis=1).toarray().ravel(), 0.0)
        self._prices = np.where(np.abs(prices) * weight > _NOISE, prices, 0.0)
        reduced = self._costs - matrix.T @ prices
        self._reduced = np.where(np.abs(reduced) > _NOISE * (terms + floor), reduced, 0.0)
        self._activity = matrix @ self._point
        self._row_room = _room(self._activity, model.rows, abs(matrix) @ np.abs(self._point))
        self._column_room = _room(self._point, model.columns, np.abs(self._point))

    def of_rows(self, rows: Ints) -> Floats:
        """The right-hand side of a row with two limits is the one that it rests on, or else the nearer."""
        (below, above), free = (
            np.where(self._prices == 0, self._row_room, 0.0),
            np.flatnonzero(self._reduced == 0),
        )
        face = _Polyhedron(
            self._rows.matrix[:, free], -below, above, *self._column_room[:, free] * [[-1], [1]]
        )
        lower, upper, price = self._rows.lower[rows], self._rows.upper[rows], self._prices[rows]
        nearer = self._row_room[1, rows] <= self._row_room[0, rows]
        is_upper, equal = np.where(price == 0, nearer, price < 0), lower == upper
        # A row with no price may be loosened for ever.
        idle = (price == 0) & ~equal
        ends: Floats = self._activity[rows] + face.reach(
            rows, np.stack([~idle | is_upper, ~idle | ~is_upper])
        )
        ends[0] = np.where(is_upper & ~equal, np.maximum(ends[0], lower), ends[0])
        ends[1] = np.where(~is_upper & ~equal, np.minimum(ends[1], upper), ends[1])
        return ends + 0.0

    def of_costs(self, columns: Ints) -> Floats:
        # A price may be positive only on a lower limit that is reached, and negative on an upper.
        rises, falls = self._row_room == 0
        priced, (at_lower, at_upper) = np.flatnonzero(rises | falls), self._column_room == 0
        face = _Polyhedron(
            sparse.csr_array(self._rows.matrix[priced].T),
            np.where(at_lower, -np.inf, np.minimum(self._reduced, 0.0) * at_upper),
            np.where(at_upper, np.inf, np.maximum(self._reduced, 0.0) * at_lower),
            np.where(falls, -np.inf, -np.maximum(self._prices, 0.0))[priced],
            np.where(rises, np.inf, -np.minimum(self._prices, 0.0))[priced],
        )
        paid = (self._costs - self._reduced)[columns]
        ends: Floats = paid + face.reach(columns, ~np.stack([at_upper, at_lower])[:, columns])
        return (ends if self._sign > 0 else -ends[::-1]) + 0.0


def _room(values: Floats, limits: Rows | Columns, size: Floats) -> Floats:
    """How far values may fall, and how far rise."""
    room = np.stack([values - limits.lower, limits.upper - values])
    return np.where(room <= _NOISE * size + 1e-9, 0.0, room)


@dataclass(frozen=True, eq=False)
class _Polyhedron:
    """The moves d with `lower <= matrix @ d <= upper` and `least <= d <= most`, of which 0 is one."""

    matrix: Matrix
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats

    def reach(self, rows: Ints, wanted: Bools) -> Floats:
        """The least and greatest value of each row without its own limits. An end not wanted is infinite."""
        moving = np.flatnonzero(self.least < self.most)
        free = replace(self, matrix=self.matrix[:, moving], least=self.least[moving], most=self.most[moving])
        ends = free._at_a_vertex(rows)
        ends = free._by_solving(rows, wanted) if ends is None else ends
        return np.where(wanted, ends, [[-np.inf], [np.inf]])

    def _at_a_vertex(self, rows: Ints) -> Floats | None:
        """Where the equalities leave one point, freeing one of them leaves a line."""
        used = np.diff(self.matrix.indptr) > 0
        equal, ends = np.flatnonzero((self.lower == self.upper) & used), np.zeros((2, len(rows)))
        if len(equal) != self.matrix.shape[1] or (
            len(equal) and structural_rank(self.matrix[equal]) < len(equal)
        ):
            return None
        if not len(equal):
            return ends
        try:
            basis = splu(sparse.csc_array(self.matrix[equal]))
        except RuntimeError:
            return None
        pivots = np.abs(basis.U.diagonal())
        if pivots.min() < 1e-11 * pivots.max():
            return None
        others = np.flatnonzero((self.lower < self.upper) & used)
        matrix, freed = self.matrix[others], np.flatnonzero(np.isin(rows, equal))
        low, high = np.append(self.least, self.lower[others]), np.append(self.most, self.upper[others])
        for some in np.array_split(freed, 1 + len(freed) * len(low) // _ENTRIES_AT_A_TIME):
            units = np.zeros((len(equal), len(some)))
            units[equal.searchsorted(rows[some]), np.arange(len(some))] = 1.0
            moves = basis.solve(units)
            moves[np.abs(moves) < 1e-12 * np.abs(moves).max(axis=0)] = 0.0
            changes = matrix @ moves
            changes[np.abs(changes) < 1e-11 * (abs(matrix) @ np.abs(moves))] = 0.0
            slopes = np.vstack([moves, changes])
            with np.errstate(all="ignore"):
                steps = np.where(slopes == 0, -np.inf, low[:, None] / slopes), high[:, None] / slopes
                steps = steps[0], np.where(slopes == 0, np.inf, steps[1])
            ends[:, some] = np.minimum(*steps).max(axis=0), np.maximum(*steps).min(axis=0)
        return ends

    def _by_solving(self, rows: Ints, wanted: Bools) -> Floats:
        columns = numbered_columns("move", self.matrix.shape[1], self.least, self.most)
        live = LiveSolver(
            linear_model("ranging", columns, numbered_rows("row", self.matrix, self.lower, self.upper))
        )
        ends = np.zeros((2, len(rows)))
        for number, row in enumerate(rows.tolist()):
            costs = self.matrix[[row]].toarray()[0]
            if not costs.any():
                continue
            live.set_row_bounds(row, -np.inf, np.inf)
            for end in np.flatnonzero(wanted[:, number]):
                live.set_objective(Objective("row", "maximize" if end else "minimize", costs))
                outcome = live.solve_unchecked()
                if outcome.interrupted:
                    raise KeyboardInterrupt
                if outcome.status == "unbounded":
                    ends[end, number] = np.inf if end else -np.inf
                elif outcome.status == "optimal" and outcome.point is not None:
                    ends[end, number] = costs @ outcome.point
                else:
                    raise SolverError(f"A range could not be computed: {outcome.message or outcome.status}.")
            live.set_row_bounds(row, self.lower[row], self.upper[row])
        return ends
