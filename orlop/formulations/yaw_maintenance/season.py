"""A season under each of the four strategies, on the same weather and the same blades."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.yaw_maintenance.farm import CAUSES, Farm, Orders
from orlop.formulations.yaw_maintenance.inputs import Inputs
from orlop.formulations.yaw_maintenance.missions import workable
from orlop.formulations.yaw_maintenance.orders import orders_of
from orlop.formulations.yaw_maintenance.planner import Planner
from orlop.formulations.yaw_maintenance.solving import GAP, PlanFirst
from orlop.formulations.yaw_maintenance.spec import spec

STRATEGIES = ("joint", "no-yaw", "deterministic", "periodic")
_SECONDS_A_DAY = 120
_ADDED = (
    *("total_cost", "revenue_loss", *CAUSES, "production_loss"),
    *("yawed_hours", "stopped_hours", "downtime", "access_downtime"),
)


class Season:
    """The world of `ol.closed_loop`: it shows the planner each morning, and the farm each plan."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.farm = planner, Farm(planner.inputs, planner.seed)
        self.lives: list[dict[str, Any]] = []

    def observe(self) -> dict[str, Any]:
        return self.planner.data(self.farm.day, self.farm.known)

    def apply(self, plan: ol.Solution) -> dict[str, Any]:
        angles = pd.Index(self.planner.inputs.levels)
        return self.live(self.by_rule(np.inf) if plan.objective is None else orders_of(plan, angles))

    def live(self, orders: Orders) -> dict[str, Any]:
        farm, before = self.farm, dict(self.farm.known)
        believed = self.planner.lives(farm.day, before)
        true = [
            0.0 if known.hours_left else blade.life
            for known, blade in zip(before.values(), farm.blades, strict=True)
        ]
        record = farm.live(orders)
        for number, name in enumerate(before):
            self.lives.append(
                {
                    "day": record["day"],
                    "turbine": name,
                    "true_life": true[number],
                    "expected_life": believed[number].mean(),
                    "life_spread": believed[number].std(),
                    "repair": farm.begun.get(number, ""),
                }
            )
        return record

    def by_rule(self, interval: float) -> Orders:
        """No yaw. If the forecast lets crews work, they go to failed turbines, then the oldest due."""
        inputs, farm = self.planner.inputs, self.farm
        known, settings = list(farm.known.values()), inputs.settings
        wind, waves, _ = self.planner.weather(farm.day)
        open_hours = np.flatnonzero(workable(wind[:24], waves[:24], settings).mean(axis=1) >= 0.5)
        down = [bool(each.hours_left) or each.signals[-1] >= settings.threshold for each in known]
        due = [number for number, each in enumerate(known) if down[number] or each.age >= interval]
        due.sort(key=lambda number: (not down[number], -known[number].age))
        levels = np.full((24, len(known)), np.argmax(inputs.levels == 0))
        return Orders(
            levels, dict.fromkeys(due[: settings.crews], int(open_hours[0])) if len(open_hours) else {}
        )


def run_season(strategy: str, inputs: Inputs, request: Request, time_limit: float | None) -> tuple[Any, Any]:
    """The log of each day, and the life of each turbine on each day."""
    settings = inputs.settings
    count = 1 if strategy in ("deterministic", "periodic") else settings.scenarios
    world = Season(Planner(inputs, count, strategy != "no-yaw", request.seed or 0))
    if strategy == "periodic":
        log = pd.DataFrame(
            [world.live(world.by_rule(settings.repair_interval)) for _ in range(settings.days)]
        )
    else:
        log = ol.closed_loop(
            (request.spec or spec).compile([inputs.added, world.observe()]),
            world,
            settings.days,
            solver=PlanFirst(request.solver_or("highs")),
            gap=GAP if request.gap is None else request.gap,
            time_limit=time_limit,
            step_time_limit=_SECONDS_A_DAY * max(1, len(inputs.turbines) * count / 250),
            fallback=lambda model: None,
            checkpoint=None if request.checkpoint is None else request.checkpoint / strategy,
            resume="reuse",
            progress=request.progress,
        )
    return log, pd.DataFrame(world.lives)


def season_measures(
    strategy: str, inputs: Inputs, request: Request, seed: int, time_limit: float | None
) -> dict[str, float] | None:
    """A policy for `ol.compare_policies`. Each seed keeps its days in a checkpoint of its own."""
    folder = None if request.checkpoint is None else request.checkpoint / f"seed {seed}"
    log, _ = run_season(strategy, inputs, replace(request, seed=seed, checkpoint=folder), time_limit)
    if getattr(log, "interrupted", False):
        raise KeyboardInterrupt
    return measures(log) if len(log) == inputs.settings.days else None


def measures(log: pd.DataFrame) -> dict[str, float]:
    """Those of the paper's table III, in dollars, MWh and days."""
    corrective, repairs = int(log["corrective"].sum()), int((log["preventive"] + log["corrective"]).sum())
    return {name: round(float(log[name].sum()), 2) for name in _ADDED} | {
        "lost_cycle_days": round(float(log["lost_cycle_days"].sum()) / max(repairs, 1), 2),
        "repairs": repairs,
        "corrective": corrective,
        "vessel_rentals": int(log["vessel_rentals"].sum()),
        "unproved_days": int((log["status"] != "optimal").sum()) if "status" in log else 0,
    }
