"""Tables of what limits a plan: slacks, shadow prices and ranges, and the soft rows that it breaks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.ranging import Ranges
from orlop.model import soft
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Block, Blocks, label_text
from orlop.model.check import TOLERANCE
from orlop.model.solution import Solution

# A range may take two LPs, and a page shows only so many rows.
MOST_RANGED = 2000


def sensitivity_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """For a solution with duals. Only a linear model has ranges, in tables of up to `MOST_RANGED` rows."""
    assert solution.point is not None and solution.duals is not None and solution.reduced_costs is not None
    model, point = solution.model, solution.point
    ranges = None if model.focused().nonlinearity else Ranges(solution)
    rows, columns = (_declared(blocks) for blocks in (model.rows.blocks, model.columns.blocks))
    lower, upper = model.rows.lower[rows], model.rows.upper[rows]
    activity = model.rows.matrix[rows] @ np.where(soft.violation_columns(model), 0.0, point)
    constraints = _places("constraint", model.rows.blocks.take(rows)).assign(
        activity=without_noise(activity),
        rhs=np.where(upper - activity <= activity - lower, upper, lower),
        slack=without_noise(np.minimum(upper - activity, activity - lower)),
        shadow_price=without_noise(solution.duals[rows]),
    )
    variables = _places("variable", model.columns.blocks.take(columns)).assign(
        value=point[columns],
        cost=model.objective.coefficients[columns],
        reduced_cost=without_noise(solution.reduced_costs[columns]),
    )
    if ranges and len(rows) <= MOST_RANGED:
        constraints["rhs_lower"], constraints["rhs_upper"] = without_noise(ranges.of_rows(rows))
    if ranges and len(columns) <= MOST_RANGED:
        variables["cost_lower"], variables["cost_upper"] = without_noise(ranges.of_costs(columns))
    return {"constraint_sensitivity": constraints, "variable_sensitivity": variables}


def broken_table(solution: Solution) -> pd.DataFrame:
    """Each soft row that a plan breaks, with the amount by which it falls `short` or goes `over`."""
    assert solution.point is not None
    point, blocks = solution.point, solution.model.columns.blocks
    broken = np.flatnonzero(soft.violation_columns(solution.model) & (point > TOLERANCE))
    table = _places("constraint", blocks.take(broken))
    names, sides = ([name.rpartition(".")[part] for name in table["constraint"]] for part in (0, 2))
    return table.assign(constraint=names, side=sides, amount=point[broken])


def _declared(blocks: Blocks) -> Ints:
    return np.flatnonzero(np.repeat([each.role != "helper" for each in blocks], np.diff(blocks.starts)))


def _places(header: str, blocks: Iterable[Block]) -> pd.DataFrame:
    names: list[str] = []
    labels: list[Any] = []
    for block in blocks:
        texts = [
            np.array(list(map(label_text, axis.members)), object)[block.positions_on(k)]
            for k, axis in enumerate(block.axes)
        ]
        names += [block.name] * block.size
        labels += map(", ".join, zip(*texts, strict=True)) if texts else [""]
    return pd.DataFrame({header: names, "labels": labels})


def without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) < 1e-10, 0.0, values)
