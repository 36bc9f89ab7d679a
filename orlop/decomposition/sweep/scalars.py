"""The single numbers that a sweep reports."""

from collections.abc import Iterable

import numpy as np

from orlop.decomposition.common.scenarios.differences import dataset_of
from orlop.errors import SpecError, suggestion
from orlop.model.matching import names_in
from orlop.model.model import Model
from orlop.model.solution import Solution


def reported_names(model: Model, report: str | Iterable[str]) -> list[str]:
    """Checked before any solve, so that a slip costs no run."""
    names = names_in(report)
    indexed = _indexed(model)
    for name in names:
        if not isinstance(name, str):
            raise SpecError(f"report lists names, not {type(name).__name__} objects.")
        if name not in indexed:
            raise SpecError(f"report names {name!r}, which the model lacks.{suggestion(name, indexed)}")
        if indexed[name]:
            raise SpecError(
                f"{name!r} has an index, and report takes single numbers. Name a total with spec.expression, "
                f"or read solutions[scenario][{name!r}]."
            )
        if name in ("scenario", "status", "objective") and (name, name) != (
            "objective",
            model.objective.name,
        ):
            raise SpecError(f"The table has a column {name!r} of its own, so report cannot name it.")
    return names


def scalar(solution: Solution, name: str) -> float:
    """A parameter's value in any case, and any other only where there is a plan."""
    if name not in solution:
        return float(solution.model.data[name])
    return float(solution[name]) if solution.status in ("optimal", "feasible") else np.nan


def _indexed(model: Model) -> dict[str, bool]:
    """Whether each name that holds numbers has an index."""
    dataset = dataset_of(model)
    fields = {} if dataset is None else dataset.schema.fields
    blocks = [block for block in model.columns.blocks if block.role != "helper"]
    return {
        **{name: bool(field.indices) for name, field in fields.items() if field.kind == "param"},
        **{each.name: False for each in model.objectives},
        **{
            name: bool(each.axes) for name, each in (model.source.expressions if model.source else {}).items()
        },
        **{block.name: bool(block.axes) for block in blocks},
    }
