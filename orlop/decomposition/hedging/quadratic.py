"""The mixtures of each scenario's plans that balance cost against disagreement, by an interior point method.

The next prices are the disagreement times the penalty, so they magnify any error here. A gradient method
is not exact enough, and the bound then stalls. Each scenario is a small dense block, and only the means tie
the blocks together, so a Newton step is a batch of inverses and conjugate gradients on the means.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from orlop.decomposition.hedging.problem import Means
from orlop.model.arrays import Floats

_MOST_STEPS, _MOST_CONJUGATE_STEPS = 40, 100
_SHARE_OF_PENALTY, _SHARE_OF_COST = 0.02, 1e-9


def best_mixtures(costs: Floats, states: Floats, means: Means) -> Floats:
    """The weights of each scenario's plans that minimise the expected cost + |state − its mean|² / 2."""
    chances, noise = means.probabilities, _SHARE_OF_COST * np.abs(costs.min(axis=1)).max()
    states = states - means(np.median(states, axis=1))[:, None]
    products = states @ states.transpose(0, 2, 1)
    weights, slacks = np.full(costs.shape, 1 / costs.shape[1]), None
    best, least = weights, np.inf
    for _ in range(_MOST_STEPS):
        mixed = _mixed(weights, states)
        apart = mixed - means(mixed)
        gradient = costs + _applied(states, apart)
        gradient -= gradient.min(axis=1, keepdims=True)
        error = chances @ (weights * gradient).sum(axis=1)
        best, least = (weights, error) if error < least else (best, least)
        if error <= _SHARE_OF_PENALTY * (chances @ (apart**2).sum(axis=1)) + noise:
            return weights
        slacks = gradient + error if slacks is None else slacks
        newton = _newton(products, slacks / weights, states, means)
        # Mehrotra's predictor and corrector.
        move = newton(-gradient)
        slack_move = -slacks - slacks / weights * move
        length, now = _length(weights, move, slacks, slack_move), (weights * slacks).mean()
        reached = ((weights + length * move) * (slacks + length * slack_move)).mean()
        target = (now * max(reached / now, 0.1) ** 3 - length * move * slack_move) / weights
        move = newton(target - gradient)
        slack_move = target - slacks - slacks / weights * move
        length = 0.99 * _length(weights, move, slacks, slack_move)
        weights, slacks = weights + length * move, slacks + length * slack_move
        weights /= weights.sum(axis=1, keepdims=True)
    return best


def _newton(products: Floats, barrier: Floats, states: Floats, means: Means) -> Callable[[Floats], Floats]:
    """Solves the Newton system for a move of the weights that keeps each scenario's sum."""
    blocks, diagonal = products.copy(), np.arange(barrier.shape[1])
    blocks[:, diagonal, diagonal] = blocks[:, diagonal, diagonal] * (1 + 1e-12) + barrier
    inverses = np.asarray(np.linalg.inv(blocks), float)
    sums = inverses.sum(axis=2)
    inverses -= sums[:, :, None] * (sums / sums.sum(axis=1, keepdims=True))[:, None]
    scale = np.sqrt(means.masses)

    def moved_by(shift: Floats) -> Floats:
        return _applied(inverses, _applied(states, (shift / scale)[means.places]))

    def shift_of(move: Floats) -> Floats:
        return means.sums(_mixed(move, states)) / scale

    schur = LinearOperator((len(scale),) * 2, lambda shift: shift - shift_of(moved_by(shift)), dtype=float)

    def solve(right: Floats) -> Floats:
        alone = _applied(inverses, right)
        return alone + moved_by(cg(schur, shift_of(alone), rtol=1e-4, maxiter=_MOST_CONJUGATE_STEPS)[0])

    return solve


def _length(weights: Floats, move: Floats, slacks: Floats, slack_move: Floats) -> float:
    """The longest step, up to 1, that leaves no weight or slack negative."""
    return float(1 / max(1.0, (-move / weights).max(), (-slack_move / slacks).max()))


def _mixed(weights: Floats, states: Floats) -> Floats:
    return (weights[:, None] @ states)[:, 0]


def _applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
