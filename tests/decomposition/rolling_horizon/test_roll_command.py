import pandas as pd
import pytest

import orlop as ol
from examples.lot_sizing.spec import spec
from tests.cli.running import EXAMPLES, orlop

FOLDER = EXAMPLES / "lot_sizing"
ROLL = ("roll", FOLDER / "spec.py", "--data", FOLDER / "data", "--over", "week")


def test_it_writes_the_plan_the_windows_and_their_plot(tmp_path):
    ran = orlop(*ROLL, "--window", "4", "--step", "2", "--future", "relax", "--out", tmp_path, "--json")
    expected = ol.rolling_horizon(spec.compile(FOLDER / "data"), "week", 4, 2, future="relax")
    assert (ran.code, ran.json["status"], ran.json["windows"]) == (0, "feasible", 4)
    assert (ran.json["objective"], ran.json["bound"]) == pytest.approx((expected.objective, expected.bound))
    assert pd.read_csv(tmp_path / "history.csv")["first"].tolist() == [1, 3, 5, 7]
    assert (tmp_path / "make.csv").exists()
    assert (tmp_path / "windows.png").stat().st_size > 5000


def test_a_failed_window_exits_with_1_and_can_back_up(tmp_path):
    (tmp_path / "demand.csv").write_text("product,week,demand\nbolts,10,150\nnuts,10,150\n")
    rush = (*ROLL, "--data", tmp_path / "demand.csv", "--window", "1")
    failed = orlop(*rush, "--out", tmp_path / "out")
    assert failed.code == 1
    assert "line[10]" in failed.out + failed.err
    assert orlop(*rush, "--back-up", "4").code == 0


@pytest.mark.parametrize(
    "flags", [("--window", "0"), ("--window", "2", "--step", "3"), ("--window", "2", "--future", "keep")]
)
def test_bad_flags_exit_with_2(flags):
    ran = orlop(*ROLL, *flags)
    assert ran.code == 2
    assert flags[-2].lstrip("-") in ran.err
