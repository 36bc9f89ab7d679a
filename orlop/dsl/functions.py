"""The functions of the language: `ol.sum`, `ol.implies` and their kin."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from orlop.dsl import nodes
from orlop.dsl.grammar import as_condition, as_domain, as_expr, choose, data_expr, plain_condition
from orlop.dsl.habits import spelt_out
from orlop.dsl.nodes import Condition, Expr, Node, Operand, Range
from orlop.dsl.origin import mistake
from orlop.dsl.symbols import Index, Indices

Breakpoints: TypeAlias = Iterable[Operand] | Operand


@spelt_out
def sum(expr: Operand, over: Indices | None = None, where: Condition | None = None) -> Expr:
    """The sum of `expr` over one or more indices, where a condition on data holds.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.maximize("total", ol.sum(x[i], over=i, where=i != "b"))
        >>> ol.solve(spec.compile()).objective
        10.0
    """
    if over is None and where is None:
        raise mistake(
            "ol.sum needs the indices to sum over, as in ol.sum(x[i], over=i). Python's sum adds up a list."
        )
    return nodes.Sum(as_expr(expr), *as_domain(over, "over=", where))


@spelt_out
def max(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The largest of several expressions, or of one expression `over` indices.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.constraint("shared", ol.sum(x[i], over=i) == 6)
        >>> spec.minimize("peak", ol.max(x[i], over=i))
        >>> ol.solve(spec.compile()).objective
        2.0
    """
    return _extremum("max", options, over, where)


