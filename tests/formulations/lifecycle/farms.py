"""Tiny farms, written as the folders that users give."""

import numpy as np
import pandas as pd

from orlop.formulations.base import Request
from orlop.formulations.lifecycle.study import STUDY

_TASKS = {
    "installation": ["installation"] * 3,
    "maintenance": ["mandatory", "optional"],
    "two-phase": ["installation", "mandatory", "optional"],
    "decommissioning": ["decommissioning"] * 3,
    "three-phase": ["installation", "optional", "decommissioning"],
    "corrective": ["installation", "mandatory", "corrective", "decommissioning"],
    "stochastic": ["mandatory", "corrective"],
    "stochastic-recourse": ["mandatory", "corrective"],
}


def tiny(folder, model, seed, **changed):
    """Two turbines and ten half-days of random weather, in which vessels cost about what they gain."""
    random, kinds = np.random.default_rng(seed), _TASKS[model]
    names = [f"{kind[:4]}{k}" for k, kind in enumerate(kinds)]
    # Three tasks of one phase form a join or a fork, since a chain is the easy case for pooling.
    precedes = {"installation": [(0, 2), (1, 2)], "decommissioning": [(0, 1), (0, 2)]}.get(model, [])
    site = {"rated_power": 1, "cut_in": 3, "rated_wind": 11, "cut_out": 15, "power_price": 10}
    site["discount_rate"] = 5
    tables = {
        "tasks": {
            "task": names,
            "kind": kinds,
            "hours": random.integers(2, 12, len(kinds)) - 0.5,
            "wave_limit": random.uniform(1.5, 2, len(kinds)),
            "wind_limit": 15,
            "times": 1,
        },
        "needs": {"task": names, "boat": 1, "barge": random.integers(0, 2, len(kinds))},
        "precedes": {"task": [names[i] for i, _ in precedes], "next_task": [names[j] for _, j in precedes]},
        "vessels": {"vessel": ["boat", "barge"], "day_rate": random.integers(5, 30, 2), "available": [3, 2]},
        "assets": {"asset": ["A", "B"], "life_days": [1, 1.6], "remaining_days": random.uniform(0, 2, 2)},
        "site": {"name": list(site), "value": list(site.values())},
        "calendar": {"start_day": [1], "days": 5, "step_hours": 12, "period_days": 2},
        "weather": {
            "hour": pd.date_range("2021-02-26", periods=144, freq="h"),
            "windspeed": random.uniform(2, 16, 144).round(1),
            "waveheight": random.uniform(0, 2.2, 144).round(2),
        },
        "scenarios": {
            "scenario": ["short", "long"],
            "probability": [0.3, 0.7],
            "life_factor": [0.6, 1.5],
            "price_factor": [1.2, 0.9],
        },
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        pd.DataFrame(table | changed.get(name, {})).to_csv(folder / f"{name}.csv", index=False)
    return folder


def run(case, *data):
    return STUDY.run(Request(case, data, gap=0))
