"""Collecting what one declaration adds to a model: rows, implications, helper columns and definitions."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers, is_zero
from orlop.dsl.compiler.pieces import Piece
from orlop.dsl.nodes import Number, Piecewise
from orlop.dsl.symbols import AddedRows, Declaration, Goal, Variable
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, widen
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition, Rule
from orlop.model.focus import helper_prefix
from orlop.model.parts import Columns, GlobalConstraint, Implications, Objective, Rows
from orlop.model.propagation import activity_bounds, propagate

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

# Told which helpers must not lie below their true value, and which not above, it adds the rows for that.
Encoding = Callable[[Bools, Bools], None]


class Builder:
    """Helper columns are numbered on from the declared ones, and moved when the model is assembled.

    A rewrite makes its helpers at once but encodes them last, when the rows that use them show which
    way a solver could gain by cheating. That is how a convex use gets no binary.
    """

    def __init__(
        self,
        declaration: Declaration,
        starts: Ints,
        variables: Sequence[Variable],
        declared: Sequence[Columns],
    ) -> None:
        """`starts` bounds the columns of each of the declared variables."""
        self.declaration = declaration
        self.pushed_up: list[Piecewise] = []
        self._starts, self._variables, self._declared = starts, variables, declared
        self._globals: list[GlobalConstraint] = []
        self._first_helper = self.width = int(starts[-1])
        self._columns: list[Columns] = []
        self._rows: list[Rows] = []
        self._implications: list[Implications] = []
        self._definitions: list[Definition] = []
        self._objective: Objective | None = None
        self._encodings: list[tuple[Ints, Encoding]] = []
        self._integer_helper = np.zeros(0, bool)
        self._floored, self._capped = np.zeros(0, bool), np.zeros(0, bool)
        self._named = 0

    def helper_block(self, scope: "Scope", kind: str, frame: Frame) -> Block:
        self._named += 1
        own = self.declaration.name
        prefix = helper_prefix(own) if isinstance(self.declaration, Goal) else f"{own}."
        name = f"{prefix}{kind}{self._named}"
        return replace(
            scope.block(name, frame, list(frame.indices.values()), "helper"), origin=self.declaration.name
        )

    def helpers(
        self,
        block: Block,
        lower: Numbers = -np.inf,
        upper: Numbers = np.inf,
        *,
        binary: bool = False,
        integer: Bools | bool = False,
    ) -> Ints:
        """New columns, one for each entry of the block. `integer` says that their true values are."""
        size = block.size
        bounds = (np.maximum(lower, 0.0), 1.0) if binary else (lower, upper)
        low, high = (np.broadcast_to(bound, size).astype(float) for bound in bounds)
        self._columns.append(Columns(low, high, np.full(size, binary), Blocks([block])))
        self._integer_helper = np.concatenate([self._integer_helper, np.broadcast_to(integer | binary, size)])
        self._floored, self._capped = np.pad(self._floored, (0, size)), np.pad(self._capped, (0, size))
        self.width += size
        return np.arange(self.width - size, self.width)

    def define(self, outputs: Ints, operands: Linear, rule: Rule, nonlinearity: str | None = None) -> None:
        offsets = (
            np.zeros(operands.size) if is_zero(operands.constant) else operands.constants().astype(float)
        )
        self._definitions.append(
            Definition(outputs, operands.matrix(self.width), offsets, rule, nonlinearity)
        )

    def encode_later(self, helpers: Ints, encoding: Encoding) -> None:
        self._encodings.append((helpers, encoding))

    def rows(self, block: Block, body: Linear, lower: Numbers = -np.inf, upper: Numbers = np.inf) -> None:
        """`lower <= body <= upper`."""
        self._rows.append(self._made(block, body, lower, upper))

    def implications(
        self,
        block: Block,
        trigger: Ints,
        when: Any,
        body: Linear,
        lower: Numbers = -np.inf,
        upper: Numbers = np.inf,
    ) -> None:
        """`lower <= body <= upper` where the trigger equals `when`."""
        rows = self._made(block, body, lower, upper)
        self._implications.append(
            Implications(
                rows, trigger.astype(np.intp, copy=False), np.broadcast_to(when, body.size).astype(bool)
            )
        )

    def sides(self, block: Block, body: Linear, lower: Numbers, upper: Numbers) -> tuple[Floats, Floats]:
        """The limits on the body's terms, once its constant has moved across."""
        low, high = _side(lower, body, -np.inf), _side(upper, body, np.inf)
        if not (_brief(low).max(initial=0.0) < np.inf and _brief(high).min(initial=0.0) > -np.inf):
            self._refuse(block, int(np.argmin((low < np.inf) & (high > -np.inf))), "right-hand side")
        return low, high

    def objective(self, goal: Goal, body: Linear) -> None:
        coefficients, constant = body.vector(self.width), float(np.asarray(body.constant).item())
        if not (np.isfinite(coefficients).all() and math.isfinite(constant)):
            raise DataError(
                f"{goal.origin}: the data give {goal.name!r} an infinite or undefined coefficient."
            )
        self._objective = Objective(goal.name, goal.sense, coefficients, constant, goal.doc, goal.unit)
        if self.width > self._first_helper:
            pressure = self._objective.sign * coefficients[self._first_helper :]
            self._floored |= pressure > 0
            self._capped |= pressure < 0

    @contextmanager
    def remembering(self, kind: Any, owner: Ints, groups: int, operands: Linear) -> Iterator[None]:
        """Keep a global constraint as written, beside the rows that are added for it meanwhile."""
        rows, implications = len(self._rows), len(self._implications)
        yield
        added = [*self._rows[rows:], *(each.rows for each in self._implications[implications:])]
        rewrite = frozenset(block.name for each in added for block in each.blocks)
        if not isinstance(self.declaration, AddedRows):  # whose relations share one block
            parts = (
                np.searchsorted(owner, np.arange(groups)),
                operands.matrix(self.width),
                operands.constants(),
            )
            self._globals.append(GlobalConstraint(kind, self.declaration.name, *parts, rewrite))

    def bounds(self, value: Linear) -> tuple[Floats, Floats]:
        """The least and greatest value of each row, from the bounds of its columns and their definitions."""
        columns, matrix = Columns.join([*self._declared, *self._columns]), value.matrix(self.width)
        definitions = [replace(each, operands=widen(each.operands, self.width)) for each in self._definitions]
        least, most = activity_bounds(matrix, *propagate(columns, Rows.none(self.width), definitions))
        return least + value.constants(), most + value.constants()

    def is_binary(self, columns: Ints) -> Bools:
        helpers = np.concatenate([np.empty(0, bool), *(part.integer for part in self._columns)])
        return self._flags(columns, _is_binary, helpers)

    def integer_rows(self, matrix: Matrix) -> Bools:
        """The rows that take only integer values."""
        integer = self._flags(matrix.indices, _is_integer, self._integer_helper) & (
            matrix.data == np.round(matrix.data)
        )
        return np.asarray(np.bincount(entry_rows(matrix), ~integer, matrix.shape[0]) == 0)

    def takes_integer_values(self, value: Linear) -> Bools:
        constants = value.constants()
        integer_constants: Bools = constants == np.round(constants)
        return self.integer_rows(value.matrix(self.width)) & integer_constants

    def finish(self) -> Piece:
        while self._encodings:  # outermost first, since its rows say how the inner ones are used
            helpers, encoding = self._encodings.pop()
            encoding(self._floored[helpers - self._first_helper], self._capped[helpers - self._first_helper])
        parts = self._columns, self._rows, self._implications, self._definitions
        return Piece(self._starts, *parts, self._objective, self._globals, self.pushed_up)

    def _flags(self, columns: Ints, test: Callable[[Variable], bool], of_helpers: Bools) -> Bools:
        of_variables = [test(variable) for variable in self._variables]
        if len(columns):
            first, last = np.searchsorted(self._starts, [columns.min(), columns.max()], side="right") - 1
            if first == last < len(of_variables):
                return np.full(len(columns), of_variables[first])
        flags: Bools = np.append(of_variables, False)[
            np.searchsorted(self._starts, columns, side="right") - 1
        ]
        helper = columns >= self._first_helper
        flags[helper] = of_helpers[columns[helper] - self._first_helper]
        return flags

    def _made(self, block: Block, body: Linear, lower: Numbers, upper: Numbers) -> Rows:
        matrix = body.matrix(self.width)
        if not np.isfinite(matrix.data.sum()) and not np.isfinite(matrix.data).all():
            self._refuse(block, int(entry_rows(matrix)[np.argmin(np.isfinite(matrix.data))]), "coefficient")
        low, high = self.sides(block, body, lower, upper)
        if self.width > self._first_helper:
            entries = np.flatnonzero(matrix.indices >= self._first_helper)
            rows, helpers = entry_rows(matrix)[entries], matrix.indices[entries] - self._first_helper
            positive, above, below = matrix.data[entries] > 0, np.isfinite(high)[rows], np.isfinite(low)[rows]
            self._floored[helpers[np.where(positive, above, below)]] = True
            self._capped[helpers[np.where(positive, below, above)]] = True
        return Rows(matrix, low, high, Blocks([block]))

    def _refuse(self, block: Block, row: int, part: str) -> None:
        raise DataError(
            f"{self.declaration.origin}: the data give {block.describe(row)} an infinite or undefined {part}."
        )


def _side(limit: Numbers, body: Linear, endless: float) -> Floats:
    if is_zero(body.constant) or (isinstance(limit, float) and limit == endless):
        # Joining the rows copies their sides, so a large one need not be spelt out first.
        return np.broadcast_to(limit, body.size) if body.size > 10_000 else np.full(body.size, limit)
    if isinstance(limit, float):
        return np.subtract(limit, body.constant, out=np.empty(body.size))
    return np.where(limit == endless, endless, limit - body.constant)


def _brief(side: Floats) -> Floats:
    return side[:1] if side.strides == (0,) else side


def _is_integer(variable: Variable) -> bool:
    return variable.kind in ("integer", "binary", "choice")


def _is_binary(variable: Variable) -> bool:
    within = [isinstance(bound, Number) and 0 <= bound.value <= 1 for bound in (variable.lb, variable.ub)]
    return variable.kind in ("binary", "choice") or (variable.kind == "integer" and all(within))
