"""Cases of the lifecycle study on one thread of HiGHS: python -m benchmarks.lifecycle [CASE ...]

Each schedule is replayed from the hourly weather, and must give the profit that was reported.
"""

import math
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import print_table, timed
from cases.lifecycle_replay import Replay
from orlop.formulations.base import Request
from orlop.formulations.lifecycle.study import STUDY

_MODELS = {"installation-50": "installation", "life": "three-phase"}


def replay_of(case: str) -> Replay:
    name = case.removesuffix("-30")
    with tempfile.TemporaryDirectory() as folder:
        for file, content in STUDY.copy(case).items():
            if file.endswith(".csv"):
                table = pd.read_csv(content) if isinstance(content, Path) else content
                if file == "data/weather.csv" and name == "life":
                    # The leap year, and then its first 365 days over and over, as the study extends it.
                    table = pd.concat([table, table[24 : 365 * 24], *[table[: 365 * 24]] * 24])
                table.to_csv(Path(folder, Path(file).name), index=False)
        return Replay(Path(folder), _MODELS.get(name, name))


def rows(cases: list[str]) -> Iterator[list[object]]:
    for case in cases:
        began = time.process_time()
        outcome, seconds = timed(partial(STUDY.run, Request(case, threads=1)))
        spent = time.process_time() - began
        found = outcome.summary
        assert math.isclose(replay_of(case).profit(outcome.tables), found["objective"]), case
        gap = "no bound" if found["gap"] is None else f"{found['gap']:.2%}"
        figures = (
            f"{found['objective']:,.0f}",
            gap,
            f"{found['availability']:.1%}",
            f"{seconds:.1f}",
            f"{spent:.1f}",
        )
        yield [case, found["turbines"], found["status"], *figures]


if __name__ == "__main__":
    header = ["Case", "Turbines", "Status", "Profit", "Gap", "Availability", "Seconds", "CPU seconds"]
    print_table(header, rows(sys.argv[1:] or ["installation", "installation-50"]))
