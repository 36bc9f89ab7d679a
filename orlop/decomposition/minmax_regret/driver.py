"""The min-max regret driver and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import start_point
from orlop.decomposition.common.inputs import Executor, ScenarioData, Variables
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.scenarios.compiled import Scenarios
from orlop.decomposition.common.scenarios.decision import Decision
from orlop.decomposition.common.scenarios.equivalent import block_arrays
from orlop.decomposition.common.scenarios.intervals import Box, Intervals
from orlop.decomposition.common.scenarios.reading import read_scenarios
from orlop.decomposition.common.scenarios.solves import is_proved, value_of
from orlop.decomposition.minmax_regret.adversary import ADVICE, Adversary
from orlop.decomposition.minmax_regret.generation import ScenarioGeneration
from orlop.decomposition.minmax_regret.measure import RegretMeasure
from orlop.errors import SolverError, SpecError
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

_ESTIMATE = "The regret is an estimate: it rests on optima or worst cases that were not proved."


@dataclass(frozen=True, eq=False, repr=False)
class Regret(Decision):
    """`table` has each scenario's optimum, the decision's value, its regret, and whether the optimum was
    proved. `optima` holds each scenario's own Solution and `scenarios` its data, both by name."""

    table: pd.DataFrame
    estimate: bool
    optima: Mapping[Any, Solution]
    scenarios: Mapping[Any, Any]

    @property
    def regret(self) -> float | None:
        """The worst regret, a fraction if it is relative; None where there is no decision."""
        return self.solution.objective


@for_one_objective
def minmax_regret(
    model: Model,
    scenarios: ScenarioData | Intervals,
    first_stage: Variables | None = None,
    relative: bool = False,
    *,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> Regret:
    """The decision, feasible in every scenario, whose worst shortfall from a scenario's optimum is least.

    `scenarios` maps each name to the data that differs, or is a folder, a file, a table with a
    `scenario` column or `ol.intervals`. Variables outside `first_stage` adapt to the scenario. With
    `relative`, each regret is divided by the size of its optimum. `start` is a first stage to try first.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> round(ol.minmax_regret(model, "examples/farmer/scenarios.csv", first_stage=["plant"]).regret)
        7512
    """
    check_model("minmax_regret", model)
    check_objective(model)
    compiled, adversary = _compiled(model, scenarios, first_stage)
    if first_stage is None:
        refuse_changed_rows(compiled)
    given = start_point(compiled[0].model, start)
    search = ScenarioGeneration(compiled, bool(relative), adversary)
    settings = {
        "scenarios": [(each.name, each.model) for each in compiled],
        "first_stage": compiled.first_stage,
        "relative": relative,
        "gap": gap,
    }
    limits: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "workers": workers, "executor": executor}
    with Run(
        "minmax_regret",
        model,
        solver=solver,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        settings=settings,
        **limits,
    ) as run:
        search.run(run, None if given is None else given[compiled[0].shared])
    return _result(search, run)


def check_objective(model: Model) -> None:
    if not model.objectives:
        raise SpecError(f"Regret needs an objective, and {model.name!r} has none.")


def refuse_changed_rows(scenarios: Scenarios) -> None:
    """Where rows change, sharing every variable is seldom what was meant."""

    def differing(ours: Rows, theirs: Rows) -> list[str]:
        return [
            block.origin or block.name
            for block in (*ours.blocks, *theirs.blocks)
            if not (block.name in ours.blocks and block.name in theirs.blocks)
            or not all(map(np.array_equal, block_arrays(ours, block.name), block_arrays(theirs, block.name)))
        ]

    first = scenarios[0].model
    constraints = {
        b.name for rows in (first.rows, first.implications.rows) for b in rows.blocks if b.role != "helper"
    }
    for each in scenarios:
        names = differing(first.rows, each.model.rows)
        names += differing(first.implications.rows, each.model.implications.rows)
        if changed := [name for name in names if name in constraints]:
            raise SpecError(
                f"Scenario {each.name!r} changes the constraint {changed[0]!r}, so say which variables are "
                f"decided before the scenario is known: first_stage=[...], from "
                f"{', '.join(block.name for block in scenarios.first_stage)}. The others adapt to it."
            )


def _compiled(model: Model, scenarios: Any, first_stage: Any) -> tuple[Scenarios, Adversary | None]:
    if not isinstance(scenarios, Intervals):
        return Scenarios.compile(model, read_scenarios(scenarios, model)[0], first_stage), None
    box = Box(model, scenarios)
    ends = Scenarios.compile(model, {"low": scenarios.low}, first_stage)
    adversary = Adversary.find(box, ends[0].shared)
    if adversary is None:
        return Scenarios.compile(model, box.corners(ADVICE), first_stage), None
    # Every optimum lies between those of these two, which settles the sign of all.
    dear = np.ones(len(adversary.columns), bool)
    extremes = {"all best": box.data(adversary.corner(~dear)), "all worst": box.data(adversary.corner(dear))}
    return Scenarios.compile(model, extremes, first_stage), adversary


def _result(search: ScenarioGeneration, run: Run) -> Regret:
    best, history = search.best, run.history
    count = len(search.scenarios if best is None else best.outcomes)
    scenarios = search.scenarios.having(search.scenarios[:count])
    optima = search.optima[:count] or [Solution(each.model, "unknown") for each in scenarios]
    table = pd.DataFrame(
        {
            "optimum": map(value_of, optima),
            "value": np.nan,
            "regret": np.nan,
            "proved": map(is_proved, optima),
        },
        index=scenarios.names,
    )
    if best is None:
        status, reason = search.failure
        estimate, solution = (
            False,
            Solution(scenarios.base, status, message=f"{reason} {run.stopped}".strip()),
        )
    else:
        measure = RegretMeasure.of(scenarios, list(table["optimum"]), search.relative, optima)
        table = table.assign(value=best.values, regret=np.maximum(measure.regrets(best.values), 0.0))
        estimate = not (best.worst_known and all(map(is_proved, search.optima)))
        solution = search.solution(best)
        if solution.status == "infeasible":
            raise SolverError(f"The decision of least regret fails its check: {solution.message}")
        if estimate:
            solution = replace(solution, message=f"{_ESTIMATE} {run.stopped}".strip())
        elif search.proved:
            solution = replace(solution, status="optimal", bound=min(search.bound, value_of(solution)))
        else:
            reason = run.stopped or "The solver gave no proof that no decision has less regret."
            solution = replace(solution, bound=min(search.bound, value_of(solution)), message=reason)
    solution = replace(solution, history=history, interrupted=run.interrupted)
    by_name = dict(zip(scenarios.data, optima, strict=True))
    return Regret(solution, history, table, estimate, by_name, scenarios.data)
