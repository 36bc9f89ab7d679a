"""Equations (3.2) to (3.28) as the thesis prints them, in plain loops, to test the spec against."""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def least(data, objective, most=None):
    """The least "cost", "emissions" or "downtime", with the others at `most`. No job is optional."""
    months, days, vessels = list(data["month"]), list(data["day"]), list(data["vessel"])
    failures, jobs = list(data["failure"]), [*data["planned"], *data["failure"]]
    hours, teams, shift = data["hours"], data["teams"], data["shift"]
    columns, rows = {}, []
    totals = {"cost": {}, "emissions": {}, "downtime": {}}

    def column(key, integer, upper=np.inf, **costs):
        columns[key] = integer, upper
        for name, cost in costs.items():
            totals[name][key] = cost

    def row(terms, lower=-np.inf, upper=np.inf):
        rows.append((terms, lower, upper))

    for v, n in itertools.product(vessels, range(len(months))):
        column(("w", n, v), True, cost=data["fixed_cost"][v])
        for last in range(n, len(months)):
            length = data["month_of"].isin(months[n : last + 1]).sum()
            column(
                ("x", n, v, last), True, cost=data["day_rate"][v] * length * data["discount"] ** (last - n)
            )
        contracts = {("x", first, v, last): -1 for first in range(n + 1) for last in range(n, len(months))}
        row({("w", n, v): 1, **contracts}, 0, 0)
    for n in range(len(months)):
        row({("w", n, v): data["berth_use"][v] for v in vessels}, upper=data["berths"])
    for p in days:
        month = data["month_of"][p]
        lost = 24 * data["rated_power"] * data["power_price"][month] * data["capacity_factor"][month]
        for v in vessels:
            passage = 2000 * data["distance"] / data["speed"][v] / 3600
            price, factor = data["fuel_price"][v], data["fuel_emissions"][v]
            litres, idle, share = (
                passage * data["fuel_use"][v],
                data["idle_fuel_use"][v] / teams[v],
                1 / 24 / teams[v],
            )
            column(("u", p, v), True, cost=data["crew_cost"][v] + litres * price, emissions=litres * factor)
            row({("u", p, v): 1, ("w", months.index(month), v): -1}, upper=0)
            row({("u", p, v): -teams[v] * (shift - passage), **{("t", p, j, v): 1 for j in jobs}}, upper=0)
            for j in jobs:
                broken = j in failures
                can = data["wave_height"][p] <= data["wave_limit"][v] and not (
                    broken and p < data["failure_day"][j]
                )
                down = 0 if broken else share
                cost = data["task_cost"][j[0]] / hours[j[0]] + idle * price + lost * down
                column(
                    ("t", p, j, v),
                    False,
                    hours[j[0]] * can,
                    cost=cost,
                    emissions=idle * factor,
                    downtime=down,
                )
                if broken:
                    column(("lin", p, j, v), False, cost=lost * share, downtime=share)
                    row({("lin", p, j, v): 1, ("t", p, j, v): -1, ("end", p, j): -100}, lower=-100)
        for j in jobs:
            wait = p - data["failure_day"][j] if j in failures else 0
            column(("end", p, j), True, 1, cost=lost * wait, downtime=wait)
            after = {("t", q, j, v): 1 for q in days if q > p for v in vessels}
            row({**after, ("end", p, j): hours[j[0]]}, upper=hours[j[0]])
            row({("t", p, j, v): 1 / teams[v] for v in vessels}, upper=shift)
            row({("end", p, j): -1, **{("t", p, j, v): 1 for v in vessels}}, lower=0)
            for task, earlier in data["follows"]:
                if task == j[0] and (earlier, j[1]) in jobs:
                    so_far = {("t", q, j, v): 1 for q in days if q <= p for v in vessels}
                    row({**so_far, ("end", p, (earlier, j[1])): hours[task]}, upper=hours[task])
    for j in jobs:
        row({("t", p, j, v): 1 for p in days for v in vessels}, lower=hours[j[0]])
        row({("end", p, j): 1 for p in days}, 1, 1)
    for name, limit in (most or {}).items():
        row(totals[name], upper=limit)

    def dense(terms):
        return [terms.get(key, 0) for key in columns]

    integer, upper = zip(*columns.values(), strict=True)
    terms, lowers, uppers = zip(*rows, strict=True)
    constraints = LinearConstraint([dense(each) for each in terms], lowers, uppers)
    costs = dense(totals[objective])
    return milp(
        costs,
        integrality=integer,
        bounds=Bounds(0, upper),
        constraints=constraints,
        options={"mip_rel_gap": 0},
    ).fun
