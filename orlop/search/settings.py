"""The options of the search solvers."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from orlop.errors import SolverError, suggestion
from orlop.model.cells import is_number

_BUDGETS = {"ga": 10_000, "pso": 10_000, "anneal": 20_000, "nsga2": 25_000, "nsga3": 25_000}
_BUDGETS |= {"random": 10_000, "exhaustive": 1_000_000}
_POPULATIONS = {"ga": 100, "pso": 25, "anneal": 8, "nsga2": 100, "nsga3": 100}
_BREEDING = ("crossover", "mutation", "crossover_rate", "mutation_rate")
_OWN = {
    "anneal": ("population", "moves", "temperature"),
    "pso": ("population",),
    "random": (),
    "exhaustive": (),
}
RUNNING = ("seed", "checkpoint", "workers", "executor", "timeout")


@dataclass(frozen=True)
class Settings:
    """None for a rate means pymoo's own."""

    method: str
    budget: int
    population: int
    seed: int = 0
    crossover: str = "sbx"
    mutation: str = "polynomial"
    crossover_rate: float | None = None
    mutation_rate: float | None = None
    checkpoint: Any = None
    workers: int = 1
    executor: Any = None
    timeout: float | None = None
    moves: Callable[..., object] | None = None
    temperature: float = 1e-3


def read_settings(
    method: str, options: Mapping[str, Any] | None, also: Collection[str] = RUNNING
) -> Settings:
    """The method's own options, and those named in `also`, checked. None leaves an option as it was."""
    if not isinstance(options, Mapping | None):
        raise SolverError(f"options must be a dict, not {options!r}.")
    known = ["budget", *_OWN.get(method, ("population", *_BREEDING)), *also]
    for name in options or {}:
        if name not in known:
            raise SolverError(f"The search {method!r} has no option {name!r}.{suggestion(name, known)}")
    given = {name: value for name, value in (options or {}).items() if value is not None}
    for name, least in (("budget", 1), ("population", 1 if method == "anneal" else 2), ("seed", 0)):
        if name in given:
            given[name] = checked_integer(name, given[name], least)
    for name in {"crossover_rate", "mutation_rate"} & given.keys():
        if not is_number(given[name]) or not 0 <= given[name] <= 1:
            raise SolverError(f"{name} must be a probability, from 0 to 1, not {given[name]!r}.")
    if "moves" in given and not callable(given["moves"]):
        raise SolverError(f"moves must be a function of the values and a generator, not {given['moves']!r}.")
    if "temperature" in given and not (
        "moves" in given and is_number(given["temperature"]) and given["temperature"] >= 0
    ):
        raise SolverError(
            "temperature goes with moves, and is a share of the objective: a number, 0 or more."
        )
    budget = given.setdefault("budget", _BUDGETS[method])
    # A small budget would otherwise go on the first, random generation.
    given.setdefault("population", min(_POPULATIONS.get(method, 1), max(budget // 10, 4)))
    settings = Settings(method, **given)
    one_of("crossover", settings.crossover, ("sbx", "uniform"))
    one_of("mutation", settings.mutation, ("polynomial", "gaussian"))
    return settings


def checked_integer(name: str, value: Any, least: int) -> int:
    if not is_number(value) or not float(value).is_integer() or value < least:
        raise SolverError(f"{name} must be an integer, {least} or more, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise SolverError(f"{name} must be one of {', '.join(map(repr, known))}, not {value!r}.")
