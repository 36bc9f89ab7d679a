from functools import partial

import numpy as np
import pytest

import orlop as ol
import orlop.search

pytest.importorskip("pymoo")
pytest.importorskip("sklearn")


def hill(fronts=False):
    spec = ol.Spec("Hill")
    x = spec.var("x", lb=0, ub=1)
    run = spec.black_box("run", lambda x: {"y": 1 - (x - 0.3) ** 2}, inputs=[x], outputs={"y": ()})
    spec.constraint("low", run["y"] <= 0.99)
    spec.maximize("height", run["y"])
    if fronts:
        spec.maximize("reach", x)
    return spec.compile({})


SEARCHES = [
    *(partial(orlop.search.solve, method=name, options={"budget": 200}) for name in ("ga", "pso", "anneal")),
    partial(ol.surrogate_search, budget=12, initial=4, batch=3, options={"budget": 100}),
]


@pytest.mark.parametrize("search", SEARCHES)
def test_a_callback_gets_ever_better_checked_incumbents_and_changes_nothing(search):
    seen = []
    found = search(hill(), callback=seen.append)
    objectives = [each.objective for each in seen]
    assert objectives == sorted(set(objectives))
    assert {each.status for each in seen} == {"feasible"}
    assert objectives[-1] == found.objective == search(hill()).objective <= 0.99 + 1e-6


@pytest.mark.parametrize("search", SEARCHES)
def test_a_callback_stops_the_search(search):
    seen = []
    found = search(hill(), callback=lambda solution: seen.append(solution) or True)
    assert [each.objective for each in seen] == [found.objective]
    assert "callback" in found.message
    assert len(found.history) <= 20


def test_on_a_front_no_incumbent_is_dominated_by_an_earlier_one():
    seen = []
    orlop.search.solve(hill(fronts=True), "nsga2", options={"budget": 100}, callback=seen.append)
    values = np.array([(each.objective, each["x"]) for each in seen])
    assert len(values) > 5
    assert not any((values[:k] >= values[k]).all(axis=1).any() for k in range(len(values)))


def test_a_callback_must_be_a_function():
    with pytest.raises(ol.SolverError, match="callback"):
        orlop.search.solve(hill(), "anneal", callback=3)
