"""y ≥ log(Σ cₖ exp(uₖ) + c₀), with no c negative, is the convex row Σ cₖ exp(uₖ − y) + c₀ exp(−y) ≤ 1."""

import numpy as np

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.program import Affine
from orlop.model.arrays import Bools, Ints, Matrix, entry_rows


def log_sum_exp(lifting: Lifting, results: Results, a: Operand) -> Bools:
    """Lifts the logarithms that are of this kind and are kept low, and says which they are."""
    exponent, matrix = _exponents(lifting), a.body.matrix
    unfit = (exponent[matrix.indices] < 0) | (matrix.data <= 0)
    chosen: Bools = np.bincount(entry_rows(matrix), unfit, matrix.shape[0]) == 0
    chosen &= results.floored & ~results.capped & (a.body.offsets >= 0)
    if not chosen.any():
        return chosen
    y, (matrix, constants) = results.columns[chosen], a.body.take(np.flatnonzero(chosen))
    extra = np.flatnonzero(constants)
    owner = np.concatenate([entry_rows(matrix), extra])
    parts = [lifting.of(exponent[matrix.indices]), Affine(Matrix((len(extra), 0)), np.zeros(len(extra)))]
    # With the weight inside, each share lies between 0 and 1 whatever the units.
    weights = np.log(np.concatenate([matrix.data, constants[extra]]))
    body = Affine(Affine.stacked(parts, lifting.width).matrix, weights).minus(lifting.of(y[owner]))
    every = np.ones(len(owner), bool)
    inputs, shares = lifting.plain(Operand(body, every, every)), lifting.columns(len(owner), 0.0)
    lifting.curve("exp", Results(shares, every, ~every), inputs)
    lifting.values.append((shares, lambda point: np.exp(np.minimum(point[inputs], 0.0))))
    totals = Matrix((np.ones(len(owner)), (owner, shares)), shape=(len(y), lifting.width))
    lifting.rows(Affine(totals, np.zeros(len(y))), -np.inf, 1.0)
    lifting.bypassed.append(matrix.indices)
    return chosen


def _exponents(lifting: Lifting) -> Ints:
    """For each column that is an exponential, the column of its exponent. Otherwise −1."""
    found = np.full(lifting.width, -1)
    for curves in lifting.curves:
        if curves.name == "exp":
            found[curves.outputs] = curves.inputs
    return found
