"""The day's model against enumeration and a costing written straight from the paper's equations."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import orlop as ol
from orlop.formulations.yaw_maintenance.planner import useful_levels
from orlop.formulations.yaw_maintenance.solving import PlanFirst
from orlop.formulations.yaw_maintenance.spec import spec

IDLE = None


def tiny(seed, turbines, hours, days, levels):
    """The last hours of a day, and a few later days, in two scenarios."""
    rng, count = np.random.default_rng(seed), 2
    data = {"turbine": range(turbines), "yaw": range(levels), "scenario": range(count), "day": range(days)}
    data |= {
        "hour": range(24 - hours, 24),
        "first_light": 21,
        "last_light": 24,
        "due_within": 2.5,
        "crews": 1,
    }
    data |= {
        "rated_power": 2,
        "preventive_cost": 400,
        "corrective_cost": 1500,
        "crew_rate": 25,
        "life_value": 30,
    }
    data |= {"overtime_rate": 12, "vessel_rate": 250, "shift_hours": 1, "overtime_hours": 3}
    data |= {"age": rng.integers(2, 30, turbines), "ongoing": np.arange(turbines) == 1 + seed % 3}
    data |= {"nominal_life": rng.uniform(0, 4, (turbines, count)) * ~data["ongoing"][:, None]}
    data |= {"ongoing": data["ongoing"] * 1.0, "interruption_cost": rng.uniform(250, 400, count)}
    data |= {"hourly_loss": rng.uniform(10, 60, count)}
    for suffix, length, longest in (("", hours, 5), ("_later", days, 6)):
        data[f"price{suffix}"] = rng.uniform(-5, 60, (length, count))
        data[f"power{suffix}"] = rng.uniform(0, 1, (length, levels, count))
        data[f"wear{suffix}"] = rng.uniform(0, 2.5, (length, levels, count))
        data[f"mission{suffix}"] = rng.integers(1, longest, (length, turbines, count))
    return data


def ratio(v, i, alive, day):
    """The dynamic maintenance cost, as the formula that (47) rearranges."""
    count, survivors = len(v.scenario), sum(alive[day])
    expected_cost = v.preventive_cost * survivors + v.corrective_cost * (count - survivors)
    return expected_cost / (sum(sum(alive[earlier]) for earlier in range(day + 1)) + count * v.age[i])


def turbine_value(v, i, yaw, yaw_later, start, repair_days):
    """One turbine's part of the profit, or None if it is due and has no repair."""
    lives = []
    for s in v.scenario:
        life = life0 = v.nominal_life[i, s]
        life += (life0 >= 1) * sum(1 - (0 if j is IDLE else v.wear[t, j, s]) for t, j in enumerate(yaw)) / 24
        for d, j in enumerate(yaw_later[s], 1):
            life += (life0 >= d + 1) * (1 - (0 if j is IDLE else v.wear_later[d, j, s]))
        lives.append(life)
    if start is None and repair_days is None and min(lives) < v.due_within:
        return None
    alive = [[life >= d + 1 for life in lives] for d in v.day]
    weight, total = (1 - v.ongoing[i]) * max(v.age[i] - 2, 1), 0.0
    for s in v.scenario:
        day = 0 if start is not None else None if repair_days is None else repair_days[s]
        total += v.life_value * lives[s]
        if day is not None:
            total -= weight * ratio(v, i, alive, day) + v.life_value * (v.nominal_life[i, s] - day)
            begins, length = (
                (v.hour[start], v.mission[start, i, s])
                if day == 0
                else (v.first_light, v.mission_later[day, i, s])
            )
            if begins + length > 24:
                total -= v.interruption_cost[s] + v.hourly_loss[s] * (begins + length - 24)
        for t, j in enumerate(yaw):
            up = (
                t >= start + v.mission[start, i, s]
                if day == 0 and t >= start
                else alive[0][s] and not v.ongoing[i]
            )
            total += max(v.price[t, s], 0) * v.rated_power * v.power[t, j, s] if up and j is not IDLE else 0
        for d, j in enumerate(yaw_later[s], 1):
            if j is not IDLE and ((alive[d][s] and not v.ongoing[i]) or (day is not None and day <= d)):
                cap = v.power_later[d, :, s].max() * (24 - (day == d) * v.mission_later[d, i, s])
                total += max(v.price_later[d, s], 0) * v.rated_power * min(24 * v.power_later[d, j, s], cap)
    return total / len(v.scenario)


