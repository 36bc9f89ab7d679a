"""A conflict in the user's own names and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.conflict.deletion import irreducible_conflict
from orlop.backends.conflict.members import Conflict
from orlop.backends.registry import SEARCHES
from orlop.backends.solver import SolverLike, solver_name
from orlop.errors import SolverError
from orlop.model.arrays import Ints
from orlop.model.blocks import CASE, INNER, VALUE, Axis, Block, Blocks, label_text, subscripted
from orlop.model.display import algebra, relation_text
from orlop.model.matching import member_positions
from orlop.model.model import Model
from orlop.runtime.arguments import check_model, checked_limit

_MOST_LINES = 20
_MOST_TERMS = 30
_MOST_ROWS = _MOST_RUNS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Constraints and bounds that cannot all hold.

    `table` has a row for each: `kind` ("constraint" or "bound"), `name`, `labels` (a tuple), the
    `lower` and `upper` limits that take part (NaN for a constraint that is not one plain row), and its
    `algebra`. `irreducible` says that without any one of them the rest can hold. `integrality` says that
    they would all hold if integer variables could take fractions.
    """

    table: pd.DataFrame
    irreducible: bool
    integrality: bool
    _axes: Mapping[tuple[str, str], Sequence[Axis]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        overview, table = self.overview(), self.table
        shown = table.groupby(["kind", "name"], sort=False).head(2).head(_MOST_LINES) if overview else table
        lines = [_line(each.kind, each.name, each.labels, each.algebra) for each in shown.itertuples()]
        if overview:
            lines = [*overview, "Among them, with all in .table:", *(f"  {line}" for line in lines)]
        opening = "This cannot hold" if len(self) == 1 else f"These {len(self)} cannot all hold"
        integer = " with integer values for the integer variables" if self.integrality else ""
        doubt = "" if self.irreducible else " (some may not be needed)"
        return "\n".join([f"{opening}{integer}{doubt}:", *(f"  {line}" for line in lines)])

    def overview(self) -> list[str]:
        """A long conflict summed up, with a line for each block and the members that it spans."""
        if len(self) <= _MOST_LINES:
            return []
        lines = []
        for (kind, name), part in self.table.groupby(["kind", "name"], sort=False):
            spans = zip(self._axes.get((kind, name), ()), zip(*part["labels"], strict=True), strict=False)
            members = "; ".join(f"{axis.name} {_members(axis, labels)}" for axis, labels in spans)
            lines.append(f"{len(part):,} of {kind} {name}{': ' * bool(members)}{members}")
        return lines[:_MOST_LINES] + [f"and {len(lines) - _MOST_LINES:,} more blocks"] * (
            len(lines) > _MOST_LINES
        )


def explain_infeasible(
    model: Model, solver: SolverLike = "highs", *, time_limit: float | None = None
) -> Explanation:
    """An irreducible set of constraints and bounds that makes the model infeasible.

    A feasible model is a SolverError. If time runs out, the set is infeasible but may not be irreducible.
    """
    check_model("explain_infeasible", model)
    if solver_name(solver) in SEARCHES:
        raise SolverError(f'{solver!r} cannot prove a model infeasible: use an exact solver such as "highs".')
    model = model.focused()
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
        records + _bound_records(model, conflict),
        columns=["kind", "name", "labels", "lower", "upper", "algebra"],
    )
    axes = {("bound", block.name): block.axes for block in model.columns.blocks}
    axes |= {("constraint", name): tuple(own) for name, own in stated.axes.items()}
    return Explanation(table, conflict.irreducible, conflict.integrality, axes)


