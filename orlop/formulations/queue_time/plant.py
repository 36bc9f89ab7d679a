"""The plant: stages of parallel machines, with random arrivals, failures and repairs.

Arrivals and each machine's failures have their own random streams and follow the clock, not the work,
so every policy meets the same ones under one seed.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy

MINUTES_A_DAY = 1440
# A job that is planned to start exactly at its limit is not lost to rounding.
GRACE = 1e-5


@dataclass(frozen=True)
class Stage:
    """Times are in minutes. `limit` is the longest wait in the queue before the stage."""

    machines: int
    processing: float
    limit: float
    mtbf: float
    mttr: float


@dataclass(frozen=True)
class Case:
    stages: tuple[Stage, ...]
    jobs_a_day: float
    minutes: float


@dataclass(eq=False, slots=True)
class Job:
    """`ready` is when it joined its queue. `release` has its planned start at each stage."""

    ready: float
    release: list[float] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Machine:
    """A failure suspends the job in hand, which resumes after the repair."""

    working: bool = True
    job: Job | None = None
    finish: float = 0.0


# The earliest time at which a job may start at a stage; infinite until the plant changes.
Policy = Callable[["Plant", int, Job], float]


class Plant:
    """Each queue is served in order. A job that waits past its limit is scrapped at that moment."""

    def __init__(self, case: Case, seed: int, policy: Policy) -> None:
        self.stages, self._policy = case.stages, policy
        self.queues: list[deque[Job]] = [deque() for _ in case.stages]
        self.machines = [[Machine() for _ in range(stage.machines)] for stage in case.stages]
        self.working = [stage.machines for stage in case.stages]
        self.busy = [0 for _ in case.stages]
        self.arrived = self.scrap = self.throughput = self.breakdowns = self.repairs = 0
        self.scrap_before = [0 for _ in case.stages]
        self._clock = simpy.Environment()
        self._wake = [math.inf for _ in case.stages]
        self._clock.process(self._arrivals(case.jobs_a_day, np.random.default_rng([seed, 0])))
        for stage, machines in enumerate(self.machines):
            for number, machine in enumerate(machines):
                self._clock.process(
                    self._failures(stage, machine, np.random.default_rng([seed, 1, stage, number]))
                )

    @property
    def now(self) -> float:
        return self._clock.now

    @property
    def inside(self) -> int:
        """The jobs that have been admitted and have not left."""
        return self.arrived - self.scrap - self.throughput - len(self.queues[0])

    def run(self, until: float) -> None:
        """Start whatever the policy now allows, and go on to the given time."""
        for stage in range(len(self.stages)):
            self._dispatch(stage)
        self._clock.run(until)

    def _arrivals(self, jobs_a_day: float, random: np.random.Generator) -> Generator[simpy.Event, Any, None]:
        while jobs_a_day > 0:
            yield self._clock.timeout(random.exponential(MINUTES_A_DAY / jobs_a_day))
            self.arrived += 1
            self._join(0, Job(self.now))

    def _failures(
        self, stage: int, machine: Machine, random: np.random.Generator
    ) -> Generator[simpy.Event, Any, None]:
        times = self.stages[stage]
        while math.isfinite(times.mtbf):
            yield self._clock.timeout(random.exponential(times.mtbf))
            machine.working = False
            self.working[stage] -= 1
            self.breakdowns += 1
            left, machine.finish = machine.finish - self.now, math.inf
            yield self._clock.timeout(random.exponential(times.mttr))
            machine.working = True
            self.working[stage] += 1
            self.repairs += 1
            if machine.job is not None:
                self._work(stage, machine, max(left, 0.0))
            self._dispatch(stage)
            self._dispatch(0)

    def _join(self, stage: int, job: Job) -> None:
        queue, limit = self.queues[stage], self.stages[stage].limit
        job.ready = self.now
        queue.append(job)
        self._dispatch(stage)
        if queue and math.isfinite(limit):
            self._after(limit + GRACE, lambda: self._expire(stage, job))

    def _expire(self, stage: int, job: Job) -> None:
        if job in self.queues[stage]:
            self.queues[stage].remove(job)
            self.scrap += 1
            self.scrap_before[stage] += 1
            self._dispatch(stage)
            self._dispatch(0)

    def _dispatch(self, stage: int) -> None:
        queue = self.queues[stage]
        for machine in self.machines[stage]:
            if not queue:
                return
            if machine.job is not None or not machine.working:
                continue
            release = self._policy(self, stage, queue[0])
            if release > self.now + GRACE / 10:
                if math.isfinite(release) and release != self._wake[stage]:
                    self._wake[stage] = release
                    self._after(release - self.now, lambda: self._dispatch(stage))
                return
            machine.job = queue.popleft()
            self.busy[stage] += 1
            self._work(stage, machine, self.stages[stage].processing)

    def _work(self, stage: int, machine: Machine, minutes: float) -> None:
        finish = machine.finish = self.now + minutes
        self._after(minutes, lambda: self._finish(stage, machine, finish))

    def _finish(self, stage: int, machine: Machine, finish: float) -> None:
        job = machine.job
        if job is None or machine.finish != finish:
            return  # A failure came first.
        machine.job = None
        self.busy[stage] -= 1
        if stage + 1 < len(self.stages):
            self._join(stage + 1, job)
        else:
            self.throughput += 1
        self._dispatch(stage)
        self._dispatch(0)

    def _after(self, minutes: float, action: Callable[[], None]) -> None:
        self._clock.timeout(minutes).callbacks.append(lambda _: action())
