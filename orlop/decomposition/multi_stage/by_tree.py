"""The methods that expand the scenario tree: "extensive" and "hedging"."""

from dataclasses import replace
from functools import partial

import numpy as np

from orlop.decomposition.common.run import Run
from orlop.decomposition.common.scenarios.numbers import Change, Numbers
from orlop.decomposition.hedging.loop import hedge
from orlop.decomposition.hedging.problem import Hedged, Shared
from orlop.decomposition.multi_stage.results import Found, first_stage, simulation
from orlop.decomposition.multi_stage.simulation import Simulation
from orlop.decomposition.multi_stage.tree import Tree
from orlop.decomposition.two_stage.driver import solve_extensive
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution


def solve_by_tree(
    tree: Tree, extensive: Model, method: str, run: Run, trial: Floats | None, progress: bool
) -> Found:
    plan, start = Solution(extensive, "unknown", message="The run was interrupted."), None
    if trial is not None:
        start = np.full(len(extensive.columns), np.nan)
        start[tree.places[0][0]] = trial
    with run:
        if method == "hedging":
            plan = hedge(_hedged(tree), run, start)
        else:
            plan = solve_extensive(run, extensive, run.budget.left, start, progress)
    plan = replace(plan, interrupted=run.interrupted)
    history = run.history if plan.history is None else plan.history
    simulate = None if plan.point is None else partial(_simulate, tree, plan.point)
    return Found(root_of(tree, plan), history, plan=plan, simulate=simulate)


def root_of(tree: Tree, plan: Solution) -> Solution:
    facts = {name: getattr(plan, name) for name in ("status", "bound", "message", "interrupted")}
    if plan.point is None or plan.objective is None:
        return Solution(tree.program.piece(0, tree.program.root), **facts)
    return replace(first_stage(tree.program, plan.point[tree.places[0][0]], plan.objective), **facts)


def scenario_values(tree: Tree, point: Floats) -> Floats:
    own = (matrix @ point[: tree.width] + constants for matrix, constants in tree.costs)
    totals: Floats = np.sum(
        [values[nodes] for values, nodes in zip(own, tree.ancestors, strict=True)], axis=0
    )
    return totals


def _hedged(tree: Tree) -> Hedged:
    program, count = tree.program, len(tree.ancestors[0])
    numbers, stages = Numbers.of(program.model), program.layout.stages
    models = []
    for scenario in range(count):
        outcomes = (
            level.outcomes[nodes[scenario]] for level, nodes in zip(tree.levels, tree.ancestors, strict=True)
        )
        parts = [
            each.change.placed(stage.columns, stage.rows)
            for each, stage in zip(outcomes, stages, strict=True)
        ]
        models.append(numbers.changed(Change.joined(parts)))
    # Agreement on the integer columns is not needed for a plan, but it raises the bound.
    integer = program.model.columns.integer
    shared = [
        Shared(
            nodes, np.tile(stage.own, (count, 1)), (stage.outgoing | integer[stage.columns])[~stage.incoming]
        )
        for stage, nodes in zip(stages[:-1], tree.ancestors, strict=False)
    ]
    return Hedged(tree.model, models, tree.levels[-1].probabilities, list(tree.scenario_places), shared)


def _simulate(tree: Tree, point: Floats, count: int, seed: int) -> Simulation:
    chances = tree.levels[-1].probabilities
    drawn = np.random.default_rng(seed).choice(len(chances), count, p=chances / chances.sum())
    levels = list(zip(tree.levels, tree.ancestors, strict=True))
    paths = [[level.outcomes[nodes[each]] for level, nodes in levels] for each in drawn]
    return simulation(
        tree.program, paths, scenario_values(tree, point)[drawn], point[tree.scenario_places[drawn]]
    )
