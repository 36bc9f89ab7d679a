"""What derived data and a relation as an index cost, beside the same model written the long way.

python -m benchmarks.build.language
"""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from benchmarks.common import print_table

SIDE, NODES, ARCS, TURNS = 1000, 20_000, 1_000_000, 9
Work = Callable[[], object]


def transport(derived: bool) -> ol.Spec:
    spec = ol.Spec()
    i, j = spec.set("i"), spec.set("j")
    x, y, u, v = spec.param("x", i), spec.param("y", i), spec.param("u", j), spec.param("v", j)
    formula = 2 + 0.5 * np.sqrt((x[i] - u[j]) ** 2 + (y[i] - v[j]) ** 2)
    cost, ship = spec.param("cost", i, j, value=formula if derived else None), spec.var("ship", i, j, lb=0)
    spec.constraint("supply", ol.sum(ship[i, j], over=j) <= 2, forall=i)
    spec.constraint("demand", ol.sum(ship[i, j], over=i) >= 1, forall=j)
    spec.minimize("total", ol.sum(cost[i, j] * ship[i, j], over=(i, j)))
    return spec


def network(as_index: bool) -> ol.Spec:
    spec = ol.Spec()
    i = spec.set("i")
    j = i.alias("j")
    arc, size = spec.relation("arc", i, j), spec.var("size", i)
    if as_index:
        flow = spec.var("flow", arc, lb=0)
        spec.constraint("fits", flow[arc] <= size[i], forall=arc)
        spec.maximize("total", ol.sum(flow[arc], over=arc))
    else:
        flow = spec.var("flow", i, j, lb=0, where=arc[i, j])
        spec.constraint("fits", flow[i, j] <= size[i], forall=(i, j), where=arc[i, j])
        spec.maximize("total", ol.sum(flow[i, j], over=(i, j), where=arc[i, j]))
    return spec


def comparisons() -> Iterator[tuple[str, str, Work, Work]]:
    rng = np.random.default_rng(0)
    places: dict[str, Any] = {
        "i": range(SIDE),
        "j": range(SIDE),
        **{name: rng.random(SIDE) for name in "xyuv"},
    }
    derived = partial(transport(True).compile, places)
    costs = derived().data["cost"]
    for form, given in (("a pandas Series", costs), ("a NumPy array", costs.to_numpy().reshape(SIDE, SIDE))):
        plain = partial(transport(False).compile, places | {"cost": given})
        yield "A million derived costs", f"Given as {form}", derived, plain
    keys = rng.choice(NODES**2, ARCS, replace=False)
    arcs = {"i": range(NODES), "arc": pd.DataFrame({"i": keys // NODES, "j": keys % NODES})}
    short, long = (partial(network(each).compile, arcs) for each in (True, False))
    yield "A million rows over a relation", "Written with `where=`", short, long


def cpu_seconds(work: Work) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measured() -> Iterator[list[str]]:
    for name, other, ours, theirs in comparisons():
        turns = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(TURNS)]
        first, second = map(statistics.median, zip(*turns, strict=True))
        yield [name, f"{first:.3f}", other, f"{second:.3f}", f"{first / second:.2f}"]


if __name__ == "__main__":
    print_table(["Model", "Seconds", "Beside", "Seconds", "Ratio"], measured())
