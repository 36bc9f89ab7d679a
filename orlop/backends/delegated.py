"""Solvers that take a whole model: a user's function, a driver or a search method."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from orlop.backends.changes import begins_with, no_looser, same_implications
from orlop.backends.starts import start_point
from orlop.backends.terms import Incumbents, Terms
from orlop.errors import SolverError
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.fingerprint import fingerprint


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
        found = replace(given, model=model)
    else:
        if len(given.point) != len(model.columns):
            raise SolverError(f"{name} returned a solution of another model, with other variables.")
        found = checked_solution(model, given.point)
        if found.status != "feasible":
            message = f"The point from {name} failed the check: {found.message}"
            return Solution(
                model, "unknown", message=message, history=given.history, interrupted=given.interrupted
            )
        found = replace(given, model=model, point=found.point, violation=found.violation)
    if _speaks_of_ours(given, found):
        return found
    claimed = given.status not in ("feasible", "unknown")
    return replace(
        found,
        status="unknown" if found.point is None else "feasible",
        bound=None,
        duals=None,
        reduced_costs=None,
        message=f"{name} says {given.status}, but of a changed model." if claimed else given.message,
    )


def _speaks_of_ours(given: Solution, found: Solution) -> bool:
    """Whether what was proved of the model that the function solved is true of the one that it was given."""
    theirs, ours = given.model, found.model
    if given.point is not None and given.status not in ("optimal", "feasible"):
        return False
    if theirs is ours:
        return True
    if given.status == "infeasible":
        return _admits(theirs, ours)
    first, second = theirs.objective, ours.objective
    if (first.sense, first.constant) != (second.sense, second.constant):
        return False
    if not np.array_equal(first.coefficients, second.coefficients):
        return False
    if given.status == "unbounded":
        return _admits(ours, theirs)
    same_value = np.isclose(given.objective or 0.0, found.objective or 0.0, rtol=1e-6, atol=1e-6)
    return bool(same_value) and _admits(theirs, ours)


def _admits(loose: Model, tight: Model) -> bool:
    """Whether the arrays show that every point of `tight` is one of `loose`."""
    if len(loose.columns) != len(tight.columns) or (loose.columns.integer > tight.columns.integer).any():
        return False
    if not no_looser(tight.columns, loose.columns) or _terms(loose) != _terms(tight):
        return False
    no_more_implications = same_implications(loose, tight) or not len(loose.implications)
    if (
        no_more_implications
        and begins_with(tight.rows.matrix, loose.rows.matrix)
        and no_looser(tight.rows, loose.rows)
    ):
        return True
    # One may be the other with its big-M rows written out.
    written = len(loose.implications) != len(tight.implications) and not (
        loose.nonlinearity or tight.nonlinearity
    )
    if not written or len(loose.big_m.unbounded) or len(tight.big_m.unbounded):
        return False
    return _admits(loose.linearized(), tight.linearized())


def _terms(model: Model) -> str:
    """Other data may change what stands inside a nonlinear term, and no row."""
    return fingerprint([each for each in model.definitions if each.nonlinearity is not None])
