"""A conflict in the user's own names and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.conflict.deletion import irreducible_conflict
from orlop.backends.conflict.members import Conflict
from orlop.backends.conflict.statements import Statements, members_text
from orlop.backends.registry import SEARCHES, choose
from orlop.backends.solver import SolverLike, solver_name
from orlop.errors import SolverError
from orlop.model.blocks import Axis, subscripted
from orlop.model.model import Model
from orlop.runtime.arguments import check_model, checked_limit

_MOST_LINES = 20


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
        """A long conflict summed up, with a line for each block and the members that it spans.

        Examples:
            >>> spec = ol.Spec("Rations")
            >>> d = spec.set("day", range(1, 31))
            >>> eat = spec.var("eat", d, lb=1)
            >>> spec.constraint("store", ol.sum(eat[d], over=d) <= 29.5)
            >>> ol.explain_infeasible(spec.compile()).overview()
            ['1 of constraint store', '30 of bound eat: day 1 to 30']
        """
        if len(self) <= _MOST_LINES:
            return []
        lines = []
        for (kind, name), part in self.table.groupby(["kind", "name"], sort=False):
            spans = zip(self._axes.get((kind, name), ()), zip(*part["labels"], strict=True), strict=False)
            members = "; ".join(f"{axis.name} {members_text(axis, labels)}" for axis, labels in spans)
            lines.append(f"{len(part):,} of {kind} {name}{': ' * bool(members)}{members}")
        return lines[:_MOST_LINES] + [f"and {len(lines) - _MOST_LINES:,} more blocks"] * (
            len(lines) > _MOST_LINES
        )


def explain_infeasible(
    model: Model, solver: SolverLike = "highs", *, time_limit: float | None = None
) -> Explanation:
    """An irreducible set of constraints and bounds that makes the model infeasible.

    A feasible model is a SolverError. If time runs out, the set is infeasible but may not be irreducible.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> conflict = ol.explain_infeasible(model.fix({"take": {"tent": 1}}).with_data({"limit": 20}))
        >>> conflict.table["name"].tolist()
        ['carry', 'take']
    """
    check_model("explain_infeasible", model)
    if solver_name(solver) in SEARCHES:
        raise SolverError(f'{solver!r} cannot prove a model infeasible: use an exact solver such as "highs".')
    if (name := solver_name(solver)) is not None and choose(name).capabilities.integer_only:
        solver = "highs"  # The search drops bounds and integrality, which such a solver needs.
    model = model.focused()
    rewritten = not model.columns.integer[model.implications.trigger].all()
    if model.nonlinearity is not None or rewritten:
        linear = model.linearized(indicators=not rewritten, terms=True)  # It refuses a black box.
        model = linear if rewritten else model
    stated = Statements(model)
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
