import pandas as pd
import pytest

import orlop as ol
from tests.cli.running import example, orlop
from tests.decomposition.common.small_models import FARMER, HARVESTS, farmer

FARM = (*example("farmer"), "--scenarios", FARMER / "scenarios.csv")


def test_two_stage(tmp_path):
    run = orlop(
        "two-stage", *FARM, "--first-stage", "plant", "--method", "benders", "--json", "--out", tmp_path
    )
    assert run.code == 0, run.err
    figures = [run.json[name] for name in ("objective", "mean", "evpi", "vss", "cvar")]
    assert figures == pytest.approx([-108_390, -108_390, 7_015.56, 1_150, -48_820], abs=0.2)
    outcomes = pd.read_csv(tmp_path / "scenarios.csv", index_col="scenario")
    assert list(outcomes["mean_plan"]) == pytest.approx([-55_120, -118_600, -148_000])
    assert (tmp_path / "outcomes.png").stat().st_size > 10_000


def test_two_stage_says_why_there_is_no_finite_vss(tmp_path):
    (tmp_path / "land.csv").write_text("scenario,land\nsmall,400\nlarge,600\n")
    run = orlop(
        "two-stage", *example("farmer"), "--scenarios", tmp_path / "land.csv", "--first-stage", "plant"
    )
    assert run.code == 0 and "VSS is infinite" in run.out + run.err


def test_regret(tmp_path):
    run = orlop("regret", *FARM, "--first-stage", "plant", "--relative", "--json", "--out", tmp_path)
    assert run.code == 0, run.err
    assert run.json["regret"] == pytest.approx(ol.minmax_regret(farmer(), HARVESTS, ["plant"], True).regret)
    assert run.json["estimate"] is False and len(run.json["scenarios"]) == 3
    worst = pd.read_csv(tmp_path / "scores.csv").groupby("decision")["regret"].max()
    assert len(worst) == 4 and worst.idxmin() == "robust"
    assert (tmp_path / "regret.png").stat().st_size > 10_000


def test_regret_over_intervals(tmp_path):
    for end, wheat in (("low", 100), ("high", 220)):
        (tmp_path / f"{end}.csv").write_text(f"crop,price\nwheat,{wheat}\n")
    ends = ("--low", tmp_path / "low.csv", "--high", tmp_path / "high.csv")
    run = orlop("regret", *example("farmer"), *ends, "--first-stage", "plant", "--json")
    listed = {price: {"price": {"wheat": price}} for price in (100, 220)}
    assert run.json["regret"] == pytest.approx(ol.minmax_regret(farmer(), listed, ["plant"]).regret)


@pytest.mark.parametrize("command", ["regret", "two-stage"])
def test_no_time_is_no_solution(command, tmp_path):
    run = orlop(command, *FARM, "--first-stage", "plant", "--time-limit", 0, "--json", "--out", tmp_path)
    assert (run.code, run.json["status"]) == (1, "unknown")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("regret", *FARM), "first_stage"),
        (("regret", *example("farmer")), "Give either --scenarios"),
        (("two-stage", *FARM), "--first-stage"),
        (("two-stage", *FARM, "--first-stage", "plant,bye"), "Did you mean 'buy'"),
        (("two-stage", *FARM, "--first-stage", "plant", "--cvar-weight", 2), "from 0 to 1"),
    ],
)
def test_bad_input(words, message):
    run = orlop(*words)
    assert run.code == 2 and message in run.err


def test_a_variable_named_like_a_table_of_the_command_is_still_written(tmp_path):
    spec, out = tmp_path / "spec.py", tmp_path / "out"
    spec.write_text((FARMER / "spec.py").read_text().replace('"plant"', '"scenarios"'))
    run = orlop("two-stage", spec, *FARM[1:], "--first-stage", "scenarios", "--out", out)
    assert run.code == 0, run.err
    assert list(pd.read_csv(out / "scenarios_2.csv")["value"]) == pytest.approx([170, 80, 250])
    assert "mean_plan" in pd.read_csv(out / "scenarios.csv")
