"""Expressions, members and conditions as mathematics."""

import datetime
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

from orlop.dsl import nodes
from orlop.dsl.notation import marks as m
from orlop.dsl.notation.marks import Math
from orlop.dsl.symbols import Declaration, Index, Map, NamedExpression, Param, Relation, Variable
from orlop.model.blocks import label_text

_COMPARATORS = {"<=": "≤", ">=": "≥", "==": "=", "<": "<", ">": ">", "!=": "≠"}
_ROUNDINGS = {"floor": "⌊⌋", "ceil": "⌈⌉"}
_FUNCTION_NAMES = {"log": "ln", "remainder": "mod", "rint": "round"}
_MOST_MEMBERS = 8
_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"))


class Formulas:
    """Writes the trees of one spec, in which each index has a letter of its own."""

    def __init__(self, declarations: Sequence[Declaration]) -> None:
        self._letters = _letters(declarations)

    def letter(self, index: Index) -> Math:
        return m.name(self._letters.get(index.name, index.name))

    def set(self, index: Index) -> Math:
        """A set goes by its name, in capitals where that is also the letter of its index."""
        name = index.set.name
        return m.words(name.upper()) if self._letters.get(name) == name else m.words(name)

    def ranges(self, indices: Iterable[Index]) -> list[Math]:
        return [self.letter(index) + m.sign("∈") + self.set(index) for index in indices]

    def read(
        self, symbol: Param | Variable | NamedExpression, subscripts: Iterable[Math] | None = None
    ) -> Math:
        """A symbol, italic if it holds variables, by default at its own indices."""
        below = map(self.letter, symbol.indices) if subscripts is None else subscripts
        return m.subscript(m.name(symbol.name, italic=symbol.has_variables), m.listed(below))

    def mapped(self, symbol: Map, subscripts: Sequence[nodes.Position]) -> Math:
        inside = m.listed(map(self.member, subscripts))
        return m.name(symbol.name) + (m.bracketed(inside) if inside else ())

    def member(self, node: nodes.Position) -> Math:
        match node:
            case Index():
                return self.letter(node)
            case nodes.Shift(base, steps, sign, circular):
                if isinstance(steps, nodes.Number) and steps.value < 0:
                    steps, sign = nodes.Number(-steps.value), -sign
                moved = self.member(base) + m.sign("+" if sign > 0 else "−") + self._term(steps)
                return _applied("wrap", moved) if circular else moved
            case nodes.Dated(_, moment):
                return self.expression(moment)
            case nodes.Edge(of, end):
                return _applied(end, self.set(of))
            case nodes.Label(_, given):
                return label(given)
            case nodes.Mapped(symbol, subscripts):
                return self.mapped(symbol, subscripts)
        raise TypeError(f"{node!r} has no notation.")

    def expression(self, node: nodes.Expr) -> Math:
        match node:
            case nodes.Number(value):
                return m.number(value)
            case nodes.Read(symbol, subscripts):
                return self.read(symbol, map(self.member, subscripts))
            case nodes.Numeral(member, kind):
                return _applied("pos" if kind == "position" else "val", self.member(member))
            case nodes.Size(of):
                return m.bracketed(self.set(of), "||")
            case nodes.Sum(nodes.Number(1), over, nodes.Holds(symbol)) if over and over[0].name.endswith("″"):
                return m.bracketed(m.words(symbol.name), "||")
            case nodes.Moment(time):
                return m.words(_duration(time) if isinstance(time, datetime.timedelta) else label_text(time))
            case nodes.DatePart(moment, part):
                plain = isinstance(moment, nodes.Numeral)
                return _applied(part, self.member(moment.member) if plain else self.expression(moment))  # type: ignore[attr-defined]
            case nodes.Where(condition, then, otherwise):
                chosen = self.expression(then) + m.words(" if ") + self.condition(condition)
                return m.bracketed(chosen + m.sign(",") + m.words("else ") + self.expression(otherwise))
            case nodes.Truth(condition):
                return self._indicator(condition)
            case nodes.Add(terms, signs):
                first = self.expression(terms[0]) if signs[0] > 0 else m.minus() + self._term(terms[0])
                rest = zip(terms[1:], signs[1:], strict=True)
                return m.joined(
                    [first, *(m.sign("+" if s > 0 else "−") + self._term(t) for t, s in rest)], ()
                )
            case nodes.Product(factors):
                # A sum reaches to the end of its product, so one that ends sooner needs brackets.
                inner = (self._bracketed_if(isinstance(each, nodes.Sum), each) for each in factors[:-1])
                return m.joined([*inner, self._term(factors[-1])], m.sign("⋅"))
            case nodes.Call(function, arguments):
                return self._call(function, arguments)
            case nodes.Abs(argument):
                return m.bracketed(self.expression(argument), "||")
            case nodes.Sum(body, (), where) if where is not None:
                return self._indicator(where) + m.sign("⋅") + self._term(body)
            case nodes.Sum(body, over, where):
                return (m.under(m.sign("∑"), self._domain(over, where)) if over else ()) + self._term(body)
            case nodes.Extremum(kind, options, over, where):
                head = m.under(m.operator(kind), self._domain(over, where)) if over else m.operator(kind)
                return head + m.bracketed(m.listed(map(self.expression, options)), "{}")
            case nodes.Norm(parts, over, where):
                listed = m.listed(map(self.expression, parts))
                return m.bracketed(self._such_that(listed, over, where) if over else listed, "‖‖")
            case nodes.Piecewise(argument, xs, ys, over, where):
                pairs = zip(map(self.expression, xs), map(self.expression, ys), strict=True)
                points = m.listed(m.bracketed(m.listed(pair)) for pair in pairs)
                through = self._such_that(points, over, where) if over else points
                return _applied("piecewise", self.expression(argument) + m.sign(";") + through)
        raise TypeError(f"{node!r} has no notation.")

    def condition(self, node: nodes.Condition) -> Math:
        match node:
            case nodes.Compare(comparator, left, right):
                return self.expression(left) + m.sign(_COMPARATORS[comparator]) + self.expression(right)
            case nodes.Between(lower, body, upper):
                return m.joined(map(self.expression, (lower, body, upper)), m.sign("≤"))
            case nodes.Order(comparator, earlier, later):
                return self.member(earlier) + m.sign(_COMPARATORS[comparator]) + self.member(later)
            case nodes.Holds(symbol, subscripts):
                return self.holds(symbol, subscripts, "∈")
            case nodes.Not(nodes.Holds(symbol, subscripts)):
                return self.holds(symbol, subscripts, "∉")
            case nodes.Not(part):
                return m.sign("¬") + m.bracketed(self.condition(part))
            case nodes.Among(member, given):
                return self.member(member) + m.sign("∈") + m.bracketed(m.listed(map(label, given)), "{}")
            case nodes.And(parts) | nodes.Or(parts):
                both = isinstance(node, nodes.And)
                other = nodes.Or if both else nodes.And
                sides = [(isinstance(part, other), self.condition(part)) for part in parts]
                return m.joined(
                    (m.bracketed(s) if mixed else s for mixed, s in sides), m.sign("∧" if both else "∨")
                )
            case nodes.Implies(premise, consequence):
                return self.condition(premise) + m.sign("⟹") + self.condition(consequence)
            case nodes.Sos(order, body, over, where):
                return m.operator(f"SOS{order}") + self._such_that(self.expression(body), over, where)
            case nodes.AnyOf(options, (), _):
                return self.condition(nodes.Or(options) if len(options) > 1 else options[0])
            case nodes.AnyOf((option,), over, where):
                return m.under(m.sign("⋁"), self._domain(over, where)) + m.bracketed(self.condition(option))
            case nodes.AllDifferent(body, over, where):
                return m.operator("alldifferent") + self._such_that(self.expression(body), over, where)
            case nodes.NoOverlap(start, length, over, where, present):
                ends = m.listed([self.expression(start), self.expression(nodes.Add((start, length), (1, 1)))])
                task = m.bracketed(ends, "[)")
                task += () if present is None else m.words(" if ") + self.expression(present)
                return m.operator("disjoint") + self._such_that(task, over, where)
        raise TypeError(f"{node!r} has no notation.")

    def holds(self, symbol: Relation, subscripts: Sequence[nodes.Position], sign: str) -> Math:
        inside = m.listed(map(self.member, subscripts))
        return (m.bracketed(inside) if len(subscripts) > 1 else inside) + m.sign(sign) + m.words(symbol.name)

    def for_all(self, indices: Sequence[Index], where: nodes.Condition | None) -> Math:
        """What follows a relation to say where it holds."""
        if not indices:
            return () if where is None else m.gap() + m.words("if ") + self.condition(where)
        limit = () if where is None else m.sign(":") + self.condition(where)
        return m.gap() + m.sign("∀") + m.listed(self.ranges(indices)) + limit

    def _domain(self, over: Sequence[Index], where: nodes.Condition | None) -> list[Math]:
        parts = [where] if not isinstance(where, nodes.And) else nodes.conjuncts(where)
        return [*self.ranges(over), *(self.condition(part) for part in parts if part is not None)]

    def _such_that(self, item: Math, over: Sequence[Index], where: nodes.Condition | None) -> Math:
        return m.bracketed(item + m.sign(":") + m.listed(self._domain(over, where)), "{}")

    def _indicator(self, condition: nodes.Condition) -> Math:
        return m.constant("𝟏") + m.bracketed(self.condition(condition), "[]")

    def _term(self, node: nodes.Expr) -> Math:
        """An expression that can follow a sign or be a factor."""
        return self._bracketed_if(False, node)

    def _bracketed_if(self, needed: bool, node: nodes.Expr) -> Math:
        loose = isinstance(node, nodes.Add) or (isinstance(node, nodes.Number) and node.value < 0)
        return m.bracketed(self.expression(node)) if needed or loose else self.expression(node)

    def _call(self, function: str, arguments: Sequence[nodes.Expr]) -> Math:
        if function in ("power", "square"):
            base, exponent = (*arguments, nodes.Number(2))[:2]
            simple = isinstance(base, nodes.Read | nodes.Abs) or (
                isinstance(base, nodes.Number) and 1e-4 <= base.value < 1e15
            )
            return m.superscript(self._bracketed_if(not simple, base), self.expression(exponent))
        written = [self.expression(each) for each in arguments]
        if function in ("divide", "floor_divide"):
            return m.fraction(*written) if function == "divide" else m.bracketed(m.fraction(*written), "⌊⌋")
        if function in _ROUNDINGS:
            return m.bracketed(written[0], _ROUNDINGS[function])
        if function == "sqrt":
            return m.root(written[0])
        return _applied(_FUNCTION_NAMES.get(function, function), m.listed(written))


