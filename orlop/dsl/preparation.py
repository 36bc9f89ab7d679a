"""Which data a spec derives, from what, and in which order."""

import graphlib
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from orlop.dsl.nodes import Node
from orlop.dsl.origin import mistake
from orlop.dsl.scoping import symbols_in
from orlop.dsl.symbols import (
    Declaration,
    Index,
    Input,
    Map,
    NamedExpression,
    Param,
    Preparation,
    Relation,
    Symbol,
)
from orlop.errors import suggestion


def outputs_of(declaration: Declaration) -> tuple[Input, ...]:
    """The data that a declaration derives, if any."""
    match declaration:
        case Preparation():
            return declaration.outputs
        case Index(computed=Node()) | Relation(where=Node()) | Param(formula=Node()):
            return (declaration,)
    return ()


def reads_of(declaration: Declaration) -> frozenset[str]:
    """The names of the data that a derivation needs, with the sets that they and its outputs run over."""
    own = outputs_of(declaration)
    return frozenset(data_read_by(declaration.parts()) - {each.name for each in own}) | frozenset(
        data_read_by(declaration.inputs) if isinstance(declaration, Preparation) else ()
    )


def in_order_of_need(declarations: Iterable[Declaration]) -> list[Declaration]:
    """The declarations that derive data, each after those whose outputs it reads."""
    makers = {made.name: each for each in declarations for made in outputs_of(each)}
    needs = {
        each: [makers[name] for name in sorted(reads_of(each)) if name in makers] for each in makers.values()
    }
    numbers = {id(each): number for number, each in enumerate(needs)}
    graph = {numbers[id(each)]: [numbers[id(other)] for other in others] for each, others in needs.items()}
    listed = list(needs)
    try:
        return [listed[number] for number in graphlib.TopologicalSorter(graph).static_order()]
    except graphlib.CycleError as cause:
        circle = ", ".join(dict.fromkeys(repr(listed[number].name) for number in cause.args[1]))
        raise mistake(f"derived data cannot follow from itself, as it would through {circle}.") from None


def preparation(
    function: Callable[..., Any],
    inputs: object,
    outputs: object,
    symbols: Mapping[str, Symbol],
    earlier: Sequence[Declaration],
    doc: str,
) -> Preparation:
    """What `spec.prepare` declares, once its arguments are checked."""
    if not callable(function) or isinstance(function, Node):
        raise mistake("spec.prepare takes a function first, and then inputs=[...] and outputs=[...].")
    given, made = _listed(inputs, "inputs=", symbols), _listed(outputs, "outputs=", symbols)
    if not made:
        raise mistake("outputs= of spec.prepare needs at least one set, relation, map or parameter.")
    derived = {each.name: maker for maker in earlier for each in outputs_of(maker)}
    for each in made:
        if each.name in derived:
            raise mistake(f"{each.name!r} is derived already ({derived[each.name].origin}).")
    name = getattr(getattr(function, "func", function), "__name__", "prepare")
    try:
        inspect.signature(function).bind(**dict.fromkeys(each.name for each in given))
    except TypeError as cause:
        raise mistake(f"{name} must take each of inputs= by keyword, and need no more: {cause}.") from None
    except ValueError:
        pass  # a function of C need not tell its parameters
    return Preparation(name, function, given, made, doc=doc)


def _listed(given: object, role: str, symbols: Mapping[str, Symbol]) -> tuple[Input, ...]:
    found: dict[str, Input] = {}
    for each in given if isinstance(given, list | tuple) else [given]:
        if isinstance(each, str) and each not in symbols:
            raise mistake(f"{role} names {each!r}, which is not declared yet.{suggestion(each, symbols)}")
        symbol = symbols[each] if isinstance(each, str) else each
        if not isinstance(symbol, Index | Relation | Map | Param):
            raise mistake(
                f"{role} of spec.prepare lists sets, relations, maps and parameters, without subscripts."
            )
        symbol = symbol.set if isinstance(symbol, Index) else symbol
        found[symbol.name] = symbol
    return tuple(found.values())


def data_read_by(trees: Iterable[Node]) -> set[str]:
    """The sets and tables that trees without variables read. Derived data counts as itself."""
    names: set[str] = set()
    for symbol in {id(each): each for each in symbols_in(trees)}.values():
        if isinstance(symbol, Index):
            names.add(symbol.set.name)
        elif isinstance(symbol, NamedExpression):
            names |= data_read_by(symbol.parts())
        elif isinstance(symbol, Param):
            names |= {symbol.name} | data_read_by(
                [*symbol.indices, *symbol.before.values(), *symbol.after.values()]
            )
        elif isinstance(symbol, Relation | Map):
            names |= {symbol.name} | data_read_by(
                [*symbol.indices, *([symbol.to] if isinstance(symbol, Map) else [])]
            )
    return names
