"""A model in units that suit a solver, and its answers back in the user's.

Solvers' tolerances are absolute, so an answer would otherwise depend on the units. They also drop matrix
entries of 1e-9 or less, refuse those of 1e15 or more, and disagree on where infinity starts. Every factor
is a power of two, which changes no digit, and a model of ordinary numbers is left as it is.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from orlop.backends.changes import begins_with
from orlop.backends.degenerate import solver_bounds, uncrossed
from orlop.backends.magnitudes import NOISE, Magnitudes
from orlop.backends.protocol import Outcome, Request
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Matrix, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.propagation import INFINITE

_SMALLEST, _LARGEST = 2e-9, 5e14
_ROUNDING_NOISE = 1e-15
_ORDINARY_ENTRIES, _ORDINARY_LIMITS = (2.0**-7, 2.0**10), (2.0**-7, 2.0**17)
_ORDINARY_COST_RATIO = 2.0**20
# New units mean a new load, so the last ones stay until they are this many bits off.
_DRIFT = 5


@dataclass(frozen=True, eq=False)
class Scaled:
    """`model` is `original` with x / `units` for x, each row times its factor, and costs times theirs.

    None stands for all ones.
    """

    original: Model
    model: Model
    units: Floats | None
    row_factors: Floats | None
    cost_factor: float
    magnitudes: Magnitudes | None
    ordinary_matrix: bool

    @classmethod
    def of(cls, linear: Model, last: "Scaled | None" = None, *, steady: bool = False) -> "Scaled":
        """What `last` scaled already comes back as the same objects, so that it need not be sent again.

        With `steady`, new bounds and sides, and a few added rows, do not change the units.
        """
        columns, rows, switched = linear.columns, linear.rows, linear.implications
        if last is not None and not _same(last.original.columns.integer, columns.integer):
            last = None
        same_matrix = last is not None and last.original.rows.matrix is rows.matrix
        ordinary = (
            last.ordinary_matrix if last and same_matrix else _within(rows.matrix.data, *_ORDINARY_ENTRIES)
        )
        if last is None or last.original.objective is not linear.objective:
            check_objective(linear.objective)
        if steady and last and last.original.objective is linear.objective and _units_serve(last, rows):
            units, magnitudes = last.units, last.magnitudes
        elif ordinary and (last is None or last.magnitudes is None) and _needs_nothing(linear, last):
            model = Model(linear.name, columns, rows, (linear.objective,), switched)
            return cls(linear, model, None, None, 1.0, None, True)
        else:
            units, magnitudes = _units(linear, last, ordinary)
        kept = last if last is not None and last.units is units else None

        if kept and same_matrix:
            matrix, factors = kept.model.rows.matrix, kept.row_factors
        else:
            matrix, factors = (
                (rows.matrix, None) if ordinary and units is None else _matrix(rows, columns, units)
            )
        rows = kept.model.rows if kept and kept.original.rows is rows else _sides(rows, matrix, factors)
        if kept and kept.original.implications is switched:
            switched = kept.model.implications
        elif len(switched):
            switched = replace(switched, rows=_rows(switched.rows, columns, units))
        columns = (
            kept.model.columns if kept and kept.original.columns is columns else _columns(columns, units)
        )
        if kept and kept.original.objective is linear.objective:
            objective, factor = kept.model.objective, kept.cost_factor
        else:
            objective, factor = _objective(linear.objective, units)
        model = Model(linear.name, columns, rows, (objective,), switched)
        return cls(linear, model, units, factors, factor, magnitudes, ordinary)

    @classmethod
    def in_own_units(cls, linear: Model) -> "Scaled":
        """For a solver that computes exactly. A relaxation's helpers need not have their defined values."""
        check_objective(linear.objective)
        rows, switched, objective, factor = linear.rows, linear.implications, linear.objective, 1.0
        if _extent(objective.coefficients)[1] > _LARGEST:  # The checks would take such costs for infinite.
            objective, factor = _objective(objective, None)
        model = replace(
            linear,
            objectives=(objective,),
            columns=_columns(linear.columns, None),
            rows=_sides(rows, rows.matrix, None),
            implications=replace(switched, rows=_sides(switched.rows, switched.rows.matrix, None)),
            definitions=() if linear.relaxed else linear.definitions,
        )
        return cls(linear, model, None, None, factor, None, False)

    def request(self, request: Request) -> Request:
        watch, lazy, incumbent, start = request.watch, request.lazy, request.incumbent, request.start
        if not (watch or lazy or incumbent) and (start is None or self.units is None):
            return request

        def broken(point: Floats) -> Rows | None:
            rows = None if lazy is None else lazy(self._point(point))
            return rows and _rows(rows, self.original.columns, self.units)

        def scaled(point: Floats | None) -> Floats | None:
            return point if point is None or self.units is None else point / self.units

        offer = request.offer
        return replace(
            request,
            start=scaled(start),
            offer=offer and (lambda: scaled(offer())),
            watch=watch and (lambda best, bound: watch(self._value(best), self._value(bound))),
            lazy=lazy and broken,
            incumbent=incumbent and (lambda point, bound: incumbent(self._point(point), self._value(bound))),
        )

    def outcome(self, outcome: Outcome) -> Outcome:
        point, duals, ray = outcome.point, outcome.duals, outcome.ray
        unscaled = self.units is None and self.row_factors is None and self.cost_factor == 1.0
        if unscaled and self._value(outcome.bound) == outcome.bound:
            return outcome
        factors = 1.0 if self.row_factors is None else self.row_factors
        if ray is not None:
            ray = ray * factors if outcome.ending == "infeasible" else self._point(ray)
        return Outcome(
            outcome.ending,
            None if point is None else self._point(point),
            self._value(outcome.bound),
            None if duals is None else duals * (factors / self.cost_factor),
            outcome.reason,
            outcome.interrupted,
            ray,
        )

    def _point(self, point: Floats) -> Floats:
        if self.units is None:
            return point
        # What rounding leaves of a zero must not grow with the unit.
        return np.where(np.abs(point) < 1e-11, 0.0, point) * self.units

    def _value(self, value: float | None) -> float | None:
        return value / self.cost_factor if value is not None and abs(value) < INFINITE else None


