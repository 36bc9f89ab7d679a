import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from cases.knapsacks import kirlik, knapsack, mavrotas
from orlop.decomposition.epsilon_constraint.steps import common_step
from orlop.model.parts import Objective
from tests.decomposition.epsilon_constraint.cases import (
    Spoiling,
    choose_one,
    found,
    nondominated,
    plain,
    random_knapsack,
)

KIRLIK = [f"KP_p-3_n-10_ins-{k}" for k in range(1, 6)] + [f"KP_p-3_n-20_ins-{k}" for k in (1, 2)]


def assert_complete(model, expected, **keywords):
    front = ol.epsilon_constraint(model, exact=True, **keywords)
    assert found(front) == expected
    assert front.complete and front.holes.empty
    return front


@pytest.mark.public
@pytest.mark.parametrize("name", KIRLIK)
def test_published_fronts_of_three_objectives(public, name):
    assert_complete(*kirlik(public / "fronts_kirlik", name))


@pytest.mark.public
def test_2kp50_takes_about_one_solve_for_each_point(public):
    front = assert_complete(*mavrotas(public / "fronts_mavrotas" / "2kp50"))
    assert len(front.history) <= 35 + 3


def test_the_thesis_problem_has_99_points():
    costs = np.array(
        [
            [3, -5, 1, 2, -0.5, 1, 5, -8, 1, 1, -1, -1],
            [0, 4, 0.1, 5, 0, -3, -1, -1, 1, 0, 0, -1],
            [-1, -2, -1, -4, 0.5, -3, -5, 8, -1, -8, 1, 1],
        ]
    )
    spec = ol.Spec()
    z = [spec.binary(f"z{k}") for k in range(12)]
    spec.constraint("few", sum(z) <= 5)
    for number, row in enumerate(costs):
        spec.minimize(f"f{number}", sum(float(cost) * each for cost, each in zip(row, z, strict=True)))
    picks = np.array([pick for pick in itertools.product((0, 1), repeat=12) if sum(pick) <= 5])
    expected = nondominated(picks @ costs.T, 1)
    assert len(expected) == 99
    assert_complete(spec.compile(), expected)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([1, 0.01, 0.125, 7, 1e6]), st.booleans())
def test_any_senses_scales_and_constants_match_enumeration(seed, count, scale, large):
    random = np.random.default_rng(seed)
    costs = (random.integers(-4, 5, (count, 3)) + large * 10**6 * random.integers(-1, 2, (count, 3))) * scale
    constants, signs = random.integers(-99, 99, count) / 8, random.choice([-1, 1], count)
    row = random.integers(-3, 4, 3)
    spec = ol.Spec()
    x = [spec.integer(f"x{k}", lb=-1, ub=1) for k in range(3)]
    spec.constraint("row", sum(int(a) * each for a, each in zip(row, x, strict=True)) <= 1)
    for k in range(count):
        total = sum(float(c) * each for c, each in zip(costs[k], x, strict=True)) + float(constants[k])
        (spec.minimize if signs[k] > 0 else spec.maximize)(f"z{k}", total)
    grid = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    assert_complete(spec.compile(), nondominated(grid[grid @ row <= 1] @ costs.T + constants, signs))


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip", "mip", "pyomo", "cvxpy", plain])
@pytest.mark.parametrize("form", [{"exact": True}, {"points": 3}])
def test_no_gap_loses_a_point(solver, form):
    options = [(1e5, 1e5 + 2), (1e5 + 1, 1e5 + 1), (1e5 + 2, 1e5)]
    front = ol.epsilon_constraint(choose_one(options), solver=solver, **form)
    assert found(front) == set(options)
    assert front.complete


def test_a_solver_that_keeps_its_own_gap_cannot_lose_a_point():
    def lax(model, **_):
        best = ol.solve(model)
        if best.point is None:
            return best
        worst = ol.solve(model.derive(objectives=(replace(model.objective, sense="maximize"),)))
        return ol.Solution(model, "optimal", worst.point, bound=best.objective)

    options = [(1e5, 1e5 + 2), (1e5 + 1, 1e5 + 1), (1e5 + 2, 1e5), (1e5 + 3, 1e5 + 3)]
    assert_complete(choose_one(options), set(options[:3]), solver=lax)


def near_twins(size):
    """Pairs of items whose profits differ by a step or two in `size`, and their front."""
    profits = (
        np.array([[0.473, 0.511, 0.755, 0.95, 0.035], [0.535, 0.491, 0.331, 0.125, 0.99]]) * size
    ).round()
    profits = np.hstack([profits, profits[:, :4] + np.array([[2, 1, 1, 1], [-2, -1, -1, -1]])])
    weights = np.array([[21, 23, 20, 21, 21, 23, 20, 22, 21]])
    picks = np.array(list(itertools.product((0, 1), repeat=9)))
    expected = nondominated(picks[picks @ weights[0] <= 70] @ profits.T, -1)
    return knapsack(profits, weights, np.array([70])), expected


def test_one_step_in_a_hundred_million_is_seen(monkeypatch):
    monkeypatch.setattr("orlop.decomposition.epsilon_constraint.neighbours.suits", lambda model: False)
    assert_complete(*near_twins(1e8))


@pytest.mark.parametrize(("solver", "size"), [("highs", 10**9), (plain, 10**8)])
def test_steps_finer_than_the_solver_s_tolerances_are_not_called_proved(solver, size):
    options = [(size, size + 1), (size + 1, size)]
    front = ol.epsilon_constraint(choose_one(options), exact=True, solver=solver)
    assert found(front) == set(options)
    assert not front.complete and "Round the coefficients" in front.message


