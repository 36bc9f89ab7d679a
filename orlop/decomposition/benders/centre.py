"""The analytic centre of a polytope: the point with the greatest product of slacks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from orlop.model.arrays import Floats, Matrix

_MOST_STEPS = 60
_PENALTY = 1e8
_DENSE, _DENSE_ENTRIES = 400, 200_000


@np.errstate(all="ignore")
def analytic_centre(matrix: Matrix, lower: Floats, upper: Floats, guess: Floats) -> Floats | None:
    """The centre of `lower <= matrix @ x <= upper`, which must be bounded.

    It takes primal-dual Newton steps from a `guess` that need not be feasible. None if they do not converge.
    """
    equal = upper - lower <= 1e-9 * (1 + np.abs(upper).clip(max=1e20))
    above, below = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (lower, upper))
    rows = sparse.vstack([matrix[above], -matrix[below]], format="csr")
    sides = np.append(lower[above], -upper[below])
    # A little room gives an interior to rows that together say what an equality does.
    sides -= 1e-9 * (1 + np.abs(sides))
    ties, targets = matrix[np.flatnonzero(equal)], lower[equal]
    if len(guess) <= _DENSE and rows.shape[0] * len(guess) <= _DENSE_ENTRIES:
        rows, ties = rows.toarray(), ties.toarray()
    x = guess.copy()
    slack = np.abs(rows @ x - sides) + 1e-3 * (abs(rows) @ np.abs(x)) + 1e-6
    prices, missing = 1 / slack, 1.0
    for _ in range(_MOST_STEPS):
        residual, weights = rows @ x - sides - slack, prices / slack
        hessian = rows.T @ (rows * weights[:, None])
        gradient = rows.T @ (1 / slack - weights * residual)
        if (step := _newton_step(hessian, ties, gradient, targets - ties @ x)) is None:
            return None
        moved = rows @ step + residual
        repriced = 1 / slack - prices - weights * moved
        length = _within(slack, moved)
        x, slack, prices = (
            x + length * step,
            slack + length * moved,
            prices + _within(prices, repriced) * repriced,
        )
        missing *= 1 - length
        if not missing and np.abs(prices * slack - 1).max(initial=0.0) < 0.1:
            break
    return x if missing < 1e-9 else None


def _within(values: Floats, change: Floats) -> float:
    """The longest step, up to 1, that keeps the values well above 0."""
    return float(1 / max((-change / values).max(initial=0.0) / 0.9, 1.0))


def _newton_step(hessian: Any, ties: Any, gradient: Floats, misses: Floats) -> Floats | None:
    """Equalities enter as a heavy penalty, which keeps the system positive definite."""
    scale = 1 / np.sqrt(np.maximum(hessian.diagonal(), 1e-30))
    tied = ties * scale
    heavy = _PENALTY / np.maximum((tied * tied).sum(axis=1), 1e-30)
    system = hessian * scale * scale[:, None] + tied.T @ (tied * heavy[:, None])
    right = scale * gradient + tied.T @ (heavy * misses)
    try:
        if len(right) > _DENSE:
            solved = splu((system + 1e-13 * sparse.eye_array(len(right))).tocsc()).solve(right)
        else:
            dense = system.toarray() if sparse.issparse(system) else system
            solved = np.linalg.solve(dense + 1e-13 * np.eye(len(right)), right)
    except (RuntimeError, ValueError):
        return None
    step: Floats = scale * solved
    return step if np.isfinite(step).all() else None
