"""The seven models against exhaustive search, and against a replay from the hourly weather."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases.lifecycle_replay import KINDS, Replay
from orlop.formulations.lifecycle.weather import Horizon
from tests.formulations.lifecycle.farms import run, tiny

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", KINDS)
def test_the_optimum_is_that_of_exhaustive_search_and_of_its_own_replay(model, seed, tmp_path):
    replay = Replay(tiny(tmp_path, model, seed), model)
    outcome, best = run(model, tmp_path), replay.best()
    assert best > -math.inf and outcome.summary["status"] == "optimal"
    assert outcome.summary["objective"] == pytest.approx(best)
    assert replay.profit(outcome.tables) == pytest.approx(best)


@pytest.mark.parametrize("model", ["installation", "decommissioning"])
def test_pooled_turbines_have_the_optimum_of_separate_ones(model, tmp_path):
    replay = Replay(tiny(tmp_path, model, 7, assets={"turbines": [1, 2]}), model)
    pooled, separate = run(model, tmp_path), run(model, tmp_path, {"pooled": 0})
    assert replay.profit(pooled.tables) == pytest.approx(replay.profit(separate.tables))
    assert pooled.summary["objective"] == pytest.approx(separate.summary["objective"])


def test_repairs_that_wait_for_the_scenario_earn_more(tmp_path):
    # The turbines fail in only one scenario, so no shared start can repair them.
    changed = {"assets": {"remaining_days": 4}, "scenarios": {"life_factor": [0.4, 1.5]}}
    tiny(tmp_path, "stochastic", 0, **changed)
    fixed, waiting = run("stochastic", tmp_path), run("stochastic-recourse", tmp_path)
    assert waiting.summary["objective"] > fixed.summary["objective"] + 1
    assert waiting.summary["objective"] == pytest.approx(Replay(tmp_path, "stochastic-recourse").best())
    outcomes = waiting.tables["outcomes"]
    assert outcomes["probability"] @ outcomes["profit"] == pytest.approx(waiting.summary["objective"])


def test_a_task_done_several_times_is_a_chain(tmp_path):
    replay = Replay(tiny(tmp_path, "maintenance", 1, tasks={"times": [1, 2]}), "maintenance")
    outcome = run("maintenance", tmp_path)
    assert "opti1 2" in set(outcome.tables["schedule"]["task"])
    assert outcome.summary["objective"] == pytest.approx(replay.best())


@pytest.mark.parametrize("case", ["life", "life-30"])
def test_a_rolled_life_keeps_every_rule_on_repeated_weather(case, tmp_path):
    year = 365 * 24
    wind = np.random.default_rng(0).uniform(2, 16, year).round(1)
    weather = {"hour": pd.date_range("2021", periods=year, freq="h"), "windspeed": wind, "waveheight": 1}
    changed = {
        "calendar": {"start_day": [0], "days": 728, "step_hours": 28 * 24, "period_days": 28},
        "assets": {"life_days": [280, 364]},
        "tasks": {"times": [1, 2, 1]},
    }
    tiny(tmp_path, "three-phase", 0, weather=weather, **changed)
    rolled = run(case, tmp_path)
    assert rolled.summary["status"] == "feasible" and len(rolled.tables["windows"]) == 2
    assert rolled.summary["bound"] is None
    assert "its full years were repeated" in " ".join(rolled.notes)

    weather |= {"hour": pd.date_range("2021", periods=3 * year, freq="h"), "windspeed": np.tile(wind, 3)}
    replay = Replay(tiny(tmp_path, "three-phase", 0, weather=weather, **changed), "three-phase")
    assert replay.profit(rolled.tables) == pytest.approx(rolled.summary["objective"])


@given(st.lists(st.booleans(), min_size=24, max_size=24), st.sampled_from([1, 3, 8]), st.floats(0.5, 9))
def test_sigma_is_the_latest_start_that_ends_before_the_step(calm, length, hours):
    weather = pd.DataFrame({"windspeed": 0, "waveheight": np.where(calm, 1, 2)})
    task = SimpleNamespace(hours=hours, wave_limit=1, wind_limit=1)
    expected = [
        max((u for u in range(t) if sum(calm[u * length : t * length]) >= hours), default=-1)
        for t in range(24 // length)
    ]
    assert list(Horizon(weather, length, 1, False).latest_starts(task)) == expected


@pytest.mark.parametrize("model", ["two-phase", "three-phase"])
def test_a_start_in_turn_leads_to_the_best_of_all_schedules(model, tmp_path):
    folder = tiny(tmp_path, model, 0)
    assert run(f"{model}-30", folder).summary["objective"] == pytest.approx(Replay(folder, model).best())


@pytest.mark.parametrize("model", ["corrective", "stochastic", "stochastic-recourse"])
def test_the_drivers_of_a_farm_with_repairs_reach_the_best_of_all_schedules(model, tmp_path):
    replay = Replay(tiny(tmp_path, model, 1, scenarios={"weather_shift": [-1, 2]}), model)
    found = run(f"{model}-30", tmp_path)
    assert found.summary["objective"] == pytest.approx(replay.best()) == replay.profit(found.tables)
    assert found.summary["bound"] == pytest.approx(replay.best())


def test_fewer_vessels_earn_no_more(tmp_path):
    folders = (tiny(tmp_path / str(n), "installation", 0, vessels={"available": n}) for n in (4, 2, 1))
    profits = [run("installation", folder).summary.get("objective", -1e9) for folder in folders]
    assert profits[0] >= profits[1] - 1e-6 >= profits[2] - 2e-6 and profits[0] > profits[2]


def test_a_scenario_with_shifted_weather_is_the_plan_for_that_weather(tmp_path):
    one = {"scenario": ["only"], "probability": 1, "life_factor": 1, "price_factor": 1}
    shifted = tiny(tmp_path / "shifted", "stochastic", 1, scenarios=one | {"weather_shift": 2})
    weather = pd.read_csv(shifted / "weather.csv")
    later = {name: np.roll(weather[name], -48) for name in ("windspeed", "waveheight")}
    rolled = tiny(tmp_path / "rolled", "stochastic", 1, scenarios=one, weather=later)
    found, replay = run("stochastic", shifted), Replay(rolled, "stochastic")
    assert found.summary["objective"] == pytest.approx(replay.best())
    assert replay.profit(found.tables) == pytest.approx(replay.best())
    plain = tiny(tmp_path / "plain", "stochastic", 1, scenarios=one)
    assert Replay(plain, "stochastic").best() != pytest.approx(replay.best())