def test_points_beyond_the_payoff_table_are_found():
    options = [(0, 5, 5), (5, 0, 5), (5, 5, 0), (1, 1, 90), (90, 1, 1), (1, 90, 1)]
    assert_complete(choose_one(options), set(options), solver=plain)


def test_ties_are_not_crawled_through():
    spec = ol.Spec()
    x, y = spec.integer("x", lb=0, ub=3), spec.integer("y", lb=0, ub=10**6)
    spec.constraint("link", y + 100_000 * x >= 300_000)
    spec.minimize("first", x)
    spec.minimize("second", y)

    def laziest(model, **limits):
        best = ol.solve(model, **limits)
        if model.objective.name != "first" or best.point is None:
            return best
        worst = ol.solve(
            model.fix({"x": best["x"]}).derive(objectives=(Objective("y", "maximize", np.eye(2)[1]),))
        )
        return replace(best, point=worst.point)

    front = assert_complete(spec.compile(), {(k, 300_000 - 100_000 * k) for k in range(4)}, solver=laziest)
    assert len(front.history) < 25


def test_rewrites_and_equations_keep_an_objective_integer():
    spec = ol.Spec()
    x, y = spec.integer("x", lb=0, ub=4), spec.integer("y", lb=0, ub=4)
    on, total = spec.binary("on"), spec.var("total")
    spec.constraint("sum", 2 * total == 3 * x + y + 1)
    spec.constraint("gate", ol.implies(on == 0, x + y <= 3))
    spec.minimize("spread", abs(x - 1.5) + ol.max(y, 2) + 0.25 * on * x)
    spec.maximize("output", total)
    spec.minimize("fee", ol.piecewise(x, [0, 2, 4], [0, 3, 4]) + on * y)
    values = [
        (
            abs(a - 1.5) + max(b, 2) + 0.25 * c * a,
            (3 * a + b + 1) / 2,
            np.interp(a, [0, 2, 4], [0, 3, 4]) + c * b,
        )
        for a, b, c in itertools.product(range(5), range(5), (0, 1))
        if c or a + b <= 3
    ]
    assert_complete(spec.compile(), nondominated(values, np.array([1, -1, 1])))


def test_one_objective_may_be_continuous():
    spec = ol.Spec()
    count, rest = spec.integer("count", lb=0, ub=9), spec.var("rest", lb=0)
    spec.constraint("cover", 3 * rest + 2 * count >= 7)
    spec.minimize("machines", count)
    spec.minimize("overtime", rest)
    assert_complete(spec.compile(), {(k, round(max(7 - 2 * k, 0) / 3, 6)) for k in range(5)})


def test_two_continuous_objectives_are_refused_by_name():
    spec = ol.Spec()
    x, y = spec.var("x", lb=0, ub=1), spec.binary("y")
    spec.maximize("up", x)
    spec.minimize("odd", np.pi * y + np.e * spec.binary("z") + np.sqrt(2) * spec.binary("w"))
    with pytest.raises(ol.SolverError, match=r"'up' depends on the continuous x and .* of 'odd'"):
        ol.epsilon_constraint(spec.compile(), exact=True)


@pytest.mark.parametrize(
    ("numbers", "step"),
    [
        ([4, -6, 0], 2),
        ([0.1 + 0.2, 0.7], 0.1),
        ([12345.67, 10000.01], 0.01),
        ([1 / 3, 1 / 7], 1 / 21),
        ([3e-12, 5e-12], 1e-12),
        ([2 * np.pi, 3 * np.pi], np.pi),
        ([0], 0),
        ([1, 1e12], None),
    ],
)
def test_common_step(numbers, step):
    assert common_step(np.array(numbers, float)) == (step and pytest.approx(step, rel=1e-12))


def test_rows_that_only_the_solver_function_knows_are_respected():
    model, _ = random_knapsack(items=7)
    expected = found(ol.epsilon_constraint(model.fix({"pick": {0: 1}}), exact=True))

    def knows_more(part, **limits):
        return replace(ol.solve(part.fix({"pick": {0: 1}}), **limits), model=part)

    assert_complete(model, expected, solver=knows_more)


@pytest.mark.parametrize("driver", ["benders", "combinatorial_benders"])
def test_a_driver_is_a_solver(driver):
    model, expected = random_knapsack(items=5)
    assert_complete(model, expected, solver=partial(getattr(ol, driver), master=["pick"]))


def test_row_generation_is_a_solver():
    spec = ol.Spec()
    x, y = spec.integer("x", lb=0, ub=3), spec.integer("y", lb=0, ub=3)
    spec.maximize("first", x)
    spec.maximize("second", y)

    def separate(solution):
        return [x + y <= 4] if solution["x"] + solution["y"] > 4 else []

    assert_complete(
        spec.compile(), {(3, 1), (2, 2), (1, 3)}, solver=partial(ol.row_generation, separate=separate)
    )


def test_every_solve_asks_for_no_gap_and_most_have_a_start():
    model, expected = random_knapsack(items=7)
    watch = Spoiling()
    assert_complete(model, expected, solver=watch, gap=0.5)
    assert {limits["gap"] for limits in watch.calls} == {0}
    assert all("start" in limits for limits in watch.calls[2:])
