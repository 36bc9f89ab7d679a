"""How well the surrogate predicted runs that it had not been trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orlop.model.arrays import Floats
from orlop.search.problem import FAILED, Problem, Scores

_COLUMNS = ("quantity", "tested_on", "runs", "r2", "mape", "rmse", "rmsle", "accuracy", "roc_auc")


@dataclass(frozen=True, eq=False)
class Trial:
    """Runs, with the points and the chances of feasibility that were predicted before they were seen."""

    runs: Scores
    predicted: Floats
    chance: Floats

    def errors(self, problem: Problem) -> Floats:
        """Each run's mean absolute relative error over all outputs; NaN if it failed."""
        outputs = np.concatenate([box.outputs for box in problem.boxes])
        errors = _relative_error(self.runs.points[:, outputs], self.predicted[:, outputs], axis=1)
        return np.where(self.runs.violation < FAILED, errors, np.nan)


def accuracy_table(problem: Problem, trials: Mapping[str, Sequence[Trial]]) -> pd.DataFrame:
    """A row for each output, and one for the classifier, in each kind of test."""
    rows = []
    for tested_on, parts in trials.items():
        runs = Scores.join([part.runs for part in parts])
        finished = runs.violation < FAILED
        true, predicted = runs.points[finished], np.vstack([part.predicted for part in parts])[finished]
        for block, span in problem.model.columns.blocks.spans():
            if block.role == "output" and block.size and len(true):
                scores = _regression(true[:, span], predicted[:, span])
                rows.append({"quantity": block.name, "tested_on": tested_on, **scores})
        chance = np.concatenate([part.chance for part in parts])
        judged = ~np.isnan(chance)
        if judged.any():
            scores = _classification(runs.feasible[judged], chance[judged])
            rows.append({"quantity": "feasible", "tested_on": tested_on, **scores})
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _relative_error(true: Floats, predicted: Floats, axis: int | None = None) -> Any:
    """The mean over the values that are not zero."""
    counted = true != 0
    relative = np.divide(np.abs(predicted - true), np.abs(true), out=np.zeros_like(true), where=counted)
    with np.errstate(invalid="ignore"):
        return relative.sum(axis) / counted.sum(axis)


def _regression(true: Floats, predicted: Floats) -> dict[str, Any]:
    squared, variance = np.mean((predicted - true) ** 2), true.var(axis=0).mean()
    logged = np.log1p(np.maximum(predicted, 0.0)) - np.log1p(np.maximum(true, 0.0))
    return {
        "runs": len(true),
        "r2": 1 - squared / variance if variance > 0 else np.nan,
        "mape": _relative_error(true, predicted),
        "rmse": np.sqrt(squared),
        "rmsle": np.sqrt(np.mean(logged**2)) if true.min() >= 0 else np.nan,
    }


def _classification(feasible: Any, chance: Floats) -> dict[str, Any]:
    from sklearn.metrics import roc_auc_score

    return {
        "runs": len(feasible),
        "accuracy": np.mean((chance >= 0.5) == feasible),
        "roc_auc": roc_auc_score(feasible, chance) if 0 < feasible.sum() < len(feasible) else np.nan,
    }
