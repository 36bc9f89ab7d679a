"""The loop of SDDP: passes until the bound stalls, then a look at what the policy really costs."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from orlop.backends.protocol import DEFAULT_GAP
from orlop.decomposition.common.run import Run
from orlop.decomposition.multi_stage.nested_risk import NestedRisk
from orlop.decomposition.multi_stage.program import Program
from orlop.decomposition.multi_stage.sddp.loaded import Solved
from orlop.decomposition.multi_stage.sddp.passes import Job, Passes
from orlop.decomposition.multi_stage.sddp.subproblem import Setup
from orlop.decomposition.multi_stage.simulation import mean_and_interval
from orlop.model.arrays import Floats
from orlop.runtime.budget import Budget
from orlop.runtime.progress import bounds_text

# A tree of no more nodes is evaluated exactly, and a larger one by simulation.
_EXACT_NODES = 20_000
_MOST_PATHS, _LEAST_PATHS = 2000, 20
_SIMULATED_GAP = 0.01
_LEAST_ITERATIONS, _IDLE_CHECKS = 20, 3
_JOB_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Estimate:
    """What the policy costs: exactly if there is no interval. `first` is its first stage."""

    first: Solved
    cost: float
    interval: tuple[float, float] | None


class Training:
    """Costs and bounds here are those of a minimisation, in the setup's units."""

    def __init__(self, program: Program, risk: NestedRisk, setup: Setup, run: Run) -> None:
        self._program, self._risk, self._run, self._scale = program, risk, run, setup.scale
        self.passes = Passes(program, risk, setup)
        self._pool = run.pool(partial(Passes, program, risk, setup)) if run.parallel else None
        self._batches: dict[int, Floats] = {
            int(name.split()[1]): run.load(name) for name in run.saved("cuts ")
        }
        self._numbers = iter(range(max(self._batches, default=-1) + 1, 2**62))
        self.passes.learn(self._batches)
        self.exact = sum(program.node_counts) <= _EXACT_NODES
        self.gap = (DEFAULT_GAP if self.exact else _SIMULATED_GAP) if run.gap is None else run.gap
        self.bound, self._fresh = -math.inf, False
        self.estimate: Estimate | None = None
        self._bounds: list[tuple[int, float]] = []
        history = run.history
        self.iterations = int(history["iteration"].iloc[-1]) if len(history) else 0
        self._checked = Budget(None)
        self._check_seconds = 0.0

    def train(self, trial: Floats | None) -> str:
        """Until the policy is good enough, or there is only time to evaluate it. Gives the reason to stop."""
        run, idle = self._run, 0
        budget = run.budget.share(1 / 0.85)
        if not self._batches:
            self.passes.find_floors(budget)
            if trial is not None:
                first = Solved(0.0, -math.inf, np.append(trial, 0.0), trial[:0])
                path = self._program.sample(np.random.default_rng(0))
                self.passes.backward(self.passes.forward(path, first)[0][::-1], budget)
            self._keep_own_cuts()
        while not (budget.spent or run.stopped):
            self._iterate(budget)
            if not self._worth_checking():
                continue
            before = self._cut_count
            if reason := self._check(budget):
                return reason
            idle = idle + 1 if self._cut_count == before else 0
            if idle >= _IDLE_CHECKS and self.exact:
                return "No cut raises the bound any more, as happens with integer variables."
        return run.stopped or "The time limit was reached."

    def conclude(self) -> None:
        """Evaluate the policy as it now stands."""
        if not self._fresh:
            left = self._run.budget.left
            self._estimate(Budget(1.0 if self._run.interrupted else left and max(0.9 * left, 0.0)))

    @property
    def proved(self) -> bool:
        estimate = self.estimate
        if estimate is None or estimate.interval is not None or math.isinf(estimate.cost):
            return False
        return bool(estimate.cost - self.bound <= self.gap * abs(estimate.cost) + 1e-7)

    @property
    def _cut_count(self) -> int:
        return sum(len(each.table) for each in self.passes.cuts)

    def _iterate(self, budget: Budget) -> None:
        pool, run = self._pool, self._run
        if pool is None:
            job = Job(next(self._numbers), {}, 0.0, budget)
            finished = job.number, self.passes.work(job)
        else:
            while pool.pending < pool.size:
                job = Job(next(self._numbers), dict(self._batches), _JOB_SECONDS, budget)
                pool.submit(Passes.work, job, job.number)
            if (collected := run.collect(pool)) is None:
                return
            finished = collected
        number, (batch, count) = finished
        self.iterations += count
        self.passes.learn({number: batch})
        self.bound, self._fresh = max(self.bound, self.passes.root().bound), self._fresh and not len(batch)
        self._bounds.append((self.iterations, self.bound))
        self._log(None)
        self._keep(number, batch)

    def _worth_checking(self) -> bool:
        """Once the bound has stalled, and not so often that checks take most of the time."""
        since = self.iterations - (1 if self.exact else max(_LEAST_ITERATIONS, self.iterations // 4))
        earlier = next((bound for iteration, bound in self._bounds[::-1] if iteration <= since), None)
        if earlier is None or self._checked.elapsed < (1 if self.exact else 3) * self._check_seconds:
            return False
        rise = self.gap if self.exact else self.gap / 4
        return earlier == self.bound or self.bound - earlier <= max(rise, 1e-5 * self.exact) * abs(self.bound)

    def _check(self, budget: Budget) -> str:
        began = Budget(None)
        self._estimate(budget)
        self._checked, self._check_seconds = Budget(None), began.elapsed
        estimate = self.estimate
        if estimate is None or not self._fresh or math.isinf(self.bound):
            return ""
        if self.proved:
            return "Proved."
        if estimate.interval is not None and self._risk.weight:
            return "The bound has stalled. The objective is the simulated mean, which leaves out the risk."
        if estimate.interval is None or math.isinf(estimate.cost):
            return ""
        close = self.bound >= min(estimate.interval[0], estimate.cost - self.gap * abs(estimate.cost))
        return "The bound has stalled, within the gap or the interval of the simulated mean." if close else ""

    def _estimate(self, budget: Budget) -> None:
        passes, first = self.passes, self.passes.root(checked=True)
        self.bound = max(self.bound, first.bound)
        cost, visits = passes.evaluate(first, budget.share(1.5)) if self.exact else (None, [])
        interval = None
        if cost is None:
            random, costs, stages = (
                np.random.default_rng([1, self.iterations]),
                list[float](),
                len(self._program.node_counts),
            )
            while len(costs) < _MOST_PATHS and not (budget.spent and len(costs) >= _LEAST_PATHS):
                path, solved = passes.forward(self._program.sample(random), first)
                complete = len(solved) == stages
                costs.append(sum(each.value - each.point[-1] for each in solved) if complete else math.inf)
                if not complete:
                    visits = path[::-1]
                    break
            cost, interval = mean_and_interval(np.array(costs))
        self.estimate, self._fresh = Estimate(first, cost, interval), True
        self._log(self.estimate)
        if visits and not (self.proved or budget.spent or self._run.interrupted):
            passes.backward(visits, budget)
            self._fresh = not self._keep_own_cuts()

    def _keep_own_cuts(self) -> bool:
        number = next(self._numbers)
        return self._keep(number, self.passes.batch(number))

    def _keep(self, number: int, batch: Floats) -> bool:
        if len(batch):
            self._batches[number] = batch
            self._run.save(f"cuts {number}", batch)
        return bool(len(batch))

    def _log(self, estimate: Estimate | None) -> None:
        values = [
            self.bound,
            *(
                [math.inf] * 3
                if estimate is None
                else [estimate.cost, *(estimate.interval or [math.inf] * 2)]
            ),
        ]
        bound, objective, *ends = (each / self._scale if math.isfinite(each) else None for each in values)
        low, high = ends if self._scale > 0 else ends[::-1]
        self._run.log(
            iteration=self.iterations,
            bound=bound,
            objective=objective,
            low=low,
            high=high,
            cuts=self._cut_count,
        )
        shown = None if self.estimate is None else self.estimate.cost / self._scale
        self._run.show(self.iterations, None, bounds_text(shown, bound))
