"""Conditional value at risk, in the form of Rockafellar and Uryasev.

For losses L with probabilities p, the mean of the worst 1 − α of them is

    CVaR = min over η of η + Σ p max(L − η, 0) / (1 − α),

and the α-quantile of L attains it. A profit is a negative loss.
"""

import numbers
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from orlop.decomposition.common.scenarios.equivalent import (
    Addition,
    DeterministicEquivalent,
    EquivalentSource,
)
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition, Rule
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows

THRESHOLD = "cvar.threshold"


@dataclass(frozen=True, eq=False)
class Risk(Rule):
    """(1 − weight) × mean + weight × CVaR at `level`. As a rule, it gives η and each loss's excess."""

    probabilities: Floats
    weight: float
    level: float

    def __post_init__(self) -> None:
        if not isinstance(self.weight, numbers.Real) or not 0 <= self.weight <= 1:
            raise SolverError(f"cvar_weight must be a number from 0 to 1, not {self.weight!r}.")
        if not isinstance(self.level, numbers.Real) or not 0 <= self.level < 1:
            raise SolverError(f"cvar_level must be a number from 0 to below 1, not {self.level!r}.")

    def values(self, operands: Floats) -> Floats:
        order = np.argsort(operands, axis=1)
        below = np.cumsum(self.probabilities[order], axis=1) < self.level
        quantile = np.minimum(below.sum(axis=1, keepdims=True), operands.shape[1] - 1)
        threshold = np.take_along_axis(operands, np.take_along_axis(order, quantile, axis=1), axis=1)
        return np.hstack([threshold, np.maximum(operands - threshold, 0.0)])

    def cvar(self, losses: Floats) -> float:
        threshold, *excess = self.values(losses[None])[0]
        return float(threshold + self.probabilities @ excess / (1 - self.level))

    def measure(self, losses: Floats) -> float:
        return float((1 - self.weight) * (self.probabilities @ losses) + self.weight * self.cvar(losses))

    def model(self, equivalent: DeterministicEquivalent, unit: float) -> Model:
        """The extensive form with this measure of its objective in front of the expected ones.

        η and the excesses count in `unit`s of the objective.
        """
        expected = equivalent.expected(self.probabilities)
        mean, count, width = expected[0], len(self.probabilities), equivalent.width
        matrix, constants = equivalent.outcomes(mean.name)
        losses, offsets = matrix * (mean.sign / unit), constants * (mean.sign / unit)
        added = Columns(
            np.concatenate([[-np.inf], np.zeros(count)]),
            np.full(count + 1, np.inf),
            np.zeros(count + 1, bool),
            Blocks(
                [Block(THRESHOLD, role="helper"), Block("cvar.excess", (equivalent.axis,), role="helper")]
            ),
        )
        tail = Rows(
            sparse.hstack([losses, -np.ones((count, 1)), -sparse.eye_array(count)], format="csr"),
            np.full(count, -np.inf),
            -offsets,
            Blocks([Block("cvar.tail", (equivalent.axis,), role="helper")]),
        )
        prices = (
            mean.sign * self.weight * unit * np.concatenate([[1.0], self.probabilities / (1 - self.level)])
        )
        coefficients = np.concatenate([(1 - self.weight) * mean.coefficients, prices])
        blended = Objective(
            f"{mean.name} with CVaR",
            mean.sense,
            coefficients,
            (1 - self.weight) * mean.constant,
            unit=mean.unit,
        )
        definition = Definition(width + np.arange(count + 1), losses, offsets, self)
        return equivalent.model(
            [blended, *expected],
            EquivalentSource(equivalent, partial(self.model, unit=unit)),
            Addition(added, tail, definition),
        )
