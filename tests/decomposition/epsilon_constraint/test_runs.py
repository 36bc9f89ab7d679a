"""Workers, checkpoints, limits and Ctrl-C, through the driver."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import orlop as ol
from orlop.decomposition.common.run import Run
from tests.cli.running import orlop
from tests.decomposition.epsilon_constraint.cases import Spoiling, found, plain, random_knapsack

FORMS = [{"exact": True}, {"points": 5}]
ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None, scheduler_kwargs=quiet
    ) as started:
        yield started


@pytest.mark.parametrize("form", [{"exact": True, "solver": plain}, {"points": 3, "gap": 0.1}])
def test_serial_threads_processes_and_dask_agree(cluster, form):
    model, expected = random_knapsack(items=5, objectives=3)
    serial = ol.epsilon_constraint(model, **form)
    assert "gap" in form or found(serial) == expected
    with ThreadPoolExecutor(3) as threads, cluster.get_client() as client:
        # The exact search meets processes in the test of a lost worker.
        processes = [] if "exact" in form else [{"workers": 2}]
        for where in ({"executor": threads}, {"executor": client}, *processes):
            front = ol.epsilon_constraint(model, **form, **where)
            assert front.table.equals(serial.table)
            assert (front.status, front.complete) == (serial.status, serial.complete)


def test_the_command_runs_on_a_scheduler(cluster):
    example = ROOT / "examples" / "facility_location"
    words = "pareto", example / "spec.py", "--data", example / "data", "--points", 3, "--json"
    assert (
        orlop(*words, "--scheduler", cluster.scheduler_address).json["front"] == orlop(*words).json["front"]
    )


def test_a_lost_worker_changes_nothing(tmp_path):
    model, expected = random_knapsack(items=7)

    def dies_once(part, **limits):
        if "start" in limits:
            try:
                (tmp_path / "died").touch(exist_ok=False)
                os._exit(9)
            except FileExistsError:
                pass
        return ol.solve(part, **limits)

    front = ol.epsilon_constraint(model, exact=True, solver=dies_once, workers=2)
    assert (tmp_path / "died").exists()
    assert found(front) == expected and front.complete


KILLED = """
import os, sys, time
import orlop as ol
from tests.decomposition.epsilon_constraint.cases import random_knapsack

def solver(model, **limits):
    if len(os.listdir(sys.argv[1])) > 1 and len(os.listdir(sys.argv[1] + "/records")) > 4:
        print(os.getpid(), flush=True)
        time.sleep(100)
    return ol.solve(model, **limits)

