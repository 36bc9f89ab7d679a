import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.fleet.fleet_first import fleet_first
from orlop.formulations.fleet.inputs import compile_case
from orlop.formulations.fleet.results import job_hours
from orlop.formulations.fleet.study import STUDY
from tests.cli.running import orlop
from tests.formulations.fleet import printed


def small(**changes):
    """Two months of three days, with three inspections, a coating and a failure."""
    return {
        "month": ["Jan", "Feb"],
        "day": range(1, 7),
        "month_of": dict(zip(range(1, 7), ["Jan"] * 3 + ["Feb"] * 3, strict=True)),
        "wave_height": [1.5, 1.3, 0.5, 1.0, 0.9, 1.05],
        "planned": [("inspection", 0), ("inspection", 1), ("inspection", 2), ("coating", 2)],
        "failure": [("repair", 0)],
        "failure_day": {("repair", 0): 1},
        **changes,
    }


@pytest.mark.slow
def test_case_1_gives_the_fleets_of_the_thesis(tmp_path):
    assert orlop("study", "run", "fleet", "--workers", 1, "--out", tmp_path).code == 0
    front = pd.read_csv(tmp_path / "front.csv")
    cheapest, cleanest = front.loc[front["cost"].idxmin()], front.loc[front["emissions"].idxmin()]
    assert (cheapest["fleet"], cleanest["fleet"]) == ("monohull: Jun, Jul", "catamaran: Jun, Jul")
    assert (round(cheapest["cost"]), round(cleanest["cost"])) == (402_081, 437_491)
    assert (round(cheapest["emissions"], 1), round(cleanest["emissions"], 1)) == (73_494.5, 50_742.0)
    assert set(front["availability"].round(7)) == {0.9993056}
    assert pd.read_csv(tmp_path / "costs.csv", index_col="point").sum(axis=1).tolist() == pytest.approx(
        front["cost"]
    )
    assert len(list(tmp_path.glob("calendar_*.png"))) == 4 and (tmp_path / "front.png").exists()


def test_the_pooled_and_printed_fronts_agree_with_the_equations_as_printed():
    pooled, single = (compile_case("case2", [small()], pooled=flag) for flag in (True, False))
    assert pooled.size.columns < single.size.columns
    front = ol.epsilon_constraint(pooled, 2, solver=fleet_first)
    assert len(front.table) > 1 and front.status == "optimal"
    assert ol.epsilon_constraint(single, 2).table.to_numpy() == pytest.approx(
        front.table.to_numpy(), rel=1e-7
    )
    for cost, emissions, availability in front.table.to_numpy():
        most = {"emissions": emissions + 1e-3, "downtime": (1 - availability) * 6 * 60 + 1e-6}
        assert printed.least(pooled.data, "cost", most) == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"follows": [("coating", "repair")], "failure": [("repair", 2)], "failure_day": {("repair", 2): 4}},
        {"planned": [("inspection", 0), ("coating", 0), ("coating", 1)]},
        {"hours": {"inspection": 14}, "planned": [("inspection", 0), ("coating", 0)]},
    ],
)
def test_jobs_that_would_not_pool_exactly_stay_single(changes):
    model = compile_case("case2", [small(**changes)])
    plan = ol.solve(model, gap=0)
    assert plan["tangles"] > 0
    assert plan.objective == pytest.approx(printed.least(model.data, "cost"), rel=1e-6)


def test_pooled_hours_go_to_turbines_in_a_valid_order():
    hours = job_hours(ol.solve(compile_case("case2", [small()])))
    jobs = hours.groupby(["task", "turbine"]).agg(
        hours=("hours", "sum"), first=("day", "min"), last=("day", "max")
    )
    expected = {("inspection", k): 6 for k in range(3)} | {("coating", 2): 8, ("repair", 0): 6}
    assert jobs["hours"].to_dict() == pytest.approx(expected)
    assert jobs["last"]["inspection", 2] < jobs["first"]["coating", 2]


@pytest.mark.parametrize("pooled", [True, False])
def test_an_unfinished_job_costs_its_penalty_and_blocks_the_next(pooled):
    data = small(optional={"inspection": 1, "repair": 1}, penalty=100)
    plan = ol.solve(compile_case("case2", [data], pooled=pooled), objective="emissions", gap=0)
    assert set(map(tuple, job_hours(plan)[["task", "turbine"]].to_numpy())) == {
        ("inspection", 2),
        ("coating", 2),
    }
    assert plan["penalties"] == 300
    assert plan["availability"] == pytest.approx(1 - (6 + 14 / 24) / 360)


