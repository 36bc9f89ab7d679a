"""A model as algebra, with no data in it."""

import copy
import numbers
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from orlop.data.schema import End, Schema
from orlop.dsl import habits
from orlop.dsl.functions import as_constraint
from orlop.dsl.grammar import as_domain, as_expr, data_expr
from orlop.dsl.habits import spelt_out
from orlop.dsl.nodes import Condition, Expr, Member, Node, Operand, Range, Read
from orlop.dsl.notation import html, latex, markdown
from orlop.dsl.origin import mistake
from orlop.dsl.preparation import in_order_of_need, preparation
from orlop.dsl.scoping import check_indices, check_symbols
from orlop.dsl.symbols import (
    Beyond,
    BlackBox,
    Constraint,
    Declaration,
    Domain,
    Goal,
    Index,
    Indices,
    Input,
    Map,
    NamedExpression,
    Param,
    Preparation,
    Relation,
    Symbol,
    Variable,
)
from orlop.errors import SpecError, suggestion
from orlop.model.command import as_function
from orlop.model.inputs import Data, Named

if TYPE_CHECKING:
    from orlop.data.raw import RawTables
    from orlop.model.model import Model

D = TypeVar("D", bound=Declaration)
# What lies off an end of the last index, or of each index named.
OffEnd: TypeAlias = Operand | Mapping[Index, Operand] | None
# A function of keyword arrays, or the words of a command.
Simulate: TypeAlias = Callable[..., Mapping[str, object]] | Sequence[str | os.PathLike[str]]
_SUM_OR_FORALL = "Sum over it with ol.sum(..., over=), or list it in forall=."
_OWN_INDICES = "Bounds, where=, absent=, before= and after= may use only the declaration's own indices."