def exported(linear: Model) -> Model:
    """The model in the user's own units, but for rows that a solver would cut or refuse."""
    columns, switched = linear.columns, linear.implications
    check_objective(linear.objective)
    return replace(
        linear,
        columns=replace(columns, lower=open_ended(columns.lower), upper=open_ended(columns.upper)),
        rows=scaled_rows(linear.rows, columns)[0],
        objectives=linear.objectives or (linear.objective,),
        implications=replace(switched, rows=scaled_rows(switched.rows, columns)[0]),
    )


def scaled_rows(rows: Rows, columns: Columns) -> tuple[Rows, Floats | None]:
    """Rows that no solver cuts or refuses, and the factor of each, or None if none needs one."""
    if _within(rows.matrix.data, _SMALLEST, _LARGEST):
        return _sides(rows, rows.matrix, None), None
    matrix, factors = _matrix(rows, columns, None, only_extremes=True)
    return _sides(rows, matrix, factors), factors


def open_ended(bounds: Floats) -> Floats:
    """The bounds, with those of 1e20 and beyond made infinite."""
    far = (bounds >= INFINITE) | (bounds <= -INFINITE)
    if np.count_nonzero(far) == np.count_nonzero(np.isinf(bounds)):
        return bounds
    return np.where(far, np.copysign(np.inf, bounds), bounds)


def check_objective(objective: Objective) -> None:
    if not math.isfinite(objective.coefficients.sum() + objective.constant):
        raise SolverError(f"The objective {objective.name!r} has a coefficient that is not a finite number.")


def objective_factor(objective: Objective) -> float:
    """The power of two that lifts small costs clear of the solvers' tolerances, or brings huge ones down."""
    check_objective(objective)
    size = np.abs(objective.coefficients)
    size = size[size > 1e-200]
    if not len(size):
        return 1.0
    smallest, largest = float(size.min()), float(size.max())
    if largest > _LARGEST:
        return 2.0 ** math.floor(math.log2(1e6 / largest))
    wanted = max(1 / largest if largest < 1e-3 else 1.0, min(1e-5 / smallest, 1e4 / largest))
    return 2.0 ** math.ceil(math.log2(wanted))


