"""The jobs and machines at one moment, and the data that either model needs of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orlop.formulations.queue_time.plant import Stage


@dataclass(frozen=True)
class Snapshot:
    """Jobs are listed furthest along first. Stages count from 0 here, and from 1 in the models.

    `queue` is each job's next stage, `through` the last that is planned for it, and `ready` when it joined
    or will join its queue. `free` has, for each stage, the times at which its machines come free, in order.
    """

    queue: Sequence[int]
    through: Sequence[int]
    ready: Sequence[float]
    free: Sequence[Sequence[float]]

    @classmethod
    def at_rest(cls, stages: Sequence[Stage], jobs: int) -> "Snapshot":
        """Jobs in the first queue of an idle plant."""
        return cls(
            [0] * jobs, [len(stages) - 1] * jobs, [0.0] * jobs, [[0.0] * each.machines for each in stages]
        )

    def phase_steps(self, stages: Sequence[Stage]) -> "Snapshot":
        """The thesis's reduction: a job is planned only as far as the next phase-step.

        A phase-step is a stage that is slower than the next, and has more jobs in its queue than machines.
        There, only as many jobs as machines are planned on to the phase-step after it.
        """
        machines = [len(times) for times in self.free]
        pace = [stage.processing / count for stage, count in zip(stages, machines, strict=True)]
        last = len(stages) - 1
        steps = [f for f in range(last) if pace[f] > pace[f + 1] and self.queue.count(f) > machines[f]]
        through = []
        for job, stage in enumerate(self.queue):
            held = stage in steps and job - self.queue.index(stage) >= machines[stage]
            through.append(stage if held else next((f for f in steps if f > stage), last))
        return replace(self, through=through)

    def padded(self, jobs: int) -> "Snapshot":
        """With finished jobs at the end, to make up a number that the model already has."""
        extra, stages = jobs - len(self.queue), len(self.free)
        queue, through = [*self.queue, *[stages] * extra], [*self.through, *[stages - 1] * extra]
        return Snapshot(queue, through, [*self.ready, *[0.0] * extra], self.free)

    def visits(self) -> Any:
        """For each job and stage, whether that start is to be planned."""
        stages = np.arange(len(self.free))
        return (np.array(self.queue)[:, None] <= stages) & (stages <= np.array(self.through)[:, None])

    def compact_data(self, stages: Sequence[Stage]) -> dict[str, Any]:
        data, visits = self._jobs(stages), self.visits()
        # To pass over every job is to follow none.
        between, among = np.full((2, *visits.shape), len(visits))
        for stage, times in enumerate(self.free):
            jobs = np.flatnonzero(visits[:, stage])
            first, rest = jobs[: len(times)], jobs[len(times) :]
            between[jobs[1:], stage] = np.diff(jobs) - 1
            among[rest, stage] = rest - jobs[: len(rest)] - len(times)
            data["earliest"][first, stage] = np.maximum(data["earliest"][first, stage], times[: len(first)])
        return {
            **data,
            "machines": np.array([len(times) for times in self.free]),
            "between": between,
            "among": among,
        }

    def printed_data(self, stages: Sequence[Stage]) -> dict[str, Any]:
        available = {
            (stage, machine): time
            for stage, times in enumerate(self.free, 1)
            for machine, time in enumerate(times, 1)
        }
        machines = {
            "machine": range(1, max(map(len, self.free)) + 1),
            "works": list(available),
            "available": available,
        }
        return {**self._jobs(stages), **machines, "visits": list(map(tuple, np.argwhere(self.visits()) + 1))}

    def _jobs(self, stages: Sequence[Stage]) -> dict[str, Any]:
        """The stages that a job has behind it run back to back, and end when it joins its queue."""
        elapsed, queue = np.cumsum([0, *(stage.processing for stage in stages)]), np.array(self.queue)
        past = (np.array(self.ready) - elapsed[queue])[:, None] + elapsed[:-1]
        passed = np.arange(len(stages)) < queue[:, None]
        return {
            "job": range(1, len(queue) + 1),
            "through": np.array(self.through) + 1,
            "earliest": np.where(passed, past, 0.0),
            "latest": np.where(passed, past, np.inf),
        }


def stage_data(stages: Sequence[Stage]) -> dict[str, Any]:
    """The data that never changes."""
    return {
        "stage": range(1, len(stages) + 1),
        "processing": [stage.processing for stage in stages],
        "limit": [stage.limit for stage in stages],
    }