def test_a_given_fleet_is_costed_beside_the_front():
    data = small(planned=[("inspection", 0)], failure=[], given_fleet={("Jan", "trimaran"): 1})
    outcome = STUDY.run(Request("case2", [data], workers=1, gap=0))
    fuel = 46_000 / 16 / 3600 * 150 + 6 * 34
    cost = 3 * 5000 + 2000 + 3000 + 250 + 1.64 * fuel + 6 * 2 * 67 * 0.5
    assert outcome.summary["given_fleet_cost"] == pytest.approx(cost)
    assert outcome.summary["least_cost"] < cost
    assert list(outcome.tables["given_fleet_result"]["fleet"]) == ["trimaran: Jan"]


def test_waves_too_high_for_any_vessel_give_no_front():
    outcome = STUDY.run(Request("case2", [small(wave_height=3.0)], workers=1))
    assert (outcome.summary["status"], len(outcome.tables["front"])) == ("infeasible", 0)


def hourly(folder, days):
    hours = pd.date_range("2031-03-01", periods=24 * days, freq="h")
    pd.DataFrame({"hour": hours, "waveheight": hours.day + hours.hour % 2}).to_csv(
        folder / "weather.csv", index=False
    )
    return folder


def test_hourly_waves_become_daily_means(tmp_path):
    model = compile_case("case2", [small(), hourly(tmp_path, 8)])
    assert list(model.data["wave_height"]) == list(np.arange(1.5, 7))
    with pytest.raises(ol.DataError, match="cover 5 days, but the plan has 6"):
        compile_case("case2", [small(), hourly(tmp_path, 5)])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"failure_day": {("repair", 0): 7}}, "from 1 to 6"),
        ({"planned": [("repair", 0)]}, "both planned and a"),
    ],
)
def test_jobs_that_make_no_sense_are_named(changes, words):
    with pytest.raises(ol.DataError, match=words):
        compile_case("case2", [small(**changes)])


@pytest.mark.parametrize("case", ["case1", "case2-printed"])
def test_a_copy_holds_the_same_model(tmp_path, case):
    assert orlop("study", "copy", "fleet", tmp_path, "--case", case).code == 0
    checked = orlop("check", tmp_path / "spec.py", "--data", tmp_path / "data", "--json")
    own = compile_case(case[:5], [], pooled=case == "case1")
    assert (checked.code, checked.err, checked.json["columns"]) == (0, "", own.size.columns)
    assert compile_case(case[:5], [tmp_path / "data"]).size == own.size


def test_costs_go_by_month_and_vessel_and_a_helicopter_waits_on_wind_alone():
    def best(**changes):
        data = small(planned=[("inspection", 0)], failure=[], **changes)
        plan = ol.solve(compile_case("case2", [data]), gap=0)
        return plan, plan["trips"].idxmax()

    plain, (day, vessel) = best()
    month = plain.model.data["month_of"][day]
    cheaper, _ = best(
        fixed_cost_factor={(month, vessel): 0.99}, task_cost_factor={("inspection", vessel): 0.9}
    )
    assert cheaper.objective == pytest.approx(plain.objective - 20 - 25)
    flying = {"wave_height": 5.0, "wave_limit": {"trimaran": np.inf}, "wind_limit": {"trimaran": 15}}
    assert best(**flying, wind_speed=[20, 20, 20, 20, 10, 20])[1] == (5, "trimaran")
    with pytest.raises(ol.DataError, match="wind_speed"):
        best(**flying)


def test_rougher_seas_give_no_cheaper_fleet():
    waves = np.array(small()["wave_height"])
    models = (compile_case("case2", [small(wave_height=waves * factor)]) for factor in (0.5, 1, 1.4))
    costs = [ol.solve(model, gap=0).objective for model in models]
    assert costs == sorted(costs) and costs[0] < costs[-1]


@pytest.mark.filterwarnings("ignore::orlop.DataNotice")
def test_hourly_wind_beside_the_waves_is_no_error(tmp_path):
    hours = pd.date_range("2020-01-01", periods=24 * 180, freq="h", name="hour")
    pd.DataFrame({"windspeed": 8.0, "waveheight": 0.75}, hours).to_csv(tmp_path / "weather.csv")
    assert set(compile_case("case2", [tmp_path], pooled=True).data["wave_height"]) == {0.75}
