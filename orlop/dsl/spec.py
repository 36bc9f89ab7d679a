"""A model as algebra, with no data in it."""

import numbers
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from orlop.data.schema import End, Field, Schema
from orlop.dsl.functions import as_constraint
from orlop.dsl.grammar import as_expr, as_indices, data_condition, data_expr
from orlop.dsl.nodes import Condition, Expr, Member, Node, Operand, Read
from orlop.dsl.notation import html, latex, markdown
from orlop.dsl.origin import mistake
from orlop.dsl.scoping import check_indices, check_symbols
from orlop.dsl.symbols import (
    Beyond,
    BlackBox,
    Constraint,
    Declaration,
    Goal,
    Index,
    Indices,
    Map,
    NamedExpression,
    Param,
    Relation,
    Symbol,
    Variable,
)
from orlop.errors import SpecError
from orlop.model.command import as_function

if TYPE_CHECKING:
    from orlop.model.inputs import Data
    from orlop.model.model import Model

D = TypeVar("D", bound=Declaration)
# What lies off an end of the last index, or of each index named.
OffEnd: TypeAlias = Operand | Mapping[Index, Operand] | None
# A function of keyword arrays, or the words of a command.
Simulate: TypeAlias = Callable[..., Mapping[str, object]] | Sequence[str | os.PathLike[str]]
_SUM_OR_FORALL = "Sum over it with ol.sum(..., over=), or list it in forall=."
_OWN_INDICES = "Bounds, where=, absent=, before= and after= may use only the declaration's own indices."


