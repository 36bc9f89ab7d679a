"""A spec's schema, and the data that it derives: formulas, relations, ranges and the user's own functions."""

import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import keys
from orlop.data.dataset import Dataset
from orlop.data.schema import Field, Schema, Table
from orlop.dsl.compiler import limits
from orlop.dsl.compiler.broadcasting import on_product
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.scope import Scope
from orlop.dsl.nodes import Range, Shift
from orlop.dsl.preparation import in_order_of_need, outputs_of, reads_of
from orlop.dsl.symbols import Declaration, Index, Input, Map, Param, Preparation, Relation
from orlop.errors import DataError, SpecError, suggestion
from orlop.model.matching import name_of


def schema(declarations: Sequence[Declaration]) -> Schema:
    derivations = [
        _Derivation(each, reads_of(each), tuple(map(_field, outputs_of(each))))
        for each in in_order_of_need(declarations)
    ]
    derived = {field.name for each in derivations for field in each.fields}
    data = {each.name: each for each in declarations if isinstance(each, Index | Relation | Map | Param)}
    sets = [each for each in data.values() if isinstance(each, Index)]
    index_sets = {each.name: each.name for each in sets}
    for alias in (alias for each in sets for alias in each.aliases.values()):
        if alias.name in index_sets or alias.name in data:
            raise SpecError(f"{alias.origin}: the name {alias.name!r} is already taken.")
        index_sets[alias.name] = alias.set.name
    fields = {name: _field(each) for name, each in data.items() if name not in derived}
    nodes = (
        node for each in declarations for part in each.parts() if part is not None for node in part.walk()
    )
    lagged = frozenset(node.set.name for node in nodes if isinstance(node, Shift))
    return Schema(fields, index_sets, derivations, lagged)


def _field(symbol: Input) -> Field:
    details: dict[str, Any] = {"doc": symbol.doc, "unit": symbol.unit}
    if isinstance(symbol, Index):
        return Field(symbol.name, "set", members=symbol.members, **details)
    details["indices"] = tuple(index.name for index in symbol.indices)
    details["sets"] = tuple(index.set.name for index in symbol.indices)
    if isinstance(symbol, Relation):
        return Field(symbol.name, "relation", **details)
    if isinstance(symbol, Map):
        return Field(symbol.name, "map", target=symbol.set.name, default=symbol.default, **details)
    return Field(symbol.name, "param", default=symbol.default, lb=symbol.lb, ub=symbol.ub, **details)


@dataclass(frozen=True, eq=False)
class _Derivation:
    declaration: Declaration
    reads: frozenset[str]
    fields: tuple[Field, ...]

    @property
    def origin(self) -> str:
        return self.declaration.origin

    def compute(self, dataset: Dataset) -> Mapping[str, Any]:
        declaration = self.declaration
        if isinstance(declaration, Preparation):
            return _prepared(declaration, dataset)
        scope = Scope(declaration, dataset, {}, {}, {})
        with np.errstate(all="ignore"), limits.naming(declaration):
            if isinstance(declaration, Index):
                assert declaration.computed is not None
                return {declaration.name: _integers(scope, declaration.computed)}
            assert isinstance(declaration, Relation | Param)
            return {declaration.name: _table(scope, declaration)}


def _integers(scope: Scope, node: Range) -> range:
    ends = [float(np.ravel(scope.number(end, Frame()))[0]) for end in (node.start, node.stop, node.step)]
    if not all(abs(end) < 2**53 and abs(end - round(end)) <= 1e-9 for end in ends) or not round(ends[2]):
        given = ", ".join(f"{end:g}" for end in ends)
        raise scope.error(f"ol.range needs integers and a step other than 0, not ({given}).", DataError)
    members = range(*map(round, ends))
    limits.make_room(len(members))
    return members


def _table(scope: Scope, symbol: Relation | Param) -> Table:
    frame, shape = scope.over(symbol.indices, symbol.where), scope.shape(symbol.indices)
    positions = None if frame.product is not None else [frame[index.name] for index in symbol.indices]
    if isinstance(symbol, Relation):
        return keys.made(shape, positions, None)
    assert symbol.formula is not None
    values = on_product(scope, symbol.formula, symbol.indices) if positions is None else None
    if values is None:
        values = np.broadcast_to(scope.number(symbol.formula, frame), frame.size)
    if symbol.lb is not None:
        scope.refuse(values < symbol.lb, frame, f"the value is under its lb of {symbol.lb:g}", DataError)
    if symbol.ub is not None:
        scope.refuse(values > symbol.ub, frame, f"the value is over its ub of {symbol.ub:g}", DataError)
    return keys.made(shape, positions, values)


def _prepared(step: Preparation, dataset: Dataset) -> Mapping[str, Any]:
    for each in step.inputs:
        needed = each.name in dataset.schema.fields and dataset.schema.fields[each.name].default is None
        if needed and not dataset.is_given(each.name):
            raise DataError(f"No data is given for {each.name!r}, which {step.name} ({step.origin}) reads.")
    given = {each.name: dataset.by_name[each.name] for each in step.inputs}
    try:
        returned = step.function(**given)
    except Exception as cause:
        frames = traceback.extract_tb(cause.__traceback__)[1:]
        own = [each for each in frames if each.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        raise DataError(
            f"{step.origin}: {step.name} raised {type(cause).__name__}{place}: {cause}"
        ) from cause
    wanted = [each.name for each in step.outputs]
    if not isinstance(returned, Mapping | pd.DataFrame):
        raise SpecError(
            f"{step.origin}: {step.name} must return a dict with {', '.join(map(repr, wanted))}, "
            f"not {type(returned).__name__}."
        )
    made = {name_of(name): value for name, value in returned.items()}
    for name in (name for name in made if name not in wanted):
        raise SpecError(
            f"{step.origin}: {step.name} returns {name!r}, not one of outputs=.{suggestion(name, wanted)}"
        )
    for name in (name for name in wanted if name not in made):
        raise SpecError(f"{step.origin}: {step.name} does not return its output {name!r}.")
    return made
