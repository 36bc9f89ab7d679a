"""Each study runs, by the command, with a constraint that was added to its copy and reads added data."""

import pandas as pd
import pytest

from orlop.formulations.mooring import study as mooring
from tests.cli.running import orlop


@pytest.fixture
def edited(tmp_path):
    def run(name, case, lines, /, *flags, **files):
        folder = tmp_path / "mine"
        assert orlop("study", "copy", name, folder, "--case", case).code == 0
        with (folder / "spec.py").open("a", encoding="utf-8") as file:
            file.write(lines)
        for table, text in files.items():
            (folder / "data" / f"{table}.csv").write_text(text)
        paths = "--spec", folder / "spec.py", "--data", folder / "data", "--out", tmp_path / "out"
        ran = orlop("study", "run", name, "--case", case, *paths, *flags)
        assert ran.code == 0 and "Nothing reads" not in ran.err, ran.err
        return lambda table: pd.read_csv(tmp_path / "out" / f"{table}.csv")

    return run


def test_yaw_maintenance(edited):
    lines = (
        'curfew, spare = spec.relation("curfew", t), spec.param("spare", i, default=0)\n'
        'spec.param("unused", s, default=0)\n'
        "quiet = curfew[t] & (spare[i] == 0) & (useful[t, j] == 1)\n"
        'spec.constraint("quiet", yaw[t, i, j] <= 0, (t, i, j), quiet)'
    )
    files = {"curfew": "hour_of_day\n13\n14\n", "spare": "turbine,spare\nT2,1\n"}
    settings = "name,value\nscenarios,2\nfirst_day,183\n"
    yaw = edited("yaw-maintenance", "today", lines, settings=settings, **files)("yaw")
    afternoon = yaw[yaw["hour"].isin([13, 14])].set_index("turbine")["yaw"]
    assert afternoon[["T1", "T3"]].isna().all() and afternoon["T2"].notna().all()


def test_queue_time(edited):
    lines = (
        'j, f, s = spec.symbol("job"), spec.symbol("stage"), spec.symbol("start")\n'
        'waiting = spec.symbol("latest")[j, f.first] > 1e9\n'
        'spec.constraint("closed", s[j, f.first] >= spec.param("opens"), j, waiting)'
    )
    files = {"settings": "minutes,seeds,opens\n900,1,5000\n", "case": "case,jobs_a_day\nbusy,60\n"}
    runs = edited("queue-time", "short", lines, **files)("runs").set_index("policy")
    assert runs.loc["optimised", "backlog"] == runs.loc["optimised", "arrived"] > 0
    assert runs.loc["optimised", "no_plan"] == 0 < runs.loc["fifo", "throughput"]


def test_lifecycle(edited):
    lines = (
        'a, i, t = spec.symbol("asset"), spec.symbol("task"), spec.symbol("step")\n'
        'started = spec.symbol("started")\n'
        'spec.constraint("late", started[a, i, t] <= 0, (a, i, t), t.position < spec.param("wait"))'
    )
    files = {"assets": "asset,turbines\nT,2\n", "extra": "wait\n150\n"}
    assert edited("lifecycle", "installation", lines, **files)("schedule")["start"].min() >= "2016-05-30"


def test_fleet(edited):
    lines = 'spec.constraint("only", fleet[n, v] <= 0, (n, v), speed[v] < spec.param("least_speed"))'
    days = "day,month_of,wave_height\n" + "".join(f"{day},Jan,0.5\n" for day in range(1, 5))
    files = {"days": days, "planned": "task,turbine\ninspection,1\n", "extra": "least_speed\n15\n"}
    assert set(edited("fleet", "case1", lines, "--workers", 1, **files)("charters")["vessel"]) == {"trimaran"}


def test_tidal_layout(edited):
    lines = 'spec.constraint("channel", install[j, k] <= 0, (j, k), y[k] > spec.param("channel_from"))'
    files = {"ranges": "quantity,low,high\nspeed,2,3\n", "extra": "channel_from\n150\n"}
    assert edited("tidal-layout", "small", lines, **files)("turbines")["y"].max() < 150


def test_calibration(edited):
    lines = 'spec.constraint("order", spec.symbol("beta_d") >= spec.symbol("c_e5") + spec.param("margin"))'
    table = edited("calibration", "table", lines, extra="margin\n1\n")("next_runs")
    assert len(table) and (table["run_beta_d"] >= table["run_c_e5"] + 1 - 1e-6).all()


def test_mooring(edited, monkeypatch):
    method = mooring._method("oc4") | {"initial": 10, "validation": 0, "batch": 2}
    monkeypatch.setattr(mooring, "_method", lambda case: method | {"options": {"budget": 60}})
    monkeypatch.setitem(mooring._CASES, "oc4", mooring._Case("", 12, 4))
    lines = (
        'm, distance = spec.symbol("line"), spec.symbol("distance")\n'
        'spec.constraint("lease", distance[m] <= spec.param("lease_radius"), m)'
    )
    table = edited("mooring", "oc4", lines, extra="lease_radius\n900\n")("runs")
    assert len(table) > 5 and table.filter(like="distance").max(axis=None) <= 900 + 1e-6


def test_an_edit_that_is_not_used_is_remarked_and_a_wrong_spec_is_refused(tmp_path):
    assert orlop("study", "copy", "tidal-layout", tmp_path, "--case", "small").code == 0
    (tmp_path / "data" / "ranges.csv").write_text("quantity,low,high\nspeed,2,3\n")
    words = (
        "study",
        "run",
        "tidal-layout",
        "--case",
        "small",
        "--data",
        tmp_path / "data",
        "--out",
        tmp_path / "out",
    )
    spec = tmp_path / "spec.py"
    spec.write_text(spec.read_text(encoding="utf-8") + "oops()\n", encoding="utf-8")
    assert "add --spec" in orlop(*words).out
    broken = orlop(*words, "--spec", spec)
    assert broken.code == 2 and "spec.py, line" in broken.err
    spec.write_text("import orlop as ol\nspec = ol.Spec()\n")
    assert orlop("study", "run", "lifecycle", "--spec", spec, "--out", tmp_path / "out").code == 2
