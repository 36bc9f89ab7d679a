"""The best checked plan and the best proved bound of a run, and who found each."""

import math
import threading
from dataclasses import replace

import numpy as np
import pandas as pd

from orlop.backends.protocol import DEFAULT_GAP
from orlop.backends.starts import checked_start, start_point
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.submodel import Submodels
from orlop.model.arrays import Floats
from orlop.model.inputs import Start
from orlop.model.model import Model
from orlop.model.solution import Solution, Status, checked_solution
from orlop.runtime.progress import bounds_text

_START_SECONDS = 5.0
_HISTORY = ["found", "by", "objective", "bound", "seconds"]


class Standing:
    """`value` and `bound` are those of a minimisation. `verdict` is a proof that there is no optimum.

    `guide` is the point of a relaxation that is stronger than the linear one, where a driver has solved one.
    Each gain is logged, shown and saved. Several threads may report to one standing.
    """

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self._run, self._sign = model, run, model.objective.sign
        self.plan: Solution | None = None
        self.verdict: Solution | None = None
        self.value, self.bound = math.inf, -math.inf
        self.guide: Floats | None = None
        self.plan_by = self.bound_by = ""
        costs = model.objective.coefficients
        self._integer_valued = bool((costs == np.where(model.columns.integer, np.round(costs), 0)).all())
        self._lock, self._gains = threading.RLock(), 0

    def begin(self, start: Start, *, complete: bool = True) -> None:
        """Take up what a checkpoint holds, and the start. With `complete`, a partial one is filled in."""
        if (saved := self._run.load("standing")) is not None:
            self.bound = saved["bound"]
            if saved["point"] is not None:
                self.plan = checked_solution(self.model, saved["point"])
                self.value = self._sign * self.model.objective.value(saved["point"])
        point = start_point(self.model, start)
        if point is not None and (known := checked_start(self.model, point)) is not None:
            self.take(known.point, "start")
        elif point is not None and complete and self.plan is None:
            self._complete(point)

    def _complete(self, point: Floats) -> None:
        """Hold the integer columns that are given, and let the solver have a moment with the rest."""
        held, run = self.model.columns.integer & ~np.isnan(point), self._run
        if held.any() and not held.all() and self.model.nonlinearity is None:
            free, point = np.flatnonzero(~held), np.where(held, np.round(point), 0.0)
            seconds = min(_START_SECONDS, run.budget.share(10).left or _START_SECONDS)
            found = run.solve(Submodels(self.model).cut(free, point), time_limit=seconds)
            if found.point is not None:
                point[free] = found.point
                self.take(point, "start")

    @property
    def gap(self) -> float:
        distance = self.value - self.bound
        return (
            0.0
            if distance <= 1e-9
            else math.inf
            if math.isinf(distance) or not self.value
            else distance / abs(self.value)
        )

    @property
    def settled(self) -> bool:
        return (
            self.verdict is not None
            or self.gap <= (DEFAULT_GAP if self._run.gap is None else self._run.gap) + 1e-12
        )

    @property
    def over(self) -> bool:
        return self.settled or bool(self._run.stopped)

    def take(self, point: Floats | None, by: str) -> bool:
        """Whether the point passes the check and is better. One that is only as good is kept too."""
        if point is None or self._sign * self.model.objective.value(point) > self.value + self._slack():
            return False
        found = checked_solution(self.model, point)
        value = self._sign * (found.objective or 0.0)
        with self._lock:
            if found.status != "feasible" or value > self.value + 1e-12 * abs(value):
                return False
            better = value < self.value - 1e-9 * abs(value)
            self.plan, self.value = found, value
            if better:
                self.plan_by = by
                if self.bound > value + self._slack():
                    # The plan refutes the bound, so nothing is proved.
                    self.bound = -math.inf
                self._record("plan", by)
                self._run.offer(self._with_bound(found))
        return better

    def prove(self, bound: float | None, by: str) -> None:
        """`bound` is in the objective's own sense."""
        if bound is None or not abs(bound) < 1e20:
            return
        bound, constant = self._sign * bound, self._sign * self.model.objective.constant
        if self._integer_valued:
            bound = max(bound, math.ceil(bound - constant - 1e-5 - 1e-8 * abs(bound)) + constant)
        with self._lock:
            if self.bound < bound <= self.value + self._slack():
                self.bound, self.bound_by = bound, by
                self._record("bound", by)

    def refute(self, status: Status, message: str) -> None:
        """Record that there is no optimum, unless a plan shows "infeasible" to be false."""
        if status == "unbounded" or self.plan is None:
            self.verdict = Solution(self.model, status, message=message)

    def hear(self, found: Solution, by: str) -> None:
        """All that a solve of the full model gave."""
        if found.status in ("infeasible", "unbounded"):
            self.refute(found.status, found.message)
        else:
            self.take(found.point, by)
            self.prove(
                self._sign * self.value if found.status == "optimal" and found.gap == 0 else found.bound, by
            )

    def result(self, message: str, note: str = "") -> Solution:
        """`message` says why there is no proof, unless the run was stopped. `note` is said in any case."""
        run, message = self._run, "" if self.settled else self._run.stopped or message
        message = f"{note} {message}".strip()
        status: Status = "unknown" if self.plan is None else "optimal" if self.settled else "feasible"
        found = self.verdict or replace(
            self._with_bound(self.plan or Solution(self.model, "unknown")), status=status, message=message
        )
        history: pd.DataFrame = run.history.reindex(columns=_HISTORY)
        return replace(
            found, history=history.astype({"objective": float, "bound": float}), interrupted=run.interrupted
        )

    def _with_bound(self, found: Solution) -> Solution:
        return replace(
            found,
            bound=self._own_sense(min(self.bound, self.value) if self.bound > -math.inf else self.bound),
        )

    def _own_sense(self, value: float) -> float | None:
        return self._sign * value + 0.0 if math.isfinite(value) else None

    def _slack(self) -> float:
        """What the solvers' tolerances can move an objective by."""
        return 1e-6 * abs(self.value) + 1e-6 * min(
            np.abs(self.model.objective.coefficients).max(initial=0.0), 1
        )

    def _record(self, found: str, by: str) -> None:
        objective, bound = self._own_sense(self.value), self._own_sense(self.bound)
        self._run.log(found=found, by=by, objective=objective, bound=bound)
        self._run.save(
            "standing", {"point": None if self.plan is None else self.plan.point, "bound": self.bound}
        )
        self._gains += 1
        self._run.show(self._gains, None, f"{bounds_text(objective, bound)}  {found} by {by}")
