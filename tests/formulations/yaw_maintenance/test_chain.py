"""The chain of inputs, each link against an independent calculation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from orlop.formulations.yaw_maintenance import stand_ins
from orlop.formulations.yaw_maintenance.degradation import Belief, Degradation
from orlop.formulations.yaw_maintenance.farm import Blade
from orlop.formulations.yaw_maintenance.fatigue import Fatigue
from orlop.formulations.yaw_maintenance.forecasts import ErrorProcess, scenarios
from orlop.formulations.yaw_maintenance.missions import mission_hours
from orlop.formulations.yaw_maintenance.power_curve import PowerCurve

MODEL = Degradation(Belief(np.array([1.0, 1.3]), np.diag([3.0, 0.2]) ** 2), noise=2.0, threshold=100.0)
KNOWN_RATE = Degradation(Belief(np.array([0.0, 1.3]), np.zeros((2, 2))), noise=2.0, threshold=100.0)


def test_the_posterior_equals_conditioning_on_every_reading():
    times, signals = np.array([2.0, 5, 6, 11, 20]), np.array([4.0, 9, 8, 20, 37])
    design = np.stack([np.ones(5), times], axis=1)
    precision = np.linalg.inv(4.0 * np.minimum.outer(times, times))
    covariance = np.linalg.inv(np.linalg.inv(MODEL.prior.covariance) + design.T @ precision @ design)
    mean = covariance @ (
        np.linalg.solve(MODEL.prior.covariance, MODEL.prior.mean) + design.T @ precision @ signals
    )
    belief = MODEL.updated(times, signals)
    assert (belief.mean, belief.covariance) == (pytest.approx(mean), pytest.approx(covariance))


def test_one_reading_of_a_new_blade_fixes_its_level_and_not_its_rate():
    assert MODEL.updated([0.0], [5.0]).mean == pytest.approx([5, 1.3])


def test_the_life_distribution_agrees_with_simulated_first_passages():
    rng, step = np.random.default_rng(0), 0.01
    paths = 85 + np.cumsum(rng.normal(1.3 * step, 2 * step**0.5, (1000, 6000)), axis=1)
    assert (paths.max(axis=1) >= 100).all()
    passages = step * (1 + (paths >= 100).argmax(axis=1))
    drawn = KNOWN_RATE.lives([0.0, 60.0], [0.0, 85.0], 20_000, rng)
    blades = [Blade(KNOWN_RATE, KNOWN_RATE.prior, (60.0, 85.0), [seed]).life for seed in range(500)]
    assert stats.ks_2samp(passages, drawn).pvalue > 0.01
    assert stats.ks_2samp(blades, drawn).pvalue > 0.01


def test_wear_is_the_load_ratio_to_the_fatigue_exponent():
    fatigue = Fatigue(np.array([5.0, 15]), np.array([-10.0, 10]), np.array([[1.0, 3], [5, 7]]), 3, 10)
    assert fatigue.wear(np.array([10, 15, 40]), np.array([0, -10, 10])) == pytest.approx(
        [1, 1.25**3, 1.75**3]
    )


def test_the_power_curve_recovers_the_curve_behind_its_observations():
    seen = stand_ins.power_observations().drop(columns="observation").to_numpy().T
    curve, wind = PowerCurve.fitted(*seen, levels=[0, 15], cut_out=25), np.array([2, 6, 8, 9.5, 15, 24])
    truth = np.outer((wind**3 - 27) / (11**3 - 27), [1, np.cos(np.radians(15)) ** 2]).clip(0, 1)
    assert curve(wind) == pytest.approx(truth, abs=0.015)
    assert not curve(np.array([25.1])).any()


def test_error_paths_follow_the_gaussian_process_posterior():
    process, hours = ErrorProcess(bias=0.5, spread=2.0, persistence=0.8, latest=3.0), np.arange(-3, 4)
    kernel, past = 4 * 0.8 ** np.abs(np.subtract.outer(hours, hours)), np.array([-1, 0.2, 7, 3])
    weights = kernel[4:, :4] @ np.linalg.inv(kernel[:4, :4])
    paths = process.sample(3, 100_000, np.random.default_rng(0))
    assert paths.mean(axis=1) == pytest.approx(0.5 + weights @ (past - 0.5), abs=0.02)
    assert np.cov(paths) == pytest.approx(kernel[4:, 4:] - weights @ kernel[:4, 4:], abs=0.05)
    fitted = ErrorProcess.fitted(process.sample(50_000, 1, np.random.default_rng(0))[:, 0])
    assert (fitted.spread, fitted.persistence) == pytest.approx((2, 0.8), rel=0.03)


def test_a_forecast_that_has_never_erred_is_every_scenario():
    series = np.arange(72.0)
    assert (scenarios(series[:48], series, 24, 3, np.random.default_rng(0)) == series[48:, None]).all()


@given(st.lists(st.booleans(), min_size=12, max_size=30), st.integers(1, 6), st.integers(0, 11))
def test_a_mission_lasts_until_enough_open_hours_have_passed(open_hours, work, start):
    calendar, hour, done = [*open_hours, *[False] * 24, *[True] * work], start, 0
    while done < work:
        done, hour = done + calendar[hour], hour + 1
    assert (
        mission_hours(np.array(open_hours)[:, None], np.array([start]), np.array([work])).item()
        == hour - start
    )
