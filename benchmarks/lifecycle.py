"""Cases of the lifecycle study to a gap of 1% on HiGHS: python -m benchmarks.lifecycle [CASE ...]

Each schedule is replayed from the hourly weather, and must give the profit that was reported.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import print_table, timed
from cases.lifecycle_replay import Replay
from orlop.formulations.base import Request
from orlop.formulations.lifecycle.study import STUDY

_SECONDS = 120
_MODELS = {"installation-50": "installation", "life": "three-phase"}


def replay_of(case: str) -> Replay:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in STUDY.copy(case).items():
            if name.endswith(".csv"):
                table = pd.read_csv(content) if isinstance(content, Path) else content
                if name == "data/weather.csv":
                    # The leap year, and then its first 365 days over and over, as the study extends it.
                    table = pd.concat([table, table[24 : 365 * 24], *[table[: 365 * 24]] * 9])
                table.to_csv(Path(folder, Path(name).name), index=False)
        return Replay(Path(folder), _MODELS.get(case, case.removesuffix("-30")))


def rows(cases: list[str]) -> Iterator[list[object]]:
    for case in cases:
        outcome, seconds = timed(partial(STUDY.run, Request(case, time_limit=_SECONDS)))
        found = outcome.summary
        assert math.isclose(replay_of(case).profit(outcome.tables), found["objective"]), case
        gap = "no bound" if found["gap"] is None else f"{found['gap']:.2%}"
        yield [case, found["turbines"], found["status"], f"{found['objective']:,.0f}", gap, f"{seconds:.1f}"]


if __name__ == "__main__":
    header = ["Case", "Turbines", "Status", "Profit", "Gap", "Seconds"]
    print_table(header, rows(sys.argv[1:] or ["installation", "installation-50"]))
