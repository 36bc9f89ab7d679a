import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.queue_time.experiments import summarise
from orlop.formulations.queue_time.study import STUDY
from tests.cli.running import orlop

POLICIES = ["optimised", "fifo", "threshold", "reaction-chain"]
TINY = {"case": ["HH"], "minutes": 700, "seeds": 1}


@pytest.mark.slow
def test_the_default_case(tmp_path):
    assert orlop("study", "run", "queue-time", "--out", tmp_path).code == 0
    table = pd.read_csv(tmp_path / "policies.csv").set_index(["case", "policy"])
    assert table.index.tolist() == [
        (case, policy) for case in ("LL", "LH", "HL", "HH") for policy in POLICIES
    ]
    for case in ("HL", "HH"):
        assert table.loc[(case, "optimised"), "scrap"] < table.loc[(case, "fifo"), "scrap"]
    assert (tmp_path / "policies.png").exists()


def test_a_copy_solves_and_runs_on_another_plant(tmp_path):
    assert orlop("study", "copy", "queue-time", tmp_path).code == 0
    solved = orlop("solve", tmp_path / "spec.py", "--data", tmp_path / "data", "--json")
    assert solved.json["objective"] == pytest.approx(13_710)
    data = tmp_path / "data"
    (data / "stage.csv").write_text(
        "stage,machines,processing,limit,mtbf,mttr\nwash,2,10,inf,inf,0\nbake,1,50,60,inf,0\n"
    )
    (data / "case.csv").write_text("case,jobs_a_day\nrush,100\n")
    (data / "settings.csv").write_text("minutes,seeds,share\n600,2,1\n")
    assert orlop("study", "run", "queue-time", "--data", data, "--out", tmp_path / "out").code == 0
    table = pd.read_csv(tmp_path / "out" / "policies.csv").set_index("policy")
    assert table["case"].tolist() == ["rush"] * 4
    assert table.loc["optimised", "scrap"] == 0 < table.loc["fifo", "scrap"]
    assert table["throughput"].between(10, 12).all()


def test_the_other_cases_run():
    benders = STUDY.run(Request("benders", [{"minutes": 100}])).tables["runs"].set_index("policy")
    assert benders.loc["optimised", "solves"] > 0
    assert len(STUDY.run(Request("shares", [{"minutes": 100}])).tables["shares"]) == 17
    steps = STUDY.run(Request("phase-step", [{**TINY, "jobs_a_day": 90, "minutes": 500}])).tables[
        "phase_steps"
    ]
    assert (steps["differ"] <= steps["reduced"]).all()
    assert steps["reduced"].max() > 0


def test_finished_runs_come_back_from_a_checkpoint(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        first = STUDY.run(Request("short", [TINY], checkpoint=tmp_path, executor=executor))
    again = STUDY.run(Request("short", [TINY], checkpoint=tmp_path, time_limit=0))
    assert again.tables["runs"].equals(first.tables["runs"])
    other = STUDY.run(Request("short", [{**TINY, "share": 0.5}], checkpoint=tmp_path, time_limit=0))
    assert (other.summary["status"], len(other.tables["policies"])) == ("unknown", 0)
    assert STUDY.run(Request("short", [TINY], time_limit=0)).summary["status"] == "unknown"


def test_runs_of_the_uncorrected_policy_are_kept_but_not_reported(tmp_path):
    sample = Path(__file__).with_name("queue-time.jsonl")
    file = Path(shutil.copy(sample, tmp_path))
    outcome = STUDY.run(Request("short", [TINY], checkpoint=tmp_path))
    assert outcome.tables["runs"].equals(STUDY.run(Request("short", [TINY])).tables["runs"])
    assert "made again" in outcome.notes[0] and file.read_bytes() == sample.read_bytes()


def test_intervals_are_students():
    scrap = {"fifo": [10, 20, 30], "optimised": [5, 10, 15]}
    runs = pd.DataFrame(
        {"case": "X", "seed": seed, "policy": policy, "scrap": value, "throughput": 9}
        for policy, values in scrap.items()
        for seed, value in enumerate(values)
    )
    row = summarise(runs).iloc[1]
    assert row["scrap"] + row["scrap_ci"] == pytest.approx(
        stats.ttest_1samp([5, 10, 15], 0).confidence_interval().high, abs=1e-3
    )
    assert (row["scrap_of_fifo"], row["scrap_of_fifo_ci"]) == (0.5, 0)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"machines": {2: 1.5}}, r"machines\[2\] must be an integer"),
        ({"processing": {3: 0}}, r"processing\[3\] must be more than 0"),
        ({"interval": 0}, "interval must be more than 0"),
        ({"minutes": float("inf")}, "minutes must be a finite number"),
        ({"case": ["HH", "new"]}, r"jobs_a_day\[new\]"),
        ({"share": 2}, "share"),
    ],
)
def test_bad_inputs_are_named(data, words):
    with pytest.raises(ol.DataError, match=words):
        STUDY.run(Request("short", [data]))
