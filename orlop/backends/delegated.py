"""Solvers that take a whole model: a user's function, a driver or a search method."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from orlop.backends.starts import start_point
from orlop.errors import SolverError
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution

Solver: TypeAlias = str | Callable[..., Solution]


def delegate(
    model: Model, solver: Solver, limits: Mapping[str, Any], options: Mapping[str, Any] | None, **extras: Any
) -> Solution:
    """Call the solver with the limits that are set, and with those `extras` that it has a keyword for."""
    if isinstance(solver, str):
        return _search_one(model, solver, limits, options, extras["progress"])
    name = getattr(getattr(solver, "func", solver), "__name__", "The solver function")
    if options:
        raise SolverError(f"options= are for a named solver: bind those of {name} with functools.partial.")
    given = {key: value for key, value in limits.items() if value is not None}
    if any(extras.values()):
        keywords = inspect.signature(solver).parameters
        given |= {key: value for key, value in extras.items() if value and key in keywords}
    return _checked(model, solver(model, **given), name)


def search(
    model: Model, method: str, limits: Mapping[str, Any], options: Mapping[str, Any] | None, progress: bool
) -> Any:
    """A search method's own result: a Solution, or a Front from one that weighs several objectives."""
    return import_module("orlop.search").solve(
        model,
        method,
        time_limit=limits["time_limit"],
        start=start_point(model, limits["start"]),
        options=options,
        progress=progress,
    )


def _search_one(model: Model, *arguments: Any) -> Solution:
    """A search for the first objective alone, whose solution still reports the others."""
    found: Solution = search(replace(model, objectives=model.objectives[:1]), *arguments)
    return replace(found, model=model)


def _checked(model: Model, given: object, name: str) -> Solution:
    if not isinstance(given, Solution):
        raise SolverError(f"{name} returned {type(given).__name__}, but a solver must return a Solution.")
    if given.point is None:
        if given.status in ("optimal", "feasible"):
            raise SolverError(f"{name} returned the status {given.status!r} with no point.")
        return replace(given, model=model)
    if len(given.point) != len(model.columns):
        raise SolverError(f"{name} returned a solution of another model, with other variables.")
    found = checked_solution(model, given.point)
    if found.status != "feasible":
        message = f"The point from {name} failed the check: {found.message}"
        return Solution(
            model, "unknown", message=message, history=given.history, interrupted=given.interrupted
        )
    checked = replace(given, model=model, point=found.point, violation=found.violation)
    if given.status in ("optimal", "feasible") and _proves(given, found):
        return checked
    return replace(checked, status="feasible", bound=None, duals=None, reduced_costs=None)


def _proves(given: Solution, found: Solution) -> bool:
    """Whether a proof about the model that was solved speaks of ours: same objective, no tighter bounds."""
    theirs, ours = given.model, found.model
    return theirs is ours or bool(
        theirs.objective.sense == ours.objective.sense
        and np.array_equal(theirs.objective.coefficients, ours.objective.coefficients)
        and np.isclose(given.objective or 0.0, found.objective or 0.0, rtol=1e-6, atol=1e-6)
        and (theirs.columns.lower <= ours.columns.lower).all()
        and (theirs.columns.upper >= ours.columns.upper).all()
    )
