from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.decomposition.epsilon_constraint.cases import (
    Spoiling,
    choose_one,
    found,
    nondominated,
    random_knapsack,
)


def two_variables(**bounds):
    spec = ol.Spec()
    return spec, spec.var("x", **bounds), spec.var("y", **bounds)


def test_a_line_is_cut_evenly_and_is_not_called_complete():
    spec, x, y = two_variables(lb=0)
    spec.constraint("share", x + 2 * y <= 8)
    spec.maximize("gain", x - 28)
    spec.minimize("loss", 1 - y)
    front = ol.epsilon_constraint(spec.compile(), points=5)
    assert list(front.table.columns) == ["gain", "loss"]
    assert front.table.to_numpy() == pytest.approx(np.array([[8 - 2 * k - 28, 1 - k] for k in range(5)]))
    assert [each["y"] for each in front.solutions] == pytest.approx(range(5))
    assert [each["loss"] for each in front.solutions] == list(front.table["loss"])
    assert (front.status, front.complete, len(front.holes)) == ("optimal", False, 0)


def test_each_slice_has_bounds_of_its_own():
    spec, x, y = two_variables(lb=0)
    z = spec.var("z", lb=0)
    spec.constraint("share", x + y + z <= 4)
    for name, variable in zip("abc", (x, y, z), strict=True):
        spec.maximize(name, variable)
    expected = {(4, 0, 0), (2, 2, 0), (0, 4, 0), (2, 0, 2), (1, 1, 2), (0, 2, 2), (0, 0, 4)}
    front = ol.epsilon_constraint(spec.compile(), points=3)
    assert found(front) == expected
    assert set(front.history["status"]) == {"optimal"}


def test_objectives_that_agree_give_one_point():
    spec, x, _ = two_variables(lb=0, ub=1)
    spec.maximize("once", x)
    spec.maximize("twice", 2 * x)
    front = ol.epsilon_constraint(spec.compile())
    assert found(front) == {(1, 2)}
    assert front.complete and len(front.history) == 2


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_an_objective_do_not_matter(scale):
    spec, x, y = two_variables(lb=0)
    spec.constraint("share", x + y <= 3)
    spec.maximize("a", x)
    spec.maximize("b", scale * y)
    assert list(ol.epsilon_constraint(spec.compile(), points=4).table["a"]) == pytest.approx([3, 2, 1, 0])


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([None, 0.01]))
def test_no_point_is_weakly_dominated_and_every_best_value_is_there(seed, count, gap):
    options = np.random.default_rng(seed).integers(0, 4, (9, count))
    front = ol.epsilon_constraint(choose_one(options.tolist()), points=3, gap=gap)
    expected = nondominated(options, 1)
    assert found(front) <= expected
    assert list(front.table.min()) == list(options.min(axis=0))
    assert not front.complete or found(front) == expected


def test_cells_that_a_point_answers_are_skipped():
    options = [(0, 1000), (1, 400), (2, 0)]
    watch = Spoiling()
    front = ol.epsilon_constraint(choose_one(options), points=200, solver=watch)
    assert found(front) == set(options)
    assert len(watch.calls) == len(front.history) <= 12


@pytest.mark.parametrize("exact", [False, True])
def test_infeasible_and_unbounded_models_say_so(exact):
    spec = ol.Spec()
    x = spec.integer("x", lb=0)
    spec.minimize("down", x)
    spec.maximize("up", x)
    front = ol.epsilon_constraint(spec.compile(), exact=exact)
    assert (front.status, front.complete, front.solutions) == ("unbounded", False, ())
    assert "'up' is unbounded" in front.message
    spec.constraint("impossible", x <= -1)
    front = ol.epsilon_constraint(spec.compile(), exact=exact)
    assert (front.status, list(front.table.columns), len(front.table)) == ("infeasible", ["down", "up"], 0)


def test_objectives_are_chosen_and_ordered_by_name():
    model = choose_one([(0, 5, 5), (5, 0, 5), (5, 5, 0)])
    front = ol.epsilon_constraint(model, objectives=["z2", "z0"])
    assert front.table.to_dict("list") == {"z2": [0, 5], "z0": [5, 0]}
    assert [each["z1"] for each in front.solutions] == [5, 5]


def test_a_search_gives_points_but_no_proof():
    model, expected = random_knapsack(items=5)
    search = partial(ol.solve, solver="anneal", options={"seed": 0, "budget": 200})
    front = ol.epsilon_constraint(model, points=2, solver=search)
    assert found(front) <= expected and len(front.table) >= 2
    assert {front.status, *(each.status for each in front.solutions)} == {"feasible"}
    assert not front.complete


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"points": 1}, "points must be"),
        ({"points": 2.5}, "points must be"),
        ({"objectives": "z0"}, "two or more objectives"),
        ({"objectives": ["z0", "z0"]}, "twice"),
        ({"objectives": ["z0", "z11"]}, "Did you mean 'z1'"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"gap": float("nan")}, "gap must be"),
        ({"workers": 0}, "workers must be"),
        ({"executor": "localhost"}, "executor must be"),
        ({"solver": 3}, "solver must be"),
        ({"solver": "hihgs"}, "Did you mean 'highs'"),
        ({"checkpoint": True}, "path of a folder"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(ol.OrlopError, match=words):
        ol.epsilon_constraint(choose_one([(0, 1), (1, 0)]), **keywords)
