"""From scored designs to what the user gets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.check import check
from orlop.model.front import Front
from orlop.model.solution import Solution, checked_solution
from orlop.search.problem import FAILED, RULED_OUT, UNSCORED, Problem, Scores


def nondominated(objectives: Floats) -> Ints:
    """The rows that no other is at least as good as, in order of the first objective. Ties keep the first."""
    left = np.lexsort(objectives.T[::-1])
    kept = []
    while len(left):
        kept.append(left[0])
        left = left[(objectives[left] < objectives[left[0]]).any(axis=1)]
    return np.array(kept, np.intp)


def leaders(scores: Scores) -> Scores:
    """The feasible designs that no other dominates; with one objective, the best."""
    feasible = scores.take(scores.feasible)
    return feasible.take(nondominated(feasible.objectives))


def ranked(scores: Scores, count: int) -> Ints:
    """The `count` best rows: front after front of the feasible ones, then the least violated."""
    chosen, left = np.empty(0, np.intp), np.flatnonzero(scores.feasible)
    while len(left) and len(chosen) < count:
        front = left[nondominated(scores.objectives[left])]
        evenly = np.linspace(0, len(front) - 1, min(len(front), count - len(chosen))).round().astype(np.intp)
        chosen, left = np.append(chosen, front[evenly]), np.setdiff1d(left, front)
    rest = np.argsort(scores.violation, kind="stable")[scores.feasible.sum() :]
    return np.append(chosen, rest)[:count]


def history_table(
    problem: Problem, runs: Scores, facts: Mapping[str, Any], values: Mapping[str, Any]
) -> pd.DataFrame:
    """A row for each evaluation. Where the model uses the name of one of our columns, ours gains a `_`."""
    failed = runs.violation == FAILED
    objectives = np.where(failed[:, None], np.nan, runs.objectives * problem.signs)
    theirs = {**{each.name: objectives[:, k] for k, each in enumerate(problem.objectives)}, **values}
    outcome = np.select([runs.feasible, failed], ["feasible", "failed"], "infeasible")
    ours = {**facts, "outcome": outcome, "failure": runs.failures}
    columns = {name + "_" * (name in theirs): column for name, column in ours.items()} | theirs
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(runs) + 1, name="evaluation"))


def result(
    problem: Problem, scores: Scores, runs: Scores, history: pd.DataFrame, stopped: str, interrupted: bool
) -> Solution | Front:
    """The best of `scores`: a front where the problem has several objectives. A search proves nothing."""
    model = problem.model
    solutions = [checked_solution(model, point) for point in leaders(scores).points]
    for each in solutions:
        if each.status != "feasible":
            raise SolverError(f"The search's best design failed its final check: {each.message}")
    failures = runs.failures[runs.violation == FAILED]
    remarks = [
        stopped,
        "" if solutions else _nearest_miss(problem, scores),
        f"{len(failures)} of {len(runs)} evaluations failed. The first: {failures[0]}"
        if len(failures)
        else "",
    ]
    facts: dict[str, Any] = {
        "message": " ".join(filter(None, remarks)),
        "history": history,
        "interrupted": interrupted,
    }
    if len(problem.objectives) > 1:
        return Front(model, "feasible" if solutions else "unknown", tuple(solutions), **facts)
    if not solutions:
        return Solution(model, "unknown", **facts)
    return Solution(model, "feasible", solutions[0].point, violation=solutions[0].violation, **facts)


def _nearest_miss(problem: Problem, scores: Scores) -> str:
    sentence = "The search found no feasible design, which does not prove that there is none."
    least = scores.violation.min(initial=UNSCORED)
    if least in (FAILED, UNSCORED):
        return sentence
    if least >= RULED_OUT and problem.boxes:
        return f"{sentence} Every design broke a constraint that needs no black box."
    fault = check(problem.model, scores.points[np.argmin(scores.violation)]).fault
    return f"{sentence} In the nearest, {fault or 'an expression has no finite value'}."
