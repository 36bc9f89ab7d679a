"""Ranked objectives against sorting all the points."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol


def three_aims(seed, unit=1.0):
    rng, spec = np.random.default_rng(seed), ol.Spec()
    i = spec.set("i", range(5))
    x, a, b = spec.integer("x", i, lb=0, ub=2), spec.param("a", i), spec.param("b", i)
    spec.constraint("count", ol.sum(x[i], over=i) <= 5)
    spec.maximize("first", unit * (3 + ol.sum(a[i] * x[i], over=i)))
    spec.minimize("second", ol.sum(b[i] * x[i], over=i))
    spec.maximize("third", abs(x[0] - x[1]))
    data = {"a": rng.integers(0, 3, 5), "b": rng.integers(-1, 2, 5)}
    points = [np.array(p) for p in itertools.product(range(3), repeat=5) if sum(p) <= 5]
    scores = [
        {"first": 3 + data["a"] @ p, "second": data["b"] @ p, "third": abs(p[0] - p[1])} for p in points
    ]
    return spec.compile(data), scores


@settings(max_examples=15)
@given(
    st.integers(0, 99),
    st.permutations(["first", "second", "third"]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([1, 1e-7]),
)
def test_each_objective_is_best_among_what_the_earlier_leave(seed, order, tolerance, unit):
    model, scores = three_aims(seed, unit)
    plan = ol.lexicographic(model, order, tolerance)
    for name in order:
        best = (min if name == "second" else max)(each[name] for each in scores)
        scores = [
            each for each in scores if abs(each[name] - best) <= tolerance * abs(best) * (name != order[-1])
        ]
    found = {name: round(plan[name] / (unit if name == "first" else 1)) for name in order}
    assert (plan.status, plan.objective, list(plan.history["objective"])) == (
        "optimal",
        plan[order[0]],
        order,
    )
    assert found in scores


def test_a_stopped_run_claims_no_proof_and_resumes(tmp_path):
    model, solves = three_aims(1)[0], []

    def counting(model, **limits):
        solves.append(model.objective.name)
        return ol.solve(model, **limits)

    stopped = ol.lexicographic(model, solver=counting, checkpoint=tmp_path, callback=lambda solution: True)
    assert (stopped.status, "'second' is not proved" in stopped.message) == ("feasible", True)
    resumed = ol.lexicographic(model, solver=counting, checkpoint=tmp_path)
    assert (resumed.status, solves) == ("optimal", ["first", "second", "third"])
    assert list(resumed.history["objective"]) == solves


def test_no_point_and_no_limit():
    spec = ol.Spec()
    x, y = spec.var("x", lb=0), spec.var("y")
    spec.minimize("a", x)
    spec.maximize("b", y)
    assert "'b' rises without limit as y rises" in ol.lexicographic(spec.compile()).message
    assert ol.lexicographic(spec.compile().fix({x: -1})).status == "infeasible"
    for arguments, words in [
        ((["a", "a"],), "twice"),
        ((["c"],), "no objective 'c'"),
        ((None, -1), "tolerance"),
    ]:
        with pytest.raises(ol.OrlopError, match=words):
            ol.lexicographic(spec.compile(), *arguments)
