"""Interval min-max regret: the public knapsack and assignment cases whose optimum is proved."""

from pathlib import Path

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.regret import load, proved_optima


def _row(folder: Path, instance: str, published: float) -> list[object]:
    result, seconds = timed(lambda: ol.minmax_regret(*load(folder, instance)))
    assert result.status == "optimal" and abs(result.regret - published) < 1e-6, (instance, result)
    plans = (result.history["step"] == "plan").sum()
    return [instance, published, f"{result.regret:.0f}", plans, f"{seconds:.1f}"]


if __name__ == "__main__":
    cases = public("regret")
    rows = (_row(cases, *each) for each in proved_optima(cases).items())
    print_table(["Case", "Published", "Found", "Plans tried", "Seconds"], rows)
