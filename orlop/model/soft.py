"""Soft constraints, which may be broken at a price p for each unit.

    l ≤ a·x ≤ u   becomes   l ≤ a·x + short − over ≤ u,   short, over ≥ 0

and every objective is worse by p · (short + over).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy import sparse

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Bools, Floats, Ints, Matrix, widen
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition, Rule
from orlop.model.parts import Columns, Implications, Objective, Rows

if TYPE_CHECKING:
    from orlop.model.model import Model

# By constraint: some of its entries, and the price of each. At an infinite price a row is hard.
Prices: TypeAlias = Mapping[str, tuple[Ints, Floats]]
_SIDES = {"short": 1.0, "over": -1.0}


@dataclass(frozen=True, eq=False)
class Violation(Rule):
    """The positive part of each operand whose row is soft. For implications, their literals follow."""

    prices: Floats

    def values(self, operands: Floats) -> Floats:
        count = len(self.prices)
        amounts: Floats = np.maximum(operands[:, :count], 0.0) * np.isfinite(self.prices)
        return amounts * (operands[:, count:] > 0.5) if operands.shape[1] > count else amounts

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(self.prices)), np.maximum(upper[: len(self.prices)], 0.0)

    def picks_from(self) -> Floats:
        return np.zeros(1)


def constraints(model: "Model") -> list[Block]:
    """The blocks of rows and implications that were written as constraints."""
    blocks = (*model.rows.blocks, *model.implications.rows.blocks)
    return [block for block in blocks if block.role != "helper"]


def find_constraint(model: "Model", name: str) -> Rows:
    """The rows, plain or of implications, among which a constraint is."""
    for rows in (model.rows, model.implications.rows):
        if name in rows.blocks:
            return rows
    known = [block.name for block in constraints(model)]
    raise DataError(f"The model has no constraint {name!r}.{suggestion(name, known)}")


def is_soft(model: "Model", name: str) -> bool:
    return any(f"{name}.{side}" in model.columns.blocks for side in _SIDES)


def violation_columns(model: "Model") -> Bools:
    """The columns that hold by how much soft rows are broken."""
    marked = np.zeros(len(model.columns), bool)
    for each in model.definitions:
        if isinstance(each.rule, Violation):
            marked[each.outputs] = True
    return marked


def slacks(model: "Model", name: str, point: Floats) -> Floats:
    """How far each row is from its nearer limit. An implication that is off has no limit."""
    rows = find_constraint(model, name)
    span, switched = rows.blocks.span(name), model.implications
    activity = rows.matrix[span] @ np.where(violation_columns(model), 0.0, point)
    distance: Floats = np.minimum(rows.upper[span] - activity, activity - rows.lower[span])
    distance[np.abs(distance) < 1e-9] = 0.0
    if rows is switched.rows:
        distance[(point[switched.trigger[span]] > 0.5) != switched.when[span]] = np.inf
    return distance


def softened(model: "Model", prices: Prices) -> "Model":
    """The model with these prices, which replace any that the same rows had."""
    for name, (entries, values) in prices.items():
        if not (values >= 0).all():
            bad = int(np.argmin(values >= 0))
            row = find_constraint(model, name).blocks[name].describe(int(entries[bad]))
            raise DataError(f"The price of breaking {row} is {values[bad]:g}, but must be 0 or more.")
    fresh = [name for name in prices if not is_soft(model, name)]
    return _priced(_with_violations(model, fresh), prices)


def _limited(rows: Rows, name: str, side: str) -> Ints:
    """The entries of a constraint that have a limit on that side."""
    return np.flatnonzero(
        np.isfinite((rows.lower if side == "short" else rows.upper)[rows.blocks.span(name)])
    )


def _with_violations(model: "Model", names: list[str]) -> "Model":
    """The model with a column for each limit of these constraints, as yet held at 0."""
    switched, width = model.implications, len(model.columns)
    blocks, definitions = [], list(model.definitions)
    entries: dict[bool, list[tuple[Ints, Ints, Floats]]] = {False: [], True: []}
    for name in names:
        rows = find_constraint(model, name)
        for side, sign in _SIDES.items():
            own = _limited(rows, name, side)
            if not len(own):
                continue
            at, outputs = own + rows.blocks.span(name).start, width + np.arange(len(own))
            block = rows.blocks[name] if len(own) == rows.blocks[name].size else rows.blocks[name].take(own)
            blocks.append(Block(f"{name}.{side}", block.axes, block.positions, "helper", origin=name))
            operands, offsets = -sign * rows.matrix[at], sign * (rows.lower if sign > 0 else rows.upper)[at]
            if rows is switched.rows:
                literals = (2.0 * switched.when[at] - 1, switched.trigger[at], np.arange(len(at) + 1))
                operands = sparse.vstack([operands, sparse.csr_array(literals, operands.shape)], format="csr")
                offsets = np.append(offsets, ~switched.when[at])
            definitions.append(Definition(outputs, operands, offsets, Violation(np.full(len(own), np.inf))))
            entries[rows is switched.rows].append((at, outputs, np.full(len(own), sign)))
            width += len(own)
    count = width - len(model.columns)
    added = Columns(np.zeros(count), np.zeros(count), np.zeros(count, bool), Blocks(blocks))
    bodies = replace(switched.rows, matrix=_plus(switched.rows.matrix, entries[True], width))
    return replace(
        model,
        columns=Columns.join([model.columns, added]),
        rows=replace(model.rows, matrix=_plus(model.rows.matrix, entries[False], width)),
        implications=Implications(bodies, switched.trigger, switched.when),
        objectives=tuple(
            each.widened(width)
            for each in model.objectives or [Objective("penalty", "minimize", np.zeros(0))]
        ),
        definitions=tuple(replace(each, operands=widen(each.operands, width)) for each in definitions),
        global_constraints=tuple(
            replace(each, operands=widen(each.operands, width))
            for each in model.global_constraints
            if each.name not in names
        ),
    )


def _plus(matrix: Matrix, entries: list[tuple[Ints, Ints, Floats]], width: int) -> Matrix:
    wide = widen(matrix, width)
    if not entries:
        return wide
    rows, columns, values = (np.concatenate(each) for each in zip(*entries, strict=True))
    index = matrix.indices.dtype
    return wide + sparse.csr_array((values, (rows.astype(index), columns.astype(index))), shape=wide.shape)


def _priced(model: "Model", prices: Prices) -> "Model":
    columns, definitions = model.columns, list(model.definitions)
    numbers = {int(d.outputs[0]): k for k, d in enumerate(definitions) if isinstance(d.rule, Violation)}
    upper, change = columns.upper.copy(), np.zeros(len(columns))
    for name, (entries, values) in prices.items():
        rows = find_constraint(model, name)
        given = np.full(rows.blocks[name].size, np.nan)
        given[entries] = values
        for side in (side for side in _SIDES if f"{name}.{side}" in columns.blocks):
            span, own = columns.blocks.span(f"{name}.{side}"), given[_limited(rows, name, side)]
            number = numbers.get(span.start)
            old = None if number is None else definitions[number].rule
            if number is None or not isinstance(old, Violation) or len(old.prices) != len(own):
                raise DataError(f"{name!r} is soft already: set its price before a driver copies the model.")
            new = np.where(np.isnan(own), old.prices, own)
            definitions[number] = replace(definitions[number], rule=Violation(new))
            upper[span] = np.where(np.isfinite(new), np.inf, 0.0)
            change[span] = np.nan_to_num(new, posinf=0.0) - np.nan_to_num(old.prices, posinf=0.0)
    return replace(
        model,
        columns=replace(columns, upper=upper),
        objectives=tuple(replace(o, coefficients=o.coefficients + o.sign * change) for o in model.objectives),
        definitions=tuple(definitions),
    )
