"""A model without what only its other objectives need.

An objective's rewrites bring rows, binaries and nonlinear terms. While that objective is not optimised they
must neither restrict the plan nor trouble the solver. Rows and columns keep their numbers, and each helper
still gets its true value, so a point and its duals serve the full model too.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats, entry_rows
from orlop.model.blocks import Blocks
from orlop.model.definitions import Definition, Rule
from orlop.model.parts import Objective, Rows

if TYPE_CHECKING:
    from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class _Reported(Rule):
    """A rule that no row encodes. Where it is undefined it gives 0, which no row reads."""

    rule: Rule

    def values(self, operands: Floats) -> Floats:
        return np.nan_to_num(self.rule.values(operands), posinf=0.0, neginf=0.0)

    def strict_values(self, operands: Floats) -> Floats:
        return self.rule.strict_values(operands)


def helper_prefix(objective: str) -> str:
    """How the name of each block that serves an objective starts."""
    return f"objective.{objective}."


def focused(model: "Model", idle: Collection[str]) -> "Model":
    """The model with the rewrites of the `idle` objectives switched off, unless something else reads them."""
    idle = [name for name in idle if _is_unread(model, name, idle)]
    if not idle:
        return model
    loose = _serving(model.columns.blocks, idle)
    columns, rows, switched = model.columns, model.rows, model.implications
    emptied = _serving(rows.blocks, idle)
    kept = ~emptied[entry_rows(rows.matrix)]
    starts = np.cumsum(np.append(0, np.diff(rows.matrix.indptr) * ~emptied), dtype=rows.matrix.indptr.dtype)
    matrix = sparse.csr_array((rows.matrix.data[kept], rows.matrix.indices[kept], starts), rows.matrix.shape)
    return replace(
        model,
        columns=replace(
            columns,
            lower=np.where(loose, -np.inf, columns.lower),
            upper=np.where(loose, np.inf, columns.upper),
            integer=columns.integer & ~loose,
        ),
        rows=Rows(
            matrix, np.where(emptied, -np.inf, rows.lower), np.where(emptied, np.inf, rows.upper), rows.blocks
        ),
        implications=switched.take(np.flatnonzero(~_serving(switched.rows.blocks, idle))),
        definitions=tuple(
            _reported(each) if loose[each.outputs].any() else each for each in model.definitions
        ),
        _focused=True,
    )


def refuse_unencoded(model: "Model") -> None:
    """Refuse to optimise an objective whose rewrites were switched off for another's sake."""
    for each in model.definitions:
        if isinstance(each.rule, _Reported) and model.objective.coefficients[each.outputs].any():
            raise SolverError(
                f"This copy of {model.name!r} was made for another objective than {model.objective.name!r}: "
                "solve the model that spec.compile gave."
            )


def reported_value(model: "Model", objective: Objective, point: Floats) -> float:
    """An objective that the point was not chosen for, which is NaN where it is undefined."""
    own = _serving(model.columns.blocks, [objective.name])
    if not own.any():
        return objective.value(point)
    point, used = point.copy(), np.flatnonzero(objective.coefficients)
    with np.errstate(all="ignore"):
        for each in model.definitions:
            if own[each.outputs].any():
                point[each.outputs] = each.rule.strict_values(each.operand_values(point[None]))[0]
        return float(objective.coefficients[used] @ point[used] + objective.constant)


def _is_unread(model: "Model", name: str, idle: Collection[str]) -> bool:
    """Whether an objective has helpers, and they serve it alone. A driver's CVaR or regret reads them too."""
    own = _serving(model.columns.blocks, [name])
    if not own.any() or any(
        each.coefficients[own].any() for each in model.objectives if each.name not in idle
    ):
        return False
    return not any(
        (own[rows.matrix.indices] & ~_serving(rows.blocks, [name])[entry_rows(rows.matrix)]).any()
        for rows in (model.rows, model.implications.rows)
    )


def _serving(blocks: Blocks, objectives: Collection[str]) -> Bools:
    served = [
        each.origin in objectives and each.name.startswith(helper_prefix(each.origin or ""))
        for each in blocks
    ]
    return np.repeat(np.array(served, bool), np.diff(blocks.starts))


def _reported(definition: Definition) -> Definition:
    if isinstance(definition.rule, _Reported):
        return definition
    return replace(definition, rule=_Reported(definition.rule), nonlinearity=None)
