"""A program in units that suit a solver's absolute tolerances. All but a power's are powers of two."""

from dataclasses import replace

import numpy as np

from orlop.backends.degenerate import solver_bounds
from orlop.backends.nonlinear.power_units import power_units
from orlop.backends.nonlinear.program import Affine, Program
from orlop.backends.protocol import Outcome
from orlop.backends.scaling import Scaled, check_objective, open_ended
from orlop.model.arrays import Bools, Floats, Matrix, entry_rows, with_entries
from orlop.model.from_arrays import linear_model, numbered_rows
from orlop.model.parts import Columns, Rows
from orlop.model.propagation import INFINITE

_SMALL, _LARGE = 2.0**-3, 2.0**10
# The size that the objective's value is given, once it is known.
_VALUE = 2.0**6


def rescaled(program: Program, near: Floats | None = None) -> Program:
    """`near` is a point of the program that shows the sizes to expect. Otherwise its numbers must."""
    columns, powers = program.linear.columns, power_units(program, near)
    if near is None and (powers != 1).any():
        program = _in_units(program, powers, None)
    check_objective(program.linear.objective)
    held = columns.integer.copy()
    for curves in program.curves:
        held[curves.inputs] = held[curves.outputs] = True
    units = (
        _units_by_numbers(program, held) if near is None else powers * _units_by_point(columns, held, near)
    )
    return _in_units(program, units, near)


def _in_units(program: Program, units: Floats, near: Floats | None) -> Program:
    linear, products = program.linear, program.products
    columns, rows, objective = linear.columns, linear.rows, linear.objective
    matrix, values = (
        _times(rows.matrix, units),
        products.value * units[products.first] * units[products.second],
    )
    factors = _row_factors(program, matrix, values)
    matrix = matrix if (factors == 1).all() else Affine(matrix, factors).scaled(factors).matrix
    hessian = _times(program.hessian, units)
    hessian = hessian if hessian is program.hessian else Affine(hessian, units).scaled(units).matrix
    costs = objective.coefficients * units
    largest = max(np.abs(costs).max(initial=0.0), np.abs(hessian.data).max(initial=0.0)) or 1.0
    factor = 1.0 if 1 <= largest <= 2.0**17 else float(_power_of_two(16 / largest))
    if near is not None and np.isfinite(value := program.value(near)):
        wanted = _VALUE / (abs(value) or 1e-300)
        factor = float(_power_of_two(np.clip(wanted, 2.0**-10 / largest, max(_LARGE / largest, _VALUE))))

    def back(outcome: Outcome) -> Outcome:
        point, ray = (None if each is None else each * units for each in (outcome.point, outcome.ray))
        known = outcome.bound is not None and abs(outcome.bound) < INFINITE
        bound = outcome.bound / factor if outcome.bound is not None and known else None
        duals = None if outcome.duals is None else outcome.duals * factors / factor
        return program.back(replace(outcome, point=point, bound=bound, duals=duals, ray=ray))

    lower, upper = solver_bounds(open_ended(columns.lower), open_ended(columns.upper), columns.integer)
    switched = linear.implications
    return replace(
        program,
        linear=replace(
            linear,
            columns=replace(columns, lower=lower / units, upper=upper / units),
            rows=Rows(
                matrix, open_ended(rows.lower) * factors, open_ended(rows.upper) * factors, rows.blocks
            ),
            objectives=(
                replace(objective, coefficients=costs * factor, constant=objective.constant * factor),
            ),
            implications=replace(
                switched, rows=replace(switched.rows, matrix=_times(switched.rows.matrix, units))
            ),
        ),
        hessian=hessian if factor == 1 else hessian * factor,
        products=products._replace(value=values * factors[products.row]),
        norms=program.norms
        if (units == 1).all()
        else tuple(
            replace(
                each,
                parts=Affine(_times(each.parts.matrix, units), each.parts.offsets).scaled(
                    np.repeat(1 / units[each.outputs], each.sizes)
                ),
            )
            for each in program.norms
        ),
        forth=lambda point: program.forth(point) / units,
        back=back,
    )


def _units_by_numbers(program: Program, held: Bools) -> Floats:
    """As for a linear model, to which a norm says that it is about as large as its parts."""
    linear, width = program.linear, program.width
    rows = [
        linear.rows.take(np.flatnonzero(~program.quadratic_rows()))
        if len(program.products.row)
        else linear.rows
    ]
    for norms in program.norms:
        sizes = np.abs(np.concatenate([norms.parts.matrix.data, norms.parts.offsets]))
        if sizes.max(initial=0.0) > 2.0**17 or np.abs(norms.parts.offsets).max() < 2.0**-7:
            body = norms.parts.minus(Affine.of(np.repeat(norms.outputs, norms.sizes), width))
            rows.append(numbered_rows(f"norm{len(rows)}", body.matrix, -body.offsets, -body.offsets))
    columns = replace(linear.columns, integer=held)
    units = Scaled.of(linear_model("sizes", columns, Rows.join(rows, width))).units
    return np.ones(width) if units is None else units


def _units_by_point(columns: Columns, held: Bools, near: Floats) -> Floats:
    """A variable's unit is its largest value, since one entry of it may be 0 by chance."""
    units = np.ones(len(columns))
    for _, span in columns.blocks.spans():
        largest = np.nan_to_num(np.abs(near[span]), posinf=0.0).max(initial=0.0)
        if 1e-7 < largest < 1 or _LARGE < largest < 1e15:
            units[span] = _power_of_two(largest / 4)
    return np.where(held, 1.0, units)


def _row_factors(program: Program, matrix: Matrix, values: Floats) -> Floats:
    """By the largest coefficient. An integer's may be far larger, since it multiplies no rounding error."""
    rows, products = program.linear.rows, program.products
    largest, size = np.zeros(len(rows)), np.abs(matrix.data)
    integer = program.linear.columns.integer[matrix.indices]
    np.maximum.at(
        largest, entry_rows(matrix), np.where(integer & (size > 1), np.maximum(size / 2.0**13, 1), size)
    )
    np.maximum.at(largest, products.row, np.abs(values))
    limit = np.minimum(np.abs(rows.lower), np.abs(rows.upper))
    # In x² ≤ 1e-8 the limit is all that shows the size.
    bare = (np.diff(matrix.indptr) == 0) & (limit > 0) & np.isfinite(limit)
    largest = np.where(bare, np.clip(limit, largest * 2.0**-30, largest), largest)
    ordinary = (largest == 0) | ((largest >= _SMALL) & (largest <= _LARGE))
    return _power_of_two(1 / np.where(ordinary, 1.0, largest))


def _times(matrix: Matrix, units: Floats) -> Matrix:
    if (units == 1).all():
        return matrix
    return with_entries(matrix, matrix.data * units[matrix.indices])


def _power_of_two(values: Floats | float) -> Floats:
    powers: Floats = np.exp2(np.round(np.log2(values)))
    return powers
