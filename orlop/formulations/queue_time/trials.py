"""The units of work of the experiment: tuning a case's rules, and one run of a case under one policy."""

import bisect
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import orlop as ol
from orlop.formulations.queue_time.control import ControlledPlant, Planner
from orlop.formulations.queue_time.plant import Case, Plant, Policy
from orlop.formulations.queue_time.rules import Fifo, ReactionChain, Threshold

TUNING_SEEDS = 3
_CHAIN_SHARES = [step / 20 for step in range(-20, 61)]
_PLAN_SHARES = (0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 1.0)


@dataclass(frozen=True)
class Dispatched:
    case: Case
    rule: Policy

    def __call__(self, seed: int) -> dict[str, float]:
        plant = Plant(self.case, seed, self.rule)
        plant.run(self.case.minutes)
        return _counts(plant)


@dataclass(frozen=True)
class Optimised:
    """`solver` is a name, or None for the thesis's combinatorial Benders.

    `formulation` is the spec as text, by which a checkpoint tells one edit from another.
    """

    case: Case
    planner: Planner
    solver: str | ol.Solver | None = "highs"
    limits: dict[str, Any] = field(default_factory=dict)
    formulation: str = ""

    def __call__(self, seed: int, time_limit: float | None = None) -> dict[str, float] | None:
        world = ControlledPlant(self.case, seed, self.planner)
        solver = self.solver or ol.combinatorial_benders
        log = _control(world, time_limit, solver=solver, fallback=lambda model: None, **self.limits)
        if log is None:
            return None
        unproved, no_plan = int((log["status"] != "optimal").sum()), int(log["fallback"].sum())
        return {**_counts(world.plant), "solves": len(log), "unproved": unproved, "no_plan": no_plan}

    def with_share(self, share: float) -> "Optimised":
        return replace(self, planner=replace(self.planner, share=share))


@dataclass(frozen=True)
class Tuning:
    """For each policy, the tightest setting that keeps a fraction of FIFO's throughput on a few seeds.

    A tighter setting leaves less work inside the plant, and so scraps less. The plan's share is tuned only
    if `optimised` is given.
    """

    case: Case
    kept_throughput: float
    optimised: Optimised | None = None

    def __call__(self, first_seed: int, time_limit: float | None = None) -> dict[str, float] | None:
        case, optimised, began = self.case, self.optimised, time.monotonic()

        def throughput(policy: Callable[[int], Mapping[str, float] | None]) -> float:
            runs = [policy(seed) for seed in range(first_seed, first_seed + TUNING_SEEDS)]
            return sum(run["throughput"] for run in runs if run)

        def left() -> float | None:
            return None if time_limit is None else max(time_limit - (time.monotonic() - began), 0.0)

        needed = self.kept_throughput * throughput(Dispatched(case, Fifo()))

        def tightest(settings: Sequence[float], policy: Callable[[float], Any]) -> float:
            keeps = bisect.bisect_left(settings, True, key=lambda each: throughput(policy(each)) >= needed)
            return settings[min(keeps, len(settings) - 1)]

        thresholds = range(1, 10 * sum(stage.machines for stage in case.stages))
        tuned = {
            "threshold": tightest(thresholds, lambda jobs: Dispatched(case, Threshold(jobs))),
            "reaction_chain": tightest(_CHAIN_SHARES, lambda share: Dispatched(case, ReactionChain(share))),
        }
        if optimised is not None:
            tuned["share"] = tightest(
                _PLAN_SHARES, lambda share: lambda seed: optimised.with_share(share)(seed, left())
            )
        return None if left() == 0 else tuned


def _counts(plant: Plant) -> dict[str, float]:
    return {
        "scrap": plant.scrap,
        "throughput": plant.throughput,
        "arrived": plant.arrived,
        "backlog": len(plant.queues[0]),
        **{f"scrap_before_{stage}": count for stage, count in enumerate(plant.scrap_before, 1)},
    }


@dataclass(frozen=True)
class PhaseStepCheck:
    """At each decision of a run on the full model, whether the reduced model would start the same jobs at
    the same times before the next decision."""

    case: Case
    planner: Planner
    solver: str | ol.Solver = "highs"
    formulation: str = ""

    def __call__(self, seed: int, time_limit: float | None = None) -> dict[str, float] | None:
        world = _Compared(self.case, seed, replace(self.planner, every_time=True), self.solver)
        log = _control(world, time_limit, solver=self.solver)
        if log is None:
            return None
        totals = log.reindex(columns=["reduced", "differ"]).sum()
        return {"decisions": len(log), "reduced": int(totals["reduced"]), "differ": int(totals["differ"])}


class _Compared(ControlledPlant):
    def __init__(self, case: Case, seed: int, planner: Planner, solver: str | ol.Solver) -> None:
        super().__init__(case, seed, planner)
        self._solver = solver

    def apply(self, solution: ol.Solution) -> dict[str, float]:
        reduced = self.snapshot.phase_steps(self._case.stages)
        is_smaller, differs = reduced != self.snapshot, False
        if is_smaller:
            other = ol.solve(solution.model.with_data(reduced.compact_data(self._case.stages)), self._solver)
            soon = [each["start"].clip(upper=self._planner.interval) for each in (solution, other)]
            differs = (soon[0].sub(soon[1], fill_value=self._planner.interval).abs() > 1e-4).any()
        return {**super().apply(solution), "reduced": is_smaller, "differ": differs}


def _control(world: ControlledPlant, time_limit: float | None, **keywords: Any) -> Any:
    """The log of the entire run, or None if the time runs out: a part compares with nothing."""
    log = ol.closed_loop(world.model(), world, time_limit=time_limit, **keywords)
    if log.interrupted:
        raise KeyboardInterrupt
    return None if log.message else log
