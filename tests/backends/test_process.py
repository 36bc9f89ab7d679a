"""Solvers in a real process: side by side, interrupted, forked, threaded and on a terminal."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import orlop as ol
from tests.backends.models import PLANT_COST, SOLVERS, plant

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork and a pseudo-terminal")


def python(code, *arguments, **streams):
    command = [
        sys.executable,
        "-c",
        f"import orlop as ol, sys\nfrom tests.backends.models import *\n{code}",
        *arguments,
    ]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], text=True, timeout=240, **streams)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize("order", [SOLVERS, SOLVERS[::-1]])
def test_any_two_in_one_process_in_either_order(order):
    code = (
        "print([round(ol.solve(plant(), s, threads=t).objective) for t in (None, 1) for s in sys.argv[1:]])"
    )
    result = python(code, *order, capture_output=True)
    assert (result.stdout, result.stderr) == (f"{[PLANT_COST] * 12}\n", "")


PRESS_CTRL_C = """
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def press_later(began):
    while time.process_time() < began + 0.4:
        time.sleep(0.02)
    os.kill(os.getpid(), signal.SIGINT)
for solver in sys.argv[1:]:
    ol.solve(plant(), solver)
    threading.Thread(target=press_later, args=[time.process_time()]).start()
    stopped = ol.solve(hard_model(), solver, threads=1, time_limit=30)
    assert (stopped.status, stopped.interrupted) == ("feasible", True), (solver, stopped)
    assert "interrupted" in stopped.message, (solver, stopped)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


@posix
def test_ctrl_c_stops_promptly_and_keeps_the_best_point():
    python(PRESS_CTRL_C, *SOLVERS, "cpsat", capture_output=True)


@posix
def test_a_forked_child_can_solve():
    code = """
import multiprocessing
def cost(threads):
    return round(ol.solve(plant(), threads=threads).objective)
cost(2)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(cost, [None, 1]))
"""
    assert python(code, capture_output=True).stdout == f"{[PLANT_COST] * 2}\n"


@pytest.mark.parametrize("solver", [*SOLVERS, "cpsat"])
def test_two_threads(solver):
    with ThreadPoolExecutor(2) as pool:
        solutions = pool.map(lambda model: ol.solve(model, solver), [plant()] * 4)
    assert [solution.objective for solution in solutions] == pytest.approx([PLANT_COST] * 4)


@posix
def test_progress_shows_on_a_terminal_only(capfd, monkeypatch):
    ol.solve(plant(), progress=True)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    code = "for s in sys.argv[1:]: ol.solve(hard_model(), s, progress=True, time_limit=0.7, threads=1)"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(python, code, *SOLVERS, "cpsat", stderr=terminal, stdout=subprocess.PIPE)
        running.add_done_callback(lambda _: os.write(terminal, b"\0"))
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert running.result().stdout == ""
    assert [solver for solver in [*SOLVERS, "cpsat"] if f"{solver}  incumbent ".encode() not in shown] == []
