"""How given decisions fare in each scenario."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.inputs import Executor, ScenarioData, Variables
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.scenarios.compiled import Scenarios
from orlop.decomposition.common.scenarios.intervals import Intervals
from orlop.decomposition.common.scenarios.reading import read_scenarios
from orlop.decomposition.common.scenarios.solves import ScenarioSolver, is_proved, value_of
from orlop.decomposition.minmax_regret.driver import check_objective, refuse_changed_rows
from orlop.decomposition.minmax_regret.measure import RegretMeasure, refuse_unbounded
from orlop.errors import DataError
from orlop.model.arrays import Floats
from orlop.model.inputs import Values
from orlop.model.matching import find_variable, match
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective


@for_one_objective
def score_decisions(
    model: Model,
    scenarios: ScenarioData | Intervals,
    decisions: Mapping[Any, Solution | Values],
    first_stage: Variables | None = None,
    relative: bool = False,
    *,
    optima: Mapping[Any, Solution | float] | None = None,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """A row for each decision and scenario: `optimum`, `value`, `regret`, `status` and `proved`.

    `decisions` maps a name to a Solution or to `{variable: values}`. `first_stage` is by default the
    variables that those give. `optima` saves solving the scenarios: pass the `optima` of a
    `minmax_regret`, or numbers. Where a decision is infeasible its regret is infinite.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> habit = {"plant": {"wheat": 120, "corn": 80, "beets": 300}}
        >>> scores = ol.score_decisions(model, "examples/farmer/scenarios.csv", {"habit": habit})
        >>> scores.loc["habit", "regret"].round().to_dict()
        {'poor': 4830.0, 'fair': 0.0, 'good': 19667.0}
    """
    check_model("score_decisions", model)
    check_objective(model)
    _check_decisions(decisions)
    named = [name for each in decisions.values() if isinstance(each, Mapping) for name in each]
    if first_stage is None and named:
        first_stage = [find_variable(model.columns.blocks, name).name for name in named]
    compiled = Scenarios.compile(model, read_scenarios(scenarios, model)[0], first_stage)
    if first_stage is None:
        refuse_changed_rows(compiled)
    plans = {name: _plan(compiled, name, each) for name, each in decisions.items()}
    known = None if optima is None else _given_optima(compiled, optima)

    limits: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "workers": workers, "executor": executor}
    outcomes: list[list[Solution]] = []
    with Run("score_decisions", model, solver=solver, threads=threads, progress=progress, **limits) as run:
        solves = ScenarioSolver(run, compiled)
        if known is None:
            known = list(solves.optima(compiled, share=0.5))
        for plan in plans.values():
            outcomes.append(solves.outcomes(compiled, plan, share=1 / (len(plans) - len(outcomes))))
            run.show(len(outcomes), len(plans), "decisions")
    if run.interrupted or known is None:
        raise KeyboardInterrupt
    return _table(compiled, list(plans), outcomes, known, bool(relative))


def _check_decisions(decisions: Any) -> None:
    form = 'decisions must map names to a Solution or to {variable: values}, as in {"mine": {"open": ...}}'
    if not isinstance(decisions, Mapping) or not decisions:
        raise DataError(f"{form}.")
    for name, each in decisions.items():
        if not isinstance(each, Mapping | Solution):
            raise DataError(f"{form}, but {name!r} is a {type(each).__name__}.")


def _plan(scenarios: Scenarios, name: Any, decision: Mapping[str, Any] | Solution) -> Floats:
    blocks, first = scenarios.first_stage, scenarios[0]
    plan = np.full(len(first.shared), np.nan)
    for variable in decision if isinstance(decision, Mapping) else ():
        if variable not in blocks:
            raise DataError(f"Decision {name!r} gives {variable!r}, which is not in first_stage.")
    for block, span in blocks.spans():
        if block.name in decision:
            given, partial = decision[block.name], block.name in scenarios.partial
            if partial and isinstance(given, pd.Series) and given.index.nlevels > len(block.axes):
                given = given.loc[given.index[0][0]]  # Every scenario's copy holds the same first stage.
            entries, values = match(block, given, skip_unknown=partial)
            plan[span][entries] = values
    if np.isnan(plan).any():
        raise DataError(
            f"Decision {name!r} gives no value for {blocks.describe(int(np.argmax(np.isnan(plan))))}."
        )
    return plan


def _given_optima(scenarios: Scenarios, optima: Any) -> list[Solution | float]:
    for name in scenarios.data:
        if not isinstance(optima, Mapping | pd.Series) or name not in optima:
            raise DataError(
                f"optima must map each scenario's name to its optimum, and has none for {name!r}."
            )
        given = optima[name]
        if not isinstance(given, Solution) and not (
            isinstance(given, numbers.Real) and np.isfinite(float(given))
        ):
            raise DataError(
                f"The optimum of scenario {name!r} must be a Solution or a number, not {given!r}."
            )
    return [optima[name] for name in scenarios.data]


def _table(
    scenarios: Scenarios,
    names: list[Any],
    outcomes: list[list[Solution]],
    optima: Sequence[Solution | float],
    relative: bool,
) -> pd.DataFrame:
    sign = scenarios.base.objective.sign
    values = np.array([[value_of(each) for each in row] for row in outcomes])
    statuses = np.array([[each.status for each in row] for row in outcomes])
    solved = np.array([isinstance(each, Solution) for each in optima])
    for scenario, each in zip(scenarios, optima, strict=True):
        if isinstance(each, Solution):
            refuse_unbounded([scenario], [each])
    best = np.array([value_of(each) if isinstance(each, Solution) else each for each in optima], float)
    # A decision may beat what a heuristic found. Numbers that were given stand as they are.
    best = np.where(solved, sign * np.fmin.reduce(sign * np.vstack([best, values])), best)
    measure = RegretMeasure.of(scenarios, list(best), relative, optima)
    regrets = np.where(statuses == "infeasible", np.inf, [measure.regrets(row) for row in values])
    proved = [isinstance(each, Solution) and is_proved(each) for each in optima]
    decisions = pd.Index(names, name="decision", tupleize_cols=False)
    columns = {
        "optimum": np.tile(best, len(names)),
        "value": values.ravel(),
        "regret": regrets.ravel(),
        "status": statuses.ravel(),
        "proved": np.tile(proved, len(names)),
    }
    return pd.DataFrame(columns, index=pd.MultiIndex.from_product([decisions, scenarios.names]))