def logistics(v, repairs):
    """What crews and vessels cost for each turbine's (start, repair days), or None if they cannot do it."""
    total, light = 0.0, v.last_light - v.first_light
    for s in v.scenario:
        today = [(t, v.mission[t, i, s]) for i, (t, _) in enumerate(repairs) if t is not None]
        busy = [sum(t <= now < t + length for t, length in today) for now in range(len(v.hour))]
        if max(busy) > v.crews:
            return None
        for d in v.day:
            tasks = [
                min(v.mission_later[d, i, s], light)
                for i, (_, days) in enumerate(repairs)
                if days and days[s] == d
            ]
            hours = sum(busy) if d == 0 else sum(tasks)
            carried = sum(
                np.clip(v.hour[t] + length - 24 - v.first_light, 0, light) for t, length in today
            ) * (d == 1)
            overtime = max(hours + carried - v.crews * v.shift_hours, 0)
            if overtime > v.overtime_hours:
                return None
            total += (
                v.crew_rate * hours
                + v.overtime_rate * overtime
                + v.vessel_rate * bool(today if d == 0 else tasks)
            )
    return total / len(v.scenario)


def enumerated(v):
    levels, later = [IDLE, *v.yaw], list(v.day)[1:]
    repairs = [(None, None), *((t, None) for t in range(len(v.hour)))]
    repairs += [(None, days) for days in itertools.product(later, repeat=len(v.scenario))]
    steering = list(
        itertools.product(
            itertools.product(levels, repeat=len(v.hour)),
            itertools.product(itertools.product(levels, repeat=len(later)), repeat=len(v.scenario)),
        )
    )
    best = [
        {
            r: max((x for y in steering if (x := turbine_value(v, i, *y, *r)) is not None), default=-np.inf)
            for r in repairs
        }
        for i in v.turbine
    ]
    costs = {plan: logistics(v, plan) for plan in itertools.product(repairs, repeat=len(v.turbine))}
    return max(
        sum(best[i][r] for i, r in enumerate(plan)) - cost for plan, cost in costs.items() if cost is not None
    )


def costed(v, plan):
    chosen = {
        name: [key for key, value in plan[name].items() if value > 0.5]
        for name in ("yaw_level", "yaw_later", "repair", "repair_later")
    }
    yaw, later = (
        {(t, i): j for t, i, j in chosen["yaw_level"]},
        {(d, i, s): j for d, i, j, s in chosen["yaw_later"]},
    )
    total, repairs = 0.0, []
    for i in v.turbine:
        start = next((v.hour.index(t) for t, own in chosen["repair"] if own == i), None)
        days = {s: d for d, own, s in chosen["repair_later"] if own == i}
        repairs.append((start, [days[s] for s in v.scenario] if days else None))
        steering = (
            [yaw.get((t, i)) for t in v.hour],
            [[later.get((d, i, s)) for d in v.day[1:]] for s in v.scenario],
        )
        total += turbine_value(v, i, *steering, *repairs[-1])
    return total - logistics(v, repairs)


@pytest.mark.parametrize(
    ("seed", "sizes"), [*((s, (2, 2, 3, 1)) for s in range(6)), *((s, (1, 2, 3, 2)) for s in range(6, 9))]
)
def test_the_optimum_equals_enumeration_and_its_plan_costs_the_same(seed, sizes):
    data = tiny(seed, *sizes)
    v, plan = SimpleNamespace(**data), ol.solve(spec.compile(data), gap=0)
    assert plan.objective == pytest.approx(enumerated(v))
    assert plan.objective == pytest.approx(costed(v, plan))
    for i, d in itertools.product(v.turbine, v.day):
        alive = [[plan["life"][i, s] >= day + 1 for s in v.scenario] for day in v.day]
        assert plan["cost_rate"][d, i] == pytest.approx(ratio(v, i, alive, d))


@pytest.mark.parametrize("seed", range(3))
def test_leaving_out_beaten_levels_and_planning_first_keep_the_optimum(seed):
    data = tiny(seed, 2, 3, 4, 4)
    useful = {
        "useful": useful_levels(data["power"], data["wear"], in_all_scenarios=True),
        "useful_later": useful_levels(data["power_later"], data["wear_later"], in_all_scenarios=False),
    }
    full, lean = spec.compile(data), spec.compile(data | useful)
    best = ol.solve(full, gap=0).objective
    assert lean.size.columns < full.size.columns
    assert ol.solve(lean, PlanFirst(), gap=0).objective == pytest.approx(best)
