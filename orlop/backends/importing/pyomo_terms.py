"""Pyomo's nonlinear expressions, as sums over columns and terms."""

from typing import Any, TypeAlias

import numpy as np
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types, value
from scipy import sparse

from orlop.backends.files.terms import FUNCTIONS, Terms
from orlop.backends.importing.reading import refusal
from orlop.backends.nonlinear.program import Affine

# The coefficient of each column, and a constant.
_Sum: TypeAlias = tuple[dict[int, float], float]
_RENAMED = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "abs": "hypot"}
_ARITHMETIC = (
    nodes.SumExpression,
    nodes.ProductExpression,
    nodes.DivisionExpression,
    nodes.PowExpression,
    nodes.NegationExpression,
    nodes.UnaryFunctionExpression,
)


class TermWalker:
    """Gathers the terms of one expression after another. `numbers` has each variable's column, by its id."""

    def __init__(self, numbers: dict[int, int], width: int) -> None:
        self._numbers, self._width, self._row = numbers, width, 0
        self._owner: Any = None
        self._terms: list[tuple[int, int, int]] = []
        self._weights: list[float] = []
        self._operands: list[_Sum] = []
        self._visitor = nodes.StreamBasedExpressionVisitor(
            initializeWalker=self._enter,
            beforeChild=lambda _, child, __: self._enter(child),
            exitNode=self._leave,
        )

    def linear_part(self, expression: Any, owner: Any, row: int) -> _Sum:
        """What is left once the terms are taken as those of `row`."""
        self._owner, self._row = owner, row
        entries, constant = self._visitor.walk_expression(expression)
        for column in [each for each in entries if each >= self._width]:
            self._weights[column - self._width] = entries.pop(column)
        return entries, constant

    def terms(self) -> Terms | None:
        if not self._terms:
            return None
        sums = [entries for entries, _ in self._operands]
        values, columns = [v for each in sums for v in each.values()], [c for each in sums for c in each]
        starts, shape = np.cumsum([0, *map(len, sums)]), (len(sums), self._width + len(self._terms))
        matrix = sparse.csr_array((np.array(values, float), columns, starts), shape)
        functions, depths, rows = np.array(self._terms).T
        operands = Affine(matrix, np.array([constant for _, constant in self._operands], float))
        return Terms(functions, depths, rows, np.array(self._weights), operands)

    def _enter(self, node: Any) -> tuple[bool, _Sum | None]:
        """Whether to go down into a node, and else its value."""
        if type(node) in native_types or not node.is_potentially_variable():
            return False, ({}, float(value(node)))
        if node.is_variable_type():
            return False, ({}, float(value(node))) if node.fixed else ({self._numbers[id(node)]: 1.0}, 0.0)
        if isinstance(node, _ARITHMETIC) or node.is_named_expression_type():
            return True, None
        if node.is_fixed():
            return False, ({}, float(value(node)))
        raise self._refusal(node)

    def _leave(self, node: Any, parts: list[_Sum]) -> _Sum:
        if isinstance(node, nodes.SumExpression):
            return _total(parts)
        if node.is_named_expression_type():
            return parts[0]
        if not any(entries for entries, _ in parts):
            return {}, float(node._apply_operation([constant for _, constant in parts]))
        if isinstance(node, nodes.NegationExpression):
            return _times(parts[0], -1.0)
        if isinstance(node, nodes.UnaryFunctionExpression):
            return self._function(node, parts[0])
        a, b = parts
        if isinstance(node, nodes.ProductExpression):
            return self._product(a, b)
        if isinstance(node, nodes.DivisionExpression):
            return self._term("divide", a, b) if b[0] else _times(a, 1 / b[1])
        if not b[0] and b[1] in (0, 1):
            return a if b[1] else ({}, 1.0)
        return self._term("power", a, b)

    def _product(self, a: _Sum, b: _Sum) -> _Sum:
        if not (a[0] and b[0]):
            return _times(a, b[1]) if a[0] else _times(b, a[1])
        (left, a), (right, b) = _factored(a), _factored(b)
        term = self._term("power", a, ({}, 2.0)) if a == b else self._term("multiply", a, b)
        return _times(term, left * right)

    def _function(self, node: Any, operand: _Sum) -> _Sum:
        name = _RENAMED.get(node.getname(), node.getname())
        if name in ("sinh", "cosh"):
            rising, falling = (self._term("exp", _times(operand, sign)) for sign in (1.0, -1.0))
            return _total([_times(rising, 0.5), _times(falling, 0.5 if name == "cosh" else -0.5)])
        if name not in FUNCTIONS:
            raise self._refusal(node)
        return self._term(name, operand)

    def _term(self, function: str, first: _Sum, second: _Sum | None = None) -> _Sum:
        second = second or ({}, 0.0)
        inner = (
            self._terms[each - self._width][1] for each in (*first[0], *second[0]) if each >= self._width
        )
        self._terms.append((FUNCTIONS.index(function), max(inner, default=-1) + 1, self._row))
        self._weights.append(0.0)
        self._operands += [first, second]
        return {self._width + len(self._terms) - 1: 1.0}, 0.0

    def _refusal(self, node: Any) -> Exception:
        return refusal(self._owner.name, f"written with {node.getname()} of a variable")


def _total(parts: list[_Sum]) -> _Sum:
    total: dict[int, float] = {}
    for entries, _ in parts:
        for column, factor in entries.items():
            total[column] = total.get(column, 0.0) + factor
    return {column: factor for column, factor in total.items() if factor}, sum(each for _, each in parts)


def _times(part: _Sum, factor: float) -> _Sum:
    return {column: each * factor for column, each in part[0].items() if factor}, part[1] * factor


def _factored(part: _Sum) -> tuple[float, _Sum]:
    """`3 x` as 3 and `x`, so that `3 x * x` is seen to be a square."""
    if len(part[0]) > 1 or part[1]:
        return 1.0, part
    [(column, factor)] = part[0].items()
    return factor, ({column: 1.0}, 0.0)
