"""Checks of what callers pass, shared by every way into a solver or a driver."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from orlop.errors import SolverError
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.checkpoint import written_for

Driver = TypeVar("Driver", bound=Callable[..., Any])


def check_model(caller: str, model: object) -> None:
    if not isinstance(model, Model):
        hint = " Compile it first: spec.compile(data)." if hasattr(model, "compile") else ""
        raise SolverError(f"{caller} needs a compiled model, not {type(model).__name__}.{hint}")


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SolverError(f"{name} must be an integer of {least} or more, not {value!r}.")


def check_settings(threads: object, options: object) -> None:
    if threads is not None:
        check_count("threads", threads, 1)
    if options is not None and not (
        isinstance(options, Mapping) and all(isinstance(key, str) for key in options)
    ):
        raise SolverError(f"options must be a dict of the solver's own options by name, not {options!r}.")


def checked_limit(name: str, value: object) -> float | None:
    """A time limit or a gap as a float, or None where there is no limit."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise SolverError(f"{name} must be a number of 0 or more, not {value!r}.")
    if float(value) < 1e15:
        return float(value)
    return None if name == "time_limit" else 1e15


def for_one_objective(driver: Driver) -> Driver:
    """A driver that optimises the first objective gets the model without the rewrites of the others."""

    @wraps(driver)
    def focused(model: Model, *arguments: Any, **keywords: Any) -> Any:
        aimed = model.focused() if isinstance(model, Model) else model
        if aimed is not model and keywords.get("checkpoint") and written_for(keywords["checkpoint"], model):
            aimed = model  # release 0.1.0 saved its runs on the model with every rewrite
        found = driver(aimed, *arguments, **keywords)
        of_the_copy = aimed is not model and isinstance(found, Solution) and found.model is aimed
        return replace(found, model=model) if of_the_copy else found

    return cast(Driver, focused)
