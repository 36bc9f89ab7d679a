import numpy as np
import pytest

import orlop as ol


def knapsack(seed):
    random = np.random.default_rng(seed)
    spec = ol.Spec()
    i, k = spec.set("item", range(7)), spec.set("bag", list("abc"))
    take, bag = spec.integer("take", i, lb=-1, ub=1), spec.choice("chosen", of=k)
    room = ol.sum(spec.param("room", k)[k] * bag[k], over=k)
    spec.constraint("fits", ol.sum(spec.param("weight", i)[i] * take[i], over=i) <= room)
    spec.maximize("worth", 20 + ol.sum(spec.param("value", i)[i] * take[i], over=i) - room)
    return spec.compile({"weight": random.random(7), "value": 2 * random.random(7), "room": [0.5, 1, 2]})


def steps(values, random):
    return {
        "take": values["take"] + random.integers(-1, 2, (20, 7)) * (random.random((20, 7)) < 0.3),
        "chosen": np.eye(3)[random.integers(3, size=20)],
    }


@pytest.mark.parametrize("seed", range(3))
def test_each_reaches_the_solvers_optimum(seed):
    model = knapsack(seed)
    best = pytest.approx(ol.solve(model, gap=0).objective)
    assert ol.solve(model, "exhaustive").objective == best
    assert ol.solve(model, "random", options={"budget": 30_000}).objective == best
    assert (
        ol.solve(model, "anneal", options={"moves": steps, "budget": 3000, "temperature": 0.01}).objective
        == best
    )


def test_a_variable_that_the_moves_leave_out_stays_as_it_started():
    options = {"moves": lambda values, random: {"take": steps(values, random)["take"]}, "budget": 400}
    found = ol.solve(knapsack(0), "anneal", start={"chosen": [0, 0, 1], "take": 0}, options=options)
    assert list(found["chosen"]) == [0, 0, 1] and found.objective > 18


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        ("exhaustive", {"budget": 100}, "more than the budget"),
        ("anneal", {"moves": 3}, "must be a function"),
        ("anneal", {"moves": lambda values, random: None}, "dict of arrays"),
        ("anneal", {"moves": lambda values, random: values}, "shape"),
        ("anneal", {"temperature": 1}, "goes with moves"),
        ("ga", {"moves": steps}, "no option"),
    ],
)
def test_bad_options_are_named(solver, options, words):
    with pytest.raises(ol.OrlopError, match=words):
        ol.solve(knapsack(0), solver, options=options)
