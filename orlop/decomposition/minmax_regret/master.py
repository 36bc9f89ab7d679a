"""The worst regret over some scenarios, as a model: min r with r ≥ each scenario's regret.

r is a defined column, so the model suits a search or a heuristic as well as an exact solver.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from orlop.decomposition.common.scenarios.equivalent import (
    Addition,
    DeterministicEquivalent,
    EquivalentSource,
)
from orlop.decomposition.minmax_regret.measure import RegretMeasure
from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition, Rule
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows

_REFUSAL = (
    "A model of regret cannot take new data, which would change the optima that it is measured against."
)


@dataclass(frozen=True, eq=False)
class _Worst(Rule):
    def values(self, operands: Floats) -> Floats:
        worst: Floats = operands.max(axis=1, keepdims=True, initial=0.0)
        return worst


def regret_model(equivalent: DeterministicEquivalent, measure: RegretMeasure) -> Model:
    """The measure has an entry for each scenario of the equivalent."""
    base, width = equivalent.scenarios.base, equivalent.width
    matrix, constants = equivalent.outcomes(base.objective.name)
    losses, offsets = measure.sign * matrix, measure.sign * (constants - measure.optima)
    worst = Columns(
        np.zeros(1), np.full(1, np.inf), np.zeros(1, bool), Blocks([Block("regret.worst", role="helper")])
    )
    regrets = sparse.csr_array(sparse.diags_array(1 / measure.scales) @ losses)
    units = measure.row_units
    limits = Rows(
        sparse.csr_array(sparse.diags_array(1 / units) @ sparse.hstack([losses, -measure.scales[:, None]])),
        np.full(len(offsets), -np.inf),
        -offsets / units,
        Blocks([Block("regret.limit", (equivalent.axis,), role="helper")]),
    )
    definition = Definition(np.array([width]), regrets, offsets / measure.scales, _Worst())

    reported = tuple(each.name for each in base.objectives)
    source = EquivalentSource(equivalent, partial(regret_model, measure=measure), reported, _REFUSAL)
    name = "regret"
    while name in equivalent.columns.blocks or name in source.expressions:
        name = f"worst {name}"
    objective = Objective(name, "minimize", np.eye(1, width + 1, width)[0])
    return equivalent.model([objective], source, Addition(worst, limits, definition))