def _needs_nothing(linear: Model, last: Scaled | None) -> bool:
    """A quick test for the common case of an LP with ordinary entries. If it fails, a closer look follows."""
    columns, rows = linear.columns, linear.rows
    if columns.any_integer or len(linear.implications):
        return False
    if last is None or last.model.columns is not columns or last.model.rows is not rows:
        limits = np.concatenate([columns.lower, rows.lower, columns.upper, rows.upper])
        # These lie within _ORDINARY_LIMITS. Zero and infinity have the exponent 0.
        exponents, count = np.frexp(limits)[1], len(limits) // 2
        if np.count_nonzero((exponents < -6) | (exponents > 17)) or np.count_nonzero(
            limits[:count] > limits[count:]
        ):
            return False
    smallest, largest = _extent(linear.objective.coefficients)
    return largest <= smallest * _ORDINARY_COST_RATIO and _cost_factor(smallest, largest) == 1.0


def _units(linear: Model, last: Scaled | None, ordinary: bool) -> tuple[Floats | None, Magnitudes | None]:
    columns, rows = linear.columns, linear.rows
    known = None if last is None else last.magnitudes
    if last is not None and last.original.columns is columns and last.original.rows is rows:
        if known is None and _even(linear.objective.coefficients):
            return None, None
        if last.original.objective is linear.objective:
            return last.units, known
    elif columns.integer.all() or (
        ordinary and _even(linear.objective.coefficients) and _plain(columns, rows)
    ):
        return None, None
    if known is None or not _covers(known, rows):
        _check_entries(rows, columns)
        known = Magnitudes(rows.matrix, columns.integer)
    exponents = known.exponents(linear)
    if (
        last is not None
        and np.abs(exponents - (0.0 if last.units is None else np.log2(last.units))).max() <= _DRIFT
    ):
        return last.units, known
    return np.exp2(exponents) if exponents.any() else None, known


def _units_serve(last: Scaled, rows: Rows) -> bool:
    known = last.magnitudes
    return last.original.rows.matrix is rows.matrix or (known is not None and _covers(known, rows))


def _covers(known: Magnitudes, rows: Rows) -> bool:
    """Whether the magnitudes came from the first half of the rows, or more."""
    return len(rows) <= 2 * known.matrix.shape[0] and begins_with(rows.matrix, known.matrix)


def _even(costs: Floats) -> bool:
    smallest, largest = _extent(costs)
    return largest <= smallest * _ORDINARY_COST_RATIO


def _plain(columns: Columns, rows: Rows) -> bool:
    limits = np.abs(np.concatenate([columns.lower, columns.upper, rows.lower, rows.upper]))
    return _within(limits[(limits > NOISE) & (limits < INFINITE)], *_ORDINARY_LIMITS)


def _extent(costs: Floats) -> tuple[float, float]:
    size = np.abs(costs)
    size = size[size > 1e-200]
    return (float(size.min()), float(size.max())) if len(size) else (1.0, 1.0)


def _cost_factor(smallest: float, largest: float) -> float:
    """For costs between 2^-7 and 2^24, as far as both ends allow."""
    if largest > 2.0**24:
        wanted = min(max(2.0**20 / largest, min(1 / smallest, 1.0)), 2.0**46 / largest)
    else:
        wanted = max(1.0, 1 / largest, min(2.0**-7 / smallest, 2.0**17 / largest))
    return 1.0 if 1 <= wanted <= 8 else 2.0 ** round(math.log2(wanted))


def _objective(objective: Objective, units: Floats | None) -> tuple[Objective, float]:
    costs = objective.coefficients if units is None else objective.coefficients * units
    factor = _cost_factor(*_extent(costs))
    if factor == 1.0 and units is None:
        return objective, factor
    return replace(objective, coefficients=costs * factor, constant=objective.constant * factor), factor


def _columns(columns: Columns, units: Floats | None) -> Columns:
    lower, upper = open_ended(columns.lower), open_ended(columns.upper)
    lower, upper = solver_bounds(lower, upper, columns.integer)
    if units is not None:
        lower, upper = open_ended(lower / units), open_ended(upper / units)
    return Columns(lower, upper, columns.integer, columns.blocks)


def _rows(rows: Rows, columns: Columns, units: Floats | None) -> Rows:
    if units is None and _within(rows.matrix.data, *_ORDINARY_ENTRIES):
        return _sides(rows, rows.matrix, None)
    return _sides(rows, *_matrix(rows, columns, units))


