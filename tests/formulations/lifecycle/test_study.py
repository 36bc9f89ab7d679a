"""The study as a user meets it: the command, a copy, edits to it, and mistakes."""

import pandas as pd
import pytest

import orlop as ol
from cases.lifecycle_replay import Replay
from orlop.formulations.lifecycle import inputs
from orlop.formulations.lifecycle.cases import CASES
from orlop.formulations.lifecycle.preparation import Prepared
from orlop.formulations.lifecycle.spec import spec
from tests.cli.running import orlop
from tests.formulations.lifecycle.farms import run, tiny


def own(case, *sources):
    model = CASES[case].model(ol.Spec())
    return Prepared.of(model, inputs.read(CASES[case].layers(sources)))


@pytest.mark.slow
def test_the_default_case_writes_a_schedule_that_replays(tmp_path):
    done = orlop("study", "run", "lifecycle", "--out", tmp_path / "out", "--json")
    assert (done.code, done.err, done.json["status"]) == (0, "", "optimal")
    assert {"gantt.png", "availability.png"} <= {path.name for path in tmp_path.glob("out/*")}
    assert orlop("study", "copy", "lifecycle", tmp_path).code == 0
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("out/*.csv")}
    assert Replay(tmp_path / "data", "installation").profit(tables) == pytest.approx(done.json["objective"])


def test_a_copied_spec_stands_alone_and_takes_inputs_of_its_own(tmp_path, no_plots):
    assert orlop("study", "copy", "lifecycle", tmp_path, "--case", "maintenance").code == 0
    data, copied = tiny(tmp_path / "data", "maintenance", 0), tmp_path / "spec.py"
    best = Replay(data, "maintenance").best()
    assert orlop("solve", copied, "--data", data, "--gap", "0", "--json").json["objective"] == pytest.approx(
        best
    )

    edited = copied.read_text(encoding="utf-8")
    copied.write_text(f"{edited}spec.expression('fee', 2 * spec.param('port_fee'))\n", encoding="utf-8")
    (data / "fees.csv").write_text("port_fee\n21\n")
    (data / "stray.csv").write_text("colour\n1\n")
    done = orlop("solve", copied, "--data", data, "--out", tmp_path / "out")
    assert done.code == 0 and "stray.csv" in done.err and "fee" not in done.err
    assert pd.read_csv(tmp_path / "out" / "scalars.csv", index_col=0).loc["fee"].iloc[0] == 42


def test_a_row_deleted_from_a_copy_is_gone(tmp_path):
    assert orlop("study", "copy", "lifecycle", tmp_path).code == 0
    needs = tmp_path / "data" / "needs.csv"
    needs.write_text(needs.read_text().replace("cable,0,1,0\n", ""))
    assert own("installation", tmp_path / "data").inputs["needs"]["cable"].sum() == 0


def test_another_weather_file_replaces_the_year_that_ships(tmp_path):
    hours = pd.date_range("2019-03-01", periods=182 * 24, freq="h")
    pd.DataFrame({"hour": hours, "windspeed": 12, "waveheight": 1}).to_csv(tmp_path / "buoy.csv", index=False)
    data = own("installation", tmp_path / "buoy.csv").spec_data()
    assert set(data["energy_value"]) == {24 * 12 * 100}
    assert data["sigma"]["turbine", pd.Timestamp("2019-03-10")] == pd.Timestamp("2019-03-07")


def test_weather_under_another_header_is_not_passed_over(tmp_path):
    (tmp_path / "weather.csv").write_text("datetime,windspeed,waveheight\n2019-03-01 00:00,12,1\n")
    with pytest.raises(ol.DataError, match="weather covers 0"):
        own("installation", tmp_path)


def test_a_task_with_no_vessel_is_noted(tmp_path, no_plots):
    free = {"needs": {("inst1", "boat"): 0, ("inst1", "barge"): 0}}
    assert "'inst1' no vessel" in run("installation", tiny(tmp_path, "installation", 0), free).notes[0]


def test_a_plan_may_have_no_work(tmp_path):
    outcome = run("maintenance", tiny(tmp_path, "maintenance", 0), {"kind": "optional", "day_rate": 1e6})
    assert outcome.tables["schedule"].empty and outcome.summary["charter_cost"] == 0


def test_rates_limits_and_lives_may_differ_by_month_and_task():
    changed = {
        "rate_factor": {("jack-up", 2): 2},
        "monthly_limit": {("crew boat", 1): 1},
        "life_share": {("T2", "service"): 0.5},
    }
    data = own("maintenance", changed).spec_data()
    assert list(data["charter_price"][2, 4:6]) == [7 * 150_000, 14 * 150_000]
    assert list(data["charter_limit"][0, 4:6]) == [1, 4]
    assert data["life"][:2].tolist() == [[120, 120], [60, 120]]


@pytest.mark.parametrize("case", CASES)
def test_each_case_has_complete_data(case):
    prepared = own(case)
    assert set(prepared.spec_data()) == set(CASES[case].model(ol.Spec()).schema().fields)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"wave_limit": {"inst1": 0.01}}, "'inst1' does not fit: it needs"),
        ({"hours": {"inst0": 50, "inst2": 50}}, "'inst2' does not fit: it needs 50 hours"),
        ({"needs": {("inst1", "barge"): 3}}, "'inst1' does not fit: it needs 3 of the vessel 'barge'"),
        ({"turbines": {"A": 60}}, "'inst0' does not fit: the vessels available"),
    ],
)
def test_a_task_that_cannot_fit_is_named(changed, words, tmp_path):
    outcome = run("installation", tiny(tmp_path, "installation", 0), changed)
    assert outcome.summary["status"] == "infeasible" and words in outcome.notes[0]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"precedes": [("inst0", "inst2"), ("inst2", "inst0")]}, "in a circle"),
        ({"precedes": [("inst0", "inst2")]}, "'inst1' and 'inst2' both last"),
        ({"kind": "optional"}, "needs a task whose kind is installation"),
        ({"days": 9}, "covers 6 days, but the plan ends on day 10"),
        ({"step_hours": 7}, "no multiple of the 7-hour step"),
        ({"turbines": 2.5}, "turbines must be an integer"),
        ({"task": ["inst0", "inst1", "inst2", "new"]}, "task 'new' has no kind"),
        ({"hour": pd.date_range("2021-02-26", periods=40, freq="3h")}, "must be hourly"),
        ({"hour": pd.date_range("2021-02-26", periods=145, freq="h")}, "has no windspeed"),
    ],
)
def test_a_mistake_in_the_data_is_explained(changed, words, tmp_path):
    with pytest.raises(ol.DataError, match=words):
        spec.compile([tiny(tmp_path, "installation", 0), changed])


@pytest.mark.parametrize("model", ["corrective", "stochastic-recourse"])
def test_the_chart_has_a_row_for_each_turbine_and_scenario(model, tmp_path):
    figures = run(model, tiny(tmp_path, model, 0)).figures
    rows = [label.get_text() for label in figures["gantt"].axes[0].get_yticklabels()]
    assert rows == (["A", "B"] if model == "corrective" else ["A, short", "A, long", "B, short", "B, long"])
