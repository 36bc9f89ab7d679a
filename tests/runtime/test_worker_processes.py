"""Timeouts, errors and kills, end to end. Each script has an interpreter and a folder of its own."""

import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import pytest

PRELUDE = """
import os, subprocess, sys, time
import orlop as ol

def design(simulator):
    spec = ol.Spec("Design")
    x = spec.integer("x", lb=0, ub=7)
    spec.minimize("total", spec.black_box("run", simulator, inputs=[x], outputs={"loss": ()})["loss"])
    return spec.compile({})

def local_client():
    from distributed import Client
    here = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return Client(host="127.0.0.1", n_workers=1, threads_per_worker=1, **here)
"""


def python(body):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(body)]


def run(body, folder):
    done = subprocess.run(python(body), cwd=folder, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr[-400:]
    return done.stdout.strip()


@pytest.mark.parametrize("executor", ["ThreadPoolExecutor(1)", "local_client()"])
def test_one_timeout_does_not_fail_the_calls_behind_it(tmp_path, executor):
    """One call hangs on the user's executor. The clocks of those in the queue have not begun."""
    if executor == "local_client()":
        pytest.importorskip("distributed")
    body = f"""
        from concurrent.futures import ThreadPoolExecutor

        def simulate(x):
            with open("calls", "a") as calls:
                calls.write(".")
            time.sleep(8 if os.path.getsize("calls") == 2 else 0)
            return {{"loss": x}}

        with {executor} as executor:
            executor.submit(lambda: design(simulate).size).result()
            options = {{"budget": 200, "timeout": 1, "executor": executor}}
            found = ol.solve(design(simulate), "anneal", options=options)
        print((found.history["outcome"] == "failed").sum())
    """
    assert run(body, tmp_path) == "1"


def test_a_search_with_a_timeout_inside_a_dask_worker(tmp_path):
    """A Dask worker is a daemon, to which multiprocessing denies children."""
    pytest.importorskip("distributed")
    body = """
        def search():
            model = design(lambda x: {"loss": (x - 5) ** 2})
            return ol.solve(model, "anneal", options={"budget": 200, "timeout": 20})["x"]

        with local_client() as client:
            print(client.submit(search).result())
    """
    assert run(body, tmp_path) == "5.0"


def test_an_exception_that_cannot_be_unpickled_is_reported_as_itself(tmp_path):
    body = """
        class SeatError(Exception):
            def __init__(self, product, seats):
                super().__init__(f"{product} has only {seats} seats")

        def solver(model, parent=os.getpid(), **limits):
            if os.getpid() != parent:
                raise SeatError("Planner", 2)
            return ol.solve(model, **limits)

        spec = ol.Spec("Stock")
        order = spec.integer("order", lb=0, ub=9)
        spec.minimize("miss", abs(order - spec.param("demand", default=1)))
        scenarios = {"low": {"demand": 2}, "high": {"demand": 8}}
        try:
            ol.minmax_regret(spec.compile({}), scenarios, solver=solver, workers=2)
        except SeatError as error:
            print(error)
    """
    assert "Planner has only 2 seats" in run(body, tmp_path)


def assert_ends(pid_file):
    """The process that the file names ends within five seconds. It is ended here if not."""
    psutil = pytest.importorskip("psutil")
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(int(pid_file.read_text()))
        for _ in range(50):
            if process.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        process.kill()
        pytest.fail("the simulator's process is still running")


def test_a_timeout_ends_what_the_simulator_started(tmp_path):
    """A program that the simulator's launcher left in the background is no longer its descendant."""
    body = """
        def simulate(x):
            if x == 3:
                subprocess.run(["sh", "-c", "sleep 60 >/dev/null 2>&1 & echo $! >pid"])
                time.sleep(60)
            return {"loss": (x - 3) ** 2}

        ol.solve(design(simulate), "anneal", options={"budget": 200, "timeout": 2})
    """
    run(body, tmp_path)
    assert_ends(tmp_path / "pid")


HANGS = ["sh", "-c", "(sleep 60 & echo $! >new; mv new pid); exec sleep 60"]


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        (signal.SIGKILL, "{}"),
        (signal.SIGKILL, "{'timeout': 50}"),
        (signal.SIGINT, "{}"),
        (signal.SIGINT, "{'timeout': 50}"),
        (signal.SIGINT, "{'executor': ThreadPoolExecutor(1)}"),
    ],
)
def test_ending_a_search_ends_what_its_external_program_started(tmp_path, ending, options):
    body = f"""
        import signal
        from concurrent.futures import ThreadPoolExecutor

        signal.signal(signal.SIGINT, signal.default_int_handler)
        ol.solve(design({HANGS}), "anneal", options={options})
    """
    with subprocess.Popen(python(body), cwd=tmp_path, stderr=subprocess.DEVNULL) as search:
        deadline = time.monotonic() + 40
        while not (tmp_path / "pid").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        search.send_signal(ending)
        assert_ends(tmp_path / "pid")
