"""Ranges against solving again just inside and just outside them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import orlop as ol
from tests.backends.models import INF, SOLVERS, model_of

STEP = 1e-3


def random_lp(seed, sense, degenerate):
    """Small integers make ties, and so optima that are degenerate in the point, the duals or both."""
    rng = np.random.default_rng(seed)
    draw = (
        (lambda *size: rng.integers(-2, 3, size) * 1.0)
        if degenerate
        else (lambda *size: rng.normal(size=size))
    )
    matrix, centre = draw(4, 5), np.abs(draw(5)).clip(0, 2)
    rows = []
    for entries in matrix:
        at, (below, above) = entries @ centre, np.abs(draw(2))
        lower, upper = [(-INF, at + above), (at - below, INF), (at, at), (at - below - 1, at + above)][
            rng.integers(4)
        ]
        rows.append((lower, entries, upper))
    return model_of(draw(5), rows, lower=rng.choice([0, 0, -3], 5), upper=rng.choice([2, 6], 5), sense=sense)


def optimum(model, costs=None, sides=None):
    sign, matrix = model.objective.sign, model.rows.matrix.toarray()
    lower, upper = sides or (model.rows.lower, model.rows.upper)
    limits = np.append(upper, -lower)
    found = linprog(
        sign * (model.objective.coefficients if costs is None else costs),
        np.vstack([matrix, -matrix])[np.isfinite(limits)],
        limits[np.isfinite(limits)],
        bounds=np.column_stack([model.columns.lower, model.columns.upper]),
    )
    return sign * found.fun if found.status == 0 else np.nan


def probes(lower, upper):
    """Values just inside and just outside each end, and whether each is inside."""
    for end, outward in ((lower, -1), (upper, 1)):
        if np.isinf(end):
            yield outward * 1e3, True
        else:
            yield end - outward * min(STEP, (upper - lower) / 2), True
            yield end + outward * STEP * max(1, abs(end)), False


@settings(max_examples=8)
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@given(seed=st.integers(0, 2**32))
def test_the_answer_holds_just_inside_each_range_and_not_outside(sense, degenerate, seed):
    model = random_lp(seed, sense, degenerate)
    plan, rows = ol.solve(model), model.rows
    for k, (lower, upper) in enumerate(plan.ranging("x").itertuples(index=False)):
        assert lower - 1e-9 <= model.objective.coefficients[k] <= upper + 1e-9
        for cost, inside in probes(lower, upper):
            costs = np.where(np.arange(5) == k, cost, model.objective.coefficients)
            assert (abs(optimum(model, costs) - costs @ plan.point) < 1e-9) == inside
    activity, duals = rows.matrix @ plan.point, plan.dual("row").to_numpy()
    for k, (lower, upper) in enumerate(plan.ranging("row").itertuples(index=False)):
        room = rows.upper[k] - activity[k], activity[k] - rows.lower[k]
        on_upper = room[0] <= room[1]
        now = rows.upper[k] if on_upper else rows.lower[k]
        assert lower - 1e-9 <= now <= upper + 1e-9
        for side, inside in probes(lower, upper):
            sides = rows.lower.copy(), rows.upper.copy()
            for moved in (0, 1) if rows.lower[k] == rows.upper[k] else (int(on_upper),):
                sides[moved][k] = side
            assert (
                abs(optimum(model, sides=sides) - plan.objective - duals[k] * (side - now)) < 1e-9
            ) == inside


def glass():
    """The Wyndor Glass model of Hillier and Lieberman, whose ranges they give."""
    spec = ol.Spec()
    doors, windows = spec.var("doors", lb=0), spec.var("windows", lb=0)
    spec.constraint("one", doors <= 4)
    spec.constraint("two", 2 * windows <= 12)
    spec.constraint("three", 18 >= 3 * doors + 2 * windows)
    spec.maximize("profit", 3 * doors + 5 * windows)
    return spec.compile()


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gives_the_published_ranges(solver):
    plan = ol.solve(glass(), solver)
    found = [
        plan.ranging(name)[["lower", "upper"]].tolist()
        for name in ("one", "two", "three", "doors", "windows")
    ]
    assert np.allclose(found, [[2, INF], [6, 18], [12, 24], [0, 7.5], [2, INF]], atol=1e-5)
    assert [plan.slack(name) for name in ("one", "two")] == pytest.approx([2, 0], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-7, 1e7])
def test_ranges_do_not_depend_on_the_unit_of_money(unit):
    model = glass()
    costs = replace(model.objective, coefficients=unit * model.objective.coefficients)
    plan = ol.solve(replace(model, objectives=(costs,)))
    assert (plan.ranging("doors") / unit).tolist() == pytest.approx([0, 7.5])
    assert plan.ranging("three").tolist() == pytest.approx([12, 24])


def test_what_has_no_range_says_why(tmp_path):
    with pytest.raises(ol.SolverError, match="integer variables"):
        ol.solve(model_of([1], integer=True)).ranging("x")
    plan = ol.solve(glass())
    with pytest.raises(ol.DataError, match="Did you mean 'doors'"):
        plan.ranging("door")
    ol.save(plan, tmp_path / "plan")
    with pytest.raises(ol.SolverError, match="saved result"):
        ol.load(tmp_path / "plan").slack("one")