class Spec:
    """Sets, parameters, variables, constraints and objectives. `compile` joins them with data.

    Examples:
        >>> spec = ol.Spec("Bakery")
        >>> t = spec.set("day", ["mon", "tue", "wed"])
        >>> bake = spec.var("bake", t, lb=0, ub=10)
    """

    def __init__(self, name: str = "Model", *, doc: str = "") -> None:
        self.name = name
        self.doc = doc
        self.declarations: list[Declaration] = []
        self._symbols: dict[str, Symbol] = {}
        self._others: dict[tuple[type, str], Declaration] = {}
        self._raw: RawTables | None = None

    def __repr__(self) -> str:
        return f"<Spec {self.name!r}: {len(self.declarations)} declarations>"

    if not TYPE_CHECKING:
        __getattr__ = habits.spec_attribute
        __iadd__ = habits.refusal("write spec.constraint(name, relation) or spec.minimize(name, expr).")

    def _repr_html_(self) -> str:
        return html.document(self)

    def to_markdown(self) -> str:
        """The spec as mathematics, in Markdown.

        Examples:
            >>> spec.to_markdown().splitlines()[0]
            '# Bakery'
        """
        return markdown.document(self)

    _repr_markdown_ = to_markdown

    def to_latex(self) -> str:
        r"""The spec as mathematics, in a complete LaTeX document.

        Examples:
            >>> spec.to_latex().splitlines()[0]
            '\\documentclass[fleqn]{article}'
        """
        return latex.document(self)

    def compile(self, data: Data = None, **reading: str | bool | Mapping[str, str] | None) -> "Model":
        """The model for some data: a dict, a folder, a file, or a list of these, the later winning.

        The keywords settle how ambiguous files are read, and `names` maps your own headings to the spec's.

        Examples:
            >>> spec.constraint("meet", bake[t] >= spec.param("demand", t)[t], forall=t)
            >>> spec.compile([{"demand": [4, 5, 6]}, {"demand": {"wed": 9}}]).data["demand"].tolist()
            [4.0, 5.0, 9.0]
        """
        from orlop.data.dataset import load
        from orlop.dsl.compiler.compilation import Compilation

        dataset = (load if self._raw is None else self._raw.load)(self.schema(), data, **reading)
        return Compilation(self, tuple(self.declarations), dataset).model()

    def copy(self) -> "Spec":
        """A spec to add to, which leaves this one as it is. `symbol` gives the copy's own symbols.

        Examples:
            >>> capped = spec.copy()
            >>> capped.constraint("monday", capped.symbol("bake")["mon"] <= 2)
            >>> len(capped.declarations) - len(spec.declarations)
            1
        """
        # Functions are the user's, and may be bound to what cannot be copied.
        functions = [each.function for each in self.declarations if isinstance(each, BlackBox | Preparation)]
        return copy.deepcopy(self, {id(each): each for each in functions})

    def symbol(self, name: str) -> Any:
        """The set, relation, map, parameter, variable or expression that was declared with this name.

        Examples:
            >>> spec.symbol("bake") is bake
            True
        """
        if name not in self._symbols:
            raise SpecError(f"The spec {self.name!r} has no {name!r}.{suggestion(name, self._symbols)}")
        return self._symbols[name]

    def prepare_from(
        self,
        raw: "Spec",
        function: Callable[[Mapping[str, Any]], Mapping[str, object]],
        outputs: Iterable[str],
        *,
        layers: Callable[..., Data] | None = None,
    ) -> None:
        """Have `compile` take the tables that `raw` declares in place of `outputs`.

        The function gets them as `model.data` would give them, and returns the outputs in a dict. Unlike
        those of `prepare`, raw tables may have the names of this spec's own, and the model drops them.
        `layers` gets the list of layers and the keywords of `compile`, and returns the layers to read.

        Examples:
            >>> orders = ol.Spec("Orders")
            >>> orders.param("trays", orders.set("day"))
            >>> spec.constraint("meet", bake[t] >= spec.param("demand", t)[t], forall=t)
            >>> spec.prepare_from(orders, lambda data: {"demand": 4 * data["trays"]}, ["demand"])
            >>> spec.compile({"trays": {"mon": 1, "tue": 2, "wed": 1}}).data["demand"].tolist()
            [4.0, 8.0, 4.0]
        """
        from orlop.data.raw import RawTables

        listed = isinstance(outputs, Iterable) and not isinstance(outputs, str | Node)
        names = list(outputs) if listed else [None]
        if not (isinstance(raw, Spec) and callable(function) and all(isinstance(n, str) for n in names)):
            raise mistake("spec.prepare_from takes a Spec, a function and a list of names, in that order.")
        self._raw = RawTables(raw.schema(), function, tuple(map(str, names)), layers)

    @spelt_out
    def set(
        self, name: str, members: Iterable[Hashable] | Range | None = None, *, doc: str = "", unit: str = ""
    ) -> Index:
        """An ordered set of labels, which is also its own index. `ol.range` computes them from data.

        Examples:
            >>> shop = spec.set("shop")
            >>> spec.compile({"shop": ["quay", "market"]}).data["shop"].tolist()
            ['quay', 'market']
        """
        if isinstance(members, Range):
            check_indices(members, (), name, "The ends of ol.range are scalars.")
            return self._declare(Index(name, computed=members, doc=doc, unit=unit))
        if members is not None and (isinstance(members, str | Node) or not isinstance(members, Iterable)):
            raise mistake(
                f"the members of {name!r} must be a list of labels, such as range(5), or ol.range(n)."
            )
        labels = None if members is None else tuple(members)
        if labels is not None and not all(issubclass(kind, Hashable) for kind in set(map(type, labels))):
            raise mistake(f"a member of {name!r} is text, a number or a date. Pairs make a spec.relation.")
        if labels is not None and len(set(labels)) < len(labels):
            twice = next(label for place, label in enumerate(labels) if label in labels[:place])
            raise mistake(f"the set {name!r} has {twice!r} twice.")
        return self._declare(Index(name, labels, doc=doc, unit=unit))

    @spelt_out
    def relation(
        self, name: str, *indices: Domain, where: Condition | None = None, doc: str = "", unit: str = ""
    ) -> Relation:
        """A set of tuples; with one index, a subset. `arc[i, j]` is a condition.

        With `where` it is derived, and holds the tuples that meet the condition.

        Examples:
            >>> holiday = spec.relation("holiday", t)
            >>> spec.maximize("loaves", ol.sum(bake[t], over=t, where=~holiday[t]))
            >>> ol.solve(spec.compile({"holiday": ["tue"]})).objective
            20.0
        """
        if not indices:
            raise mistake(f"the relation {name!r} needs at least one index.")
        own, condition = as_domain(indices, repr(name), where)
        check_indices(condition, own, name, "where= may use only the relation's own indices.")
        return self._declare(Relation(name, own, None if where is None else condition, doc=doc, unit=unit))

    @spelt_out
    def map(
        self,
        name: str,
        *indices: Domain,
        to: Index,
        default: End | Member | None = None,
        doc: str = "",
        unit: str = "",
    ) -> Map:
        """A table of members of `to`, usable as a subscript. `default` is ol.BEFORE, ol.AFTER or a label.

        Examples:
            >>> b = spec.set("baker", ["ann", "bob"])
            >>> on_duty, pace = spec.map("on_duty", t, to=b), spec.param("pace", b)
            >>> spec.constraint("hands", bake[t] <= pace[on_duty[t]], forall=t)
            >>> model = spec.compile({"on_duty": ["ann", "bob", "ann"], "pace": [6, 9]})
            >>> model.row("hands", "tue")
            'hands[tue]: bake[tue] <= 9'
        """
        if isinstance(default, Node) or not isinstance(to, Index):
            raise mistake(f"for {name!r}, to= is a set, and default= is ol.BEFORE, ol.AFTER or a label.")
        return self._declare(Map(name, as_domain(indices, repr(name))[0], to, default, doc=doc, unit=unit))

    @spelt_out
    def param(
        self,
        name: str,
        *indices: Domain,
        value: Operand | None = None,
        where: Condition | None = None,
        default: float | None = None,
        lb: float | None = None,
        ub: float | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Param:
        """Numbers from the data. With no `default`, a missing entry that the model reads is an error.

        With `value` they are derived from other data, when compiling and again when that changes. They
        then exist only `where` the condition holds.

        Examples:
            >>> demand = spec.param("demand", t, default=0)
            >>> flour = spec.param("flour", t, value=0.5 * demand[t])
            >>> spec.compile({"demand": {"tue": 8}}).data["flour"].tolist()
            [0.0, 4.0, 0.0]
        """
        own, domain = as_domain(indices, repr(name), where)
        if where is not None and value is None:
            raise mistake(f"where= of {name!r} needs value=. Given data may simply leave entries out.")
        check_indices(domain, own, name, "where= may use only the parameter's own indices.")
        for word, number in (("default", default), ("lb", lb), ("ub", ub)):
            if number is not None and (not isinstance(number, numbers.Real) or number != number):
                raise mistake(
                    f"{word}= of the parameter {name!r} must be a number. A formula goes in value=."
                )
        if default is not None and ((lb is not None and default < lb) or (ub is not None and default > ub)):
            raise mistake(f"the default of {name!r} is outside its own lb= and ub=.")
        formula = None if value is None else data_expr(value, "value=")
        check_indices(formula, own, name, "Sum over it with ol.sum(..., over=), or list it after the name.")
        ends = _beyond(before, own, name, "before="), _beyond(after, own, name, "after=")
        domain = None if formula is None else domain
        return self._declare(Param(name, own, default, lb, ub, *ends, formula, domain, doc=doc, unit=unit))

    @spelt_out
    def prepare(
        self,
        function: Callable[..., Mapping[str, object]],
        inputs: Sequence[Input | str],
        outputs: Sequence[Input | str],
        *,
        doc: str = "",
    ) -> None:
        """Data that `function` computes, when compiling and again when an input changes.

        Both lists name declared sets, relations, maps and parameters. The function gets each input by
        keyword, as `model.data` gives it, and returns a dict with each output in a form that `compile` takes.

        Examples:
            >>> sold, typical = spec.param("sold", t), spec.param("typical")
            >>> spec.prepare(lambda sold: {"typical": sold.median()}, inputs=[sold], outputs=[typical])
            >>> spec.compile({"sold": [3, 9, 4]}).data["typical"]
            4.0
        """
        made = preparation(function, inputs, outputs, self._symbols, self.declarations, doc)
        check_symbols(made.parts(), self._symbols, made.name)
        in_order_of_need([*self.declarations, made])
        self.declarations.append(made)

    @spelt_out
    def var(
        self,
        name: str,
        *indices: Domain,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        semicontinuous: bool = False,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Continuous variables, free unless bounded. They exist only `where` the condition holds.

        A `semicontinuous` one is 0, or between its bounds.

        Examples:
            >>> stock = spec.var("stock", t, lb=0, before=2)
            >>> spec.constraint("balance", stock[t] == stock[t - 1] + bake[t] - 5, forall=t)
            >>> spec.compile().row("balance", "mon")
            'balance[mon]: -bake[mon] + stock[mon] == -3'
        """
        details = {"semicontinuous": semicontinuous, "doc": doc, "unit": unit}
        return self._variable("continuous", name, indices, (lb, ub, absent), where, before, after, details)

    @spelt_out
    def integer(
        self,
        name: str,
        *indices: Domain,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        semicontinuous: bool = False,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Integer variables, free unless bounded. A `semicontinuous` one is 0, or between its bounds.

        Examples:
            >>> trays = spec.integer("trays", lb=0)
            >>> spec.constraint("enough", 4 * trays >= 10)
            >>> spec.minimize("fewest", trays)
            >>> ol.solve(spec.compile())["trays"]
            3.0
        """
        details = {"semicontinuous": semicontinuous, "doc": doc, "unit": unit}
        return self._variable("integer", name, indices, (lb, ub, absent), where, before, after, details)

    @spelt_out
    def binary(
        self,
        name: str,
        *indices: Domain,
        lb: Operand | None = None,
        ub: Operand | None = None,
        where: Condition | None = None,
        absent: Operand | None = None,
        before: OffEnd = None,
        after: OffEnd = None,
        doc: str = "",
        unit: str = "",
    ) -> Variable:
        """Variables that are 0 or 1.

        Examples:
            >>> lit = spec.binary("lit", t)
            >>> spec.constraint("needs_oven", bake[t] <= 10 * lit[t], forall=t)
            >>> spec.constraint("order", ol.sum(bake[t], over=t) >= 12)
            >>> spec.minimize("firings", ol.sum(lit[t], over=t))
            >>> ol.solve(spec.compile()).objective
            2.0
        """
        details = {"doc": doc, "unit": unit}
        return self._variable("binary", name, indices, (lb, ub, absent), where, before, after, details)

    @spelt_out
    def choice(self, name: str, *indices: Domain, of: Domain, doc: str = "", unit: str = "") -> Variable:
        """One member of `of` for each index tuple, as binaries `name[*indices, of]` that sum to 1.

        Examples:
            >>> closed = spec.choice("closed", of=t)
            >>> spec.minimize("lost", ol.sum(spec.param("sales", t)[t] * closed[t], over=t))
            >>> ol.solve(spec.compile({"sales": [7, 2, 9]}))["closed"].idxmax()
            'tue'
        """
        own, where = as_domain((*indices, of), repr(name))
        if len(own) != len(as_domain(indices, repr(name))[0]) + 1:
            raise mistake(f"of= of {name!r} must bring exactly one more index, which counts the options.")
        return self._declare(Variable(name, own, "choice", where=where, doc=doc, unit=unit))

    @spelt_out
    def expression(
        self,
        name: str,
        expr: Operand,
        forall: Indices | None = None,
        where: Condition | None = None,
        *,
        doc: str = "",
        unit: str = "",
    ) -> NamedExpression:
        """A named quantity, reusable and reported in the solution.

        Examples:
            >>> flour = spec.expression("flour", 0.5 * bake[t], forall=t)
            >>> spec.maximize("loaves", ol.sum(bake[t], over=t))
            >>> ol.solve(spec.compile())["flour"].tolist()
            [5.0, 5.0, 5.0]
        """
        body, (indices, where) = as_expr(expr), as_domain(forall, "forall=", where)
        check_indices(where, indices, name, "where= may use only the indices in forall=.")
        check_indices(body, indices, name, _SUM_OR_FORALL)
        return self._declare(NamedExpression(name, indices, body, where, doc=doc, unit=unit))

    @spelt_out
    def constraint(
        self,
        name: str,
        relation: Condition,
        forall: Indices | None = None,
        where: Condition | None = None,
        *,
        penalty: Operand | None = None,
        doc: str = "",
        unit: str = "",
    ) -> Named:
        """One row for each tuple of `forall` where the condition holds.

        With a `penalty` a row may be broken, at that price for each unit, in every objective.

        Examples:
            >>> spec.constraint("ramp", bake[t] - bake[t - 1] <= 3, forall=t, where=t != t.first)
            >>> spec.compile().row("ramp", "tue")
            'ramp[tue]: -bake[mon] + bake[tue] <= 3'
        """
        statement, (indices, condition) = as_constraint(relation), as_domain(forall, "forall=", where)
        price = None if penalty is None else data_expr(penalty, "penalty=")
        check_indices(statement, indices, name, _SUM_OR_FORALL)
        check_indices(condition, indices, name, "where= may use only the indices in forall=.")
        check_indices(price, indices, name, "penalty= may use only the indices in forall=.")
        return self._declare(Constraint(name, indices, statement, condition, price, doc=doc, unit=unit))

    @spelt_out
    def minimize(self, name: str, expr: Operand, *, doc: str = "", unit: str = "") -> Named:
        """An objective. The first that is declared is the default.

        Examples:
            >>> spec.minimize("off_target", ol.sum(abs(bake[t] - 12), over=t))
            >>> ol.solve(spec.compile()).objective
            6.0
        """
        return self._goal("minimize", name, expr, doc, unit)

    @spelt_out
    def maximize(self, name: str, expr: Operand, *, doc: str = "", unit: str = "") -> Named:
        """An objective. The first that is declared is the default.

        Examples:
            >>> spec.maximize("loaves", ol.sum(bake[t], over=t))
            >>> ol.solve(spec.compile()).objective
            30.0
        """
        return self._goal("maximize", name, expr, doc, unit)

    @spelt_out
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

        Examples:
            >>> oven = spec.black_box("oven", lambda bake: {"gas": bake.sum() ** 0.5}, [bake], {"gas": ()})
            >>> spec.minimize("bill", 2 * oven["gas"])
            >>> spec.compile().evaluate({"bake": [2, 3, 4]}).objective
            6.0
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
        domains = {output: as_domain(indices, repr(output)) for output, indices in outputs.items()}
        if any(where is not None for _, where in domains.values()):
            raise mistake(f"an output of {name!r} is a full array: list sets for it, not a relation.")
        made = {out: self._declare(Variable(out, own, "output")) for out, (own, _) in domains.items()}
        self._declare(
            BlackBox(name, simulate, tuple(inputs), tuple(made.values()), batch, doc=doc, unit=unit)
        )
        return made

    def schema(self, *, raw: bool = False) -> Schema:
        """What this spec asks of its data, and what it derives from that.

        With `raw`, the tables of `prepare_from` stand in place of what is made from them.

        Examples:
            >>> demand = spec.param("demand", t)
            >>> list(spec.schema().fields)
            ['day', 'demand']
        """
        from orlop.dsl.compiler.derived import schema

        own = schema(self.declarations)
        return self._raw.asked(own) if raw and self._raw is not None else own

    def _variable(
        self,
        kind: Literal["continuous", "integer", "binary"],
        name: str,
        indices: tuple[Domain, ...],
        numbers: tuple[Operand | None, Operand | None, Operand | None],
        where: Condition | None,
        before: OffEnd,
        after: OffEnd,
        details: Mapping[str, Any],
    ) -> Variable:
        own, condition = as_domain(indices, repr(name), where)
        if not isinstance(details.get("semicontinuous", False), bool):
            raise mistake(f"semicontinuous= of {name!r} is True or False. Its range goes in lb= and ub=.")
        if details.get("semicontinuous") and numbers[0] is None and numbers[1] is None:
            raise mistake(f"{name!r} is 0 or between its bounds, so it needs lb= or ub=.")
        lb, ub, absent = (
            None if value is None else data_expr(value, word)
            for word, value in zip(("lb=", "ub=", "absent="), numbers, strict=True)
        )
        for tree in (lb, ub, absent, condition):
            check_indices(tree, own, name, _OWN_INDICES)
        ends = _beyond(before, own, name, "before="), _beyond(after, own, name, "after=")
        return self._declare(Variable(name, own, kind, lb, ub, condition, absent, *ends, **details))

    def _goal(
        self, sense: Literal["minimize", "maximize"], name: str, expr: Operand, doc: str, unit: str
    ) -> Goal:
        body = as_expr(expr)
        check_indices(body, (), name, "An objective is one number: sum over it with ol.sum(..., over=).")
        return self._declare(Goal(name, sense, body, doc=doc, unit=unit))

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