class Spec:
    """Sets, parameters, variables, constraints and objectives. `compile` joins them with data."""

    def __init__(self, name: str = "Model", *, doc: str = "") -> None:
        self.name = name
        self.doc = doc
        self.declarations: list[Declaration] = []
        self._symbols: dict[str, Symbol] = {}
        self._others: dict[tuple[type, str], Declaration] = {}

    def __repr__(self) -> str:
        return f"<Spec {self.name!r}: {len(self.declarations)} declarations>"

    def _repr_html_(self) -> str:
        return html.document(self)

    def to_markdown(self) -> str:
        """The spec as mathematics, in Markdown."""
        return markdown.document(self)

    _repr_markdown_ = to_markdown

    def to_latex(self) -> str:
        """The spec as mathematics, in a complete LaTeX document."""
        return latex.document(self)

    def compile(self, data: "Data" = None, **reading: str | bool | None) -> "Model":
        """The model for some data: a dict, a folder, a file, or a list of these, the later winning.

        The keywords settle how ambiguous files are read.
        """
        from orlop.data.dataset import load
        from orlop.dsl.compiler.compilation import Compilation

        return Compilation(self, tuple(self.declarations), load(self.schema(), data, **reading)).model()

    def set(
        self, name: str, members: Iterable[Hashable] | None = None, *, doc: str = "", unit: str = ""
    ) -> Index:
        """An ordered set of labels, which is also its own index."""
        if members is not None and (isinstance(members, str | Node) or not isinstance(members, Iterable)):
            raise mistake(f"the members of {name!r} must be a list of labels, such as range(5).")
        labels = None if members is None else tuple(members)
        if labels is not None and len(set(labels)) < len(labels):
            twice = next(label for place, label in enumerate(labels) if label in labels[:place])
            raise mistake(f"the set {name!r} has {twice!r} twice.")
        return self._declare(Index(name, labels, doc=doc, unit=unit))

    def relation(self, name: str, *indices: Index, doc: str = "", unit: str = "") -> Relation:
        """A set of tuples; with one index, a subset. `arc[i, j]` is a condition."""
        if not indices:
            raise mistake(f"the relation {name!r} needs at least one index.")
        return self._declare(Relation(name, as_indices(indices, repr(name)), doc=doc, unit=unit))

    def map(
        self,
        name: str,
        *indices: Index,
        to: Index,
        default: End | Member | None = None,
        doc: str = "",
        unit: str = "",
    ) -> Map:
        """A table of members of `to`, usable as a subscript. `default` is ol.BEFORE, ol.AFTER or a label."""
        if isinstance(default, Node) or not isinstance(to, Index):
            raise mistake(f"for {name!r}, to= is a set, and default= is ol.BEFORE, ol.AFTER or a label.")
        return self._declare(Map(name, as_indices(indices, repr(name)), to, default, doc=doc, unit=unit))

    def param(
        self,
        name: str,
        *indices: Index,
        default: float | None = None,
        lb: float | None = None,
        ub: float | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Param:
        """Numbers from the data. With no `default`, a missing entry that the model reads is an error."""
        own = as_indices(indices, repr(name))
        for word, value in (("default", default), ("lb", lb), ("ub", ub)):
            if value is not None and (not isinstance(value, numbers.Real) or value != value):
                raise mistake(f"{word}= of the parameter {name!r} must be a number.")
        if default is not None and ((lb is not None and default < lb) or (ub is not None and default > ub)):
            raise mistake(f"the default of {name!r} is outside its own lb= and ub=.")
        ends = _beyond(before, own, name, "before="), _beyond(after, own, name, "after=")
        return self._declare(Param(name, own, default, lb, ub, *ends, doc=doc, unit=unit))

    def var(
        self,
        name: str,
        *indices: Index,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Continuous variables, free unless bounded. They exist only `where` the condition holds."""
        return self._variable("continuous", name, indices, (lb, ub, absent), where, before, after, doc, unit)

    def integer(
        self,
        name: str,
        *indices: Index,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Integer variables, free unless bounded."""
        return self._variable("integer", name, indices, (lb, ub, absent), where, before, after, doc, unit)

    def binary(
        self,
        name: str,
        *indices: Index,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Variables that are 0 or 1."""
        return self._variable("binary", name, indices, (lb, ub, absent), where, before, after, doc, unit)

    def choice(self, name: str, *indices: Index, of: Index, doc: str = "", unit: str = "") -> Variable:
        """One member of `of` for each index tuple, as binaries `name[*indices, of]` that sum to 1."""
        return self._declare(
            Variable(name, as_indices((*indices, of), repr(name)), "choice", doc=doc, unit=unit)
        )

    def expression(
        self, name: str, expr: Operand, forall: Indices | None = None, *, doc: str = "", unit: str = ""
    ) -> NamedExpression:
        """A named quantity, reusable and reported in the solution."""
        body, indices = as_expr(expr), as_indices(forall, "forall=")
        check_indices(body, indices, name, _SUM_OR_FORALL)
        return self._declare(NamedExpression(name, indices, body, doc=doc, unit=unit))

    def constraint(
        self,
        name: str,
        relation: Condition,
        forall: Indices | None = None,
        where: Condition | None = None,
        *,
        doc: str = "",
        unit: str = "",
    ) -> None:
        """One row for each tuple of `forall` where the condition holds."""
        statement, indices = as_constraint(relation), as_indices(forall, "forall=")
        condition = None if where is None else data_condition(where, "where=")
        check_indices(statement, indices, name, _SUM_OR_FORALL)
        check_indices(condition, indices, name, "where= may use only the indices in forall=.")
        self._declare(Constraint(name, indices, statement, condition, doc=doc, unit=unit))

    def minimize(self, name: str, expr: Operand, *, doc: str = "", unit: str = "") -> None:
        """An objective. The first that is declared is the default."""
        self._goal("minimize", name, expr, doc, unit)

    def maximize(self, name: str, expr: Operand, *, doc: str = "", unit: str = "") -> None:
        """An objective. The first that is declared is the default."""
        self._goal("maximize", name, expr, doc, unit)

    def black_box(
        self,
        name: str,
        function: Simulate,
        inputs: Sequence[Param | Variable | NamedExpression],
        outputs: Mapping[str, Indices],
        batch: bool = False,
        *,
        doc: str = "",
        unit: str = "",
    ) -> dict[str, Variable]:
        """Quantities that `function` computes. `outputs` gives the indices of each; they come back by name.

        The function gets each input as a keyword array in set order, and returns a dict of arrays. With
        `batch`, variables and outputs have a leading axis of points. A list in place of the function is an
        external command.
        """
        try:
            simulate = as_function(name, function)
        except SpecError as cause:
            raise mistake(str(cause)) from None
        if not isinstance(inputs, list | tuple) or not all(
            isinstance(each, Param | Variable | NamedExpression) for each in inputs
        ):
            raise mistake(f"inputs= of {name!r} lists declared variables and parameters, without subscripts.")
        if not any(each.has_variables for each in inputs):
            raise mistake(f"inputs= of {name!r} needs at least one variable.")
        if not isinstance(outputs, Mapping) or not outputs:
            raise mistake(
                f"outputs= of {name!r} maps each output's name to its indices, such as {{'power': ()}}."
            )
        made = {
            output: self._declare(Variable(output, as_indices(indices, repr(output)), "output"))
            for output, indices in outputs.items()
        }
        self._declare(
            BlackBox(name, simulate, tuple(inputs), tuple(made.values()), batch, doc=doc, unit=unit)
        )
        return made

    def schema(self) -> Schema:
        """What this spec asks of its data."""
        inputs = [each for each in self._symbols.values() if isinstance(each, Index | Relation | Map | Param)]
        fields = {symbol.name: _field(symbol) for symbol in inputs}
        sets = [symbol for symbol in inputs if isinstance(symbol, Index)]
        index_sets = {each.name: each.name for each in sets}
        for alias in (alias for each in sets for alias in each.aliases.values()):
            if alias.name in index_sets or alias.name in fields:
                raise SpecError(f"{alias.origin}: the name {alias.name!r} is already taken.")
            index_sets[alias.name] = alias.set.name
        return Schema(fields, index_sets)

    def _variable(
        self,
        kind: Literal["continuous", "integer", "binary"],
        name: str,
        indices: tuple[Index, ...],
        numbers: tuple[Operand | None, Operand | None, Operand | None],
        where: Condition | None,
        before: OffEnd,
        after: OffEnd,
        doc: str,
        unit: str,
    ) -> Variable:
        own = as_indices(indices, repr(name))
        lb, ub, absent = (
            None if value is None else data_expr(value, word)
            for word, value in zip(("lb=", "ub=", "absent="), numbers, strict=True)
        )
        condition = None if where is None else data_condition(where, "where=")
        for tree in (lb, ub, absent, condition):
            check_indices(tree, own, name, _OWN_INDICES)
        ends = _beyond(before, own, name, "before="), _beyond(after, own, name, "after=")
        return self._declare(Variable(name, own, kind, lb, ub, condition, absent, *ends, doc=doc, unit=unit))

    def _goal(
        self, sense: Literal["minimize", "maximize"], name: str, expr: Operand, doc: str, unit: str
    ) -> None:
        body = as_expr(expr)
        check_indices(body, (), name, "An objective is one number: sum over it with ol.sum(..., over=).")
        self._declare(Goal(name, sense, body, doc=doc, unit=unit))

    def _declare(self, declaration: D) -> D:
        name = declaration.name
        if not isinstance(name, str) or not name.strip():
            raise mistake(f"a declaration starts with its name as text, not with {name!r}.")
        taken = self._rival(declaration)
        if taken is not None:
            raise mistake(f"the name {name!r} is already taken ({taken.origin}).")
        check_symbols(declaration.parts(), self._symbols, name)
        if isinstance(declaration, Symbol):
            self._symbols[name] = declaration
        else:
            self._others[type(declaration), name] = declaration
        self.declarations.append(declaration)
        return declaration

    def _rival(self, declaration: Declaration) -> Declaration | None:
        """What already has this name, where the two could be mistaken for each other."""
        symbol = self._symbols.get(declaration.name)
        if isinstance(declaration, Variable | NamedExpression) and symbol is None:
            return self._others.get((Goal, declaration.name))
        if isinstance(declaration, Symbol):
            return symbol
        if isinstance(declaration, Goal) and isinstance(symbol, Variable | NamedExpression):
            body = declaration.body
            if not (isinstance(body, Read) and body.symbol is symbol and not body.subscripts):
                return symbol
        return self._others.get((type(declaration), declaration.name))


def _beyond(given: OffEnd, indices: tuple[Index, ...], name: str, word: str) -> Beyond:
    if given is None:
        return {}
    if not indices:
        raise mistake(f"{name!r} has no index, so {word} has no meaning.")
    ends: dict[str, Expr] = {}
    for index, value in given.items() if isinstance(given, Mapping) else [(indices[-1], given)]:
        others = [each for each in indices if each is not index]
        if len(others) == len(indices):
            raise mistake(f"{word} of {name!r} names {index!r}, which is not one of its indices.")
        ends[index.name] = data_expr(value, word)
        check_indices(
            ends[index.name], others, name, f"{word} may use only the indices other than {index.name!r}."
        )
    return ends


def _field(symbol: Index | Relation | Map | Param) -> Field:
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
