"""Plan, act, observe and plan again, against a simulator or a live system."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol

import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.decomposition.closed_loop.journal import Journal, Plan, observed
from orlop.decomposition.common.iis import find_iis
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError
from orlop.model.inputs import Callback, Data, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_count, checked_limit

_COLUMNS = ("step", "status", "objective", "bound", "fallback", "seconds")


class World(Protocol):
    """What `closed_loop` acts on: any object with these two methods.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
    """

    def observe(self) -> Data:
        """The data that changed, in any form that `with_data` takes, or None. StopIteration ends the run.

        Examples:
            >>> from types import SimpleNamespace
            >>> days = iter([{"limit": 50}, {"limit": 30}])
            >>> world = SimpleNamespace(observe=lambda: next(days), apply=lambda plan: None)
            >>> ol.closed_loop(model, world)["objective"].tolist()
            [122.0, 76.0]
        """

    def apply(self, solution: Solution, /) -> object:
        """Act on the plan, and return this step's record.

        Examples:
            >>> from types import SimpleNamespace
            >>> world = SimpleNamespace(observe=dict, apply=lambda plan: {"items": plan["take"].sum()})
            >>> ol.closed_loop(model, world, steps=2)["items"].tolist()
            [5.0, 5.0]
        """


class Log(pd.DataFrame):  # type: ignore[misc]
    """A table with a row for each step. `message` says why the run ended early, if it did."""

    @property
    def history(self) -> pd.DataFrame:
        return pd.DataFrame(self)

    @property
    def message(self) -> str:
        return str(self.attrs.get("message", ""))

    @property
    def interrupted(self) -> bool:
        return bool(self.attrs.get("interrupted", False))


class NoPlan(SolverError):
    """A step found no plan. `log` has the steps before it."""

    log: Log


def closed_loop(
    model: Model,
    world: World,
    steps: int | None = None,
    *,
    fallback: Callable[[Model], Solution | None] | None = None,
    step_time_limit: float | None = None,
    resume: Literal["replay", "reuse", "continue"] | None = None,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Log:
    """At each step, give the model what `world.observe()` says has changed, solve it, and log what
    `world.apply(solution)` returns. With no `steps`, go on until `observe` raises StopIteration.

    Where a step finds no plan, the world gets `fallback(model)` instead, or the solution with no point if
    that is None. With no fallback such a step is an error.

    `start` is a warm start for the first step. `callback` gets each step's plan once it is applied.

    From a checkpoint, `resume="replay"` feeds the stored plans to a world that starts afresh, and
    `"continue"` picks up with a world that has lived through them. Left out, it is whichever is evident.
    `"reuse"` replays too, but solves anew each step at which the world has come to observe something else.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> class Hiker:
        ...     limit = 50
        ...     def observe(self):
        ...         return {"limit": self.limit}
        ...     def apply(self, plan):
        ...         self.limit -= 10
        ...         return {"carried": plan.objective}
        >>> ol.closed_loop(model, Hiker(), steps=3)["carried"].tolist()
        [122.0, 96.0, 76.0]
    """
    _check(world, steps, fallback, step_time_limit, resume)
    run = Run(
        "closed_loop",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
    )
    journal = Journal(run, checkpoint, world)
    rows: list[tuple[Mapping[str, Any], Mapping[str, Any]]] = []
    message = ""
    with run:
        model, observe, rows = journal.resume(model, steps, resume)
        for step in itertools.count(len(rows)) if steps is None else range(len(rows), steps):
            if message := run.stopped:
                break
            began = time.perf_counter()
            try:
                changes = observe()
            except StopIteration:
                break
            model = observed(model, changes, step)
            journal.saw(step, model)
            plan = journal.stored_plan(step, model, changes)
            if plan is None:
                limits = [limit for limit in (step_time_limit, run.budget.left) if limit is not None]
                seconds = min(limits, default=None)
                solution = run.solve(model, time_limit=seconds, start=start if step == 0 else None)
                if run.interrupted or (solution.status == "unknown" and run.stopped):
                    message = run.stopped
                    break
                failed = solution.status not in ("optimal", "feasible")
                if failed and fallback is None:
                    raise _no_plan(step, solution, run, _log(rows))
                facts = {"step": step, "status": solution.status, "objective": solution.objective}
                facts |= {"bound": solution.bound, "fallback": failed}
                solution = _fall_back(fallback, solution) if failed else solution
                plan = Plan(solution, {**facts, "seconds": time.perf_counter() - began})
                journal.planned(step, model, changes, plan)
            elif plan.is_foreign:
                plan = Plan(_fall_back(fallback, plan.solution), plan.facts)
            record = _as_record(world.apply(plan.solution))
            rows.append((plan.facts, record))
            journal.applied(step, record)
            run.show(step + 1, steps, plan.facts["status"])
            if plan.solution.status in ("optimal", "feasible") and run.announce(plan.solution):
                message = run.stopped
                break
    log = _log(rows)
    log.attrs.update(message=run.stopped if run.interrupted else message, interrupted=run.interrupted)
    return log


def _check(world: Any, steps: Any, fallback: Any, step_time_limit: Any, resume: Any) -> None:
    for method in ("observe", "apply"):
        if isinstance(world, type) or not callable(getattr(world, method, None)):
            raise SolverError(
                f"A world must be an object with observe() and apply(solution); {world!r} has no {method}()."
            )
    if steps is not None:
        check_count("steps", steps, 0)
    checked_limit("step_time_limit", step_time_limit)
    if fallback is not None and not callable(fallback):
        raise SolverError(f"fallback must be a function of the step's model, not {fallback!r}.")
    if resume not in (None, "replay", "reuse", "continue"):
        raise SolverError(f'resume must be "replay", "reuse" or "continue", not {resume!r}.')


def _fall_back(fallback: Callable[[Model], Solution | None] | None, failure: Solution) -> Solution:
    solution = None if fallback is None else fallback(failure.model)
    if solution is not None and not isinstance(solution, Solution):
        raise SolverError(f"fallback must return a Solution or None, not {type(solution).__name__}.")
    return failure if solution is None else solution


def _no_plan(step: int, solution: Solution, run: Run, log: Log) -> NoPlan:
    conflict = find_iis(solution.model, run) if solution.status == "infeasible" else None
    lines = (
        f"Step {step} found no plan: its status is {solution.status}. {solution.message}".strip(),
        *([] if conflict is None else [str(conflict)]),
        "Pass fallback= to go on from such a step.",
    )
    error = NoPlan("\n".join(lines))
    error.log = log
    return error


def _as_record(returned: Any) -> dict[str, Any]:
    if returned is None:
        return {}
    if isinstance(returned, Mapping | pd.Series):
        return dict(returned.items())
    if dataclasses.is_dataclass(returned) and not isinstance(returned, type):
        return dataclasses.asdict(returned)
    return dict(returned._asdict()) if hasattr(returned, "_asdict") else {"record": returned}


def _log(rows: list[tuple[Mapping[str, Any], Mapping[str, Any]]]) -> Log:
    """The world's own names win: where one is also ours, ours starts with `solve_`."""
    ours = pd.DataFrame([facts for facts, _ in rows], columns=_COLUMNS).astype(
        {"objective": float, "bound": float}
    )
    theirs = pd.DataFrame([record for _, record in rows], index=ours.index)
    ours.columns = [f"solve_{name}" if name in theirs else name for name in _COLUMNS]
    return Log(pd.concat([ours.iloc[:, :1], theirs, ours.iloc[:, 1:]], axis=1))
