"""What it adds to a run to scale each model and confirm each verdict: python -m benchmarks.checks"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import orlop as ol
from benchmarks import rolling
from benchmarks.common import print_table, public
from cases import regret
from cases.cutting_models import capacity_planning, classification
from cases.public_models import facility_location
from orlop.backends import verdicts
from orlop.backends.loaded import LoadedModel
from orlop.backends.scaling import Scaled

# A review makes the first solve, and then all that confirms it: certificates, duals and second solves.
_CLOCKED = {
    "scaling": ((LoadedModel, "scaled"), (Scaled, "request"), (Scaled, "outcome")),
    "review": ((verdicts._Review, "outcome"),),
    "first solve": ((verdicts._Review, "_first"),),
}


def cases() -> Iterator[tuple[str, Callable[[], object]]]:
    facility = facility_location(public("facility") / "cap124.txt")
    yield "One solve, cap124", partial(ol.solve, facility, threads=1)
    yield "Benders, cap124", partial(ol.benders, facility, threads=1)
    yield "Benders, capacity planning", partial(ol.benders, capacity_planning(6, 20, 100, 0), threads=1)
    yield (
        "Combinatorial Benders",
        partial(ol.combinatorial_benders, classification(600, 3, 0.05, 0), threads=1),
    )
    knapsack = regret.load(public("regret"), next(iter(regret.proved_optima(public("regret")))))
    yield "Regret, a knapsack", partial(ol.minmax_regret, *knapsack, threads=1)
    yield "Rolling horizon, a year", partial(rolling.in_orlop, rolling.prices(8760))


def row(name: str, run: Callable[[], object]) -> list[str]:
    seconds: Counter[str] = Counter()

    def clocked(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            began = time.thread_time()
            try:
                return function(*arguments, **keywords)
            finally:
                seconds[part] += time.thread_time() - began

        return call

    run()  # Imports are not timed.
    with ExitStack() as patches:
        for part, methods in _CLOCKED.items():
            for owner, method in methods:
                patches.enter_context(patch.object(owner, method, clocked(part, getattr(owner, method))))
        clocked("all", run)()
    checks = seconds["scaling"], seconds["review"] - seconds["first solve"]
    rest = seconds["all"] - sum(checks)
    return [name, f"{seconds['all']:.2f}", *(f"{each / rest:.1%}" for each in (*checks, sum(checks)))]


if __name__ == "__main__":
    print_table(["Run", "Seconds", "Scaling adds", "Verdicts add", "Both"], (row(*each) for each in cases()))
