import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(0, 6))
def test_it_counts_the_cells_that_integer_points_dominate(seed, objectives, count):
    points = np.random.default_rng(seed).integers(0, 6, (count, objectives))
    cells = itertools.product(range(4), repeat=objectives)
    dominated = sum((points <= cell).all(axis=1).any() for cell in cells)
    assert ol.hypervolume(pd.DataFrame(points), dict.fromkeys(range(objectives), 4)) == dominated


def test_a_front_knows_its_senses():
    spec = ol.Spec()
    x = spec.integer("x", lb=1, ub=3)
    spec.minimize("cost", x)
    spec.maximize("gain", 2 * x)
    front = ol.epsilon_constraint(spec.compile())
    assert ol.hypervolume(front, {"gain": 0, "cost": 4}) == 2 + 4 + 6
    with pytest.raises(ol.DataError, match="no objective 'gains'"):
        ol.hypervolume(front, {"gains": 0})
    with pytest.raises(ol.DataError, match="finite number"):
        ol.hypervolume(front, {"gain": np.inf})
