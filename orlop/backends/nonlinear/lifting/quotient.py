"""y = a / b. A constant over b is a power of b. Otherwise it is the row y·b = a."""

import numpy as np

from orlop.backends.nonlinear.draft import sides
from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.lifting.power import raised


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
    if len(at := np.flatnonzero((a.lengths > 0) & ~constant)):
        results, a, b = results.take(at), a.take(at), b.take(at)
        least, most = lifting.pressure.ranges(b.body)
        positive, negative = least >= 0, (most <= 0) & (least < 0)
        divisor = lifting.plain(b, np.where(positive, 0.0, -np.inf), np.where(negative, 0.0, np.inf))
        floored = np.where(positive, results.floored, results.capped | ~negative)
        capped = np.where(positive, results.capped, results.floored | ~negative)
        lifting.quadratic_rows(results.columns, divisor, a.body, *sides(floored, capped))
        # With this sign known, y·b ≥ x² is one cone and not two.
        lifting.at_least_zero.append(results.columns[positive & (lifting.pressure.ranges(a.body)[0] >= 0)])
