"""Exact fronts of the public knapsacks, against a plain loop over highspy and against pyaugmecon.

    python -m benchmarks.pareto [--pyaugmecon PYTHON] [--case 2kp100]

pyaugmecon 2 needs Python 3.12, so name the interpreter of an environment that has it and highspy.
"""

import argparse
import json
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.knapsacks import Points, arrays, mavrotas, points


def plain_loop(profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> Points:
    """The textbook method on one core: one augmented solve for each point, in a model that stays loaded."""
    highs, count = highspy.Highs(), weights.shape[1]
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    every = np.arange(count)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, every, np.ones(count, np.uint8))
    highs.changeColsCost(count, every, -(profits[0] + profits[1] / (profits[1].sum() + 1)))
    for row, most in zip([*weights, profits[1]], [*capacities, np.inf], strict=True):
        highs.addRow(-np.inf, most, count, every, row)
    found = []
    while highs.run() and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        found.append(profits @ np.round(highs.getSolution().col_value))
        highs.changeRowBounds(len(weights), found[-1][1] + 1, np.inf)
    return points(pd.DataFrame(found))


def pyaugmecon(python: str, folder: Path, patience: float | None) -> tuple[Points, float] | None:
    """Its points, and its own time without that of its imports. None if it takes over `patience` seconds."""
    words = [str(Path(python).absolute()), str(Path(__file__).with_name("pareto_pyaugmecon.py").absolute())]
    case, pipes = json.dumps([array.tolist() for array in arrays(folder)]), subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(words, stdin=pipes, stdout=pipes, text=True, cwd=scratch, process_group=0) as rival,
    ):
        try:
            said, _ = rival.communicate(case, patience)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            os.killpg(rival.pid, signal.SIGKILL)
            return None
    result = json.loads(said.splitlines()[-1])
    return points(pd.DataFrame(result["points"]).round()), result["seconds"]


def rows(name: str, python: str | None, patience: float | None) -> Iterator[list[object]]:
    folder = public("fronts_mavrotas") / name
    model, published = mavrotas(folder)
    base = None

    def row(method: str, found: Points, seconds: float) -> list[object]:
        match = "yes" if found == published else "NO"
        return [name, method, len(found), match, f"{seconds:.1f}", f"{seconds / (base or seconds):.2f}"]

    two = len(model.objectives) == 2
    for workers in (2, 1):
        front, seconds = timed(partial(ol.epsilon_constraint, model, exact=True, workers=workers))
        assert front.complete and points(front.table) == published, f"{name} is not the published front"
        base = base or seconds
        yield row(f"Orlop, workers={workers} ({len(front.history)} solves)", points(front.table), seconds)
    if two:
        yield row("plain loop over highspy, one core", *timed(partial(plain_loop, *arrays(folder))))
    if python:
        method, found = "pyaugmecon on HiGHS, workers=2", pyaugmecon(python, folder, patience)
        yield row(method, *found) if found else [name, method, "", "", "stopped", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pyaugmecon", metavar="PYTHON")
    parser.add_argument("--patience", type=float, metavar="SECONDS", help="stop pyaugmecon after so long")
    parser.add_argument(
        "--case", nargs="+", default=["2kp100", "3kp40"], choices=["2kp50", "2kp100", "3kp40"]
    )
    args = parser.parse_args()
    print_table(
        ["Case", "Method", "Points", "The published set", "Seconds", "Time / Orlop on two workers"],
        (row for name in args.case for row in rows(name, args.pyaugmecon, args.patience)),
    )


if __name__ == "__main__":
    main()
