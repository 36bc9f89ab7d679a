"""Conditions on data, evaluated to a truth value for each row."""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.lookups import Lookup
from orlop.dsl.nodes import (
    Among,
    And,
    Between,
    Comparator,
    Compare,
    Condition,
    Holds,
    Not,
    Or,
    Order,
    conjuncts,
)
from orlop.errors import OrlopError
from orlop.model.arrays import Bools

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "!=": operator.ne,
}
OPPOSITE: dict[Comparator, Comparator] = {"<=": ">", ">=": "<", "==": "!=", "<": ">=", ">": "<=", "!=": "=="}


def truth(scope: "Scope", node: Condition, frame: Frame) -> Bools:
    match node:
        case Compare():
            holds = COMPARE[node.comparator](scope.number(node.left, frame), scope.number(node.right, frame))
            return np.broadcast_to(holds, frame.size)
        case Order():
            holds = COMPARE[node.comparator](
                scope.position(node.left, frame), scope.position(node.right, frame)
            )
            return np.asarray(holds)
        case Holds():
            return Lookup(scope, node.symbol, node.subscripts, frame).found
        case Among():
            return np.isin(scope.position(node.member, frame), scope.labels(node.member.set, node.labels))
        case Not():
            return ~truth(scope, node.part, frame)
        case And() | Between():
            return ~_any_is(scope, False, conjuncts(node), frame)
        case Or():
            return _any_is(scope, True, alternatives(node), frame)
    raise AssertionError(node)


def alternatives(node: Condition) -> list[Condition]:
    return [each for part in node.parts for each in alternatives(part)] if isinstance(node, Or) else [node]


def _any_is(scope: "Scope", wanted: bool, parts: list[Condition], frame: Frame) -> Bools:
    """A part is read only on the rows that the others leave open, so any part can guard any other."""
    settled = np.zeros(frame.size, bool)
    while parts:
        failed, first_error = [], None
        for part in parts:
            rows = np.flatnonzero(~settled)
            try:
                settled[rows] = (
                    truth(scope, part, frame if len(rows) == frame.size else frame.take(rows)) == wanted
                )
            except OrlopError as error:
                failed.append(part)
                first_error = first_error or error
        if first_error is not None and len(failed) == len(parts):
            raise first_error
        parts = failed
    return settled
