"""y = a / b. A constant over b is a power of b, and so is (kb + c) / b, but for k.

Otherwise it is the row y·b = a.
"""

import numpy as np

from orlop.backends.nonlinear.draft import sides
from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.lifting.power import raised
from orlop.backends.nonlinear.program import Affine
from orlop.model.arrays import Bools, Floats, entry_rows


def quotient(lifting: Lifting, results: Results, a: Operand, b: Operand) -> None:
    constant = (b.lengths == 0) & (b.body.offsets != 0)
    if len(at := np.flatnonzero(constant)):
        value = a.body.take(at).scaled(1 / b.body.offsets[at])
        lifting.rows(lifting.of(results.columns[at]).minus(value), *results.take(at).sides)
    if len(at := np.flatnonzero(a.lengths == 0)):
        raised(
            lifting,
            lifting.multiple(results.take(at), a.body.offsets[at]),
            b.take(at),
            np.full(len(at), -1.0),
        )
    parallel, ratio = _multiples(a, b)
    if len(at := np.flatnonzero(parallel)):
        own, rest = results.take(at), lifting.columns(len(at))
        shifted = Affine(lifting.of(own.columns).matrix, -ratio[at])
        lifting.rows(lifting.of(rest).minus(shifted), 0.0, 0.0)
        lifting.values.append((rest, shifted.at))
        tops = (a.body.offsets - ratio * b.body.offsets)[at]
        reciprocals = lifting.multiple(Results(rest, own.floored, own.capped), tops)
        raised(lifting, reciprocals, b.take(at), np.full(len(at), -1.0))
    if len(at := np.flatnonzero((a.lengths > 0) & ~constant & ~parallel)):
        results, a, b = results.take(at), a.take(at), b.take(at)
        least, most = lifting.pressure.ranges(b.body)
        positive, negative = least >= 0, (most <= 0) & (least < 0)
        divisor = lifting.plain(b, np.where(positive, 0.0, -np.inf), np.where(negative, 0.0, np.inf))
        floored = np.where(positive, results.floored, results.capped | ~negative)
        capped = np.where(positive, results.capped, results.floored | ~negative)
        lifting.quadratic_rows(results.columns, divisor, a.body, *sides(floored, capped))
        # With this sign known, y·b ≥ x² is one cone and not two.
        lifting.at_least_zero.append(results.columns[positive & (lifting.pressure.ranges(a.body)[0] >= 0)])


def _multiples(a: Operand, b: Operand) -> tuple[Bools, Floats]:
    """Where a's variables are k times b's, as in the delay x / (c − x), and that k.

    The helper of a rewrite is left alone, since it is held only on the sides that each operand asked for.
    """
    top, bottom, count = a.body.matrix, b.body.matrix, len(a.lengths)
    alike = (a.lengths == b.lengths) & (a.lengths > 0) & a.floored & a.capped & b.floored & b.capped
    if not alike.any():
        return alike, np.zeros(count)
    ratio = top.multiply(bottom).sum(axis=1) / np.maximum(bottom.multiply(bottom).sum(axis=1), 1e-300)
    rest = a.body.minus(b.body.scaled(ratio)).matrix
    missed = np.bincount(entry_rows(rest), np.abs(rest.data), count)
    return alike & (missed <= 1e-14 * abs(top).sum(axis=1)), ratio
