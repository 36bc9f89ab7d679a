"""Additions, and sums that visit only the terms that their sparse factors leave."""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Abs, Add, Call, Expr, Label, Number, Product, Read, Sum
from orlop.dsl.symbols import Param, Variable

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

# From this many terms on, an addition was most likely made by a Python loop over labels.
MANY_TERMS = 8


def addition(scope: "Scope", node: Add, frame: Frame) -> Linear:
    parts = []
    by_symbol: dict[str, list[tuple[Read, float]]] = {}
    for term, sign in zip(node.terms, node.signs, strict=True):
        labelled = (
            _labelled_term(term, sign) if len(node.terms) >= MANY_TERMS and scope.switch is None else None
        )
        if labelled is None:
            parts.append(scope.linear(term, frame).scaled(float(sign)))
        else:
            by_symbol.setdefault(labelled[0].symbol.name, []).append(labelled)
    for terms in by_symbol.values():
        symbol = terms[0][0].symbol
        labels = zip(
            *([getattr(each, "label", None) for each in read.subscripts] for read, _ in terms), strict=True
        )
        places = [scope.labels(index, own) for index, own in zip(symbol.indices, labels, strict=True)]
        values = scope.linear(Read(symbol, symbol.indices), Frame.binding(len(terms), symbol.indices, places))
        total = values.scaled(np.array([factor for _, factor in terms])).summed(
            np.zeros(len(terms), np.intp), 1
        )
        parts.append(total.gathered(np.zeros(frame.size, np.intp)))
    return Linear.total(parts)


def _labelled_term(term: Expr, sign: float) -> tuple[Read, float] | None:
    """A read at plain labels and its factor, if the term is no more than that."""
    match term:
        case Product((Number(factor), other)) | Product((other, Number(factor))):
            return _labelled_term(other, sign * factor)
        case Read(_, subscripts) if subscripts and all(isinstance(each, Label) for each in subscripts):
            return term, float(sign)
    return None


def summation(scope: "Scope", node: Sum, frame: Frame) -> Linear:
    parts = []
    for body in _summands(node.body):
        inner = scope.extend(frame, node.over, node.where, _sparse_factors(body))
        parts.append(scope.inside_sum().linear(body, inner).summed(inner.rows_in(frame), frame.size))
    return parts[0] if len(parts) == 1 else Linear.total(parts)


def _sparse_factors(node: Expr) -> list[Read]:
    """Reads that are zero except at their entries, and that make the entire expression zero with them."""
    match node:
        case Read(Variable() as variable, subscripts) if subscripts and variable.where is not None:
            absent = variable.absent
            return [node] if absent is None or (isinstance(absent, Number) and absent.value == 0) else []
        case Read(Param() as param, subscripts) if subscripts and param.default == 0:
            return [node]
        case Product(factors):
            return [read for factor in factors for read in _sparse_factors(factor)]
        case Add((only,)) | Abs(only) | Call("divide", (only, _)):
            return _sparse_factors(only)
    return []


def _summands(body: Expr) -> list[Expr]:
    """The body as parts that add up to it, split so that each sparse part can drive a join of its own."""
    if _sparse_factors(body):
        return [body]
    if isinstance(body, Product):
        for place, factor in enumerate(body.factors):
            parts = _summands(factor)
            if len(parts) > 1:
                return [Product((*body.factors[:place], part, *body.factors[place + 1 :])) for part in parts]
    if not isinstance(body, Add):
        return [body]
    signed = [
        (part, sign) for term, sign in zip(body.terms, body.signs, strict=True) for part in _summands(term)
    ]
    sparse: list[Expr] = [Add((part,), (sign,)) for part, sign in signed if _sparse_factors(part)]
    dense = [(part, sign) for part, sign in signed if not _sparse_factors(part)]
    if not sparse:
        return [body]
    return (
        [*sparse, Add(tuple(part for part, _ in dense), tuple(sign for _, sign in dense))]
        if dense
        else sparse
    )
