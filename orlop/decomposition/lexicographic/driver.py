"""Lexicographic optimisation: each objective in turn, among the points that are best for those before it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.sequence import Solves, no_worse_than
from orlop.errors import SolverError, suggestion
from orlop.model.inputs import Callback, FilePath, Name, Start
from orlop.model.matching import name_of, names_in
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_model, checked_limit

# Shares of its value by which an objective may slip, the next only if a solver finds the last too tight.
_ROUNDING = (1e-12, 1e-9, 1e-7)


def lexicographic(
    model: Model,
    order: Iterable[Name] | None = None,
    tolerance: float | Mapping[str, float] = 0,
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
) -> Solution:
    """Optimise the objectives in `order`, by default as declared, each without harm to those before it.

    `tolerance` is the fraction of its best value that an objective may give up for later ones: one number,
    or a dict by objective. The solution's `objective` and `bound` are those of the first.

    Examples:
        >>> from examples.facility_location.spec import spec
        >>> model = spec.compile("examples/facility_location/data")
        >>> plan = ol.lexicographic(model, ["haulage", "cost"], tolerance=0.3)
        >>> round(plan["haulage"]), round(plan["cost"])
        (15975, 26894)
    """
    check_model("lexicographic", model)
    names = _ranked(model, order)
    tolerances = _tolerances(names, tolerance)
    model = model.aimed_at(names[0])
    run = Run(
        "lexicographic",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        settings={"order": names, "tolerance": tolerances, "gap": gap or 0},
    )
    stages: list[Solution] = []
    with run:
        solve, held, logged = Solves(run), model.focused(keep=names).derive(), len(run.history)
        for number, name in enumerate(names):
            run.show(number, len(names), name)
            if stages:
                held, found = _next_stage(solve, held, stages[-1], tolerances[number - 1], name)
            else:
                found = solve(held, start=start)
            stages.append(found)
            if number >= logged:
                run.log(objective=name, status=found.status, value=found.objective, bound=found.bound)
            if found.point is None or run.announce(checked_solution(model, found.point)):
                break
    return replace(_result(model, names, stages, run), history=run.history, interrupted=run.interrupted)


def _next_stage(
    solve: Solves, held: Model, last: Solution, tolerance: float, name: str
) -> tuple[Model, Solution]:
    """The model that also holds the last objective, and its solution for the next."""
    value = last.objective or 0.0
    for rounding in _ROUNDING:
        allowance = tolerance * abs(value) + rounding * max(abs(value), 1.0)
        tighter = no_worse_than(held, last.model.objective, value, allowance)
        found = solve(tighter.aimed_at(name), start=last.point)
        if found.status != "infeasible" and "says infeasible" not in found.message:
            break
    return tighter, found


def _result(model: Model, names: list[str], stages: list[Solution], run: Run) -> Solution:
    if not stages:
        return Solution(model, "unknown", message=run.stopped)
    first, last = stages[0], stages[-1]
    if first.point is None or last.status == "unbounded":
        return Solution(
            model, last.status, bound=first.bound if first is last else None, message=last.message
        )
    point = next(each.point for each in reversed(stages) if each.point is not None)
    unproved = [k for k in range(len(names)) if k >= len(stages) or stages[k].status != "optimal"]
    if not unproved:
        return checked_solution(model, point, "optimal", bound=first.bound)
    why = run.stopped or stages[unproved[0]].message
    message = f"{names[unproved[0]]!r} is not proved optimal. {why}".strip()
    return checked_solution(model, point, bound=first.bound, message=message)


def _ranked(model: Model, order: Any) -> list[str]:
    if isinstance(order, Mapping | set | frozenset):
        raise SolverError("order takes a list of objectives, the most important first.")
    if order is None:
        order = [each.name for each in model.objectives]
    names = [model.aimed_at(name).objective.name for name in names_in(order)]
    if not names:
        raise SolverError(f"lexicographic needs at least one objective of {model.name!r}.")
    if len(set(names)) < len(names):
        raise SolverError(f"order names an objective twice: {', '.join(names)}.")
    return names


def _tolerances(names: list[str], tolerance: Any) -> list[float]:
    given = tolerance if isinstance(tolerance, Mapping) else dict.fromkeys(names, tolerance)
    given = {name_of(name): value for name, value in given.items()}
    for name in (name for name in given if name not in names):
        raise SolverError(f"tolerance names {name!r}, which is not in order.{suggestion(name, names)}")
    return [checked_limit("tolerance", given.get(name)) or 0.0 for name in names]
