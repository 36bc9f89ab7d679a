"""Solvers that take a whole model: a user's function, a driver or a search method."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from orlop.backends.starts import start_point
from orlop.backends.terms import Incumbents, Terms
from orlop.errors import SolverError
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution


def delegate(
    model: Model, function: Callable[..., Solution], terms: Terms, threads: int | None, options: object
) -> Solution:
    """Call a function with the limits that are set, and with the other terms that it has a keyword for."""
    name = getattr(getattr(function, "func", function), "__name__", "The solver function")
    if options:
        raise SolverError(f"options= are for a named solver: give {name} an ol.Solver that has them.")
    limits = {"time_limit": terms.time_limit, "gap": terms.gap, "start": terms.start}
    given: dict[str, Any] = {key: value for key, value in limits.items() if value is not None}
    incumbents = Incumbents(model, terms.callback)
    relay = terms.callback and (lambda found: incumbents.offer(found.point))
    extras = {"threads": threads, "progress": terms.progress, "callback": relay}
    if any(extras.values()):
        keywords = inspect.signature(function).parameters
        given |= {key: value for key, value in extras.items() if value and key in keywords}
    found = _checked(model, function(model, **given), name)
    incumbents.close(found)
    return found


def search(
    model: Model, method: str, terms: Terms, options: Mapping[str, Any] | None, *, front: bool = False
) -> Solution:
    """A search for the first objective, whose solution still reports the others.

    With `front`, a method that weighs several objectives gives a Front instead.
    """
    found: Solution = import_module("orlop.search").solve(
        model if front else replace(model, objectives=model.objectives[:1]),
        method,
        time_limit=terms.time_limit,
        start=start_point(model, terms.start),
        options=options,
        progress=terms.progress,
        callback=terms.callback,
    )
    return found if front else replace(found, model=model)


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
