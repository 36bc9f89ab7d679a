"""Run with `python -m benchmarks.build.implications`.

From data to a loaded HiGHS with 300,000 implications, beside the same spec with big-M written by hand.
"""

import statistics
import time

import numpy as np

import orlop as ol
from benchmarks.common import print_table

TURNS = 7


def lots(by_hand):
    """A product is made in a week only if it is set up. M is a declared bound."""
    spec = ol.Spec()
    i, t = spec.set("product", range(300)), spec.set("week", range(1000))
    need, most = spec.param("need", i, t), spec.param("most", i)
    make, held = spec.var("make", i, t, lb=0, ub=most[i]), spec.var("held", i, t, lb=0, before=0)
    on = spec.binary("on", i, t)
    spec.constraint("balance", held[i, t] == held[i, t - 1] + make[i, t] - need[i, t], forall=(i, t))
    idle = make[i, t] <= most[i] * on[i, t] if by_hand else ol.implies(on[i, t] == 0, make[i, t] <= 0)
    spec.constraint("idle", idle, forall=(i, t))
    spec.minimize("cost", ol.sum(held[i, t] + 50 * on[i, t], over=(i, t)))
    random = np.random.default_rng(0)
    return spec, {"need": random.uniform(0, 9, (300, 1000)), "most": random.uniform(20, 40, 300)}


def sites(by_hand):
    """A closed site ships nothing. M is declared nowhere: it follows from the demand rows."""
    spec = ol.Spec()
    i, j = spec.set("site", range(100)), spec.set("customer", range(3000))
    need, cost = spec.param("need", j), spec.param("cost", i, j)
    ship, used = spec.var("ship", i, j, lb=0), spec.binary("used", i)
    spec.constraint("served", ol.sum(ship[i, j], over=i) == need[j], forall=j)
    closed = ship[i, j] <= need[j] * used[i] if by_hand else ol.implies(used[i] == 0, ship[i, j] <= 0)
    spec.constraint("closed", closed, forall=(i, j))
    spec.minimize("total", ol.sum(cost[i, j] * ship[i, j], over=(i, j)) + 90 * ol.sum(used[i], over=i))
    random = np.random.default_rng(0)
    return spec, {"need": random.uniform(1, 9, 3000), "cost": random.uniform(1, 9, (100, 3000))}


def jobs(by_hand):
    """Of two jobs on one machine, one ends before the other starts. Each trigger is used both ways."""
    spec = ol.Spec()
    i = spec.set("job", range(548))
    j = i.alias("other")
    length, horizon = spec.param("length", i), spec.param("horizon")
    start, first = spec.var("start", i, lb=0, ub=horizon - length[i]), spec.binary("first", i, j, where=i < j)
    for name, one, other, when in (("ahead", i, j, 1), ("behind", j, i, 0)):
        late = start[one] + length[one] - start[other]
        off = 1 - first[i, j] if when else first[i, j]
        apart = late <= horizon * off if by_hand else ol.implies(first[i, j] == when, late <= 0)
        spec.constraint(name, apart, forall=(i, j), where=i < j)
    spec.minimize("total", ol.sum(start[i], over=i))
    return spec, {"length": np.random.default_rng(0).uniform(1, 9, 548), "horizon": 5000}


def cpu_seconds(spec, data):
    start = time.process_time()
    loaded = ol.export(spec.compile(data), "highs")
    return time.process_time() - start, (loaded.getNumRow(), loaded.getNumCol(), loaded.getNumNz())


def rows():
    for model in (lots, sites, jobs):
        cases = model(by_hand=False), model(by_hand=True)
        runs = [[cpu_seconds(*case) for case in cases] for _ in range(TURNS)]
        assert runs[0][0][1] == runs[0][1][1], "the two must load models of one size"
        implied, by_hand = (statistics.median(run[k][0] for run in runs) for k in (0, 1))
        yield model.__name__, f"{implied:.3f}", f"{by_hand:.3f}", f"{implied / by_hand:.2f}"


if __name__ == "__main__":
    print_table(["Model", "Implications", "Big-M by hand", "Ratio"], rows())
