"""y = aᵖ. A square is a product, and most roots are the row y² = a with y ≥ 0.

With a variable exponent it is exp(p·log a).
"""

import numpy as np

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.lifting.product import square
from orlop.backends.nonlinear.program import Affine
from orlop.errors import FormError
from orlop.model.arrays import Floats


def power(lifting: Lifting, results: Results, a: Operand, p: Operand) -> None:
    exponents, fixed = p.body.offsets, p.lengths == 0
    if len(at := np.flatnonzero(~fixed)):
        _variable_exponent(lifting, results.take(at), a.take(at), p.take(at))
    if len(at := np.flatnonzero(fixed & (exponents == 2))):
        square(lifting, results.take(at), a.take(at))
    if len(at := np.flatnonzero(fixed & (exponents == 0.5))):
        root(lifting, results.take(at), a.take(at))
    if len(at := np.flatnonzero(fixed & np.isin(exponents, (0, 1)))):
        value = a.body.take(at).scaled(exponents[at])
        value = Affine(value.matrix, value.offsets + (exponents[at] == 0))
        lifting.rows(lifting.of(results.columns[at]).minus(value), *results.take(at).sides)
    if len(at := np.flatnonzero(fixed & ~np.isin(exponents, (0, 0.5, 1, 2)))):
        raised(lifting, results.take(at), a.take(at), exponents[at])


def raised(lifting: Lifting, results: Results, a: Operand, exponents: Floats) -> None:
    """A base whose sign is known is made positive, since the curvature rests on that."""
    least, most = lifting.pressure.ranges(a.body)
    integer = exponents == np.round(exponents)
    negative = integer & (most <= 0) & (least < 0)
    sign = np.where(negative, -1.0, 1.0)
    flipped = Operand(
        a.body.scaled(sign), np.where(negative, a.capped, a.floored), np.where(negative, a.floored, a.capped)
    )
    even = (exponents > 0) & (exponents % 2 == 0)
    inputs = lifting.plain(flipped, np.where(~even & (~integer | negative | (least >= 0)), 0.0, -np.inf))
    results = lifting.multiple(results, np.where(exponents % 2 == 1, sign, 1.0))
    lifting.curve("power", results, inputs, exponents)


def root(lifting: Lifting, results: Results, a: Operand) -> None:
    concave = results.capped & ~results.floored & ~lifting.reads_products(a.body)
    if len(at := np.flatnonzero(concave)):
        # A tolerance on y² would be a far larger one on y near 0.
        lifting.curve("power", results.take(at), lifting.plain(a.take(at), 0.0), 0.5)
        results, a = results.take(np.flatnonzero(~concave)), a.take(np.flatnonzero(~concave))
    y, idle = results.columns, ~(results.floored | results.capped)
    lifting.at_least_zero.append(y)
    limits = np.where(results.floored, 0.0, -np.inf), np.where(results.capped | idle, 0.0, np.inf)
    rows = lifting.quadratic_rows(y, y, a.body, *limits)
    if len(at := np.flatnonzero(results.floored & ~results.capped)):
        lifting.roots.append((rows[at], lifting.pressure.ranges(a.body.take(at))[0] >= 0))


def cube_root(lifting: Lifting, results: Results, a: Operand) -> None:
    signed = lifting.pressure.ranges(a.body)[0] < 0
    if len(at := np.flatnonzero(~signed)):
        raised(lifting, results.take(at), a.take(at), np.full(len(at), 1 / 3))
    if len(at := np.flatnonzero(signed)):
        cubes, both = lifting.plain(a.take(at)), np.ones(len(at), bool)
        lifting.curve("power", Results(cubes, both, both), results.columns[at], 3.0)


def _variable_exponent(lifting: Lifting, results: Results, a: Operand, p: Operand) -> None:
    constant = a.lengths == 0
    if (lifting.pressure.ranges(a.body)[0] < 0).any() or (a.body.offsets[constant] == 0).any():
        raise FormError(f"{lifting.source}, whose base must be positive for an exact solver: give it lb=.")
    if len(at := np.flatnonzero(constant)):
        own, logs = p.take(at), np.log(a.body.offsets[at])
        sided = np.where(logs > 0, own.floored, own.capped), np.where(logs > 0, own.capped, own.floored)
        lifting.curve("exp", results.take(at), lifting.plain(Operand(own.body.scaled(logs), *sided)))
    if len(at := np.flatnonzero(~constant)):
        logs, products, both = lifting.columns(len(at)), lifting.columns(len(at)), np.ones(len(at), bool)
        lifting.curve("log", Results(logs, both, both), lifting.plain(a.take(at), 0.0))
        zeros = np.zeros(len(at))
        lifting.quadratic_rows(logs, lifting.plain(p.take(at)), lifting.of(products), zeros, zeros)
        lifting.curve("exp", results.take(at), products)
