"""Solving subproblems at a point of the master, and reading Benders cuts from their duals.

With duals λ at the point ŷ, a subproblem's cost at any y is at least its cost at ŷ less `λ·link (y − ŷ)`.
Where it is infeasible, the same holds of the least t by which its linked rows must be widened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.backends.solver import SolverLike
from orlop.decomposition.common.cutting.split import Part
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix, entry_rows
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Objective
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget

# Small LPs are solved side by side as one, since each solve has a fixed cost. This many columns and
# rows, each row counted twice for the widened form, still fit within a size-limited licence.
_BUNDLE_SIZE = 2000
_PARALLEL_BUNDLES = 8
# Widening by this much still passes the check of a point.
_NEGLIGIBLE = 1e-6


class Task(NamedTuple):
    """`point` is the master's columns: a direction for "ray", else a point. "integer" keeps the integers."""

    bundle: int
    kind: Literal["relaxed", "ray", "integer"]
    point: Floats
    budget: Budget
    gap: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """Subproblem k's optimality cut, `θ_k + slopes[k] @ y >= sides[k]`, or with no θ its feasibility cut.

    `values` are the costs of `point`, or the widenings. An "integer" task has only its bound, as side.
    """

    status: str
    values: Floats
    sides: Floats
    slopes: Matrix | None = None
    point: Floats | None = None
    message: str = ""
    interrupted: bool = False


def bundled(rest: Part, *, parallel: bool) -> list[Part]:
    """The subproblems in runs of about equal size. One with integer columns is always alone."""
    sizes = np.bincount(np.concatenate([rest.row_owner, rest.row_owner, rest.column_owner]))
    most = min(_BUNDLE_SIZE, sizes.sum() / _PARALLEL_BUNDLES) if parallel else _BUNDLE_SIZE
    alone = rest.each_sum(rest.integer) > 0
    starts, filled = [], np.inf
    for number, size in enumerate(np.where(alone, np.inf, sizes).tolist()):
        filled += size
        if filled > most:
            starts.append(number)
            filled = size
    return [rest.take(first, last) for first, last in zip(starts, [*starts[1:], rest.count], strict=True)]


class SubproblemSolver:
    """A worker's subproblems, each loaded into the solver when it is first needed."""

    def __init__(self, bundles: Sequence[Part], solver: SolverLike, threads: int | None) -> None:
        self._bundles, self._solver, self._threads = bundles, solver, threads
        self._loaded: dict[tuple[int, str, bool], LiveSolver] = {}
        self._interrupted = False

    def solve(self, task: Task) -> Result:
        # A short solve may finish in spite of Ctrl-C, and the run still has to hear of it.
        return replace(self._result(task), interrupted=self._interrupted)

    def _result(self, task: Task) -> Result:
        part = self._bundles[task.bundle]
        posed = _recession(part) if task.kind == "ray" else part
        shift = part.link @ task.point
        lower, upper = posed.row_lower - shift, posed.row_upper - shift
        found = self._solve(task, posed, lower, upper)
        if task.kind == "integer":
            return _no_cuts(found)
        if found.status == "infeasible":
            widened = self._solve(task, posed, lower, upper, elastic=True)
            if widened.status == "infeasible":
                # No y helps. The cut 0 >= 1 says so.
                ones = np.ones(part.count)
                return Result("infeasible", ones, ones, sparse.csr_array((part.count, len(task.point))))
            if widened.status != "optimal" or widened.point is None:
                return _no_cuts(widened)
            widths = widened.point[len(part.costs) :]
            if widths.max() > _NEGLIGIBLE:
                rows = np.concatenate([np.arange(len(lower)), _two_sided(part)])
                duals = np.bincount(rows, _duals(widened)[: len(rows)]).astype(float)
                return _cuts("infeasible", part, task, widths, duals, None)
            room = np.where(np.diff(part.link.indptr) > 0, widths[part.row_owner] + _NEGLIGIBLE / 10, 0.0)
            found = self._solve(task, posed, lower - room, upper + room)
            if found.status == "infeasible":
                found = replace(found, status="unknown", message="It calls a feasible one infeasible.")
        if found.status != "optimal" or found.point is None:
            return _no_cuts(found)
        values = part.each_sum(part.costs * found.point)
        return _cuts("optimal", part, task, values, _duals(found)[: len(lower)], found.point)

    def _solve(self, task: Task, part: Part, lower: Floats, upper: Floats, elastic: bool = False) -> Solution:
        key = (task.bundle, task.kind, elastic)
        if key not in self._loaded:
            model = _elastic(part) if elastic else part.model(integer=task.kind == "integer")
            self._loaded[key] = LiveSolver(model, self._solver, threads=self._threads)
        live = self._loaded[key]
        if elastic:
            both = _two_sided(part)
            lower, upper = np.append(lower, np.full(len(both), -np.inf)), np.append(upper, upper[both])
            upper[both] = np.inf
        live.set_row_bounds(slice(None), lower, upper)
        found = live.solve(time_limit=task.budget.left, gap=task.gap)
        self._interrupted |= found.interrupted
        return found


