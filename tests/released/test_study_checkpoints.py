"""What the studies of the release stored still opens, and its work is not done again where it still holds."""

import json
import shutil

import numpy as np
import pytest

from orlop.formulations.yaw_maintenance import season, study
from tests.released.frozen.study_runs import RUNS
from tests.released.reading import FROZEN

EXPECTED = json.loads((FROZEN / "expected.json").read_text(encoding="utf-8"))["study_runs"]


def stored(name, tmp_path):
    return shutil.copytree(FROZEN / "study_checkpoints" / name, tmp_path / "resumed")


def contents(folder, pattern):
    return {path: path.read_bytes() for path in folder.rglob(pattern)}


@pytest.mark.parametrize("name", ["fleet", "lifecycle", "tidal-layout"])
def test_a_finished_run_is_read_back(name, tmp_path):
    folder = stored(name, tmp_path)
    solves = contents(folder, "history.jsonl")
    assert RUNS[name](folder) == pytest.approx(EXPECTED[name])
    assert solves and contents(folder, "history.jsonl") == solves


@pytest.mark.filterwarnings("ignore:The function of black box")
@pytest.mark.parametrize(("name", "output"), [("mooring", b"line_log_damage"), ("calibration", b"velocity")])
def test_no_logged_simulation_is_made_again(name, output, tmp_path):
    log = stored(name, tmp_path) / "evaluations.jsonl"
    before = log.read_bytes()
    assert RUNS[name](log.parent) == pytest.approx(EXPECTED[name])
    assert log.read_bytes().startswith(before) and log.read_bytes().count(output) == before.count(output) == 6


def test_the_trials_of_a_policy_since_corrected_are_kept_but_made_again(tmp_path):
    folder = stored("queue-time", tmp_path)
    before = contents(folder, "queue-time.jsonl")
    assert RUNS["queue-time"](folder) == EXPECTED["queue-time"]
    assert before and contents(folder, "queue-time.jsonl") == before


def test_a_season_keeps_its_plans_until_the_farm_that_was_idled_runs(tmp_path, monkeypatch):
    monkeypatch.setitem(study._SIZES, "short", (5, {"seeds": 1}))
    solves, solve = [], season.PlanFirst.__call__
    monkeypatch.setattr(season.PlanFirst, "__call__", lambda *a, **k: solves.append(1) or solve(*a, **k))
    folder = stored("yaw-maintenance", tmp_path)
    lost, released = (
        np.reshape(each, (4, 3)) for each in (RUNS["yaw-maintenance"](folder), EXPECTED["yaw-maintenance"])
    )
    assert lost[:, 0] == pytest.approx(released[:, 0])
    # On the second day the joint strategy now loses what the one with no yaw does.
    assert released[0, 1] > 4 * lost[0, 1] and lost[0, 1] == pytest.approx(released[1, 1])
    # Only the third day of the two strategies that may stop a turbine.
    assert len(solves) == 2
