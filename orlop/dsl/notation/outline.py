"""A spec's declarations in the sections of a paper, ready to be set in any format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from orlop.data.schema import End
from orlop.dsl import nodes, symbols
from orlop.dsl.notation import marks as m
from orlop.dsl.notation.formulas import Formulas, label, members
from orlop.dsl.notation.marks import Math

_GLOSSARIES = ("Sets", "Data", "Variables")
_SECTIONS = (*_GLOSSARIES, "Derived data", "Black boxes", "Definitions", "Objectives", "Constraints")


@dataclass(frozen=True)
class Entry:
    """`about` is the declaration's doc and unit, as plain text."""

    name: str
    formula: Math
    about: str


@dataclass(frozen=True)
class Section:
    """A glossary lists symbols and what they mean. Any other section displays named formulas."""

    title: str
    entries: Sequence[Entry]

    @property
    def is_glossary(self) -> bool:
        return self.title in _GLOSSARIES


def outline(declarations: Sequence[symbols.Declaration]) -> list[Section]:
    formulas = Formulas(declarations)
    entries: dict[str, list[Entry]] = {title: [] for title in _SECTIONS}
    for each in declarations:
        title, formula = _stated(each, formulas)
        about = m.flat(", ".join(filter(None, (each.doc, each.unit and f"in {each.unit}"))))
        entries[title].append(Entry(each.name, formula, about))
    return [Section(title, listed) for title, listed in entries.items() if listed]


def _stated(each: symbols.Declaration, f: Formulas) -> tuple[str, Math]:
    match each:
        case symbols.Index(computed=nodes.Range() as integers):
            letters = m.listed(map(f.letter, (each, *each.aliases.values())))
            return "Sets", letters + m.sign("∈") + f.set(each) + m.sign("=") + _range(integers, f)
        case symbols.Relation(where=nodes.Condition() as condition):
            inside = m.listed(f.ranges(each.indices)) + m.sign(":") + f.condition(condition)
            return "Derived data", m.words(each.name) + m.sign("=") + m.bracketed(inside, "{}")
        case symbols.Param(formula=nodes.Expr() as formula):
            defined = f.read(each) + m.sign("=") + f.expression(formula) + f.for_all(each.indices, each.where)
            return "Derived data", defined + _default(each) + _ends(each, f)
        case symbols.Preparation():
            made, given = (
                m.listed(m.words(one.name) for one in side) for side in (each.outputs, each.inputs)
            )
            return "Derived data", made + m.sign("=") + m.words(each.name) + m.bracketed(given)
        case symbols.Index():
            letters = m.listed(map(f.letter, (each, *each.aliases.values())))
            given = () if each.members is None else m.sign("=") + members(each.members)
            return "Sets", letters + m.sign("∈") + f.set(each) + given
        case symbols.Relation():
            return "Sets", m.words(each.name) + m.sign("⊆") + m.joined(map(f.set, each.indices), m.sign("×"))
        case symbols.Map():
            return "Data", f.mapped(each, each.indices) + m.sign("∈") + f.set(each.to) + _default(each)
        case symbols.Param():
            lb, ub = (None if end is None else m.number(end) for end in (each.lb, each.ub))
            return "Data", _bounded(f.read(each), lb, ub) + _default(each) + _ends(each, f)
        case symbols.Variable():
            return "Variables", _variable(each, f)
        case symbols.BlackBox():
            outputs, inputs = (
                m.listed(m.name(symbol.name, italic=symbol.has_variables) for symbol in side)
                for side in (each.outputs, each.inputs)
            )
            return "Black boxes", outputs + m.sign("=") + m.words(each.name) + m.bracketed(inputs)
        case symbols.NamedExpression():
            defined = f.read(each) + m.sign("=") + f.expression(each.body)
            return "Definitions", defined + f.for_all(each.indices, each.where)
        case symbols.Goal():
            return "Objectives", m.words(each.sense) + m.gap(None) + f.expression(each.body)
        case symbols.Constraint():
            stated = f.condition(each.relation) + f.for_all(each.indices, each.where)
            if each.penalty is not None:
                stated += _remark("or pay ") + f.expression(each.penalty) + m.words(" a unit")
            return "Constraints", stated
    raise TypeError(f"{each!r} has no notation.")


def _range(node: nodes.Range, f: Formulas) -> Math:
    def moved(end: nodes.Expr, by: float) -> Math:
        match end:
            case nodes.Number(value):
                return m.number(value + by)
            case nodes.Add((rest, nodes.Number(value)), (1, sign)) if sign * value == -by:
                return f.expression(rest)
        return f.expression(end) + m.sign("−") + m.number(-by)

    if isinstance(node.step, nodes.Number) and node.step.value == 1:
        return m.bracketed(m.listed([f.expression(node.start), m.constant("…"), moved(node.stop, -1)]), "{}")
    return m.operator("range") + m.bracketed(m.listed(map(f.expression, (node.start, node.stop, node.step))))


def _variable(each: symbols.Variable, f: Formulas) -> Math:
    symbol = f.read(each)
    lb, ub = (None if end is None else f.expression(end) for end in (each.lb, each.ub))
    domains = {"integer": m.constant("ℤ"), "binary": members([0, 1]), "choice": members([0, 1])}
    facts = []
    if each.kind in domains or not (lb or ub):
        facts.append(symbol + m.sign("∈") + domains.get(each.kind, m.constant("ℝ")))
    if each.semicontinuous:
        span = m.listed([lb or m.number(-math.inf), ub or m.number(math.inf)])
        brackets = ("[" if lb else "(") + ("]" if ub else ")")
        facts.append(symbol + m.sign("∈") + members([0]) + m.sign("∪") + m.bracketed(span, brackets))
    elif lb or ub:
        facts.append(_bounded(symbol, lb, ub))
    if each.kind == "choice":
        facts.append(
            f.expression(nodes.Sum(each[each.indices], each.indices[-1:])) + m.sign("=") + m.number(1)
        )
    stated = m.joined(facts, m.sign(",") + m.gap())
    if each.kind == "output":
        stated += _remark("from a black box")
    if each.where is not None:
        stated += _remark("where ") + f.condition(each.where)
    if each.absent is not None:
        stated += _remark("elsewhere ") + f.expression(each.absent)
    return stated + _ends(each, f)


def _bounded(symbol: Math, lb: Math | None, ub: Math | None) -> Math:
    if lb and not ub:
        return symbol + m.sign("≥") + lb
    return m.joined((part for part in (lb, symbol, ub) if part), m.sign("≤"))


def _default(each: symbols.Param | symbols.Map) -> Math:
    if isinstance(each.default, End):
        return _remark(f"by default {'before the first' if each.default is End.BEFORE else 'after the last'}")
    return () if each.default is None else _remark("by default ") + label(each.default)


def _ends(each: symbols.Param | symbols.Variable, f: Formulas) -> Math:
    stated: Math = ()
    for beyond, place in ((each.before, " before the first "), (each.after, " after the last ")):
        for index in each.indices:
            if index.name in beyond:
                stated += (
                    _remark("and ") + f.expression(beyond[index.name]) + m.words(place) + f.letter(index)
                )
    return stated


def _remark(text: str) -> Math:
    return m.sign(",") + m.gap() + m.words(text)
