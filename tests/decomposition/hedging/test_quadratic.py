import numpy as np
import pytest
from scipy.optimize import minimize

from orlop.decomposition.hedging.problem import Means
from orlop.decomposition.hedging.quadratic import best_mixtures


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("unit", [1.0, 1e8])
def test_the_mixtures_are_as_good_as_a_general_solver_finds(seed, unit):
    random = np.random.default_rng(seed)
    costs, states = random.uniform(1, 3, (4, 5)), random.normal(size=(4, 5, 2))
    costs[:, -1], states[:, -1] = costs[:, 0], states[:, 0]  # Hulls are filled with copies.
    chances, nodes = random.dirichlet(np.ones(4)), np.array([[0, 0], [0, 0], [0, 1], [0, 1]])
    means = Means(nodes, chances)

    def parts(weights):
        weights = weights.reshape(costs.shape)
        mixed = np.einsum("sk,skd->sd", weights, states)
        return chances @ (weights * costs).sum(axis=1), chances @ ((mixed - means(mixed)) ** 2).sum(
            axis=1
        ) / 2

    sums = {"type": "eq", "fun": lambda weights: weights.reshape(costs.shape).sum(axis=1) - 1}
    best = minimize(
        lambda w: sum(parts(w)), np.full(20, 0.2), bounds=[(0, 1)] * 20, constraints=sums, tol=1e-10
    )
    found = best_mixtures(unit * costs, np.sqrt(unit) * states, means)
    assert found.min() >= 0 and found.sum(axis=1) == pytest.approx(1)
    cost, penalty = parts(found)
    assert best.fun - 1e-6 <= cost + penalty <= best.fun + 0.04 * penalty + 1e-6
