"""Members of sets, evaluated to positions."""

from typing import TYPE_CHECKING

import numpy as np

from orlop.data.schema import FAR, End
from orlop.dsl.compiler.dates import dated_position
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.lookups import Lookup, missing
from orlop.dsl.nodes import Dated, Edge, Expr, Label, Mapped, Position, Read, Shift
from orlop.dsl.symbols import Index
from orlop.errors import DataError
from orlop.model.arrays import Ints

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

# An infinite lag leaves every set, and is still too short to undo ol.BEFORE or ol.AFTER.
_LONGEST_LAG = 2**40


def position(scope: "Scope", node: Position, frame: Frame) -> Ints:
    match node:
        case Index():
            return frame[node.name]
        case Label():
            return np.full(frame.size, scope.labels(node.of, [node.label])[0] if frame.size else 0)
        case Edge():
            return np.full(frame.size, 0 if node.end == "first" else scope.size(node.of) - 1)
        case Shift():
            base = position(scope, node.base, frame)
            move = np.add if node.sign > 0 else np.subtract
            moved: Ints = move(base, lag(scope, node.steps, frame), dtype=np.int64)
            if not node.circular:
                return moved
            return np.where(np.abs(base) < FAR // 2, moved % max(scope.size(node.set), 1), base)
        case Dated():
            return dated_position(scope, node, frame)
        case Mapped():
            return _mapped(scope, node, frame)
    raise AssertionError(node)


def lag(scope: "Scope", steps: Expr, frame: Frame) -> Ints:
    amount = np.clip(scope.number(steps, frame), -_LONGEST_LAG, _LONGEST_LAG)
    exact: Ints = amount.astype(np.int64)
    if (exact == amount).all():
        return exact
    rounded = np.rint(amount)
    fractional = np.abs(amount - rounded) > 1e-9
    if frame.size and fractional.any():
        row = int(np.argmax(fractional))
        names = [repr(node.symbol.name) for node in steps.walk() if isinstance(node, Read | Mapped)]
        source = f" from {', '.join(dict.fromkeys(names))}" if names else ""
        message = f"the lag{source} is fractional ({np.ravel(amount)[row]:g}), but a lag must be an integer."
        raise scope.error_at(frame, row, message, DataError)
    steps_taken: Ints = rounded.astype(np.int64)
    return steps_taken


def _mapped(scope: "Scope", node: Mapped, frame: Frame) -> Ints:
    symbol = node.symbol
    lookup = Lookup(scope, symbol, node.subscripts, frame)
    values = scope.values(symbol)
    if lookup.complete:
        found: Ints = values[lookup.entries]
        return found
    result = np.zeros(frame.size, np.int64)
    result[lookup.found] = values[lookup.entries[lookup.found]]
    if lookup.gaps.any():
        if symbol.default is None:
            raise missing(lookup)
        default = symbol.default
        result[lookup.gaps] = (
            default.value if isinstance(default, End) else scope.labels(symbol.to, [default])[0]
        )
    for _, end, rows in reversed(lookup.falls):
        result[rows] = End.BEFORE.value if end == "before" else End.AFTER.value
    return result
