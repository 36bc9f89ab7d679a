from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.metocean import own_weather
from orlop.formulations.yaw_maintenance import season
from orlop.formulations.yaw_maintenance.farm import Farm, Orders
from orlop.formulations.yaw_maintenance.inputs import read_inputs
from orlop.formulations.yaw_maintenance.planner import Planner
from orlop.formulations.yaw_maintenance.solving import PlanFirst
from orlop.formulations.yaw_maintenance.spec import spec
from orlop.formulations.yaw_maintenance.study import own_tables
from tests.cli.running import orlop


@pytest.fixture(scope="module")
def tables():
    return own_tables("short")


@pytest.fixture(scope="module")
def inputs(tables):
    return read_inputs([tables])


def with_weather_from(inputs, day, **values):
    observed = {name: series.copy() for name, series in inputs.observed.items()}
    for name, value in values.items():
        observed[name][24 * day :] = value
    return replace(inputs, observed=observed)


def test_future_weather_does_not_change_todays_decision_but_past_weather_does(inputs):
    today = inputs.settings.first_day - 1

    def decision(changed_from):
        world = season.Season(
            Planner(with_weather_from(inputs, changed_from, windspeed=22, waveheight=5, price=900), 2)
        )
        plan = ol.solve(spec.compile(world.observe()), PlanFirst())
        return plan["yaw_level"].to_dict(), plan["repair"].to_dict(), plan.objective

    as_it_was = decision(366)
    assert decision(today) == as_it_was
    assert decision(today - 1) != as_it_was


def test_a_repair_runs_over_into_a_later_day_and_is_paid_for_once(inputs):
    calm = with_weather_from(inputs, 0, windspeed=10, waveheight=1, price=50)
    farm, aligned = Farm(calm, 0), np.full((24, 5), 3)
    work, power = int(calm.turbines["T1"].repair_hours), 12 * calm.power(np.array([10.0])).max()
    days = [farm.live(Orders(aligned, starts)) for starts in ({0: 19}, {}, {0: 6})]
    assert [(day["preventive"], day["vessel_rentals"]) for day in days] == [(1, 1), (0, 0), (0, 1)]
    down = [5, 24, 6 + work - 2]
    assert [24 * day["downtime"] for day in days] == pytest.approx(down)
    assert sum(day["total_cost"] for day in days) == pytest.approx(
        4000 + 2 * 2500 + 250 * work + 50 * power * sum(down)
    )
    assert (farm.known["T1"].age, farm.known["T1"].hours_left) == (1, 0)


@pytest.mark.parametrize("forecast", [0.0, 30.0])
def test_a_wrong_forecast_of_a_calm_or_a_storm_does_not_idle_the_farm(inputs, forecast):
    mistaken = with_weather_from(inputs, 0, windspeed=forecast, waveheight=3)
    world = season.Season(
        Planner(with_weather_from(mistaken, inputs.settings.first_day - 1, windspeed=22), 2)
    )
    day = world.apply(ol.solve(spec.compile(world.observe()), PlanFirst()))
    assert (day["stopped_hours"], day["yawed_hours"], day["stop_loss"], day["yaw_loss"]) == (0, 0, 0, 0)


def test_each_lost_dollar_has_one_cause(inputs):
    steady = with_weather_from(inputs, 0, windspeed=9, waveheight=1, price=50)
    levels, power = np.full((24, 5), 3), 12 * steady.power(np.array([9.0]))[0]
    levels[:10, 1], levels[:4, 2] = 6, -1
    day = Farm(steady, 0).live(Orders(levels, {0: 19}))
    losses = [day[cause] / 50 for cause in ("yaw_loss", "stop_loss", "downtime_loss")]
    assert losses == pytest.approx([10 * (power[3] - power[6]), 4 * power[3], 5 * power[3]])
    assert day["production_loss"] == pytest.approx(sum(losses))
    assert losses[0] / 10 / power[3] == pytest.approx(np.sin(np.radians(15)) ** 2, abs=0.02)


def test_more_wind_gives_no_less_power_below_cut_out(inputs):
    shares = inputs.power(np.array([2.0, 4, 6, 8, 10, 14, 26]))
    assert (np.diff(shares[:-1], axis=0) > 0).all() and not shares[-1].any()


def test_a_season_resumes_from_its_checkpoint_without_solving_again(inputs, tmp_path, monkeypatch):
    two_days = replace(inputs, settings=replace(inputs.settings, days=2))
    request = Request("short", checkpoint=tmp_path)
    first, _ = season.run_season("deterministic", two_days, request, None)
    monkeypatch.setattr(PlanFirst, "__call__", lambda *_, **__: pytest.fail("solved again"))
    again, _ = season.run_season("deterministic", two_days, request, None)
    assert again["total_cost"].tolist() == first["total_cost"].tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: {"weather": own_weather().drop(index=30)}, "breaks after 2016-01-02 05:00"),
        (lambda t: {"weather": own_weather().iloc[: 24 * 185]}, "no windspeed for hour 0 of its day 186"),
        (lambda t: {"reading": t["reading"].query("taken_on != 'T2'")}, "no signal taken on turbine T2"),
        (lambda t: {"load_point": t["load_point"].iloc[1:]}, "one load for each pair"),
        (lambda t: {"crews": 1.5}, "an integer"),
        (lambda t: {"yaw": [5, 10]}, "0 among them"),
    ],
)
@pytest.mark.filterwarnings("ignore::orlop.DataNotice")
def test_bad_tables_are_named(tables, change, words):
    with pytest.raises(ol.DataError, match=words):
        read_inputs([tables, change(tables)]).check_season()


def test_another_years_weather_replaces_the_one_that_ships(tables):
    later = pd.DataFrame(
        {"hour": pd.date_range("2017-01-01", periods=48, freq="h"), "windspeed": 7, "waveheight": 1}
    )
    assert read_inputs([tables, {"my_site": later}]).observed["windspeed"].tolist() == [7] * 48


@pytest.mark.public
def test_the_authors_files_cover_the_papers_season(public):
    inputs = read_inputs([own_tables("season"), public / "buoy_and_prices"])
    inputs.check_season()
    assert (len(inputs.forecast), inputs.observed["price"][0]) == (3, pytest.approx(20.495632 + 24))


def test_todays_plan_from_a_users_own_tables(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/turbine.csv").write_text("turbine,age,repair_hours\nnorth,70,4\nsouth,3,4\n")
    (tmp_path / "mine/reading.csv").write_text(
        "reading,taken_on,worked,signal\n1,north,70,101\n2,south,3,4\n"
    )
    (tmp_path / "mine/settings.csv").write_text("name,value\nscenarios,3\nfirst_day,183\n")
    ran = orlop(
        "study",
        "run",
        "yaw-maintenance",
        "--case",
        "today",
        "--data",
        tmp_path / "mine",
        "--out",
        tmp_path / "out",
    )
    assert ran.code == 0, ran.err
    assert pd.read_csv(tmp_path / "out/repairs.csv", index_col="turbine")["due"].to_dict() == {
        "north": 1,
        "south": 0,
    }


@pytest.mark.slow
def test_the_default_case_compares_the_four_strategies(tmp_path):
    assert orlop("study", "run", "yaw-maintenance", "--out", tmp_path).code == 0
    strategies = pd.read_csv(tmp_path / "strategies.csv", index_col="strategy")
    assert list(strategies.index) == ["joint", "no-yaw", "deterministic", "periodic"]
    assert (strategies["repairs"] >= 1).all()
    assert (strategies["total_cost"] > strategies["revenue_loss"] + 4000).all()
    assert (tmp_path / "remaining_life.png").stat().st_size > 10_000
