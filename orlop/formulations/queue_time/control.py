"""The plant as a world for `ol.closed_loop`: every few minutes a schedule says when each job may start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import orlop as ol
from orlop.formulations.queue_time import spec
from orlop.formulations.queue_time.plant import Case, Job, Plant
from orlop.formulations.queue_time.snapshot import Snapshot, stage_data

_SPARE_SLOTS = 3


@dataclass(frozen=True)
class Planner:
    """`share` is the part of each waiting limit that a plan may use; the rest is kept for failures.

    With `every_time`, the model is solved even at a decision where nothing unforeseen has happened. `edited`
    is a user's copy of the spec, and `added` holds the inputs that it has gained.
    """

    interval: float = 20.0
    share: float = 1.0
    alpha: float = 1e6
    printed: bool = False
    phase_steps: bool = False
    every_time: bool = False
    edited: ol.Spec | None = None
    added: Mapping[str, Any] = field(default_factory=dict)

    @property
    def spec(self) -> ol.Spec:
        return self.edited or (spec.printed if self.printed else spec.spec)


class ControlledPlant:
    """Between decisions a job starts at its planned time, or as soon after it as a machine is free."""

    def __init__(self, case: Case, seed: int, planner: Planner) -> None:
        self.plant = Plant(case, seed, partial(_as_planned, planner.share))
        self.snapshot = Snapshot.at_rest(case.stages, 1)
        self._case, self._planner = case, planner
        first = case.stages[0]
        self._admissible = first.machines * math.ceil(planner.interval / first.processing)
        self._jobs: list[Job] = []
        self._decisions = self._upsets = self._slots = 0

    def model(self) -> ol.Model:
        """The model to hand to `ol.closed_loop` with this world."""
        planner = self._planner
        fixed = {**planner.added, **stage_data(self._case.stages), "alpha": planner.alpha}
        if "reserve" in planner.spec.schema().fields:
            fixed["reserve"] = 1 - planner.share
        else:
            fixed["limit"] = [planner.share * limit for limit in fixed["limit"]]
        return planner.spec.compile(fixed | self._data())

    def observe(self) -> dict[str, Any]:
        while self.plant.now < self._case.minutes and not self._needs_plan():
            self._advance()
        if self.plant.now >= self._case.minutes:
            raise StopIteration
        self._take_snapshot()
        return self._data()

    def apply(self, solution: ol.Solution) -> dict[str, float]:
        """With no point in the solution, the plant goes on with the plan that it has."""
        plant = self.plant
        if solution.objective is not None:
            starts = iter((solution["start"].to_numpy() + plant.now).tolist())
            for job, through in zip(self._jobs, self.snapshot.through, strict=False):
                job.release = list(islice(starts, through + 1))
            self._upsets = plant.breakdowns + plant.repairs + plant.scrap
        minute = plant.now
        self._advance()
        return {
            "minute": minute,
            "jobs": len(self._jobs),
            "scrap": plant.scrap,
            "throughput": plant.throughput,
        }

    def _advance(self) -> None:
        self._decisions += 1
        self.plant.run(min(self._decisions * self._planner.interval, self._case.minutes))

    def _needs_plan(self) -> bool:
        """While the plant does just as planned, the rest of that plan is still the best one."""
        plant = self.plant
        if not any(plant.queues) and not any(
            machine.job and machine.working for machines in plant.machines[:-1] for machine in machines
        ):
            return False
        return (
            self._planner.every_time
            or self._planner.phase_steps
            or self._upsets != plant.breakdowns + plant.repairs + plant.scrap
            or not all(plant.working)
            or not all(job.release for job in islice(plant.queues[0], self._admissible))
        )

    def _take_snapshot(self) -> None:
        """A job on a failed machine is left out until the repair, as is the machine."""
        plant, now, stages = self.plant, self.plant.now, self._case.stages
        listed: list[tuple[Job, int, float]] = []
        for stage in range(len(stages) - 1, 0, -1):
            listed += [(job, stage, job.ready) for job in plant.queues[stage]]
            coming = [(m.job, stage, m.finish) for m in plant.machines[stage - 1] if m.job and m.working]
            listed += sorted(coming, key=lambda entry: entry[2])
        # Those further back cannot start before the next decision, and do not delay those in front.
        listed += [(job, 0, job.ready) for job in islice(plant.queues[0], 2 * self._admissible)]
        # Where every machine has failed, one is expected back after the mean time to the first repair.
        free = [
            sorted(m.finish - now if m.job else 0.0 for m in machines if m.working)
            or [stage.mttr / stage.machines]
            for stage, machines in zip(stages, plant.machines, strict=True)
        ]
        self._jobs = [job for job, _, _ in listed]
        queue, ready = [stage for _, stage, _ in listed], [time - now for _, _, time in listed]
        self.snapshot = Snapshot(queue, [len(stages) - 1] * len(listed), ready, free)

    def _data(self) -> dict[str, Any]:
        stages, jobs = self._case.stages, len(self.snapshot.queue)
        if self._planner.phase_steps:
            self.snapshot = self.snapshot.phase_steps(stages)
        if self._planner.printed:
            return self.snapshot.printed_data(stages)
        # While the set of jobs stays the same, most of the model is not compiled again.
        if not jobs <= self._slots <= jobs + 3 * _SPARE_SLOTS:
            self._slots = jobs + _SPARE_SLOTS
        self.snapshot = self.snapshot.padded(self._slots)
        return self.snapshot.compact_data(stages)


def _as_planned(share: float, plant: Plant, stage: int, job: Job) -> float:
    """None enters while a stage is wholly down, and none inside is held into the reserve of its limit."""
    planned = job.release[stage] if stage < len(job.release) else math.inf
    if stage == 0:
        return planned if all(plant.working) else math.inf
    return min(planned, job.ready + share * plant.stages[stage].limit)