model, _ = random_knapsack(items=7)
ol.epsilon_constraint(model, exact=True, solver=solver, workers=2, checkpoint=sys.argv[1])
"""


def test_a_killed_unguarded_script_leaves_no_worker_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(KILLED)
    words = [sys.executable, tmp_path / "script.py", tmp_path / "saved"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, env={**os.environ, "PYTHONPATH": str(ROOT)}
    ) as script:
        assert script.stdout.readline()
        workers = psutil.Process(script.pid).children(recursive=True)
        script.kill()
        script.stdout.read()  # It ends only when every process that holds the pipe has ended.

    def alive():
        return [each for each in workers if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]

    time.sleep(0.2)
    # The shell that guards a worker's process group outlives it by a second, to end what it started.
    assert not [each for each in alive() if each.name() != "sh"]
    time.sleep(2)
    assert not alive()
    model, expected = random_knapsack(items=7)
    resumed, fresh = Spoiling(), Spoiling()
    front = ol.epsilon_constraint(model, exact=True, solver=resumed, checkpoint=tmp_path / "saved")
    ol.epsilon_constraint(model, exact=True, solver=fresh)
    assert found(front) == expected and front.complete
    assert len(resumed.calls) < len(fresh.calls)


def press_ctrl_c(model, solution):
    raise KeyboardInterrupt


def stop_as_a_solver_does(model, solution):
    return replace(solution, status="feasible", interrupted=True)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("stop", [press_ctrl_c, stop_as_a_solver_does])
def test_ctrl_c_returns_what_is_finished_and_no_solve_is_repeated(tmp_path, form, stop):
    model, expected = random_knapsack(items=7)
    full = ol.epsilon_constraint(model, **form, solver=plain)
    stopped = ol.epsilon_constraint(model, **form, solver=Spoiling([7], stop), checkpoint=tmp_path)
    assert stopped.interrupted and not stopped.complete and len(stopped.holes)
    proved = stopped.table[[each.status == "optimal" for each in stopped.solutions]]
    assert len(proved) and set(map(tuple, proved.to_numpy())) <= expected
    for calls in (len(full.history) - 6, 0):
        watch = Spoiling()
        resumed = ol.epsilon_constraint(model, **form, solver=watch, checkpoint=tmp_path)
        assert len(watch.calls) == calls
        assert resumed.table.equals(full.table) and not resumed.interrupted
        assert (
            len(resumed.history) == len(full.history) and resumed.history["seconds"].is_monotonic_increasing
        )


def no_point(model, solution):
    return ol.Solution(model, "unknown", message="Out of time.")


def no_proof(model, solution):
    return replace(solution, status="feasible", bound=None, message="Out of time.")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("spoil", [no_point, no_proof])
@pytest.mark.parametrize("call", [1, 5])
def test_a_solve_that_times_out_leaves_a_hole_that_a_resumed_run_fills(tmp_path, form, spoil, call):
    model, expected = random_knapsack(items=7)
    front = ol.epsilon_constraint(model, **form, solver=Spoiling([call], spoil), checkpoint=tmp_path)
    assert (front.status, front.complete) == ("feasible", False)
    assert list(front.holes.columns) == ["z1 limit", "z2 limit", "status", "message"]
    assert "Out of time." in set(front.holes["message"])
    assert "exact" not in form or found(front) <= expected
    mended = ol.epsilon_constraint(model, **form, solver=plain, checkpoint=tmp_path)
    assert found(mended) == found(ol.epsilon_constraint(model, **form)) and mended.holes.empty


@pytest.mark.parametrize("form", FORMS)
def test_one_budget_serves_the_run(form):
    model, _ = random_knapsack(items=5)
    front = ol.epsilon_constraint(model, **form, time_limit=0)
    assert (front.status, front.complete, len(front.table), len(front.holes)) == ("unknown", False, 0, 1)
    watch = Spoiling()
    assert ol.epsilon_constraint(model, **form, solver=watch, time_limit=1000).status == "optimal"
    assert all(0 < each["time_limit"] < 1000 for each in watch.calls)


@pytest.mark.parametrize("form", FORMS)
def test_a_solve_cut_short_by_its_share_gets_the_time_that_is_left(monkeypatch, form):
    model, _ = random_knapsack(items=7)
    clock, calls = [0.0], []
    monkeypatch.setattr("orlop.runtime.budget.time", SimpleNamespace(monotonic=lambda: clock[0]))

    def hard_at_first(part, time_limit, **limits):
        calls.append(time_limit)
        if len(calls) == 4:
            clock[0] += time_limit
            return no_point(part, None)
        return ol.solve(part, **limits)

    front = ol.epsilon_constraint(model, **form, solver=hard_at_first, time_limit=100)
    assert front.holes.empty and max(calls) == 75
    assert found(front) == found(ol.epsilon_constraint(model, **form))


def test_only_the_outermost_driver_shows_progress(capsys):
    model, _ = random_knapsack(items=5)

    def inner(part, **limits):
        with Run("inner driver", part, progress=True) as run:
            return run.solve(part)

    ol.epsilon_constraint(model, points=2, solver=inner, progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and "epsilon_constraint" in printed.err and "inner driver" not in printed.err
