"""The drivers on a spare core while the solver has its try, in case they are far the quicker."""

import contextlib
import threading
import time

from orlop.backends.solver import Solver
from orlop.decomposition.auto.lane import POLL_SECONDS, News
from orlop.decomposition.auto.team import assist
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.errors import OrlopError
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget


class Scouting:
    def __init__(
        self,
        solver: Solver,
        gap: float | None,
        free: bool,
        seconds: float,
        model: Model,
        start: Floats | None,
        budget: Budget,
    ) -> None:
        self._run = Run("auto", model, solver=solver, time_limit=budget.left, gap=gap)
        self._standing = Standing(model, self._run)
        self._told: Solution | None = None
        threading.Thread(target=self._assist, args=(start, seconds, free), daemon=True).start()

    def trade(self, point: Floats | None) -> News:
        standing = self._standing
        if point is not None:
            standing.take(point, str(getattr(self._run.solver, "name", "")))
        time.sleep(POLL_SECONDS)
        plan, bound = standing.plan, standing.model.objective.sign * standing.bound
        new, self._told = None if plan is None or plan is self._told else plan.point, plan
        return News(new, standing.plan_by, bound, standing.bound_by)

    def _assist(self, start: Floats | None, seconds: float, free: bool) -> None:
        # The same drivers run again after the try, and any error is raised then.
        with contextlib.suppress(OrlopError), self._run:
            self._standing.begin(start, complete=False)
            assist(self._standing, self._run, seconds, beside=True, free=free)
