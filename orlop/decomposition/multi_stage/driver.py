"""Decide stage by stage as the future shows itself."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import start_point
from orlop.decomposition.common.inputs import Executor, Named, Probabilities, ScenarioData
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.windows.periods import find_periods
from orlop.decomposition.multi_stage.by_cuts import solve_by_cuts
from orlop.decomposition.multi_stage.by_tree import root_of, scenario_values, solve_by_tree
from orlop.decomposition.multi_stage.nested_risk import NestedRisk
from orlop.decomposition.multi_stage.policy import Policy
from orlop.decomposition.multi_stage.program import Program
from orlop.decomposition.multi_stage.reading import from_outcomes, from_paths
from orlop.decomposition.multi_stage.tree import Tree, refuse_large
from orlop.errors import DataError, SolverError, suggestion
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, for_one_objective

_METHODS = ("extensive", "sddp", "hedging")


@for_one_objective
def multi_stage(
    model: Model,
    over: str | Named,
    outcomes: Mapping[Any, ScenarioData] | pd.DataFrame | FilePath | None = None,
    scenarios: ScenarioData | None = None,
    *,
    stages: Iterable[object] | None = None,
    probabilities: Probabilities | Mapping[Any, Probabilities] | None = None,
    method: Literal["extensive", "sddp", "hedging"] = "extensive",
    cvar_weight: float = 0.0,
    cvar_level: float = 0.95,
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
) -> Policy:
    """The best way to decide each member of the set `over`, knowing only what has come about so far.

    `model` is the deterministic one. `outcomes` gives each member's scenarios, independent of earlier ones.
    Or `scenarios` are entire paths, and those that agree up to a stage share its decisions. `stages` lists
    the first member of each stage; by default every member is one. A variable with no index over the set is
    decided first. At each node the future counts as its mean, blended with its CVaR by `cvar_weight`.

    Examples:
        >>> from examples.reservoir.spec import spec
        >>> model = spec.compile("examples/reservoir/data")
        >>> spring = {"dry": {"inflow": {3: 0}}, "wet": {"inflow": {3: 80}}}
        >>> policy = ol.multi_stage(model, over="month", outcomes={3: spring}, method="sddp")
        >>> policy.status, round(policy.objective)
        ('optimal', 12525)
    """
    check_model("multi_stage", model)
    if method not in _METHODS:
        raise SolverError(f"multi_stage has no method {method!r}.{suggestion(method, _METHODS)}")
    if (outcomes is None) == (scenarios is None):
        raise DataError("Give multi_stage either outcomes, for each stage, or scenarios, as entire paths.")
    risk, periods = NestedRisk(cvar_weight, cvar_level), find_periods(model, over)
    if risk.weight and method == "hedging":
        raise SolverError(
            'Hedging splits a mean over scenarios, and nested CVaR is none. Use "sddp" or "extensive".'
        )
    if outcomes is None:
        program = from_paths(model, periods, stages, scenarios, probabilities)
    else:
        program = from_outcomes(model, periods, stages, outcomes, probabilities)
    limits: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "gap": gap, "threads": threads}
    keywords = {**limits, "checkpoint": checkpoint, "workers": workers, "executor": executor}
    trial = _trial(program, start)
    if method == "sddp":
        settings = {"method": method, "risk": risk, "program": checkpoint and _content(program)}
        run = Run("multi_stage", model, progress=progress, callback=callback, settings=settings, **keywords)
        found = solve_by_cuts(program, risk, run, trial)
    else:
        refuse_large(program, method)
        tree = Tree(program)
        extensive, shown = risk.extensive_form(tree), progress and method == "hedging"
        relay = (lambda plan: callback(root_of(tree, plan))) if callable(callback) else callback
        run = Run(
            "multi_stage", extensive, progress=shown, callback=relay, settings={"method": method}, **keywords
        )
        found = solve_by_tree(tree, extensive, method, run, trial, progress)
    solution = replace(found.solution, history=found.history)
    score = None if solution.point is None else partial(_score, program, solution, limits)
    parts = solution, solution.bound, found.interval, found.history, found.plan, _states(program)
    return Policy(*parts, found.rule, model, found.simulate, score, solver)


def _trial(program: Program, start: Start) -> Floats | None:
    """The start's values of the first stage, which must cover its state."""
    stage, point = program.layout.stages[0], start_point(program.model, start)
    if point is None:
        return None
    if len(missing := stage.columns[stage.outgoing & np.isnan(point[stage.columns])]):
        entry = program.model.columns.blocks.describe(int(missing[0]))
        raise DataError(f"start is a first stage to try, and needs a value of {entry}.")
    return point[stage.columns]


def _content(program: Program) -> list[Any]:
    """All that saved cuts rest on besides the model."""
    outcomes = [
        [(o.change.key.hex(), o.change.constant, o.future) for o in b.outcomes] for b in program.branchings
    ]
    layout = program.layout
    return [
        layout.column_stage,
        layout.row_stage,
        outcomes,
        [each.probabilities for each in program.branchings],
    ]


def _states(program: Program) -> list[str]:
    crossing = np.zeros(len(program.model.columns), bool)
    for stage in program.layout.stages:
        crossing[stage.columns[stage.outgoing]] = True
    spans = program.model.columns.blocks.spans()
    return [block.name for block, span in spans if block.role != "helper" and crossing[span].any()]


def _score(program: Program, first: Solution, limits: dict[str, Any], scenarios: Any) -> pd.Series:
    """Hold the first stage, and plan the rest on the tree of the new paths."""
    calendar, sign = program.layout.calendar, program.model.objective.sign
    held = program.model.fix(
        {b.name: first[b.name] for b in first.model.columns.blocks if b.role != "helper"}
    )
    labels = [each for each in calendar.labels if each is not None]
    other = from_paths(held, calendar.periods, labels, scenarios, None)
    refuse_large(other, "extensive")
    tree = Tree(other)
    with Run("multi_stage", held, **limits) as run:
        point = run.solve(tree.model).point
    if run.interrupted:
        raise KeyboardInterrupt
    values = np.full(len(tree.ancestors[0]), sign * np.inf) if point is None else scenario_values(tree, point)
    by_leaf = dict(zip(tree.levels[-1].labels, values, strict=True))
    return pd.Series(by_leaf, name="objective").rename_axis("scenario")
