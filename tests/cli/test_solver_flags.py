"""`--option` and `--threads` reach the solver from every command that solves."""

import pytest

from orlop.backends.registry import choose
from tests.cli.running import EXAMPLES, example, orlop

FARM = (*example("farmer"), "--scenarios", EXAMPLES / "farmer" / "scenarios.csv")
COMMANDS = [
    ("solve", *example("transport")),
    ("pareto", *example("facility_location"), "--points", 2),
    ("benders", *example("facility_location")),
    ("roll", *example("lot_sizing"), "--over", "week", "--window", 5),
    ("regret", *FARM, "--first-stage", "plant"),
    ("two-stage", *FARM, "--first-stage", "plant"),
    ("sweep", *FARM),
]


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_every_load_gets_them(words, monkeypatch):
    adapter, seen = choose("highs").adapter, []
    load = adapter.__init__
    monkeypatch.setattr(adapter, "__init__", lambda *given: seen.append(given[2]) or load(*given))
    assert orlop(*words, "--threads", 1, "--option", "random_seed=7", "--option", "solver=choose").code == 0
    assert {(each.threads, each.options["random_seed"], each.options["solver"]) for each in seen} == {
        (1, 7, "choose")
    }


@pytest.mark.parametrize(
    "study", ["lifecycle", "fleet", "queue-time", "yaw-maintenance", "calibration", "mooring", "tidal-layout"]
)
def test_no_study_ignores_an_option(study, tmp_path):
    run = orlop("study", "run", study, "--option", "no_such=1", "--out", tmp_path)
    assert run.code == 2 and ("no_such" in run.err or "takes no --option" in run.err)
