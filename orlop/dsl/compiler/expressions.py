"""Expressions, evaluated to an affine form for each row of a frame."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from orlop.dsl.compiler.dates import as_times, check_units, date_part, seconds
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers, times
from orlop.dsl.compiler.lookups import falls_off, fell_off
from orlop.dsl.compiler.reads import read
from orlop.dsl.compiler.sums import addition, summation
from orlop.dsl.nodes import (
    Abs,
    Add,
    Call,
    DatePart,
    Expr,
    Extremum,
    Moment,
    Norm,
    Number,
    Numeral,
    Piecewise,
    Product,
    Read,
    Size,
    Sum,
    Truth,
    Where,
)
from orlop.dsl.rewrites.extremum import absolute, extremum
from orlop.dsl.rewrites.nonlinear import nonlinear
from orlop.dsl.rewrites.norm import norm
from orlop.dsl.rewrites.piecewise import piecewise
from orlop.dsl.rewrites.product import product
from orlop.errors import DataError
from orlop.model.terms.function import applied

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

E = TypeVar("E", bound=Expr)


def linear(scope: "Scope", node: Expr, frame: Frame) -> Linear:
    if not frame.size:
        return Linear(0)
    match node:
        case Number():
            return Linear(frame.size, (), node.value)
        case Read():
            return read(scope, node, frame)
        case Add():
            return addition(scope, node, frame)
        case Product():
            return _product(scope, node, frame)
        case Call():
            return _call(scope, node, frame)
        case Numeral():
            return Linear(frame.size, (), _numeral(scope, node, frame))
        case Size():
            return Linear(frame.size, (), float(scope.size(node.of)))
        case Moment():
            check_units(scope)
            return Linear(frame.size, (), float(seconds(node.time)))
        case DatePart():
            return _once(_date_part, scope, node, frame)
        case Where():
            return _where(scope, node, frame)
        case Truth():
            return Linear(frame.size, (), scope.truth(node.condition, frame).astype(float))
        case Sum():
            return _once(summation, scope, node, frame)
        case Abs():
            return _once(absolute, scope, node, frame)
        case Extremum():
            return _once(extremum, scope, node, frame)
        case Norm():
            return _once(norm, scope, node, frame)
        case Piecewise():
            return _once(piecewise, scope, node, frame)
    raise AssertionError(node)


def _once(evaluate: Callable[["Scope", E, Frame], Linear], scope: "Scope", node: E, frame: Frame) -> Linear:
    """Evaluate a costly node once for each tuple of the indices that it uses, however many rows share it."""
    if len(node.free) == len(frame.indices):
        return evaluate(scope, node, frame)
    indices = [index for name, index in frame.indices.items() if name in node.free]
    inner, rows = scope.narrowed(frame, indices, [frame[index.name] for index in indices])
    value = evaluate(scope, node, inner)
    return value if rows is None else value.gathered(rows)


def _date_part(scope: "Scope", node: DatePart, frame: Frame) -> Linear:
    return Linear(frame.size, (), date_part(scope, node, frame))


def _where(scope: "Scope", node: Where, frame: Frame) -> Linear:
    holds = scope.truth(node.condition, frame)
    if holds.all() or not holds.any():
        return linear(scope, node.then if holds[0] else node.otherwise, frame)
    branches = (node.then, np.flatnonzero(holds)), (node.otherwise, np.flatnonzero(~holds))
    return Linear.total([linear(scope, e, frame.take(rows)).summed(rows, frame.size) for e, rows in branches])


def _product(scope: "Scope", node: Product, frame: Frame) -> Linear:
    varying = [factor for factor in node.factors if factor.has_variables and scope.point is None]
    scale: Numbers = 1.0
    for factor in node.factors:
        if not any(factor is each for each in varying):
            scale = times(scale, linear(scope, factor, frame).constant)
    if not varying:
        return Linear(
            frame.size, (), scale if scope.point is None else _switched_off(scope, node, frame, scale)
        )
    if len(varying) == 1:
        return linear(scope, varying[0], frame).scaled(scale)
    return _once(product, scope, Product(tuple(varying)), frame).scaled(scale)


def _switched_off(scope: "Scope", node: Product, frame: Frame, values: Numbers) -> Numbers:
    """At a point, a variable that is 0 switches off a factor that is undefined there."""
    if np.isnan(values).any():
        for factor in (each for each in node.factors if each.has_variables):
            values = np.where(linear(scope, factor, frame).constants() == 0, 0.0, values)
    return values


def _call(scope: "Scope", node: Call, frame: Frame) -> Linear:
    arguments = [linear(scope, argument, frame) for argument in node.arguments]
    # At a point, arithmetic on variables may be undefined without the spec or the data being wrong.
    strict = scope.point is None or not node.arguments[-1].has_variables
    if node.function in ("divide", "floor_divide", "remainder") and not arguments[1].terms:
        if strict:
            scope.refuse(
                arguments[1].constant == 0,
                frame,
                f"{_names(node.arguments[1])} gives a division by zero",
                DataError,
            )
        if node.function == "divide" and arguments[0].terms:
            return arguments[0].scaled(1.0 / arguments[1].constant)
    if any(argument.terms for argument in arguments):
        return nonlinear(scope, node.function, arguments, frame)
    numbers = [argument.constant for argument in arguments]
    if scope.point is not None and node.has_variables:
        values = applied(node.function, *numbers)
    else:
        values = getattr(np, node.function)(*numbers)
        finite = np.all([np.isfinite(argument.constants()) for argument in arguments], axis=0)
        undefined = np.isnan(values) | (finite & np.isinf(values))
        scope.refuse(undefined, frame, f"{node.function} of {_names(node)} is undefined", DataError)
    return Linear(frame.size, (), values if np.ndim(values) else float(values))


def _names(node: Expr) -> str:
    names = dict.fromkeys(repr(each.symbol.name) for each in node.walk() if isinstance(each, Read))
    return ", ".join(names) or "a number"


def _numeral(scope: "Scope", node: Numeral, frame: Frame) -> Numbers:
    of = node.member.set
    places = scope.position(node.member, frame)
    for fall in falls_off(scope, [node.member], [places]):
        raise fell_off(scope, frame, f".{node.kind}", of, fall, can_say=False)
    if node.kind == "position":
        return places.astype(float)
    members = scope.dataset.sets[of.name]
    if (times := as_times(members)) is not None:
        check_units(scope)
        return np.asarray(seconds(times), dtype=float)[places]
    if pd.api.types.infer_dtype(members) not in ("integer", "floating", "mixed-integer-float"):
        message = f".value needs numbers or dates, but {of.name!r} has labels such as {members[0]!r}."
        raise scope.error(f"{message} Try .position.", DataError)
    return np.asarray(members, dtype=float)[places]
