"""What the runs so far have taught: each black box's outputs, and where designs are feasible."""

from dataclasses import replace
from typing import Any

import numpy as np

from orlop.model.arrays import Floats
from orlop.model.definitions import Definition, Rule
from orlop.model.model import Model
from orlop.search.problem import FAILED, Problem, Scores
from orlop.search.surrogate.estimators import fit_classifier, fit_regressor


class _Scale:
    """Maps the inputs that vary among the runs to [-1, 1], and drops the others."""

    def __init__(self, inputs: Floats) -> None:
        widths = np.ptp(inputs, axis=0)
        self._kept = np.flatnonzero(widths) if widths.any() else np.array([0])
        self._least = inputs.min(axis=0)[self._kept]
        self._widths = np.where(widths > 0, widths, 1.0)[self._kept]

    def __call__(self, inputs: Floats) -> Floats:
        scaled: Floats = 2 * (inputs[:, self._kept] - self._least) / self._widths - 1
        return scaled


class _Regression(Rule):
    def __init__(self, surrogate: Any, operands: Floats, outputs: Floats, seed: int) -> None:
        self._scale = _Scale(operands)
        self._mean, self._spread = outputs.mean(axis=0), outputs.std(axis=0)
        targets = (outputs - self._mean) / np.where(self._spread > 0, self._spread, 1.0)
        self._estimator = fit_regressor(surrogate, self._scale(operands), targets, seed)

    def values(self, operands: Floats) -> Floats:
        standard = np.reshape(self._estimator.predict(self._scale(operands)), (len(operands), -1))
        values: Floats = self._mean + self._spread * standard
        return values


class Learned:
    """Only black boxes are learned, each from its own inputs. All else is still computed exactly."""

    def __init__(self, problem: Problem, runs: Scores, surrogate: Any, classifier: Any, seed: int) -> None:
        self._problem = problem
        finished = runs.points[runs.violation < FAILED]
        self._rules = {
            box: _Regression(surrogate, box.operand_values(finished), finished[:, box.outputs], seed)
            for box in problem.boxes
        }
        self._classifier = None
        if classifier is not False and 0 < runs.feasible.sum() < len(runs):
            described = self._described(runs)
            self._scale = _Scale(described)
            self._classifier = fit_classifier(classifier, self._scale(described), runs.feasible, seed)

    def simulate(self, definition: Definition, operands: Floats) -> tuple[Floats, list[str]]:
        return self._rules[definition].values(operands), [""] * len(operands)

    def chance(self, scores: Scores) -> Floats:
        """That each design is feasible, by the classifier; NaN while there is none."""
        if self._classifier is None or not len(scores):
            return np.full(len(scores), np.nan)
        chances: Floats = self._classifier.predict_proba(self._scale(self._described(scores)))[:, 1]
        return chances

    def doubt(self, scores: Scores) -> Floats:
        """The violation that the classifier adds: 0 where it takes a design for feasible."""
        doubts: Floats = np.fmax(0.5 - self.chance(scores), 0.0)
        return doubts

    def model(self) -> Model:
        """The model with the regressors in place of its black boxes."""
        model = self._problem.model
        swapped = tuple(replace(each, rule=self._rules.get(each, each.rule)) for each in model.definitions)
        return replace(model, definitions=swapped)

    def _described(self, scores: Scores) -> Floats:
        """The design, and what the first black box gets from it: both are known even if its run failed."""
        given = self._problem.boxes[0].operand_values(scores.points)
        return np.hstack([self._problem.genome.features(scores.designs), given])