def label(given: Any) -> Math:
    """A member by its label. Text is quoted, so that it cannot pass for a parameter."""
    return m.number(float(given)) if isinstance(given, numbers.Real) else m.words(f"‘{label_text(given)}’")


def members(labels: Sequence[Any]) -> Math:
    if len(labels) <= _MOST_MEMBERS:
        return m.bracketed(m.listed(map(label, labels)), "{}")
    return m.bracketed(m.listed([*map(label, labels[:3]), m.constant("…"), label(labels[-1])]), "{}")


def _duration(span: datetime.timedelta) -> str:
    total = span.total_seconds()
    size, unit = next(((s, u) for s, u in _UNITS if total and total % s == 0), (1, "s"))
    return f"{total / size:g} {unit}"


def _applied(function: str, inside: Math) -> Math:
    return m.operator(function) + m.bracketed(inside)


def _letters(declarations: Sequence[Declaration]) -> dict[str, str]:
    """A letter for each index: its name if that is one, or else the first of its name that is free."""
    sets = [each for each in declarations if isinstance(each, Index)]
    indices = [*sets, *(alias for each in sets for alias in each.aliases.values())]
    letters = {each.name: each.name for each in indices if len(each.name) == 1 and each.name.islower()}
    taken = {each.name for each in declarations if isinstance(each, Param | Variable | NamedExpression | Map)}
    taken.update(letters)
    for index in indices:
        if index.name not in letters:
            own = [each for each in index.name.lower() if "a" <= each <= "z" and each != "o"]
            stem = letters.get(index.set.name) or (own or ["i"])[0]
            primed = (stem + "'" * count for count in range(len(taken) + 2))
            choices = (*(own if index.of is None else ()), *primed)
            letters[index.name] = next(each for each in choices if each not in taken)
            taken.add(letters[index.name])
    return letters
