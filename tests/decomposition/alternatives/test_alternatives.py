"""Several good solutions against listing them all."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol


@settings(max_examples=12)
@given(st.integers(0, 99), st.sampled_from([1, -1]), st.sampled_from([1, 3]))
def test_the_best_few_in_order(seed, sign, most):
    costs, spec = np.random.default_rng(seed).integers(-4, 5, 4), ol.Spec()
    i = spec.set("i", range(4))
    x, spare = spec.integer("x", i, lb=0, ub=most), spec.var("spare", lb=0, ub=1)
    spec.constraint("some", ol.sum(x[i], over=i) + spare >= 2.5)
    goal = 30 + ol.sum(spec.param("c", i)[i] * x[i], over=i) - abs(x[0] - x[1])
    (spec.minimize if sign > 0 else spec.maximize)("goal", goal)
    points = (p for p in itertools.product(range(most + 1), repeat=4) if sum(p) >= 2)
    values = sorted((30 + costs @ p - abs(p[0] - p[1]) for p in points), reverse=sign < 0)
    found = ol.alternatives(spec.compile({"c": costs}), 6, within=0.1)
    wanted = [value for value in values if abs(value - values[0]) <= 0.1 * abs(values[0]) + 1e-9][:6]
    assert [each.objective for each in found] == pytest.approx(wanted)
    assert len({tuple(each["x"]) for each in found}) == len(found)
    assert [each.status for each in found[:2]] == ["optimal", "feasible"][: len(found)]


def test_integers_with_no_bounds():
    spec = ol.Spec()
    x, y = spec.integer("x"), spec.integer("y")
    spec.minimize("distance", 10 + abs(x - y - 0.2) + abs(x + y - 0.1))
    grid = itertools.product(range(-4, 5), repeat=2)
    values = sorted(10 + abs(a - b - 0.2) + abs(a + b - 0.1) for a, b in grid)
    assert [each.objective for each in ol.alternatives(spec.compile(), 7, 1)] == pytest.approx(values[:7])


def test_the_alternatives_of_an_lp_lie_far_apart():
    spec = ol.Spec()
    i = spec.set("i", range(3))
    x = spec.var("x", i, lb=0)
    spec.constraint("share", ol.sum(x[i], over=i) >= 1)
    spec.minimize("total", ol.sum(x[i], over=i))
    found = ol.alternatives(spec.compile(), 5, within=0)
    points = [each["x"].to_numpy() for each in found]
    assert np.allclose([each.objective for each in found], 1)
    assert {tuple(point.round(6)) for point in points} >= {(1, 0, 0), (0, 1, 0), (0, 0, 1)}
    assert min(np.abs(a - b).sum() for a, b in itertools.combinations(points, 2)) > 0.99


def test_one_point_none_and_no_best():
    spec = ol.Spec()
    x = spec.var("x", lb=1)
    spec.minimize("least", x)
    spec.maximize("most", x)
    model = spec.compile()
    assert len(ol.alternatives(model, 3, within=0)) == 1
    assert ol.alternatives(model.fix({x: 0}), 3) == []
    with pytest.raises(ol.SolverError, match="without limit"):
        ol.alternatives(model.aimed_at("most"), 3)


def test_a_stopped_run_says_so_and_resumes(tmp_path):
    spec, solves = ol.Spec(), []
    spec.maximize("most", 10 + spec.integer("x", lb=0, ub=5))

    def counting(model, **limits):
        solves.append(model)
        return ol.solve(model, **limits)

    limits = {"within": 1, "solver": counting, "checkpoint": tmp_path}
    stopped = ol.alternatives(spec.compile(), 4, callback=lambda each: each.objective < 15, **limits)
    assert (len(stopped), "callback" in stopped[-1].message) == (2, True)
    assert [each["x"] for each in ol.alternatives(spec.compile(), 4, **limits)] == [5, 4, 3, 2]
    assert len(solves) == 4
