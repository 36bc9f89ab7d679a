"""The plans of a front as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

import orlop as ol

OBJECTIVES = ["cost", "emissions", "availability"]
_COST_PARTS = ["charters", "upkeep", "crews", "fuel_bill", "materials", "lost_power", "penalties"]
_NOISE = 1e-6


def fleet_text(plan: ol.Solution) -> str:
    """Such as "monohull: Apr, 2 × May; catamaran: Jun"."""
    hired = plan["fleet"].loc[lambda counts: counts > 0]
    months: dict[str, list[str]] = {}
    for (month, vessel), count in hired.items():
        months.setdefault(vessel, []).append(str(month) if count == 1 else f"{count:g} × {month}")
    return "; ".join(f"{vessel}: {', '.join(names)}" for vessel, names in months.items()) or "none"


def front_table(plans: Sequence[ol.Solution]) -> pd.DataFrame:
    rows = [(k, *(plan[name] for name in OBJECTIVES), fleet_text(plan)) for k, plan in enumerate(plans)]
    return pd.DataFrame(rows, columns=["point", *OBJECTIVES, "fleet"])


def overview(front: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "point": front["point"],
        "cost [€]": front["cost"].astype(float).round().astype(int),
        "emissions [t CO₂e]": (front["emissions"].astype(float) / 1000).round(1),
        "availability [%]": (100 * front["availability"].astype(float)).round(3),
        "fleet": front["fleet"],
    }
    return pd.DataFrame(columns)


def job_hours(plan: ol.Solution) -> pd.DataFrame:
    """Team hours by task, turbine, day and vessel. A pool's hours go to its turbines in turn."""
    rows = [(*labels, hours) for labels, hours in plan["work"].items() if hours > _NOISE]
    for task, pool in plan["pool_work"].groupby(level="task", sort=False):
        turbines, size, done = _in_turn(task, plan.model.data), plan.model.data["hours"][task], 0.0
        for (_, day, vessel), hours in pool[pool > _NOISE].items():
            for place, turbine in enumerate(turbines):
                share = min(done + hours, (place + 1) * size) - max(done, place * size)
                rows += [(task, turbine, day, vessel, share)] if share > _NOISE else []
            done += hours
    return pd.DataFrame(rows, columns=["task", "turbine", "day", "vessel", "hours"])


def _in_turn(task: Any, data: Mapping[str, Any]) -> list[Any]:
    """The turbines that need a task. Those with most still to follow go first, so that nothing waits."""
    planned, following = set(data["planned"]), {earlier: later for later, earlier in data["follows"]}
    chain = [task]
    while chain[-1] in following and following[chain[-1]] not in chain:
        chain.append(following[chain[-1]])
    turbines = [turbine for turbine in data["turbine"] if (task, turbine) in planned]
    return sorted(turbines, key=lambda turbine: -sum((each, turbine) in planned for each in chain))


def plan_tables(plans: Sequence[ol.Solution]) -> dict[str, pd.DataFrame]:
    """What each point of the front costs, charters, sails and works."""
    if not plans:
        return {}

    def used(plan: ol.Solution, name: str) -> pd.DataFrame:
        return plan[name].loc[lambda counts: counts > 0].astype(int).reset_index()

    each = [
        {
            "costs": pd.DataFrame([{name: plan[name] for name in _COST_PARTS}]),
            "charters": used(plan, "charter"),
            "trips": used(plan, "trips"),
            "work": job_hours(plan),
        }
        for plan in plans
    ]
    return {
        name: pd.concat(dict(enumerate(tables[name] for tables in each)), names=["point"])
        .reset_index("point")
        .reset_index(drop=True)
        for name in each[0]
    }
