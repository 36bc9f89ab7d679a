import numpy as np
import pandas as pd
import pytest

import orlop as ol
from tests.decomposition.common.small_models import Case


@pytest.mark.parametrize("seed", [0, 1])
def test_many_points_score_as_each_would_alone(seed):
    model, random = Case(seed).model, np.random.default_rng(seed)
    x, y = random.integers(2, size=(80, 4)), random.choice([-1, 0, 0, 0, 0.5, 1, 1, 2], (80, 2))
    objectives, feasible = ol.evaluate_many(model, {"x": x, "y": y})
    alone = [model.evaluate({"x": one, "y": other}) for one, other in zip(x, y, strict=True)]
    assert list(feasible) == [each.status == "feasible" for each in alone]
    assert objectives == pytest.approx([each.objective for each in alone])
    assert 0 < feasible.sum() < 80


def test_sparse_and_fixed_variables_and_terms_with_no_value():
    spec = ol.Spec("Ratio")
    i = spec.set("i", range(3))
    x, top = spec.var("x", i, where=i != 1), spec.var("top")
    spec.minimize("ratio", top / ol.sum(x[i], over=i))
    objectives, feasible = ol.evaluate_many(spec.compile().fix({"top": 6}), {"x": [[1, 9, 2], [0, 9, 0]]})
    assert objectives == pytest.approx([2, np.nan], nan_ok=True)
    assert list(feasible) == [True, False]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"x": np.zeros((3, 4))}, r"No value is given for y\[0\]"),
        ({"x": np.zeros(4), "y": np.zeros(2)}, r"shape \(points, 4\)"),
        ({"x": np.zeros((3, 4)), "y": np.zeros((2, 2))}, "3 of 'x', 2 of 'y'"),
        ({"x": pd.DataFrame(np.zeros((3, 4)))}, "by position"),
    ],
)
def test_bad_values(values, words):
    with pytest.raises(ol.DataError, match=words):
        ol.evaluate_many(Case(0).model, values)
