"""Reading parameters, variables and named expressions at their subscripts."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers, Terms
from orlop.dsl.compiler.lookups import Lookup, falls_off, fell_off, missing
from orlop.dsl.nodes import Expr, Read
from orlop.dsl.symbols import NamedExpression, Param, Variable
from orlop.model.arrays import Bools, Floats
from orlop.model.blocks import subscripted

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


def read(scope: "Scope", node: Read, frame: Frame) -> Linear:
    symbol = node.symbol
    if isinstance(symbol, NamedExpression):
        return _named(scope, symbol, node, frame)
    if isinstance(symbol, Param):
        return Linear(frame.size, (), _param(scope, symbol, node, frame))
    return _variable(scope, symbol, node, frame)


def _param(scope: "Scope", symbol: Param, node: Read, frame: Frame) -> Numbers:
    given: Floats = scope.values(symbol)
    if not symbol.indices and len(given):
        return float(given[0])
    lookup = Lookup(scope, symbol, node.subscripts, frame)
    if lookup.complete:
        return given if lookup.aligned else given[lookup.entries]
    values = _beyond(lookup, symbol)
    values[lookup.found] = given[lookup.entries[lookup.found]]
    if lookup.gaps.any():
        if symbol.default is None:
            raise missing(lookup)
        values[lookup.gaps] = symbol.default
    return values


def _variable(scope: "Scope", symbol: Variable, node: Read, frame: Frame) -> Linear:
    lookup = Lookup(scope, symbol, node.subscripts, frame)
    start = scope.starts[symbol.name]
    if lookup.complete:
        if lookup.aligned:
            columns = np.arange(start, start + frame.size)
        else:
            columns = lookup.entries + start if start else lookup.entries
        return Linear.of(columns) if scope.point is None else Linear(frame.size, (), scope.point[columns])
    values = _beyond(lookup, symbol)
    if lookup.gaps.any():
        if symbol.absent is not None:
            _fill(values, lookup, symbol, symbol.absent, lookup.gaps)
        elif not scope.summing:
            row = int(np.argmax(lookup.gaps))
            message = (
                f"{subscripted(symbol.name, lookup.labels(row))} does not exist. Leave that row out with "
                f"where=, or give its value with absent= on {symbol.name!r}."
            )
            raise scope.error_at(frame, row, message)
    rows = np.flatnonzero(lookup.found)
    columns = lookup.entries[rows]
    columns += start
    if scope.point is None:
        return Linear(frame.size, (Terms(rows, columns, 1.0),), values if values.any() else 0.0)
    values[rows] = scope.point[columns]
    return Linear(frame.size, (), values)


def _beyond(lookup: Lookup, symbol: Param | Variable) -> Floats:
    """What lies where rows fall off an end, and 0 elsewhere. Off two ends, the earlier index speaks."""
    values = np.zeros(lookup.frame.size)
    for fall in reversed(lookup.falls):
        slot, end, rows = fall
        index = symbol.indices[slot]
        value = (symbol.before if end == "before" else symbol.after).get(index.name)
        others = [other for other in lookup.falls if other[0] != slot and (other[2] & rows).any()]
        unreadable = [
            other for other in others if value is not None and symbol.indices[other[0]].name in value.free
        ]
        if value is None or unreadable:
            fall = unreadable[0] if unreadable else fall
            raise fell_off(
                lookup.scope, lookup.frame, symbol.name, symbol.indices[fall[0]], fall, value is None
            )
        _fill(values, lookup, symbol, value, rows)
    return values


def _fill(values: Floats, lookup: Lookup, symbol: Param | Variable, value: Expr, rows: Bools) -> None:
    """Set some rows to an expression in the symbol's own indices."""
    used = [
        (index, place)
        for index, place in zip(symbol.indices, lookup.places, strict=True)
        if index.name in value.free
    ]
    frame = Frame.binding(int(rows.sum()), [index for index, _ in used], [place[rows] for _, place in used])
    values[rows] = replace(lookup.scope, declaration=symbol).number(value, frame)


def _named(scope: "Scope", symbol: NamedExpression, node: Read, frame: Frame) -> Linear:
    places = [scope.position(subscript, frame) for subscript in node.subscripts]
    for fall in falls_off(scope, node.subscripts, places):
        raise fell_off(scope, frame, symbol.name, symbol.indices[fall[0]], fall, can_say=False)
    inner, rows = scope.narrowed(frame, symbol.indices, places)
    own = replace(scope, declaration=symbol, summing=False)
    exists = None if symbol.where is None else own.truth(symbol.where, inner)
    if exists is None or exists.all():
        value = own.linear(symbol.body, inner)
    else:
        lacking = ~(exists if rows is None else exists[rows]) & (not scope.summing)
        scope.refuse(lacking, frame, f"{symbol.name!r} does not exist. Leave that row out with where=")
        kept = np.flatnonzero(exists)
        value = own.linear(symbol.body, inner.take(kept)).summed(kept, inner.size)
    return value if rows is None else value.gathered(rows)
