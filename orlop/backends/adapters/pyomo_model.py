"""A model as Pyomo components: one indexed component for each block."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.indexed_component import normalize_index
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from orlop.backends.sides import row_entries
from orlop.model.arrays import Floats, Matrix
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear


class Components:
    """`variables` and `constraints` are in the order of the columns and rows.

    A row that says nothing, having no variable or no finite side, is a deactivated constraint.
    """

    def __init__(self, model: Model, names: bool) -> None:
        self.block = pyo.ConcreteModel(name=model.name)
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self._sets: dict[str, tuple[Any, Any]] = {}
        columns, rows = model.columns, model.rows
        column_blocks = columns.blocks if names else Blocks([Block.numbered("x", len(columns))])
        row_blocks = rows.blocks if names else Blocks([Block.numbered("row", len(rows))])
        # A variable or a constraint has the first claim to its name, before a set.
        self._claimed = {block.name for block in (*column_blocks, *row_blocks)}
        for block, span in column_blocks.spans():
            self._add_variables(block, columns.lower[span], columns.upper[span], columns.integer[span], names)
        self._add_constraints(row_blocks, self.relations(rows))
        self.deactivate_idle(rows, 0)
        self.objectives = [
            self._add(each.name, pyo.Objective(expr=self.expression(each, not names), sense=int(each.sign)))
            for each in model.objectives
        ]
        for other in self.objectives[1:]:
            other.deactivate()

    def relations(self, rows: Rows) -> list[tuple[Any, ...]]:
        return list(map(relation, rows.lower.tolist(), self._bodies(rows.matrix), rows.upper.tolist()))

    def add_nonlinear(self, part: "Nonlinear", names: bool) -> None:
        x, rows = self.variables, part.rows

        def quadratic(first: list[int], second: list[int], values: list[float]) -> Any:
            return pyo.quicksum(v * x[i] * x[j] for i, j, v in zip(first, second, values, strict=True))

        if part.hessian.nnz:
            terms = (each.tolist() for each in type(part.products).of(part.hessian)[1:])
            self.objectives[0].set_value(self.objectives[0].expr + quadratic(*terms))
        bodies = (
            a + quadratic(*b) for a, b in zip(self._bodies(rows.matrix), part.products_by_row(), strict=True)
        )
        blocks = rows.blocks if names else Blocks([Block.numbered("quadratic", len(rows))])
        self._add_constraints(blocks, list(map(relation, rows.lower.tolist(), bodies, rows.upper.tolist())))
        if not (part.curves or part.norms):
            return
        listed = self._add("terms", pyo.ConstraintList(), claim=False)
        for curves in part.curves:
            for y, u, p, floored, capped in curves.each():
                value = (
                    x[u] ** p
                    if curves.name == "power"
                    else x[u] * pyo.log(x[u] + 1e-9)  # The logarithm alone would rule out 0.
                    if curves.name == "xlogx"
                    else getattr(pyo, curves.name.replace("arc", "a"))(x[u])
                )
                listed.add(
                    x[y] == value if floored and capped else x[y] >= value if floored else x[y] <= value
                )
        for norms in part.norms:
            parts = [
                a + b
                for a, b in zip(self._bodies(norms.parts.matrix), norms.parts.offsets.tolist(), strict=True)
            ]
            for y, first, size in zip(
                norms.outputs.tolist(), norms.starts.tolist(), norms.sizes.tolist(), strict=True
            ):
                listed.add(x[y] >= pyo.sqrt(pyo.quicksum(u**2 for u in parts[first : first + size])))

    def _bodies(self, matrix: Matrix) -> Iterator[Any]:
        variable = self.variables.__getitem__
        idle = LinearExpression([MonomialTermExpression((0, each)) for each in self.variables[:1]])
        return (
            LinearExpression(list(map(MonomialTermExpression, zip(values, map(variable, at), strict=True))))
            if at
            else idle
            for at, values in row_entries(matrix)
        )

    def _add_constraints(self, blocks: Blocks, relations: list[tuple[Any, ...]]) -> None:
        for block, span in blocks.spans():
            sets, keys = self._index(block)
            component = self._add(block.name, pyo.Constraint(*sets, doc=block.doc or None))
            self.constraints += map(component.add, keys, relations[span])

    def deactivate_idle(self, rows: Rows, first: int) -> None:
        empty = (np.diff(rows.matrix.indptr) == 0) & (rows.lower <= 0) & (rows.upper >= 0)
        for row in np.flatnonzero(empty | (np.isinf(rows.lower) & np.isinf(rows.upper))).tolist():
            self.constraints[first + row].deactivate()

    def expression(self, objective: Objective, every_variable: bool) -> Any:
        """The objective. Pyomo passes on only the variables that it meets, so a solve names them all."""
        pairs = zip(objective.coefficients.tolist(), self.variables, strict=True)
        terms = [MonomialTermExpression(pair) for pair in pairs if pair[0] or every_variable]
        return LinearExpression([objective.constant, *terms] if objective.constant or not terms else terms)

    def _add_variables(
        self, block: Block, lower: Floats, upper: Floats, integer: Any, binaries: bool
    ) -> None:
        binary = binaries and bool((lower >= 0).all() and (upper <= 1).all())
        discrete = pyo.Binary if binary else pyo.Integers
        sets, _ = self._index(block)
        component = pyo.Var(*sets, domain=discrete if integer.all() else pyo.Reals, doc=block.doc or None)
        made = list(self._add(block.name, component).values())
        for k in [] if integer.all() else np.flatnonzero(integer).tolist():
            made[k].domain = discrete
        for variable, least, most in zip(made, open_ends(lower), open_ends(upper), strict=True):
            variable.setlb(least)
            variable.setub(most)
        self.variables += made

    def _index(self, block: Block) -> tuple[list[Any], Any]:
        """The Pyomo sets of a block, and the key of each entry."""
        if not block.axes:
            return [], [None]
        if block.positions is None:
            sets = [self._set(axis.set_name, axis.members) for axis in block.axes]
            return sets, sets[0] if len(sets) == 1 else product(*sets)
        keys, widths = zip(*(_keys(axis.members) for axis in block.axes), strict=True)
        parts = [map(each.__getitem__, block.positions_on(k).tolist()) for k, each in enumerate(keys)]
        labels, width = list(map(normalize_index, zip(*parts, strict=True))), sum(widths)
        if len(set(labels)) < len(labels):
            seen: Counter[Any] = Counter()
            for k, label in enumerate(labels):
                seen[label] += 1
                labels[k] = (*(label if width > 1 else (label,)), seen[label])
            width += 1
        return [
            self._add(f"{block.name}_index", pyo.Set(initialize=labels, dimen=width), claim=False)
        ], labels

    def _set(self, name: str, members: Any) -> Any:
        if name not in self._sets or not self._sets[name][0].equals(members):
            keys, width = _keys(members)
            self._sets[name] = members, self._add(name, pyo.Set(initialize=keys, dimen=width), claim=False)
        return self._sets[name][1]

    def _add(self, name: str, component: Any, claim: bool = True) -> Any:
        """Add a component under its name, with `_` after it where that is taken or is one of Pyomo's own."""
        name = re.sub(r"\W", "_", name)
        while hasattr(self.block, name) or (not claim and name in self._claimed):
            name += "_"
        self.block.add_component(name, component)
        return component


def _keys(members: Any) -> tuple[list[Any], int]:
    """A set's keys and their width. Pyomo flattens tuples, so any that this could confuse become text."""
    labels = members.tolist()
    if members.dtype != object or not any(isinstance(each, tuple) for each in labels):
        return labels, 1
    flat = (isinstance(each, tuple) and len(each) for each in labels)
    if len(widths := set(flat)) == 1 and (width := widths.pop()) > 1:
        return labels, width
    return list(map(repr, labels)), 1


def relation(lower: float, body: Any, upper: float) -> tuple[Any, ...]:
    if lower == upper:
        return (body, upper)
    return (None if lower == -np.inf else lower, body, upper if upper < np.inf or lower == -np.inf else None)


def open_ends(bounds: Floats) -> list[float | None]:
    values: list[float | None] = np.where(np.isinf(bounds), np.array(None), bounds).tolist()
    return values
