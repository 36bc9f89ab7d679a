"""A spec compiled with one dataset, from which the next can be compiled cheaply."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orlop.data.dataset import Dataset
from orlop.dsl.compiler import declarations, limits
from orlop.dsl.compiler.assembly import Assembly
from orlop.dsl.compiler.builder import Builder
from orlop.dsl.compiler.dependencies import inputs_of, inputs_of_layout, inputs_of_matrix, inputs_of_piece
from orlop.dsl.compiler.keys import Tuples
from orlop.dsl.compiler.pieces import Piece
from orlop.dsl.compiler.scope import Layout, Scope
from orlop.dsl.functions import as_constraint
from orlop.dsl.nodes import Node
from orlop.dsl.origin import mistake
from orlop.dsl.scoping import check_indices, symbols_in
from orlop.dsl.symbols import (
    AddedRows,
    Constraint,
    Declaration,
    Index,
    NamedExpression,
    Preparation,
    Symbol,
    Variable,
)
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Block
from orlop.model.model import Model
from orlop.model.soft import softened

if TYPE_CHECKING:
    from orlop.dsl.spec import Spec

_Key = tuple[str, int]


class Compilation:
    """The `Source` of a compiled model. What `previous` made from inputs that are unchanged is reused."""

    def __init__(
        self,
        spec: "Spec",
        declared: tuple[Declaration, ...],
        dataset: Dataset,
        previous: "Compilation | None" = None,
    ) -> None:
        self.spec, self.dataset, self._declared = spec, dataset, declared
        self._inputs: dict[_Key, frozenset[str]] = {} if previous is None else dict(previous._inputs)
        self._made: dict[_Key, Any] = {} if previous is None else dict(previous._made)
        self._changed = set() if previous is None else dataset.changes_from(previous.dataset)
        self._layouts: dict[str, Layout] = {}
        self._starts: dict[str, int] = {}
        self._entries = 0
        self._prices: dict[str, tuple[Ints, Floats]] = {}
        self.expressions: dict[str, Block] = {}
        with np.errstate(all="ignore"):
            self._assembly: Assembly = self._compile({}, previous)

    @property
    def data(self) -> Mapping[str, Any]:
        return self.dataset.by_name

    def model(self) -> Model:
        made = self._assembly
        model = Model(
            self.spec.name,
            made.columns,
            made.rows,
            made.objectives,
            made.implications,
            made.definitions,
            self,
            global_constraints=made.global_constraints,
        )
        return softened(model, self._prices) if self._prices else model

    def with_data(self, data: Any) -> Model:
        return Compilation(self.spec, self._declared, self.dataset.updated(data), self).model()

    def with_rows(self, name: str, relations: Any) -> Model:
        if any(isinstance(each, Constraint | AddedRows) and each.name == name for each in self._declared):
            raise mistake(f"the model already has rows named {name!r}.")
        single = isinstance(relations, Node) or not isinstance(relations, Iterable)
        checked = tuple(as_constraint(relation) for relation in ([relations] if single else relations))
        # By name, since a model that came from another process has its own copy of each symbol.
        known = {(type(each), each.name) for each in self._declared}
        for symbol in symbols_in(checked):
            if (type(symbol), symbol.set.name if isinstance(symbol, Index) else symbol.name) not in known:
                raise mistake(f"{name!r} uses {symbol.name!r}, which the model's spec does not declare.")
        for relation in checked:
            check_indices(relation, relation.free.values(), name, "")
        added = (
            Constraint(name, tuple(checked[0].free.values()), checked[0])
            if single
            else AddedRows(name, checked)
        )
        return Compilation(self.spec, (*self._declared, added), self.dataset, self).model()

    def expression_values(self, name: str, point: Floats) -> Floats:
        expression = next(d for d in self._declared if isinstance(d, NamedExpression) and d.name == name)
        scope = Scope(expression, self.dataset, self._layouts, self._starts, {}, point=point)
        scope = replace(scope, pushed_up=self._assembly.pushed_up)
        with np.errstate(all="ignore"):
            frame = scope.over(expression.indices, expression.where)
            return scope.linear(expression.body, frame).constants() + 0.0

    def _compile(self, tables: dict[Any, Tuples], previous: "Compilation | None") -> Assembly:
        scope = partial(
            Scope, dataset=self.dataset, layouts=self._layouts, starts=self._starts, tables=tables
        )
        variables = [(n, each) for n, each in enumerate(self._declared) if isinstance(each, Variable)]
        bounds = [0]
        for number, variable in variables:
            if self._stale("layout", number, inputs_of_layout):
                self._make("layout", number, declarations.layout, scope(variable), variable)
            layout = self._layouts[variable.name] = self._made["layout", number]
            self._starts[variable.name] = bounds[-1]
            bounds.append(bounds[-1] + layout.block.size)
            self._count(variable, layout.block.size)
        unmoved = previous is not None and previous._bounds.tolist() == bounds
        self._bounds: Ints = previous._bounds if previous is not None and unmoved else np.array(bounds)
        for number, variable in variables:
            if self._stale("columns", number, inputs_of):
                self._make("columns", number, declarations.columns, scope(variable), variable)
        columns = [self._made["columns", number] for number, _ in variables]
        pieces: list[Piece] = []
        for number, declaration in enumerate(self._declared):
            if isinstance(declaration, NamedExpression):
                if self._stale("expression", number, inputs_of):
                    # Every operation is defined on NaN, and none complains of it at a point.
                    anywhere = scope(declaration, point=np.broadcast_to(np.nan, bounds[-1]))
                    self._make("expression", number, declarations.expression_block, anywhere, declaration)
                self.expressions[declaration.name] = self._made["expression", number]
            elif _has_rows(declaration):
                if self._stale("piece", number, inputs_of_piece):
                    builder = Builder(declaration, self._bounds, [each for _, each in variables], columns)
                    self._make_piece(number, scope(declaration, builder=builder), builder)
                pieces.append(self._made["piece", number])
                self._count(declaration, pieces[-1].nonzeros // 2)
                if isinstance(declaration, Constraint) and declaration.penalty is not None:
                    self._prices[declaration.name] = declarations.prices(scope(declaration), pieces[-1])
        return Assembly(self._bounds, columns, pieces, None if previous is None else previous._assembly)

    def _make_piece(self, number: int, scope: Scope, builder: Builder) -> None:
        old = self._made.get(("piece", number))
        if self._reads_change("matrix", number, inputs_of_matrix) or old is None or not old.term_constants:
            self._make("piece", number, declarations.piece, scope, builder)
        else:
            self._make("piece", number, declarations.with_new_sides, scope, builder, old)

    def _stale(self, kind: str, number: int, inputs: Callable[[Any], frozenset[str]]) -> bool:
        return self._reads_change(kind, number, inputs) or (kind, number) not in self._made

    def _reads_change(self, kind: str, number: int, inputs: Callable[[Any], frozenset[str]]) -> bool:
        if (kind, number) not in self._inputs:
            self._inputs[kind, number] = inputs(self._declared[number])
        return not self._changed.isdisjoint(self._inputs[kind, number])

    def _make(self, kind: str, number: int, make: Callable[..., Any], *arguments: Any) -> None:
        with limits.naming(self._declared[number]):
            self._made[kind, number] = make(*arguments)

    def _count(self, declaration: Declaration, entries: int) -> None:
        self._entries += entries
        if self._entries > limits.ALWAYS_ROOM:
            with limits.naming(declaration, "brings the model to"):
                limits.make_room(self._entries)


def _has_rows(declaration: Declaration) -> bool:
    if isinstance(declaration, Variable):
        return declaration.kind == "choice" or declaration.semicontinuous
    return not isinstance(declaration, Symbol | Preparation)
