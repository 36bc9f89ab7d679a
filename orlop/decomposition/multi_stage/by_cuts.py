"""The method "sddp": from a program to a policy of cuts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from orlop.decomposition.common.run import Run
from orlop.decomposition.multi_stage.nested_risk import NestedRisk
from orlop.decomposition.multi_stage.program import Program
from orlop.decomposition.multi_stage.results import Found, first_stage, simulation
from orlop.decomposition.multi_stage.sddp.passes import Passes
from orlop.decomposition.multi_stage.sddp.rule import DecisionRule, shape_of
from orlop.decomposition.multi_stage.sddp.subproblem import NoPolicy, Setup
from orlop.decomposition.multi_stage.sddp.training import Training
from orlop.decomposition.multi_stage.simulation import Simulation
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.check import check
from orlop.model.solution import Solution

_HISTORY = ["iteration", "bound", "objective", "low", "high", "cuts", "seconds"]


def solve_by_cuts(program: Program, risk: NestedRisk, run: Run, trial: Floats | None) -> Found:
    scale, piece = _scale(program), program.piece(0, program.root)
    failure, reason = None, "The run was interrupted."
    with run:
        training = Training(program, risk, Setup(run.solver, run.threads, scale), run)
        try:
            reason = training.train(trial)
        except NoPolicy as error:
            failure = Solution(piece, error.args[0], message=error.args[1])
    try:
        if failure is None:
            training.conclude()
    except NoPolicy as error:
        failure = Solution(piece, error.args[0], message=error.args[1])
    history = run.history.reindex(columns=_HISTORY).astype(dict.fromkeys(_HISTORY[1:5], float))
    estimate = training.estimate
    if failure is not None or estimate is None:
        return Found(failure or Solution(piece, "unknown", message=reason), history)
    least = training.bound if estimate.interval else min(training.bound, estimate.cost)
    bound = least / scale if math.isfinite(least) else None
    if math.isinf(estimate.cost):
        message = f"{reason} The policy still leads to a state with no feasible decision."
        return Found(
            Solution(piece, "unknown", bound=bound, message=message, interrupted=run.interrupted), history
        )
    solution = replace(
        first_stage(program, estimate.first.point[:-1], estimate.cost / scale),
        status="optimal" if training.proved else "feasible",
        bound=bound,
        message="" if training.proved else reason,
        interrupted=run.interrupted,
    )
    run.announce(solution)
    ends = estimate.interval and sorted(each / scale for each in estimate.interval)
    return Found(
        solution,
        history,
        interval=(ends[0], ends[1]) if ends else None,
        rule=_rule(program, training.passes, scale) if program.independent else None,
        simulate=partial(_simulate, program, training),
    )


def _scale(program: Program) -> float:
    """The factor that makes the objective a cost whose largest coefficient is moderate."""
    objective = program.model.objective
    changed = (
        o.change.vectors["cost"][1]
        for b in program.branchings
        for o in b.outcomes
        if "cost" in o.change.vectors
    )
    largest = max(float(np.abs(each).max(initial=0.0)) for each in (objective.coefficients, *changed)) or 1.0
    return objective.sign / (1.0 if 0.1 <= largest <= 1e5 else 2.0 ** round(math.log2(largest / 100)))


def _rule(program: Program, passes: Passes, scale: float) -> DecisionRule:
    calendar, stages = program.layout.calendar, program.layout.stages
    cuts = [*(each.table[each.selected] for each in passes.cuts[1:]), np.empty((0, 2))]
    periods = calendar.periods
    return DecisionRule(
        periods.name, periods.members, calendar.of_member, stages, cuts, scale, shape_of(program.model)
    )


def _simulate(program: Program, training: Training, count: int, seed: int) -> Simulation:
    assert training.estimate is not None
    random, stages, sign = np.random.default_rng(seed), program.layout.stages, program.model.objective.sign
    points, values = np.full((count, len(program.model.columns)), np.nan), np.zeros(count)
    paths = [[(0, program.root), *program.sample(random)] for _ in range(count)]
    for k, path in enumerate(paths):
        try:
            solved = training.passes.forward(path[1:], training.estimate.first)[1]
        except NoPolicy as error:
            raise SolverError(error.args[1]) from None
        for (number, outcome), found in zip(path, solved, strict=False):
            piece, point = program.piece(number, outcome), found.point[:-1]
            if (fault := check(piece, point).fault) is not None:
                raise SolverError(f"The solver's decision on path {k} fails the check: {fault}.")
            points[k, stages[number].columns] = point
            values[k] += piece.objective.value(point)
        values[k] += 0.0 if len(solved) == len(path) else sign * math.inf
    return simulation(program, [[outcome for _, outcome in path] for path in paths], values, points)