class _Statements:
    """Rows and implications grouped by what the user wrote: one declaration at one tuple of labels.

    A rewrite's rows go with the declaration that they serve, by the axes that all its blocks share.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._rows = model, model.rows
        self._blocks = Blocks([*model.rows.blocks, *model.implications.rows.blocks])
        families: dict[str, list[tuple[Block, slice]]] = {}
        for block, span in self._blocks.spans():
            families.setdefault(block.origin or block.name, []).append((block, span))
        self.groups: Ints = np.arange(len(model.rows) + len(model.implications))
        self.axes: dict[str, list[Axis]] = {}
        for name, family in families.items():
            first = next((block for block, _ in family if block.name == name), family[0][0])
            self.axes[name] = [
                axis
                for axis in first.axes
                if axis.name not in INNER and all(_has(block, axis.name, axis.members) for block, _ in family)
            ]
            if (
                len(family) > 1
                or len(self.axes[name]) < len(first.axes)
                or first.role == "helper"
                or first.positions is not None
            ):
                self._join(family, [axis.name for axis in self.axes[name]])

    def records(self, numbers: Ints) -> list[tuple[Any, ...]]:
        records = []
        sizes = np.bincount(self.groups, minlength=1)
        for number in np.unique(self.groups[numbers]).tolist():
            block, entry = self._blocks.locate(number)
            name = block.origin or block.name
            labels = dict(zip((axis.name for axis in block.axes), block.labels(entry), strict=True))
            plain = number < len(self._rows) and sizes[number] == 1 and block.origin is None
            limits = (self._rows.lower[number], self._rows.upper[number]) if plain else (np.nan, np.nan)
            own = tuple(labels[axis.name] for axis in self.axes[name])
            members = np.flatnonzero(self.groups == number) if sizes[number] > 1 else np.array([number])
            records.append(("constraint", name, own, *limits, self._algebra(name, members)))
        return records

    def _algebra(self, name: str, numbers: Ints) -> str:
        """The rows of one statement, its own before those of its rewrites."""
        model, count = self._model, len(self._rows)
        if (text := _as_written(model, name, self._blocks, numbers)) is not None:
            return text
        ordered = sorted(numbers.tolist(), key=lambda number: self._blocks.locate(number)[0].role == "helper")
        texts = [
            algebra(
                model, *((model.rows, k) if k < count else (model.implications.rows, k - count)), _MOST_TERMS
            )
            for k in ordered[:_MOST_ROWS]
        ]
        return "; ".join(texts + [f"and {len(ordered) - _MOST_ROWS:,} more"] * (len(ordered) > _MOST_ROWS))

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


def _as_written(model: Model, name: str, blocks: Blocks, numbers: Ints) -> str | None:
    """A choice between rows, or an assignment, in words that say more than its binaries do."""
    count, switched = len(model.rows), model.implications
    own = numbers[[blocks.locate(number)[0].name == name for number in numbers.tolist()]]
    inner = blocks[name].axes[-1].name if len(own) and blocks[name].axes else ""
    if not len(own) and name in model.columns.blocks and (numbers >= count).all():
        own, inner = numbers, CASE  # a semi-continuous variable
    if inner == CASE:
        options: dict[tuple[int, bool], list[str]] = {}
        for k in (own - count).tolist():
            text = relation_text(model, switched.rows, k, _MOST_TERMS)
            options.setdefault((switched.trigger[k], switched.when[k]), []).append(text)
        texts = [" and ".join(rows) for rows in options.values()]
        return " or ".join(
            texts[:_MOST_TERMS] + [f"{len(texts) - _MOST_TERMS:,} more"] * (len(texts) > _MOST_TERMS)
        )
    if inner == VALUE:
        used = np.unique(model.rows.matrix[numbers[numbers < count]].indices)
        names = [
            model.columns.blocks.describe(k) for k in used[model.columns.decisions()[used]][:_MOST_TERMS]
        ]
        values = blocks[name].axes[-1], [blocks.locate(k)[0].labels(blocks.locate(k)[1])[-1] for k in own]
        return f"the expressions in {', '.join(names)} all differ, and their bounds allow {_members(*values)}"
    return None


def _has(block: Block, name: str, members: pd.Index) -> bool:
    return any(axis.name == name and axis.members.equals(members) for axis in block.axes)


def _bound_records(model: Model, conflict: Conflict) -> list[tuple[Any, ...]]:
    columns, records = model.columns, []
    lower, upper = set(conflict.lower.tolist()), set(conflict.upper.tolist())
    for column in sorted(lower | upper):
        block, entry = columns.blocks.locate(column)
        least = columns.lower[column] if column in lower else -np.inf
        most = columns.upper[column] if column in upper else np.inf
        sides = [f"{sign} {end:.10g}" for sign, end in ((">=", least), ("<=", most)) if np.isfinite(end)]
        limit = f"= {least:.10g}" if least == most else " and ".join(sides)
        records.append(
            ("bound", block.name, block.labels(entry), least, most, f"{block.describe(entry)} {limit}")
        )
    return records


def _line(kind: str, name: str, labels: tuple[Any, ...], text: str) -> str:
    return f"bound {text}" if kind == "bound" else f"constraint {subscripted(name, labels)}: {text}"


def _members(axis: Axis, labels: Sequence[Any]) -> str:
    """Members in runs along their set: `1 to 40, 52`."""
    places = np.unique(member_positions(axis.members, list(labels)))
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    texts = [
        (" to " if len(run) > 2 else ", ").join(
            dict.fromkeys(label_text(axis.members[k]) for k in run[[0, -1]])
        )
        for run in runs[:_MOST_RUNS]
    ]
    return ", ".join(texts) + f" and {sum(map(len, runs[_MOST_RUNS:])):,} more" * (len(runs) > _MOST_RUNS)