def _sides(rows: Rows, matrix: Matrix, factors: Floats | None) -> Rows:
    lower = open_ended(rows.lower)
    upper = uncrossed(lower, open_ended(rows.upper))
    if factors is not None:
        lower, upper = lower * factors, upper * factors
        if open_ended(lower) is not lower or open_ended(upper) is not upper:
            lost = (open_ended(lower) != lower) | (open_ended(upper) != upper)
            raise _hopeless(rows, int(np.argmax(lost)))
    return Rows(matrix, lower, upper, rows.blocks)


def _matrix(
    rows: Rows, columns: Columns, units: Floats | None, *, only_extremes: bool = False
) -> tuple[Matrix, Floats | None]:
    """A row's factor rests on its own entries alone, so it stays when other rows are added."""
    _check_entries(rows, columns)
    matrix, owner = rows.matrix, entry_rows(rows.matrix)
    data = matrix.data if units is None else matrix.data * units[matrix.indices]
    size = np.abs(data)
    largest = _by_row(np.maximum, size, matrix)
    # Keeping the 6e-17 of a cosine would wreck its row's scale. The check of the point still counts it.
    noise = (size < _SMALLEST) & (size <= _ROUNDING_NOISE * np.minimum(largest, 1e3)[owner])
    smallest = _by_row(np.minimum, np.where(noise, np.inf, size), matrix)
    factors = np.ones(len(rows))
    if not only_extremes:
        # An integer's coefficient may be far larger: it multiplies 0 or 1, and no rounding error.
        heaviest = _by_row(
            np.maximum, np.where(columns.integer[matrix.indices], size / 2.0**13, size), matrix
        )
        down = np.where(heaviest > 2.0**10, np.maximum(np.minimum(heaviest / 2.0**4, smallest), 1.0), 1.0)
        factors = np.where(largest < 2.0**-3, 1 / largest, 1 / down)
    low, high = smallest * factors < _SMALLEST, largest * factors > _LARGEST
    factors[low] = np.maximum(10 * _SMALLEST / smallest[low], 1 / largest[low])
    factors[high] = np.minimum(0.1 * _LARGEST / largest[high], 1 / smallest[high])
    factors = np.exp2(np.round(np.log2(factors)))
    hopeless = (smallest * factors < _SMALLEST) | (largest * factors > _LARGEST)
    if hopeless.any():
        raise _hopeless(rows, int(np.argmax(hopeless)))
    if units is None and not noise.any() and (factors == 1).all():
        return matrix, None
    matrix = matrix.copy()
    matrix.data = np.where(noise, 0.0, data * factors[owner])
    matrix.eliminate_zeros()
    return matrix, factors


def _by_row(combine: np.ufunc, values: Floats, matrix: Matrix) -> Floats:
    """The least or the greatest in each row, and 1 for an empty one."""
    filled, found = np.diff(matrix.indptr) > 0, np.ones(matrix.shape[0])
    found[filled] = combine.reduceat(values, matrix.indptr[:-1][filled])
    return found


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one is other or np.array_equal(one, other)


def _within(entries: Floats, least: float, most: float) -> bool:
    # In pieces that stay in the cache, since this scan is on the path of every load.
    for first in range(0, len(entries), 32_768):
        size = np.abs(entries[first : first + 32_768])
        if not (size.min() >= least and size.max() <= most):
            return False
    return True


def _check_entries(rows: Rows, columns: Columns) -> None:
    if not (finite := np.isfinite(rows.matrix.data)).all():
        entry = int(np.argmin(finite))
        row = int(np.searchsorted(rows.matrix.indptr, entry, side="right")) - 1
        column = columns.blocks.describe(int(rows.matrix.indices[entry]))
        raise SolverError(
            f"The coefficient of {column} in {rows.blocks.describe(row)} is not a finite number."
        )


def _hopeless(rows: Rows, row: int) -> SolverError:
    size = np.abs(np.concatenate([rows.matrix[[row]].data, rows.lower[[row]], rows.upper[[row]]]))
    size = size[(size > 0) & (size < INFINITE)]
    return SolverError(
        f"The numbers in {rows.blocks.describe(row)} run from {size.min():g} to {size.max():g}, "
        "which no solver can take: change the units of its variables."
    )
