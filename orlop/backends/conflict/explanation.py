"""A conflict in the user's own names and labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.conflict.deletion import irreducible_conflict
from orlop.backends.conflict.members import Conflict
from orlop.backends.registry import SEARCHES
from orlop.backends.solver import SolverLike, solver_name
from orlop.errors import SolverError
from orlop.model.arrays import Ints
from orlop.model.blocks import Block, Blocks, subscripted
from orlop.model.model import Model
from orlop.runtime.arguments import check_model, checked_limit

_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Constraints and bounds that cannot all hold.

    `table` has a row for each: `kind` ("constraint" or "bound"), `name`, `labels` (a tuple), and the
    `lower` and `upper` limits that take part (NaN for a constraint that is not one plain row).
    `irreducible` says that without any one of them the rest can hold. `integrality` says that they
    would all hold if integer variables could take fractions.
    """

    table: pd.DataFrame
    irreducible: bool
    integrality: bool

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        lines = [f"  {_line(*row)}" for row in self.table.head(_MOST_LINES).itertuples(index=False)]
        if len(self) > _MOST_LINES:
            lines.append(f"  and {len(self) - _MOST_LINES} more")
        opening = "This cannot hold" if len(self) == 1 else f"These {len(self)} cannot all hold"
        integers = " unless integer variables take fractions" if self.integrality else ""
        doubt = "" if self.irreducible else " (some may not be needed)"
        return "\n".join([f"{opening}{integers}{doubt}:", *lines])


def explain_infeasible(
    model: Model, solver: SolverLike = "highs", *, time_limit: float | None = None
) -> Explanation:
    """An irreducible set of constraints and bounds that makes the model infeasible.

    A feasible model is a SolverError. If time runs out, the set is infeasible but may not be irreducible.
    """
    check_model("explain_infeasible", model)
    if solver_name(solver) in SEARCHES:
        raise SolverError(f'{solver!r} cannot prove a model infeasible: use an exact solver such as "highs".')
    if model.nonlinearity is not None or not model.columns.integer[model.implications.trigger].all():
        model = model.linearized()
    stated = _Statements(model)
    conflict = irreducible_conflict(
        model, solver, groups=stated.groups, time_limit=checked_limit("time_limit", time_limit)
    )
    if conflict is None:
        raise SolverError(f"{model.name!r} is feasible, so there is no conflict to explain.")
    records = stated.records(np.concatenate([conflict.rows, len(model.rows) + conflict.implications]))
    table = pd.DataFrame(
        records + _bound_records(model, conflict), columns=["kind", "name", "labels", "lower", "upper"]
    )
    return Explanation(table, conflict.irreducible, conflict.integrality)


class _Statements:
    """Rows and implications grouped by what the user wrote: one declaration at one tuple of labels.

    A rewrite's rows go with the declaration that they serve, by the axes that all its blocks share.
    """

    def __init__(self, model: Model) -> None:
        self._rows = model.rows
        self._blocks = Blocks([*model.rows.blocks, *model.implications.rows.blocks])
        families: dict[str, list[tuple[Block, slice]]] = {}
        for block, span in self._blocks.spans():
            families.setdefault(block.origin or block.name, []).append((block, span))
        self.groups: Ints = np.arange(len(model.rows) + len(model.implications))
        self._axes: dict[str, list[str]] = {}
        for name, family in families.items():
            first = next((block for block, _ in family if block.name == name), family[0][0])
            self._axes[name] = [
                axis.name
                for axis in first.axes
                if all(_has(block, axis.name, axis.members) for block, _ in family)
            ]
            if len(family) > 1 or first.role == "helper" or first.positions is not None:
                self._join(family, self._axes[name])

    def records(self, numbers: Ints) -> list[tuple[Any, ...]]:
        records = []
        sizes = np.bincount(self.groups, minlength=1)
        for number in np.unique(self.groups[numbers]).tolist():
            block, entry = self._blocks.locate(number)
            name = block.origin or block.name
            labels = dict(zip((axis.name for axis in block.axes), block.labels(entry), strict=True))
            plain = number < len(self._rows) and sizes[number] == 1 and block.origin is None
            limits = (self._rows.lower[number], self._rows.upper[number]) if plain else (np.nan, np.nan)
            records.append(("constraint", name, tuple(labels[axis] for axis in self._axes[name]), *limits))
        return records

    def _join(self, family: list[tuple[Block, slice]], axes: list[str]) -> None:
        """Give rows with the same labels the number of the first of them."""
        numbers = np.concatenate([np.arange(span.start, span.stop) for _, span in family])
        keys = np.zeros((len(numbers), len(axes) + 1), np.int64)
        for k, axis in enumerate(axes):
            keys[:, k] = np.concatenate(
                [block.positions_on([each.name for each in block.axes].index(axis)) for block, _ in family]
            )
        _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.groups[numbers] = numbers[first][inverse.ravel()]


def _has(block: Block, name: str, members: pd.Index) -> bool:
    return any(axis.name == name and axis.members.equals(members) for axis in block.axes)


def _bound_records(model: Model, conflict: Conflict) -> list[tuple[Any, ...]]:
    columns, records = model.columns, []
    lower, upper = set(conflict.lower.tolist()), set(conflict.upper.tolist())
    for column in sorted(lower | upper):
        block, entry = columns.blocks.locate(column)
        least = columns.lower[column] if column in lower else -np.inf
        most = columns.upper[column] if column in upper else np.inf
        records.append(("bound", block.name, block.labels(entry), least, most))
    return records


def _line(kind: str, name: str, labels: tuple[Any, ...], lower: float, upper: float) -> str:
    place = subscripted(name, labels)
    if kind == "constraint":
        return f"constraint {place}"
    if lower == upper:
        return f"bound {place} = {lower:.10g}"
    sides = [f"{sign} {end:.10g}" for sign, end in ((">=", lower), ("<=", upper)) if np.isfinite(end)]
    return f"bound {place} {' and '.join(sides)}"
