"""Units for the two ends of y = uᵖ, which keeps its form if u is counted in U and y in Uᵖ.

A flow of 10⁴ has a fifth power of 10²⁰, which no solver's tolerances suit.
"""

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.program import Program
from orlop.model.arrays import Bools, Floats, Ints, entry_rows, stack
from orlop.model.propagation import propagate

# In bits: an output this near to 1 keeps its unit, and none goes further than the second.
_ORDINARY, _FARTHEST = 8, 200
# A smaller operand of a positive power may be a solver's 0.
_NOISE = 1e-3


def power_units(program: Program, near: Floats | None) -> Floats:
    """A unit for every column. `near` is a point that shows the sizes. Otherwise the coefficients must."""
    units, (inputs, outputs, p) = np.ones(program.width), _free_powers(program)
    if not len(p):
        return units
    with np.errstate(all="ignore"):
        bits = _by_numbers(program, inputs, outputs, p) if near is None else _by_point(near[inputs], p)
    known = (np.abs(bits * p) > _ORDINARY) & (np.abs(bits * p) < _FARTHEST)
    votes = np.bincount(inputs[known], minlength=program.width)
    units = np.exp2(np.round(np.bincount(inputs[known], bits[known], program.width) / np.maximum(votes, 1)))
    units[outputs] = units[inputs] ** p
    return units


def _free_powers(program: Program) -> tuple[Ints, Ints, Floats]:
    """The inputs, outputs and exponents of the powers whose units nothing else fixes."""
    powers = [each for each in program.curves if each.name == "power"]
    if not powers:
        return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)
    inputs, outputs, p = map(
        np.concatenate, zip(*((c.inputs, c.outputs, c.exponents) for c in powers), strict=True)
    )
    ends = np.concatenate([each for c in program.curves for each in (c.inputs, c.outputs)])
    uses, held = np.bincount(ends, minlength=program.width), program.linear.columns.integer.copy()
    held |= uses > np.bincount(inputs, minlength=program.width)
    held[inputs[(uses[outputs] > 1) | program.linear.columns.integer[outputs]]] = True
    free: Bools = ~held[inputs]
    return inputs[free], outputs[free], p[free]


def _by_point(values: Floats, p: Floats) -> Floats:
    """One operand may be 0 by chance, so those of a positive power count as not far below their largest."""
    sizes = np.nan_to_num(np.abs(values), posinf=0.0)
    for exponent in np.unique(p[p > 0]):
        largest = sizes[p == exponent].max()
        sizes[p == exponent] = np.maximum(sizes[p == exponent], largest / 8) if largest > _NOISE else 1.0
    return np.asarray(np.log2(sizes))


def _by_numbers(program: Program, inputs: Ints, outputs: Ints, p: Floats) -> Floats:
    """The U at which c·Uᵖ is as large as a linear term m·U beside it, in the objective or a row.

    With no such term, the operand's range is all that shows its size.
    """
    linear, width = program.linear, program.width
    matrix = abs(stack([sparse.csr_array(linear.objective.coefficients[None]), linear.rows.matrix], width))
    matrix.eliminate_zeros()
    rows, columns, bits = entry_rows(matrix), matrix.indices, np.log2(matrix.data)
    is_output = np.zeros(width, bool)
    is_output[outputs] = True
    own, beside = is_output[columns], ~(is_output | linear.columns.integer)[columns]
    typical = _means(rows[beside], bits[beside], matrix.shape[0])
    own &= ~np.isnan(typical[rows])
    balance = _means(columns[own], (typical[rows] - bits)[own], width)[outputs] / (p - 1)
    lower, upper = propagate(linear.columns, linear.rows.take(np.flatnonzero(~program.quadratic_rows())))
    most = np.log2(np.maximum(-lower, upper)[inputs])
    least = np.log2(np.maximum(np.maximum(lower, -upper), 0.0)[inputs])
    guess = np.where(np.isnan(balance), np.where(most > 0, np.maximum(most - 4, 0.0), most), balance)
    # A mild power needs no unit, and its balance says little.
    return np.where(np.abs(p - 1) >= 1, np.clip(guess, least, most), 0.0)


def _means(groups: Ints, values: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(groups, values, count) / np.bincount(groups, minlength=count))
