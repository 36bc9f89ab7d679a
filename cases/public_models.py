"""Specs and readers for the public facility location and job shop cases, shared with the tests."""

from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol


def published(folder: Path) -> dict[str, float]:
    return pd.read_csv(folder / "answers.csv", index_col="instance")["published"].to_dict()


def facility_location(path: Path) -> ol.Model:
    spec = ol.Spec("Capacitated warehouse location")
    i, j = spec.set("site"), spec.set("customer")
    capacity, fixed_cost = spec.param("capacity", i), spec.param("fixed_cost", i)
    demand, cost = spec.param("demand", j), spec.param("cost", i, j)
    opened, share = spec.binary("open", i), spec.var("share", i, j, lb=0)
    spec.constraint("served", ol.sum(share[i, j], over=i) == 1, forall=j)
    spec.constraint("room", ol.sum(demand[j] * share[i, j], over=j) <= capacity[i] * opened[i], forall=i)
    spec.constraint("link", share[i, j] <= opened[i], forall=(i, j))
    building = ol.sum(fixed_cost[i] * opened[i], over=i)
    spec.minimize("total", building + ol.sum(cost[i, j] * share[i, j], over=(i, j)))

    numbers = np.array(path.read_text().split(), dtype=float)
    m, n = int(numbers[0]), int(numbers[1])
    sites, customers = numbers[2 : 2 + 2 * m].reshape(m, 2), numbers[2 + 2 * m :].reshape(n, m + 1)
    data = {"site": range(m), "capacity": sites[:, 0], "fixed_cost": sites[:, 1]}
    return spec.compile(data | {"customer": range(n), "demand": customers[:, 0], "cost": customers[:, 1:].T})


def job_shop(path: Path) -> ol.Model:
    spec = ol.Spec("Job shop")
    j, m, s = spec.set("job"), spec.set("machine"), spec.set("step")
    k = j.alias("other")
    on, length = spec.map("on", j, s, to=m), spec.param("length", j, m)
    horizon = ol.sum(length[j, m], over=(j, m))
    start, makespan = spec.var("start", j, m, lb=0), spec.var("makespan", ub=horizon)
    first = spec.binary("first", j, k, m, where=j < k)
    end = spec.expression("end", start[j, m] + length[j, m], forall=(j, m))
    spec.constraint("route", end[j, on[j, s - 1]] <= start[j, on[j, s]], forall=(j, s), where=s != s.first)
    spec.constraint("ahead", ol.implies(first[j, k, m] == 1, end[j, m] <= start[k, m]), (j, k, m), j < k)
    spec.constraint("behind", ol.implies(first[j, k, m] == 0, end[k, m] <= start[j, m]), (j, k, m), j < k)
    spec.constraint("finish", end[j, on[j, s.last]] <= makespan, forall=j)
    spec.minimize("makespan", makespan)
    return spec.compile(job_shop_data(path))


def job_shop_with_no_overlap(kind: str = "integer") -> ol.Spec:
    """`kind` is "integer" or "var", for the times."""
    spec = ol.Spec("Job shop")
    j, m, s = spec.set("job"), spec.set("machine"), spec.set("step")
    on, length = spec.map("on", j, s, to=m), spec.param("length", j, m)
    k, n = j.alias("other"), m.alias("another")
    horizon, time = ol.sum(length[k, n], over=(k, n)), getattr(spec, kind)
    start, makespan = time("start", j, m, lb=0, ub=horizon), time("makespan", lb=0, ub=horizon)
    end = spec.expression("end", start[j, m] + length[j, m], forall=(j, m))
    spec.constraint("route", end[j, on[j, s - 1]] <= start[j, on[j, s]], forall=(j, s), where=s != s.first)
    spec.constraint("one_at_a_time", ol.no_overlap(start[j, m], length[j, m], over=j), forall=m)
    spec.constraint("finish", end[j, on[j, s.last]] <= makespan, forall=j)
    spec.minimize("makespan", makespan)
    return spec


def job_shop_data(path: Path) -> dict:
    lines = [line.split() for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    steps = np.array(lines[1:], dtype=int)
    machines = steps[:, 0::2]
    lengths = np.take_along_axis(steps[:, 1::2], machines.argsort(axis=1), axis=1)
    jobs, count = (range(size) for size in machines.shape)
    return {"job": jobs, "machine": count, "step": count, "on": machines, "length": lengths}
