"""A solver with its settings, which keeps its last model loaded."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

from orlop.backends.delegated import search
from orlop.backends.loaded import LoadedModel
from orlop.backends.protocol import Settings
from orlop.backends.registry import AUTO, FRONT_METHODS, SEARCHES, choose
from orlop.backends.single_solve import solve_loaded
from orlop.backends.terms import Terms
from orlop.errors import SolverError
from orlop.model.inputs import Callback, Name, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, check_settings, for_one_objective

_OPTIONS_OF_AUTO = ("checkpoint", "workers", "executor")


@dataclass(frozen=True, eq=False)
class Solver:
    """A named solver with its threads and options, for wherever `solver=` is taken.

    It keeps its last model loaded, sends the next only as what differs, and warm starts from the last
    basis. Its answer never depends on what it solved before, ties aside. Each thread has a load of its
    own, and a copy that goes to a worker has none.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> solver = ol.Solver("highs", threads=1, options={"presolve": "off"})
    """

    name: str = "highs"
    _: KW_ONLY
    threads: int | None = None
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_settings(self.threads, self.options)
        if self.name not in SEARCHES:
            choose(self.name)
        object.__setattr__(self, "options", dict(self.options or {}))

    @cached_property
    def _local(self) -> threading.local:
        return threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), threads=self.threads, options=self.options), (self.name,)

    def solve(
        self,
        model: Model,
        *,
        objective: Name | None = None,
        time_limit: float | None = None,
        gap: float | None = None,
        threads: int | None = None,
        start: Start = None,
        options: Mapping[str, Any] | None = None,
        progress: bool = False,
        callback: Callback | None = None,
    ) -> Solution:
        """As `ol.solve`. `threads` and `options` win over the solver's own, for this solve alone.

        Examples:
            >>> [solver.solve(model.with_data({"limit": limit})).objective for limit in (30, 40, 50)]
            [76.0, 96.0, 122.0]
        """
        check_model("solve", model)
        check_settings(threads, options)
        terms = Terms.checked(time_limit, gap, start, progress, callback)
        model = model if objective is None else model.aimed_at(objective)
        if self.name in SEARCHES:
            options = {**(self.options or {}), **(options or {})}
            if objective is None and self.name in FRONT_METHODS:
                return search(model, self.name, terms, options, front=True)
            return for_one_objective(search)(model, self.name, terms, options, front=objective is None)
        # Taken out while in use, so that a solve inside a callback gets a load of its own.
        loaded = load_of(self, threads, options, vars(self._local).pop("loaded", None))
        found = for_one_objective(solve_loaded)(model, loaded, terms)
        self._local.loaded = loaded
        return found

    __call__ = solve


class Approximating(Solver):
    """HiGHS inside a driver, where it takes any convex model: a subproblem may be of a wider class."""


SolverLike: TypeAlias = str | Solver | Callable[..., Solution]


def solver_name(solver: SolverLike) -> str | None:
    """The name of a solver, or None for a function."""
    if isinstance(solver, Solver):
        return solver.name
    if isinstance(solver, str) or callable(solver):
        return solver if isinstance(solver, str) else None
    raise SolverError(f'A solver is a name such as "highs", an ol.Solver or a function, not {solver!r}.')


def own_copy(solver: SolverLike) -> Solver | Callable[..., Solution]:
    """A solver that keeps a load of its own, and has none yet. A function is left as it is."""
    if isinstance(solver, str):
        return Solver(solver)
    return replace(solver) if isinstance(solver, Solver) else solver


def load_of(
    solver: Solver, threads: int | None, options: Mapping[str, Any] | None, last: LoadedModel | None = None
) -> LoadedModel:
    """`last` if it has these settings, which win over the solver's own, and otherwise an empty load."""
    threads, options = threads or solver.threads, {**(solver.options or {}), **(options or {})}
    is_auto = solver.name.partition(":")[0] == AUTO
    own = {key: options.pop(key) for key in _OPTIONS_OF_AUTO if is_auto and key in options}
    if last is not None and (last.settings.threads, last.settings.options, last.own) == (
        threads,
        options,
        own,
    ):
        return last
    choice = choose(solver.name)
    loaded = LoadedModel(choice, Settings(choice.inner, threads, options), own)
    loaded.approximates |= isinstance(solver, Approximating)
    return loaded


def for_driver(solver: SolverLike, model: Model) -> SolverLike:
    if model.nonlinearity is None or solver_name(solver) != "highs":
        return solver
    given = solver if isinstance(solver, Solver) else Solver()
    return Approximating(threads=given.threads, options=given.options)
