"""From what a solver says of a nonlinear model to a checked Solution.

A point is checked against the model's own terms. A convex model that the solver does not settle goes to
outer approximation, whose verdicts are those of linear programs. On a nonconvex one only a global solver's
bound counts, and "infeasible" needs a second solve that agrees.
"""

import time
from dataclasses import replace

import numpy as np

from orlop.backends.degenerate import contradiction
from orlop.backends.loaded import LoadedModel
from orlop.backends.nonlinear.best import Best
from orlop.backends.nonlinear.classes import classes_of
from orlop.backends.nonlinear.forms import Forms
from orlop.backends.nonlinear.handover import solved
from orlop.backends.nonlinear.local_starts import inner_point, spread_points
from orlop.backends.nonlinear.outer import outer_approximation
from orlop.backends.nonlinear.program import Program
from orlop.backends.nonlinear.recession import improving_ray
from orlop.backends.nonlinear.units import rescaled
from orlop.backends.protocol import Outcome, Request, Settings
from orlop.backends.registry import Choice, choose
from orlop.backends.verdicts import GRACE_SECONDS, confirmed_outcome
from orlop.model.arrays import Floats, Matrix
from orlop.model.definitions import complete, recomputed
from orlop.model.display import unbounded_text
from orlop.model.model import Model
from orlop.model.solution import Solution

# A second opinion gets these seconds, and this many times those of the first solve.
_PATIENCE = 10.0, 20
# The same for a second solve that outer approximation can follow.
_BRIEF = 1.0, 5
# A variable this many times larger than any number in the model has most likely run off.
_FAR = 1e4
_SCIP_SECONDS = 5.0
# Numbers of columns.
_LARGE, _MOST_FOR_HIGHS = 300, 3000
# A local solver that was given no start gets this many more, for at most these seconds.
_MORE_STARTS, _STARTS_SECONDS = 8, 5.0


def nonlinear_answer(model: Model, loaded: LoadedModel, request: Request) -> Solution:
    began = time.monotonic()
    forms = Forms(model, indicators=loaded.choice.capabilities.indicators)
    choice, program = _chosen(forms, loaded)
    if (settled := contradiction(model.columns, model.rows)) is not None:
        return Solution(model, "infeasible", message=settled.message)
    return _Solve(forms, choice, program, loaded.settings, request.since(began)).answer()


def _chosen(forms: Forms, loaded: LoadedModel) -> tuple[Choice | None, Program]:
    """No solver stands for outer approximation."""
    asked = loaded.choice
    if asked.name == "highs" and not isinstance(convex := forms.convex, str):
        refused = isinstance(forms.taken_by(classes_of("highs")), str)
        if loaded.approximates if refused else forms.has_integers:
            return None, convex
    choice, program = forms.choice(asked)
    if (
        classes_of(choice.name) is classes_of("highs")
        and _is_too_large_for_highs(program)
        and not loaded.settings.options
    ):
        return None, program
    return choice, program


def _is_too_large_for_highs(program: Program) -> bool:
    """Its QP method takes a step for each variable, and first fills a dense matrix over the free ones."""
    columns, curved = program.linear.columns, np.count_nonzero(np.diff(program.hessian.indptr))
    free = np.count_nonzero(np.isinf(columns.lower) & np.isinf(columns.upper)) - len(program.linear.rows)
    is_sparse = program.hessian.nnz <= 3 * curved
    return bool(curved and max(free, curved if is_sparse else 0) > _MOST_FOR_HIGHS)