@spelt_out
def min(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The smallest of several expressions, or of one expression `over` indices.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.maximize("worst", ol.min(x["a"], 3 - x["a"]))
        >>> ol.solve(spec.compile()).objective
        1.5
    """
    return _extremum("min", options, over, where)


@spelt_out
def norm(
    *parts: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The Euclidean norm of several expressions, or of one expression `over` indices.

    Examples:
        >>> spec = ol.Spec("Nearest")
        >>> x, y = spec.var("x", lb=3), spec.var("y", lb=4)
        >>> spec.minimize("distance", ol.norm(x, y))
        >>> round(ol.solve(spec.compile(), "auto").objective, 5)
        5.0
    """
    listed = tuple(map(as_expr, _listed(parts)))
    if over is None and where is None and len(listed) >= 2:
        return nodes.Norm(listed)
    if over is None or len(listed) != 1:
        raise mistake("write ol.norm(a, b, ...) for several expressions, or ol.norm(x[i], over=i) for one.")
    return nodes.Norm(listed, *_some(over, where))


@spelt_out
def where(condition: Condition, a: Operand, b: Operand) -> Expr:
    """`a` where a condition on data holds, and `b` elsewhere. The one not taken is never read.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.maximize("total", ol.sum(ol.where(i == "a", 10, 1) * x[i], over=i))
        >>> ol.solve(spec.compile()).objective
        60.0
    """
    return choose(condition, a, b)


@spelt_out
def range(start: Operand, stop: Operand | None = None, step: Operand = 1) -> Range:
    """The members of a set of integers, as Python's `range`, with ends that may be computed from data.

    Examples:
        >>> spec = ol.Spec("Horizon")
        >>> t = spec.set("year", ol.range(2030, 2030 + spec.param("years")))
        >>> spec.compile({"years": 3}).data["year"].tolist()
        [2030, 2031, 2032]
    """
    ends = (0, start, step) if stop is None else (start, stop, step)
    return Range(*(data_expr(end, "an end of ol.range") for end in ends))


@spelt_out
def between(lo: Operand, expr: Operand, hi: Operand) -> Condition:
    """`lo <= expr <= hi`.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.constraint("band", ol.between(2, x["a"] + x["b"], 7))
        >>> spec.compile().row("band")
        'band: 2 <= x[a] + x[b] <= 7'
    """
    return nodes.Between(as_expr(lo), as_expr(expr), as_expr(hi))


@spelt_out
def implies(condition: Condition, relation: Condition) -> Condition:
    """The constraint that `relation` holds wherever `condition` does.

    The condition compares integer expressions, such as `b[i] == 1` or `s[t] - s[t - 1] >= 1`.

    Examples:
        >>> spec = ol.Spec("Kiln")
        >>> lit, pots = spec.binary("lit"), spec.var("pots", lb=0, ub=40)
        >>> spec.constraint("cold", ol.implies(lit == 0, pots <= 0))
        >>> spec.maximize("profit", 3 * pots - 100 * lit)
        >>> ol.solve(spec.compile()).objective
        20.0
    """
    premise = plain_condition(condition, "the condition of ol.implies")
    consequence = as_constraint(relation)
    if isinstance(consequence, nodes.Implies):
        return nodes.Implies(premise & consequence.condition, consequence.consequence)
    if not isinstance(consequence, nodes.AnyOf):
        consequence = plain_condition(consequence, "what ol.implies implies")
    return nodes.Implies(premise, consequence)


@spelt_out
def any_of(
    *relations: Condition | Sequence[Condition], over: Indices | None = None, where: Condition | None = None
) -> Condition:
    """The constraint that at least one of several relations holds, or one relation somewhere `over` indices.

    `r1 & r2` is one option.

    Examples:
        >>> spec = ol.Spec("Forbidden speeds")
        >>> speed = spec.var("speed", lb=0, ub=100)
        >>> spec.constraint("resonance", ol.any_of(speed <= 40, speed >= 55))
        >>> spec.minimize("miss", abs(speed - 50))
        >>> ol.solve(spec.compile())["speed"]
        55.0
    """
    options = tuple(plain_condition(each, "an option of ol.any_of") for each in _listed(relations))
    if over is None and where is None and options:
        return nodes.AnyOf(options)
    if over is None or len(options) != 1:
        raise mistake("write ol.any_of(r1, r2, ...) for several relations, or ol.any_of(r, over=i) for one.")
    return nodes.AnyOf(options, *_some(over, where))


@spelt_out
def all_different(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that no two values of an integer expression are equal.

    Examples:
        >>> spec = ol.Spec("Seats")
        >>> g = spec.set("guest", ["ann", "bob", "cy"])
        >>> seat = spec.integer("seat", g, lb=1, ub=5)
        >>> spec.constraint("own_seat", ol.all_different(seat[g], over=g))
        >>> spec.minimize("front", ol.sum(seat[g], over=g))
        >>> sorted(ol.solve(spec.compile())["seat"])
        [1.0, 2.0, 3.0]
    """
    return nodes.AllDifferent(as_expr(expr), *_some(over, where))


@spelt_out
def no_overlap(
    start: Operand,
    length: Operand,
    over: Indices,
    where: Condition | None = None,
    present: Operand | None = None,
) -> Condition:
    """The constraint that tasks take turns: of any two, one ends by the time that the other starts.

    A task counts only while the binary `present` is 1.

    Examples:
        >>> spec = ol.Spec("One machine")
        >>> j = spec.set("job", ["cut", "drill", "paint"])
        >>> length, start = spec.param("length", j), spec.var("start", j, lb=0, ub=10)
        >>> spec.constraint("turns", ol.no_overlap(start[j], length[j], over=j))
        >>> spec.minimize("waiting", ol.sum(start[j], over=j))
        >>> ol.solve(spec.compile({"length": [4, 1, 2]}))["start"].round().to_dict()
        {'cut': 3.0, 'drill': 0.0, 'paint': 1.0}
    """
    return nodes.NoOverlap(
        as_expr(start), as_expr(length), *_some(over, where), None if present is None else as_expr(present)
    )


@spelt_out
def piecewise(
    expr: Operand,
    xs: Breakpoints,
    ys: Breakpoints,
    over: Indices | None = None,
    where: Condition | None = None,
) -> Expr:
    """The line through the points (xs, ys), at `expr`, which is held between the first and last of `xs`.

    `xs` and `ys` are lists of numbers or parameter expressions, or one expression each in the index `over`,
    `where` a condition holds. Two points with the same x make a step.

    Examples:
        >>> spec = ol.Spec("Discount")
        >>> buy = spec.var("buy", lb=15)
        >>> spec.minimize("cost", ol.piecewise(buy, [0, 10, 20], [0, 50, 80]))
        >>> round(ol.solve(spec.compile()).objective)
        65
    """
    argument, (indices, condition) = as_expr(expr), as_domain(over, "over=", where)
    # Of a relation between lines and their points, the last index counts the points.
    indices = indices if isinstance(over, list | tuple) else indices[-1:]
    if len(indices) > 1 or (indices[0].name in argument.free if indices else where is not None):
        raise mistake("over= of ol.piecewise is the one index of its breakpoints, which expr must not use.")
    listed: list[Any] = [(xs,), (ys,)] if indices else [xs, ys]
    if not all(isinstance(each, Iterable) and not isinstance(each, Node) for each in listed):
        raise mistake(
            "ol.piecewise takes two lists of breakpoints, or two expressions and their index in over=."
        )
    across, up = (tuple(data_expr(point, "a breakpoint") for point in points) for points in listed)
    if not indices and (len(across) != len(up) or len(across) < 2):
        raise mistake(f"ol.piecewise needs two or more xs and as many ys, not {len(across)} and {len(up)}.")
    return nodes.Piecewise(argument, across, up, indices, condition)


@spelt_out
def sos1(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that at most one value of `expr` is nonzero.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.constraint("one", ol.sos1(x[i], over=i))
        >>> spec.maximize("total", 3 * x["a"] + x["b"] + 2 * x["c"])
        >>> ol.solve(spec.compile())["x"].tolist()
        [5.0, 0.0, 0.0]
    """
    return nodes.Sos(1, as_expr(expr), *_some(over, where))


@spelt_out
def sos2(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that at most two values of `expr` are nonzero, and that they are neighbours.

    Examples:
        >>> spec = ol.Spec("Three")
        >>> i = spec.set("item", ["a", "b", "c"])
        >>> x = spec.var("x", i, lb=0, ub=5)
        >>> spec.constraint("neighbours", ol.sos2(x[i], over=i))
        >>> spec.maximize("total", 3 * x["a"] + x["b"] + 2 * x["c"])
        >>> ol.solve(spec.compile())["x"].tolist()
        [5.0, 5.0, 0.0]
    """
    return nodes.Sos(2, as_expr(expr), *_some(over, where))


def as_constraint(relation: object) -> Condition:
    """A relation that can be rows of a model. One with `|`, `~` or `!=` is a choice between rows."""
    condition = as_condition(relation, "a constraint")
    if isinstance(condition, nodes.STATEMENTS):
        return condition
    is_choice = False
    for part in nodes.conjuncts(condition):
        if isinstance(part, nodes.Or | nodes.Not) and part.has_variables:
            is_choice = True
        elif not isinstance(part, nodes.Compare):
            raise mistake(
                "a constraint compares expressions with <=, >=, ==, != or ol.between. A condition on "
                "indices goes in where=."
            )
        elif part.comparator == "!=":
            is_choice = True
        elif part.comparator in ("<", ">"):
            raise mistake(
                f"a solver cannot keep {part.comparator}. Write <=, >= or ==, with a margin if need be."
            )
    return nodes.AnyOf((condition,)) if is_choice else condition


def _listed(given: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(given[0]) if len(given) == 1 and isinstance(given[0], list | tuple) else given


def _some(over: Any, where: Any) -> tuple[tuple[Index, ...], Condition | None]:
    indices, condition = as_domain(over, "over=", where)
    if not indices:
        raise mistake("over= needs at least one index.")
    return indices, condition


def _extremum(kind: Literal["max", "min"], options: tuple[Any, ...], over: Any, where: Any) -> Expr:
    options = _listed(options)
    if over is None and where is None and len(options) >= 2:
        return nodes.Extremum(kind, tuple(as_expr(option) for option in options))
    if over is None or len(options) != 1:
        raise mistake(
            f"write ol.{kind}(a, b, ...) for several expressions, or ol.{kind}(x[i], over=i) for one."
        )
    return nodes.Extremum(kind, (as_expr(options[0]),), *_some(over, where))
