import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from cases.regret import load, proved_optima
from tests.decomposition.common.small_models import farmer

BITS = np.array(list(itertools.product([0, 1], repeat=6)))


def selection(sense, weight, coefficient=lambda cost, i: cost[i]):
    """A cover when minimised and a knapsack when maximised, with a second-stage slack of known price."""
    spec = ol.Spec("Selection")
    i = spec.set("i", range(len(weight)))
    cost, size = spec.param("cost", i, default=1), spec.param("size", i)
    x, slack = spec.binary("x", i), spec.var("slack", lb=0, ub=2)
    load, sign = ol.sum(size[i] * x[i], over=i), 1 if sense == "minimize" else -1
    spec.constraint("half", sign * (load - sum(weight) // 2) + slack >= 0)
    getattr(spec, sense)("total", ol.sum(coefficient(cost, i) * x[i], over=i) + sign * 3 * slack)
    return spec.compile({"size": weight})


def worst_regrets(sense, weight, coefficients, relative):
    """For each plan, over the rows of `coefficients`."""
    sign = 1 if sense == "minimize" else -1
    slack = np.maximum(sign * (weight.sum() // 2 - BITS @ weight), 0)
    losses = sign * BITS @ coefficients.T + np.where(slack <= 2, 3.0 * slack, np.inf)[:, None]
    optima = losses.min(axis=0)
    return ((losses - optima) / (np.abs(optima) if relative else 1)).max(axis=1)


def drawn(seed):
    draw = np.random.default_rng(seed).integers
    low = draw(5, 20, 6)
    return draw(2, 9, 6), low, low + draw(0, 25, 6)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from(["minimize", "maximize"]), st.booleans(), st.booleans())
def test_the_generated_worst_case_is_that_of_all_corners(seed, sense, relative, swapped):
    weight, low, high = drawn(seed)
    ends = ol.intervals(*[{"cost": low}, {"cost": high}][:: -1 if swapped else 1])
    result = ol.minmax_regret(selection(sense, weight), ends, ["x"], relative)
    regrets = worst_regrets(sense, weight, np.where(BITS, high, low), relative)
    assert list(result.table.index[:2]) == ["all best", "all worst"]
    assert (result.status, result.regret) == ("optimal", pytest.approx(regrets.min(), abs=1e-7))
    assert regrets[int(result.solution["x"] @ 2 ** np.arange(6)[::-1])] == pytest.approx(
        result.regret, abs=1e-7
    )
    assert result.table["regret"].max() == pytest.approx(result.regret, abs=1e-7)


@pytest.mark.parametrize(
    ("coefficient", "as_array"),
    [
        (lambda cost, i: cost[i] + cost[0], lambda c: c + c[:, :1]),
        (lambda cost, i: 60 + cost[i] - cost[i.wrap(1)], lambda c: 60 + c - np.roll(c, -1, axis=1)),
        (lambda cost, i: cost[1] * (i.position + 1), lambda c: c[:, 1:2] * np.arange(1, 7)),
    ],
)
def test_costs_that_move_together_fall_back_on_corners(coefficient, as_array):
    weight, low, _ = drawn(1)
    high = low + np.array([9, 9, 9, 0, 0, 0])
    result = ol.minmax_regret(
        selection("minimize", weight, coefficient), ol.intervals({"cost": low}, {"cost": high}), ["x"]
    )
    assert list(result.table.index) == list(range(1, 9))
    assert result.regret == pytest.approx(
        worst_regrets("minimize", weight, as_array(np.where(BITS, high, low)), False).min()
    )


def test_corners_are_numbered_from_the_low_ends_with_the_last_entry_fastest():
    ends = ol.intervals({"harvest": {"corn": 2}, "land": 400}, {"harvest": {"corn": 4}, "land": 600})
    result = ol.minmax_regret(farmer(), ends, ["plant"])
    corners = [(each.model.data["land"], *each.model.data["harvest"]) for each in result.optima.values()]
    assert corners == [(land, 2.5, corn, 20) for land in (400, 600) for corn in (2, 4)]
    assert result.solution["plant"].sum() == pytest.approx(400)
    assert len(ol.two_stage(farmer(), ends, ["plant"]).table) == 4


def test_a_resumed_run_has_its_generated_scenarios_back(tmp_path):
    weight, low, high = drawn(3)
    model, ends, calls = (
        selection("minimize", weight),
        ol.intervals({"cost": low}, {"cost": high}),
        itertools.count(),
    )

    def pressing(model, **limits):
        if next(calls) == 12:
            raise KeyboardInterrupt
        return ol.solve(model, **limits)

    assert ol.minmax_regret(model, ends, ["x"], solver=pressing, checkpoint=tmp_path).solution.interrupted
    least = worst_regrets("minimize", weight, np.where(BITS, high, low), False).min()
    for _ in range(2):
        result = ol.minmax_regret(model, ends, ["x"], checkpoint=tmp_path)
        assert (result.status, result.regret) == ("optimal", pytest.approx(least))


def test_too_many_corners():
    with pytest.raises(ol.DataError, match=r"13 entries \(of size\).*worst case is generated only"):
        ol.minmax_regret(selection("minimize", [3] * 13), ol.intervals({"size": 2}, {"size": 4}), ["x"])


def test_relative_regret_where_an_optimum_can_be_zero():
    with pytest.raises(ol.DataError, match="passes through 0"):
        ol.minmax_regret(
            selection("minimize", [3] * 4), ol.intervals({"cost": -1}, {"cost": 2}), relative=True
        )


def test_ends_that_differ_in_a_set():
    with pytest.raises(ol.DataError, match="set 'crop' differs"):
        ol.minmax_regret(farmer(), ol.intervals({"crop": ["wheat"]}, {}), ["plant"])


# `python -m benchmarks.regret` checks all the proved cases.
@pytest.mark.public
@pytest.mark.parametrize(
    "instance", ["KP/1-50-01-45-10", "KP/1-50-01-45-20", "KP/9-50-01-45-10", "GAP/a0504010-2"]
)
def test_published_optima(public, instance):
    result = ol.minmax_regret(*load(public / "regret", instance))
    assert (result.status, result.regret) == (
        "optimal",
        pytest.approx(proved_optima(public / "regret")[instance]),
    )
