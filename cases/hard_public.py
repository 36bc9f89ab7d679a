"""Specs and readers for the public cases of packing, assignment, lot sizing and unit commitment."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import orlop as ol


def bin_packing(path: Path) -> ol.Model:
    _, capacity, *sizes = map(int, path.read_text().split())
    return packing(sizes, capacity)


def packing(sizes: list[int], capacity: int, bins: int | None = None) -> ol.Model:
    """The compact model. Unless told, it offers 15% more bins than the sizes add up to."""
    spec = ol.Spec("Bin packing")
    i = spec.set("item", range(len(sizes)))
    b = spec.set("bin", range(bins or int(np.ceil(1.15 * sum(sizes) / capacity))))
    size = spec.param("size", i)
    put, used = spec.binary("put", i, b), spec.binary("used", b)
    spec.constraint("packed", ol.sum(put[i, b], over=b) == 1, forall=i)
    spec.constraint("fits", ol.sum(size[i] * put[i, b], over=i) <= capacity * used[b], forall=b)
    spec.minimize("bins", ol.sum(used[b], over=b))
    return spec.compile({"size": sizes})


def assignment(path: Path) -> ol.Model:
    numbers = np.array(path.read_text().split(), dtype=float)
    m, n = int(numbers[0]), int(numbers[1])
    costs, uses = numbers[2 : 2 + 2 * m * n].reshape(2, m, n)
    spec = ol.Spec("Generalised assignment")
    a, j = spec.set("agent", range(m)), spec.set("job", range(n))
    cost, use, capacity = spec.param("cost", a, j), spec.param("use", a, j), spec.param("capacity", a)
    assign = spec.binary("assign", a, j)
    spec.constraint("once", ol.sum(assign[a, j], over=a) == 1, forall=j)
    spec.constraint("fits", ol.sum(use[a, j] * assign[a, j], over=j) <= capacity[a], forall=a)
    spec.minimize("total", ol.sum(cost[a, j] * assign[a, j], over=(a, j)))
    return spec.compile({"cost": costs, "use": uses, "capacity": numbers[-m:]})


def lot_sizing(path: Path) -> ol.Model:
    numbers = np.array(path.read_text().split("Bi")[0].split(), dtype=float)
    n, periods, capacity = int(numbers[0]), int(numbers[1]), numbers[3]
    items, rest = numbers[4 : 4 + 4 * n].reshape(n, 4), numbers[4 + 4 * n :][: n * periods]
    # Demand comes in tables of 15 items.
    tables = np.split(rest, range(15 * periods, n * periods, 15 * periods))
    demands = np.hstack([table.reshape(periods, -1) for table in tables]).T

    spec = ol.Spec("Lot sizing with setup times")
    i, t = spec.set("item", range(n)), spec.set("period", range(periods))
    u = t.alias("later")
    names = ("unit_time", "holding", "setup_time", "setup_cost")
    unit_time, holding, setup_time, setup_cost = (spec.param(name, i) for name in names)
    demand = spec.param("demand", i, t)
    setup, make = spec.binary("setup", i, t), spec.var("make", i, t, lb=0)
    stock = spec.var("stock", i, t, lb=0, before=0)
    spec.constraint("balance", stock[i, t - 1] + make[i, t] == demand[i, t] + stock[i, t], forall=(i, t))
    most = ol.min(ol.sum(demand[i, u], over=u, where=u >= t), (capacity - setup_time[i]) / unit_time[i])
    spec.constraint("needs_setup", make[i, t] <= most * setup[i, t], forall=(i, t))
    load = ol.sum(unit_time[i] * make[i, t] + setup_time[i] * setup[i, t], over=i)
    spec.constraint("fits", load <= capacity, forall=t)
    spec.minimize("cost", ol.sum(setup_cost[i] * setup[i, t] + holding[i] * stock[i, t], over=(i, t)))
    return spec.compile(dict(zip(names, items.T, strict=True)) | {"demand": demands})


_UNIT = {
    "least": "power_output_minimum",
    "most": "power_output_maximum",
    "ramp_up": "ramp_up_limit",
    "ramp_down": "ramp_down_limit",
    "at_start": "ramp_startup_limit",
    "at_stop": "ramp_shutdown_limit",
    "min_up": "time_up_minimum",
    "min_down": "time_down_minimum",
    "was_on": "unit_on_t0",
    "was_at": "power_output_t0",
    "up_for": "time_up_t0",
    "down_for": "time_down_t0",
    "must_run": "must_run",
}


def unit_commitment(path: Path) -> ol.Model:
    """The formulation of PGLib-UC. `power` is what a unit makes above its minimum."""
    case = json.loads(path.read_text())
    units = case["thermal_generators"]
    spec = ol.Spec("Unit commitment")
    g, t = spec.set("unit", list(units)), spec.set("hour", range(case["time_periods"]))
    k = spec.set("point", range(max(len(each["piecewise_production"]) for each in units.values())))
    s = spec.set("warmth", range(max(len(each["startup"]) for each in units.values())))
    u = t.alias("earlier")
    least, most, ramp_up, ramp_down, at_start, at_stop, min_up, min_down, *opening = (
        spec.param(name, g) for name in _UNIT
    )
    was_on, was_at, up_for, down_for, must_run = opening
    demand, reserve = spec.param("demand", t), spec.param("reserve", t)
    has_point, has_warmth = spec.relation("has_point", g, k), spec.relation("has_warmth", g, s)
    output, running_cost = spec.param("output", g, k), spec.param("running_cost", g, k)
    lag, next_lag, start_cost = (spec.param(name, g, s) for name in ("lag", "next_lag", "start_cost"))

    held_on = ol.max(must_run[g], was_on[g] * (t.position < min_up[g] - up_for[g]))
    held_off = (1 - was_on[g]) * (t.position < min_down[g] - down_for[g])
    on = spec.binary("on", g, t, lb=held_on, ub=1 - held_off, before=was_on[g])
    start, stop = spec.binary("start", g, t), spec.binary("stop", g, t, after=0)
    start_as = spec.binary("start_as", g, s, t, where=has_warmth[g, s])
    power = spec.var("power", g, t, lb=0, before=was_on[g] * (was_at[g] - least[g]))
    spare = spec.var("spare", g, t, lb=0)
    weight = spec.var("weight", g, k, t, lb=0, ub=1, where=has_point[g, k])
    green = spec.var("green", t, lb=spec.param("least_green", t)[t], ub=spec.param("most_green", t)[t])

    thermal = ol.sum(power[g, t] + least[g] * on[g, t], over=g)
    spec.constraint("meet", thermal + green[t] == demand[t], forall=t)
    spec.constraint("cover", ol.sum(spare[g, t], over=g) >= reserve[t], forall=t)
    spec.constraint("switch", on[g, t] - on[g, t - 1] == start[g, t] - stop[g, t], forall=(g, t))
    starts = ol.sum(start[g, u], over=u, where=(u <= t) & (u > t - min_up[g]))
    stops = ol.sum(stop[g, u], over=u, where=(u <= t) & (u > t - min_down[g]))
    spec.constraint("stay_on", starts <= on[g, t], forall=(g, t))
    spec.constraint("stay_off", stops <= 1 - on[g, t], forall=(g, t))
    span, offered = most[g] - least[g], power[g, t] + spare[g, t]
    starting, stopping = ol.max(most[g] - at_start[g], 0), ol.max(most[g] - at_stop[g], 0)
    spec.constraint("after_start", offered <= span * on[g, t] - starting * start[g, t], forall=(g, t))
    spec.constraint("before_stop", offered <= span * on[g, t] - stopping * stop[g, t + 1], forall=(g, t))
    spec.constraint("first_stop", stopping * stop[g, t.first] <= was_on[g] * (most[g] - was_at[g]), forall=g)
    spec.constraint("up", offered - power[g, t - 1] <= ramp_up[g], forall=(g, t))
    spec.constraint("down", power[g, t - 1] - power[g, t] <= ramp_down[g], forall=(g, t))
    spec.constraint("weights", ol.sum(weight[g, k, t], over=k) == on[g, t], forall=(g, t))
    curve = ol.sum((output[g, k] - least[g]) * weight[g, k, t], over=k, where=has_point[g, k])
    spec.constraint("curve", power[g, t] == curve, forall=(g, t))
    spec.constraint("one_warmth", ol.sum(start_as[g, s, t], over=s) == start[g, t], forall=(g, t))
    recent = ol.sum(stop[g, u], over=u, where=(u <= t - lag[g, s]) & (u > t - next_lag[g, s]))
    # As in the library's own model, the first hours look only at how long the unit was down before them.
    early = (t.position + 1 < next_lag[g, s]) & (t.position + down_for[g] < next_lag[g, s])
    warm = has_warmth[g, s] & (next_lag[g, s] > 0) & ~early
    spec.constraint("warm", start_as[g, s, t] <= recent * (t.position + 1 >= next_lag[g, s]), (g, s, t), warm)
    running = ol.sum(running_cost[g, k] * weight[g, k, t], over=(g, k, t), where=has_point[g, k])
    starts_cost = ol.sum(start_cost[g, s] * start_as[g, s, t], over=(g, s, t), where=has_warmth[g, s])
    spec.minimize("cost", running + starts_cost)

    def table(field: str) -> pd.DataFrame:
        rows = {(name, n): row for name, unit in units.items() for n, row in enumerate(unit[field])}
        return pd.DataFrame(list(rows.values()), index=pd.MultiIndex.from_tuples(list(rows)))

    points, warmths = table("piecewise_production"), table("startup")
    data = {name: [unit[field] for unit in units.values()] for name, field in _UNIT.items()}
    for name in ("least", "most"):
        limits = [each[_UNIT[name]] for each in case["renewable_generators"].values()]
        data[f"{name}_green"] = np.sum([np.zeros(case["time_periods"]), *limits], axis=0)
    data |= {"demand": case["demand"], "reserve": case["reserves"]}
    data |= {"has_point": list(points.index), "output": points["mw"], "running_cost": points["cost"]}
    data |= {"has_warmth": list(warmths.index), "lag": warmths["lag"], "start_cost": warmths["cost"]}
    return spec.compile(data | {"next_lag": warmths["lag"].groupby(level=0).shift(-1, fill_value=0)})
