"""The deterministic equivalent: every scenario in one model, whose objectives are the expected ones."""

from functools import partial
from typing import Any

from orlop.decomposition.common.inputs import Probabilities, ScenarioData, Variables
from orlop.decomposition.common.scenarios.compiled import Scenarios
from orlop.decomposition.common.scenarios.equivalent import DeterministicEquivalent, EquivalentSource
from orlop.decomposition.common.scenarios.intervals import Intervals
from orlop.decomposition.common.scenarios.reading import read_weighted
from orlop.errors import SpecError
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.runtime.arguments import check_model


def extensive_form(
    model: Model,
    scenarios: ScenarioData | Intervals,
    first_stage: Variables,
    probabilities: Probabilities | None = None,
) -> Model:
    """One model with a single copy of the `first_stage` variables and a copy of all else for each scenario.

    `scenarios` maps each name to the data that differs, or is a folder, a file, a table with a
    `scenario` column or `ol.intervals`. `probabilities` maps the same names to numbers that add up to 1,
    or to counts; without it, and without a `probability` column, all are alike. As a dict,
    `first_stage` gives the labels of each variable that are decided beforehand: `{"make": [0, 1]}`.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> extensive = ol.extensive_form(model, "examples/farmer/scenarios.csv", ["plant"])
        >>> round(ol.solve(extensive).objective)
        -108390
    """
    check_model("extensive_form", model)
    compiled, weights = weighted_scenarios(model, scenarios, first_stage, probabilities)
    return expected_model(DeterministicEquivalent(compiled), weights)


def weighted_scenarios(
    model: Model, scenarios: Any, first_stage: Any, probabilities: Any
) -> tuple[Scenarios, Floats]:
    if first_stage is None:
        raise SpecError("first_stage must list the variables that are decided before the scenario is known.")
    data, weights = read_weighted(scenarios, probabilities, model)
    return Scenarios.compile(model, data, first_stage), weights


def expected_model(equivalent: DeterministicEquivalent, weights: Floats) -> Model:
    return equivalent.model(
        equivalent.expected(weights), EquivalentSource(equivalent, partial(expected_model, weights=weights))
    )
