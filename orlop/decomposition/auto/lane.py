"""Work in a process of its own, which trades plans and bounds with this one.

A solver can be deaf for minutes in its presolve or its root LP. Only a process can be ended then.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

from orlop.backends.single_solve import solve_alone
from orlop.backends.solver import Solver, load_of
from orlop.backends.terms import Terms
from orlop.decomposition.common.run import Run, pack
from orlop.decomposition.common.standing import Standing
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget
from orlop.runtime.workers import Pool, TaskFailed

POLL_SECONDS = 0.1
_NEVER = 1e9


@dataclass(frozen=True, eq=False)
class News:
    """A new plan, if there is one, and the bound, each with who found it. `last` is the final answer."""

    point: Floats | None
    plan_by: str
    bound: float | None
    bound_by: str
    last: dict[str, Any] | None = None


class Trading(Protocol):
    """The worker's side. Its work runs on a thread, so that it stays free to answer."""

    def trade(self, point: Floats | None) -> News: ...


class Solving:
    """The solver on the undecomposed model."""

    def __init__(
        self, solver: Solver, gap: float | None, model: Model, start: Floats | None, budget: Budget
    ) -> None:
        self._name = solver.name
        self._found: list[Floats] = []
        self._offered: list[Floats] = []
        self._bound: float | None = None
        self._last: Solution | BaseException | None = None
        self._ended = threading.Event()
        terms = Terms(budget.left, gap, start, callback=self._keep)
        threading.Thread(target=self._solve, args=(model, solver, terms), daemon=True).start()

    def trade(self, point: Floats | None) -> News:
        if point is not None:
            self._offered[:] = [point]
        self._ended.wait(POLL_SECONDS)
        last = self._last
        if isinstance(last, BaseException):
            raise last
        return News(
            _newest(self._found), self._name, self._bound, self._name, None if last is None else pack(last)
        )

    def _solve(self, model: Model, solver: Solver, terms: Terms) -> None:
        try:
            offer = partial(_newest, self._offered)
            self._last = solve_alone(
                model, load_of(solver, None, None), terms, watch=self._watch, offer=offer
            )
        except BaseException as error:
            self._last = error
        self._ended.set()

    def _keep(self, found: Solution) -> None:
        self._found[:] = [] if found.point is None else [found.point]

    def _watch(self, incumbent: float | None, bound: float | None) -> None:
        self._bound = bound


def _traded(worker: Trading, point: Floats | None) -> News:
    return worker.trade(point)


def _newest(points: list[Floats]) -> Floats | None:
    return points.pop() if points else None


class Lane:
    """Reports to the standing from a thread, which starts the process after `delay` seconds.

    `last` is the solver's own answer, once it has ended. `lost` says that its process kept dying.
    """

    def __init__(
        self,
        standing: Standing,
        run: Run,
        work: Callable[[Model, Floats | None, Budget], Trading],
        start: Floats | None,
        delay: float,
    ) -> None:
        self._standing, self._run, self._work, self._start = standing, run, work, start
        self.last: Solution | None = None
        self.lost = False
        self._error: BaseException | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(delay,))
        self._thread.start()

    @property
    def ended(self) -> bool:
        return self.last is not None or self._error is not None

    def wait(self, seconds: float | None = None) -> None:
        """For the solver's own answer, unless the standing is settled first."""
        budget = Budget(seconds)
        while self._thread.is_alive() and not (self.ended or budget.spent or self._standing.settled):
            if seconds is None and self._run.stopped:
                return
            self._thread.join(POLL_SECONDS / 2)

    def close(self, *, wait: bool) -> None:
        """End the process, and raise what the solver or the user's callback raised."""
        self._closed.set()
        if wait:
            self._thread.join()
        if self._error is not None:
            raise self._error

    def _serve(self, delay: float) -> None:
        if self._closed.wait(delay):
            return
        model, run = self._standing.model, self._run
        bare = replace(
            model.derive(source=None, global_constraints=model.global_constraints),
            objectives=model.objectives,
        )
        plan = self._standing.plan
        start = self._start if plan is None else plan.point
        setup = partial(self._work, bare, start, run.budget.share(1.005))
        try:
            with Pool(setup, timeout=_NEVER) as pool:
                self._trade(pool)
        except TaskFailed:
            self.lost = True
        except BaseException as error:
            self._error = error

    def _trade(self, pool: Pool[Trading]) -> None:
        standing = self._standing
        known = math.inf
        while not (self._closed.is_set() or self.ended):
            if not pool.pending:
                plan, news_to_it = standing.plan, standing.value < known
                known = standing.value
                pool.submit(_traded, plan.point if plan is not None and news_to_it else None)
            if (finished := pool.collect(0)) is None or self._closed.is_set():
                continue
            news: News = finished[1]
            if news.point is not None and standing.take(news.point, news.plan_by):
                objective = standing.model.objective
                known = min(known, objective.sign * objective.value(news.point))
            standing.prove(news.bound, news.bound_by)
            if news.last is not None:
                last = self._run.unpack(standing.model, news.last)
                standing.hear(last, news.bound_by)
                self.last = last