def _two_sided(part: Part) -> Ints:
    """The linked rows that have to be split in two, for each side to be widened."""
    return np.flatnonzero((np.diff(part.link.indptr) > 0) & np.isfinite(part.row_upper - part.row_lower))


def _elastic(part: Part) -> Model:
    """min Σ t, where t widens its subproblem's linked rows. The upper sides of two-sided ones come last."""
    both, count = _two_sided(part), len(part.row_owner)
    rows = np.concatenate([np.arange(count), both])
    signs = np.append(np.where(np.isfinite(part.row_lower), 1.0, -1.0), np.full(len(both), -1.0))
    entries = (signs * (np.diff(part.link.indptr) > 0)[rows], part.row_owner[rows], np.arange(len(rows) + 1))
    matrix = sparse.hstack([part.matrix[rows], sparse.csr_array(entries, shape=(len(rows), part.count))])
    extra = (0, part.count)
    lower, upper = np.pad(part.lower, extra), np.pad(part.upper, extra, constant_values=np.inf)
    costs = np.pad(np.zeros(len(part.costs)), extra, constant_values=1.0)
    columns, objective = numbered_columns("x", len(costs), lower, upper), Objective("t", "minimize", costs)
    return linear_model("Widened subproblem", columns, numbered_rows("rows", matrix), objective)


def _recession(part: Part) -> Part:
    """The subproblems as seen from far out along a ray."""
    sides = ("lower", "upper", "row_lower", "row_upper")
    changes: dict[str, Any] = {name: homogeneous(getattr(part, name)) for name in sides}
    return replace(part, **changes)


def homogeneous(bounds: Floats) -> Floats:
    return np.where(np.isfinite(bounds), 0.0, bounds)


def _duals(found: Solution) -> Floats:
    if found.duals is None:
        raise SolverError(
            "Benders cuts are made from duals, and this solver gave none for a linear subproblem. "
            'Use one that does, such as "highs", or ol.combinatorial_benders, which needs none.'
        )
    return found.duals


def _no_cuts(found: Solution) -> Result:
    value = np.inf if found.objective is None else found.objective
    bound = value if found.bound is None else found.bound
    return Result(found.status, np.array([value]), np.array([bound]), None, found.point, found.message)


def _cuts(status: str, part: Part, task: Task, values: Floats, duals: Floats, x: Floats | None) -> Result:
    link, rows = part.link, entry_rows(part.link)
    where = (part.row_owner[rows], link.indices)
    slopes = sparse.csr_array((link.data * duals[rows], where), shape=(part.count, link.shape[1]))
    slopes.data[np.abs(slopes.data) < 1e-11] = 0.0
    slopes.eliminate_zeros()
    if task.kind != "ray":
        return Result(status, values, values + slopes @ task.point, slopes, x)
    # A ray's cut touches no point, so its side is the dual objective at the true bounds.
    reduced = (0.0 if x is None else part.costs) - duals @ part.matrix
    sides = _dual_value(duals, part.row_lower, part.row_upper, part.row_owner, part.count)
    sides += _dual_value(reduced, part.lower, part.upper, part.column_owner, part.count)
    return Result(status, values, sides, slopes, x)


def _dual_value(duals: Floats, lower: Floats, upper: Floats, owner: Ints, count: int) -> Floats:
    side = np.where(duals > 0, lower, upper)
    return np.bincount(owner, duals * np.where(np.isfinite(side), side, 0.0), count).astype(float)
