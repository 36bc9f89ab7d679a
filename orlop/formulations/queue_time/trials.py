"""The units of work of the experiment: tuning a case's rules, and one run of a case under one policy."""

import bisect
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import orlop as ol
from orlop.formulations.queue_time.control import ControlledPlant, Planner
from orlop.formulations.queue_time.plant import Case, Plant, Policy
from orlop.formulations.queue_time.rules import Fifo, ReactionChain, Threshold

_SHARES = [step / 20 for step in range(-20, 61)]


@dataclass(frozen=True)
class Tuning:
    """For each rule, the tightest setting that keeps a fraction of FIFO's throughput on the given seeds.

    A tighter setting leaves less work inside the plant, and so scraps less.
    """

    case: Case
    seeds: Sequence[int]
    kept_throughput: float

    def run(self, deadline: float | None) -> dict[str, float]:
        needed = self.kept_throughput * self._throughput(Fifo())
        thresholds = range(1, 10 * sum(stage.machines for stage in self.case.stages))
        return {
            "threshold": self._tightest(Threshold, thresholds, needed),
            "reaction_chain": self._tightest(ReactionChain, _SHARES, needed),
        }

    def _tightest(self, rule: Any, settings: Sequence[float], needed: float) -> float:
        found = bisect.bisect_left(
            settings, True, key=lambda setting: self._throughput(rule(setting)) >= needed
        )
        return settings[min(found, len(settings) - 1)]

    def _throughput(self, rule: Policy) -> float:
        return sum(Dispatched(self.case, seed, rule).run(None)["throughput"] for seed in self.seeds)


@dataclass(frozen=True)
class Dispatched:
    case: Case
    seed: int
    rule: Policy

    def run(self, deadline: float | None) -> dict[str, float]:
        plant = Plant(self.case, self.seed, self.rule)
        plant.run(self.case.minutes)
        return _counts(plant)


@dataclass(frozen=True)
class Optimised:
    """`solver` is a name, or None for the thesis's combinatorial Benders."""

    case: Case
    seed: int
    planner: Planner
    solver: str | ol.Solver | None = "highs"
    limits: dict[str, Any] = field(default_factory=dict)

    def run(self, deadline: float | None) -> dict[str, float] | None:
        world = ControlledPlant(self.case, self.seed, self.planner)
        solver = self.solver or ol.combinatorial_benders
        log = _control(world, deadline, solver=solver, fallback=lambda model: None, **self.limits)
        if log is None:
            return None
        unproved = int((log["status"] != "optimal").sum())
        return {
            **_counts(world.plant),
            "solves": len(log),
            "unproved": unproved,
            "no_plan": int(log["fallback"].sum()),
        }


def _counts(plant: Plant) -> dict[str, float]:
    return {
        "scrap": plant.scrap,
        "throughput": plant.throughput,
        "arrived": plant.arrived,
        "backlog": len(plant.queues[0]),
    }


@dataclass(frozen=True)
class PhaseStepCheck:
    """At each decision of a run on the full model, whether the reduced model would start the same jobs at
    the same times before the next decision."""

    case: Case
    seed: int
    planner: Planner
    solver: str | ol.Solver = "highs"

    def run(self, deadline: float | None) -> dict[str, float] | None:
        world = _Compared(self.case, self.seed, replace(self.planner, every_time=True), self.solver)
        log = _control(world, deadline, solver=self.solver)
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


def _control(world: ControlledPlant, deadline: float | None, **keywords: Any) -> Any:
    """The log of the entire run, or None if the deadline comes first: a part compares with nothing."""
    left = None if deadline is None else max(deadline - time.time(), 0.0)
    log = ol.closed_loop(world.model(), world, time_limit=left, **keywords)
    if log.interrupted:
        raise KeyboardInterrupt
    return None if log.message else log
