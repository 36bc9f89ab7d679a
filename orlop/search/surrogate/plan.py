"""The settings of a surrogate search, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orlop.backends.registry import FRONT_METHODS
from orlop.errors import SolverError, require
from orlop.model.cells import is_number
from orlop.model.model import Model
from orlop.search import METHODS
from orlop.search.settings import Settings, checked_integer, one_of, read_settings
from orlop.search.surrogate.designs import DESIGNS
from orlop.search.surrogate.estimators import check_estimators
from orlop.search.surrogate.refine import RULES

_ROUNDS = 40
_MOST_FOR_A_PROCESS = 200  # a Gaussian process learns most from few runs, but its cost is cubic
_INNER = {"budget": 1500, "population": 50}
_INNER_ANNEAL = {"budget": 1500}


@dataclass(frozen=True, eq=False)
class Plan:
    """`inner` is the search that each round makes on the surrogate, unless `function` makes it."""

    surrogate: Any
    classifier: Any
    budget: int
    design: str
    initial: int
    validation: int
    refine: str
    batch: int
    tolerance: float | None
    seed: int
    inner: Settings
    function: Any

    @property
    def wants_front(self) -> bool:
        return self.inner.method in FRONT_METHODS


def make_plan(
    model: Model,
    *,
    surrogate: Any,
    budget: int,
    solver: Any,
    options: Mapping[str, Any] | None,
    design: str,
    initial: int | None,
    validation: int | None,
    refine: str,
    batch: int | None,
    tolerance: float | None,
    classifier: Any,
    seed: int,
) -> Plan:
    one_of("design", design, DESIGNS)
    one_of("refine", refine, RULES)
    budget = checked_integer("budget", budget, 1)
    if surrogate is None:
        surrogate = "gaussian_process" if budget <= _MOST_FOR_A_PROCESS else "forest"
    check_estimators(surrogate, classifier)
    if tolerance is not None and not (is_number(tolerance) and 0 <= tolerance < 1):
        raise SolverError(f"tolerance must be a fraction such as 0.1, not {tolerance!r}.")
    grid = design == "factorial"
    if initial is None:
        initial = budget * 3 // 4 if grid else max(budget // 4, min(budget // 2, 10), 1)
    elif checked_integer("initial", initial, 1) > budget:
        raise SolverError(f"initial ({initial}) is part of the budget ({budget}), so it cannot be larger.")
    if validation is None:
        validation = budget // 5 if grid else max(budget // 20, min(budget // 8, 5))
    function = solver if callable(solver) else None
    if solver is None or function is not None:
        solver = "nsga2" if solver is None and len(model.objectives) > 1 else "ga"
    one_of("solver (the search on the surrogate)", solver, METHODS)
    if function is not None and (options or refine == "outliers"):
        raise SolverError(
            'options= and refine="outliers" need a search method as the solver, not a function.'
        )
    if function is None and solver != "anneal":
        require("pymoo", "search")
    read_settings(solver, options, also=())
    several = solver in FRONT_METHODS and len(model.objectives) > 1
    return Plan(
        surrogate,
        classifier,
        budget,
        design,
        int(initial),
        checked_integer("validation", validation, 0),
        refine,
        max(budget // _ROUNDS, 4 if several else 1) if batch is None else checked_integer("batch", batch, 1),
        tolerance,
        checked_integer("seed", seed, 0),
        read_settings(
            solver, {**(_INNER_ANNEAL if solver == "anneal" else _INNER), **(options or {})}, also=()
        ),
        function,
    )
