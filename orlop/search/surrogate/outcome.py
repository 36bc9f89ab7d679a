"""What a surrogate search returns: a solution or a front, with the surrogate's accuracy."""

from collections import defaultdict
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from orlop.model.front import Front
from orlop.model.solution import Solution
from orlop.search.calls import Calls
from orlop.search.problem import UNSCORED, Problem, Scores
from orlop.search.results import history_table, result
from orlop.search.surrogate.accuracy import Trial, accuracy_table
from orlop.search.surrogate.rounds import Batch, Rounds
from orlop.search.surrogate.tables import design_columns, output_columns

_FOLDS = 5


@dataclass(frozen=True, eq=False, repr=False)
class SurrogateSolution(Solution):
    """The best true run. `accuracy` scores the surrogate on runs that it had not seen."""

    accuracy: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False, repr=False)
class SurrogateFront(Front):
    """The nondominated true runs. `accuracy` scores the surrogate on runs that it had not seen."""

    accuracy: pd.DataFrame = field(default_factory=pd.DataFrame)


def outcome(
    problem: Problem, rounds: Rounds, calls: Calls, unfinished: list[Batch]
) -> SurrogateSolution | SurrogateFront:
    """Nothing has been learned from the `unfinished` batches yet, but their finished runs count."""
    runs, added = rounds.runs, list(rounds.added)
    for batch in unfinished:
        part = problem.score(batch.designs, calls.logged)
        part = part.take(part.violation != UNSCORED)
        runs = Scores.join([runs, part])
        added.append((batch.purpose, len(part), None))
    added = [each for each in added if each[1]]
    sizes = [size for _, size, _ in added]
    errors = [np.full(size, np.nan) if trial is None else trial.errors(problem) for _, size, trial in added]
    facts = {
        "round": np.repeat(np.arange(len(added)), sizes),
        "purpose": np.repeat([purpose for purpose, _, _ in added], sizes),
        "surrogate_error": np.concatenate([np.empty(0), *errors]),
    }
    history = history_table(
        problem, runs, facts, design_columns(problem, runs.points) | output_columns(problem, runs)
    )
    found = result(problem, runs, runs, history, calls.ending or rounds.ending, calls.interrupted)
    trials = _predicted(rounds) or ({} if calls.ending else _cross_validated(rounds, runs))
    kind = SurrogateFront if isinstance(found, Front) else SurrogateSolution
    parts = {each.name: getattr(found, each.name) for each in fields(found)}
    return kind(**parts, accuracy=accuracy_table(problem, trials))


def _predicted(rounds: Rounds) -> dict[str, list[Trial]]:
    trials = defaultdict(list)
    for purpose, _, trial in rounds.added:
        if trial is not None:
            trials["validation" if purpose == "validation" else "refinement"].append(trial)
    return trials


def _cross_validated(rounds: Rounds, runs: Scores) -> dict[str, list[Trial]]:
    trials = defaultdict(list)
    folds = np.arange(len(runs)) % _FOLDS
    for fold in np.unique(folds):
        learned = rounds.learn(runs.take(folds != fold))
        if learned is not None:
            trials["folds"].append(rounds.trial(learned, runs.take(folds == fold)))
    return trials