class _Solve:
    def __init__(
        self, forms: Forms, choice: Choice | None, program: Program, settings: Settings, request: Request
    ) -> None:
        self._forms, self._choice, self._program, self._settings = forms, choice, program, settings
        self._classes = classes_of("highs" if choice is None else choice.name)
        self._request, self._began, self._best = request, time.monotonic(), Best(forms, request)
        self._first_seconds: float | None = None
        self._continuous_convex = program.convex and not forms.has_integers
        self._by_cuts_alone = self._continuous_convex and (choice is None or choice.name == "highs")
        self._is_local = self._classes.nonconvex == "local" and not program.convex

    def answer(self) -> Solution:
        best, gap = self._best, self._request.gap
        if self._choice is None:
            return self._by_cuts(self._program, Outcome("stopped"))
        first = last = self._attempt(self._settings, seconds=self._brief_try)
        self._first_seconds = time.monotonic() - self._began
        if (
            self._brief_try
            and first.reason == "time limit"
            and self._request.since(self._began).time_limit != 0
        ):
            first = replace(first, reason=f"{self._choice.name} was too slow")
        if self._is_limit(first) or best.meets(gap, strict=True):
            return self._stopped(first)
        if self._is_local and self._request.start is None and first.ending != "unbounded":
            first = self._from_more_starts(first)
        if first.ending == "optimal" and first.point is not None and not (self._is_local and best.plan):
            near = self._program.forth(self._completed(first.point))
            # With tight tolerances SCIP may never end, on a model that cuts then settle.
            brief = self._continuous_convex
            seconds = _BRIEF[0] + _BRIEF[1] * self._first_seconds if brief else None
            last = self._attempt(replace(self._settings, tight=True), near, seconds)
            if self._is_limit(last, own_limits=brief):
                return self._stopped(last)
        if best.meets(gap):
            return self._stopped(first)
        if self._is_local and first.ending == "optimal" and best.plan is not None and not self._has_run_off():
            message = f"A local optimum, so a better point may exist: {self._forms.convex}."
            return best.solution(message, stationary=True)
        if not isinstance(convex := self._forms.convex, str) and not len(convex.linear.implications):
            return self._by_cuts(convex, first)
        return self._unsettled(first)

    @property
    def _brief_try(self) -> float | None:
        """SCIP solves a convex model by cuts too, but can take minutes over one that ours soon finish."""
        by_cuts = self._choice is not None and self._choice.name.lower().endswith("scip")
        return _SCIP_SECONDS if by_cuts and self._continuous_convex and not self._settings.options else None

    def _attempt(
        self, settings: Settings, near: Floats | None = None, seconds: float | None = None
    ) -> Outcome:
        assert self._choice is not None
        best, program, request = self._best, self._program, self._within(seconds)
        start = request.start if near is None or best.plan is None else best.wide_point(program.model)
        if self._classes.nonconvex == "local":
            start = inner_point(program.model, start)
        heard = request.incumbent and (lambda point, bound: self._heard(point, bound))
        request = replace(
            request,
            gap=request.gap / 2,
            start=None if start is None else self._completed(start),
            incumbent=heard,
        )
        outcome = solved(rescaled(program, near), self._choice, settings, request)
        best.take(outcome, program.model, own_duals=True)
        if not (self._has_run_off() or self._may_be_cut_short()):
            best.prove(outcome.bound)
        ended = outcome.ending == "optimal" or seconds is not None
        if self._continuous_convex and ended and not best.meets(self._request.gap, strict=True):
            best.prove_by_duals()
        return outcome

    def _from_more_starts(self, first: Outcome) -> Outcome:
        """The outcome that holds the best point."""
        assert self._choice is not None
        best, model, program = self._best, self._program.model, rescaled(self._program)
        near = None if best.plan is None else best.wide_point(model)
        for start in spread_points(model, near, _MORE_STARTS):
            request = self._within(_STARTS_SECONDS - (time.monotonic() - self._began))
            if request.stop() or request.time_limit == 0 or self._has_run_off():
                break
            own = Request(request.time_limit, start=self._completed(start), stop=request.stop)
            outcome = solved(program, self._choice, self._settings, own)
            if outcome.ending == "optimal" and best.take(outcome, model, own_duals=True):
                first = outcome
        return first

    def _within(self, seconds: float | None) -> Request:
        request = self._request.since(self._began)
        if seconds is None or (request.time_limit is not None and request.time_limit <= seconds):
            return request
        return replace(request, time_limit=max(seconds, 0.0))

    def _heard(self, point: Floats, bound: float | None) -> object:
        assert self._request.incumbent is not None
        return self._request.incumbent(point[: len(self._forms.model.columns)], bound)

    def _by_cuts(self, convex: Program, first: Outcome) -> Solution:
        """The options are HiGHS's own only if that is the solver that was asked for."""
        own = self._choice is None or self._choice.name == "highs"
        settings = self._settings if own else Settings(threads=self._settings.threads)
        request = self._left(patient=own or first.ending == "stopped")
        outcome = outer_approximation(convex, self._best, request, settings, nearly=first.ending == "optimal")
        if outcome.ending == "infeasible" and self._best.plan is None:
            return Solution(self._forms.model, "infeasible")
        if self._best.meets(self._request.gap) or self._is_limit(outcome, own_limits=True):
            return self._stopped(outcome)
        return self._unsettled(outcome if self._choice is None or outcome.ending == "unbounded" else first)

    def _unsettled(self, said: Outcome) -> Solution:
        best, model = self._best, self._forms.model
        name = "outer approximation" if self._choice is None else self._choice.name
        if best.plan is None and said.ending != "optimal" and self._has_no_point(said):
            return Solution(model, "infeasible")
        if best.plan is not None and (ray := improving_ray(self._program, self._left())) is not None:
            return Solution(model, "unbounded", message=unbounded_text(model, ray[: len(model.columns)]))
        if self._request.stop():
            return self._stopped(Outcome("stopped", reason="interrupted", interrupted=True))
        if "unbounded" in said.ending or self._has_run_off():
            best.bound = -np.inf
            reason = f"{name} finds no limit to the objective, but no ray confirms it: bound the variables"
        elif said.ending == "infeasible":
            doubt = "only near its start" if self._classes.nonconvex == "local" else "no check confirms it"
            reason = f"{name} says infeasible, but {doubt if best.plan is None else 'that is not so'}"
        elif said.ending == "optimal" and best.plan is None:
            reason = f"the point from {name} failed the check: {best.fault[:-1]}"
        elif said.ending == "optimal":
            reason = f"the checked point does not meet a bound from {name}"
        else:
            reason = said.reason
        return self._stopped(Outcome("stopped", reason=reason))

    def _has_no_point(self, said: Outcome) -> bool:
        """A solve with no objective, which may also find a point. Or the linear rows alone have none."""
        program = self._program
        linear = replace(program.linear, objectives=())
        plain = replace(linear, rows=linear.rows.take(np.flatnonzero(~program.quadratic_rows())))
        if not len(plain.implications):
            alone = confirmed_outcome(
                plain, LoadedModel(choose("highs"), Settings()), self._left(), duals=False
            )
            if alone.ending == "infeasible":
                return True
        bare = replace(
            program,
            linear=linear,
            hessian=Matrix(program.hessian.shape),
            back=lambda outcome: program.back(replace(outcome, bound=None, duals=None)),
        )
        if self._choice is None:
            second = outer_approximation(bare, _Hunt(self._forms, self._best), self._left(), self._settings)
            return second.ending == "infeasible"
        start = inner_point(program.model, None) if self._classes.nonconvex == "local" else None
        request = replace(self._left(), start=None if start is None else self._completed(start))
        second = solved(rescaled(bare), self._choice, replace(self._settings, careful=True), request)
        self._best.take(second, program.model)
        agreed = "infeasible" in said.ending and "infeasible" in second.ending
        return agreed and self._best.plan is None and self._classes.proves

    def _has_run_off(self) -> bool:
        """Whether a variable with no bound is far larger than any number in the model."""
        if (largest := self._largest_free_value()) <= _FAR:
            return False
        model, rows = self._forms.model, self._program.linear.rows
        offsets = (each.offsets for each in model.definitions)
        limits = model.columns.lower, model.columns.upper, rows.lower, rows.upper
        numbers = np.abs(np.concatenate([*limits, *offsets]))
        return bool(largest > _FAR * numbers[np.isfinite(numbers)].max(initial=1.0))

    def _may_be_cut_short(self) -> bool:
        """SCIP can stop a ray at 1e5, and call that optimal."""
        suspect = self._classes.nonconvex == "global" and self._largest_free_value() > _FAR
        return suspect and improving_ray(self._program, self._left()) is not None

    def _largest_free_value(self) -> float:
        plan, columns = self._best.plan, self._forms.model.columns
        if plan is None or plan.point is None:
            return 0.0
        free = columns.decisions() & np.isinf(np.where(plan.point > 0, columns.upper, columns.lower))
        return float(np.abs(plan.point[free]).max(initial=0.0))

    def _is_limit(self, outcome: Outcome, *, own_limits: bool = False) -> bool:
        """Whether a solve stopped where the user asked it to."""
        spent = self._request.stop() or self._request.since(self._began).time_limit == 0
        asked = outcome.reason == "time limit" or bool(self._settings.options)
        return outcome.ending == "stopped" and (spent or outcome.interrupted or (asked and not own_limits))

    def _stopped(self, outcome: Outcome) -> Solution:
        missing = "no point" if self._best.plan is None else "no proof"
        lost = self._best.plan is None and self._is_local
        advice = " A local solver may need a start= that is nearer to the answer." * lost
        if self._by_cuts_alone and not outcome.interrupted and self._program.width > _LARGE:
            advice = ' Cuts are slow on a large model: try solver="clarabel" (pip install "orlop[clarabel]").'
        interrupted = outcome.interrupted and not self._best.meets(self._request.gap)
        return self._best.solution(
            f"Stopped with {missing} ({outcome.reason}).{advice}", interrupted=interrupted
        )

    def _left(self, *, patient: bool = False) -> Request:
        left = self._request.since(self._began, 0.0 if patient else GRACE_SECONDS).time_limit
        if not patient and self._first_seconds is not None:
            left = min(_PATIENCE[0] + _PATIENCE[1] * self._first_seconds, np.inf if left is None else left)
        return Request(left, self._request.gap, stop=self._request.stop)

    def _completed(self, point: Floats) -> Floats:
        model = self._program.model
        point = np.pad(point, (0, len(model.columns) - len(point)), constant_values=np.nan)
        complete(recomputed(model.definitions, relaxed=model.relaxed), point[None])
        return np.where(np.isfinite(point), point, np.nan)


class _Hunt(Best):
    """Any point will do, and it is handed on."""

    def __init__(self, forms: Forms, best: Best) -> None:
        super().__init__(forms, Request())
        self._other = best

    def take(self, outcome: Outcome, rows_of: Model, *, own_duals: bool = False) -> bool:
        return self._other.take(outcome, rows_of)

    def meets(self, gap: float, *, strict: bool = False) -> bool:
        return self._other.plan is not None
