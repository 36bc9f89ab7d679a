"""Implicit enumeration gives the solver's optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from orlop.decomposition.epsilon_constraint import enumeration
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Objective


def binary_program(seed):
    """Rows of every kind around a point, some columns fixed at it, and that point as the start."""
    rng = np.random.default_rng(seed)
    count, height = rng.integers(1, 16), rng.integers(0, 5)
    point, matrix = rng.integers(0, 2, count) * 1.0, rng.integers(-9, 10, (height, count)) / 10
    below, above = rng.choice([0, 0.7, 2, np.inf], (2, height))
    fixed = (rng.random(count) < 0.2) & (np.arange(count) > 0)
    columns = numbered_columns("x", count, point * fixed, np.where(fixed, point, 1), True)
    rows = numbered_rows("rows", matrix, matrix @ point - below, matrix @ point + above)
    model = linear_model(
        "Binary", columns, rows, Objective("cost", "minimize", rng.integers(-9, 10, count) * 1.0)
    )
    return model, model.evaluate({"x": point})


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6))
def test_against_the_solver(seed):
    model, start = binary_program(seed)
    found = enumeration.enumerated(model, start)
    assert found.objective == found.bound == pytest.approx(ol.solve(model, gap=0).objective)


def test_a_large_tree_is_left_to_the_solver(monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_BOUNDS", 1)
    model, start = binary_program(0)
    assert start.objective > ol.solve(model).objective and enumeration.enumerated(model, start) is None
