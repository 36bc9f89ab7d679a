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
    """The sum of `expr` over one or more indices, where a condition on data holds."""
    if over is None and where is None:
        raise mistake(
            "ol.sum needs the indices to sum over, as in ol.sum(x[i], over=i). Python's sum adds up a list."
        )
    return nodes.Sum(as_expr(expr), *as_domain(over, "over=", where))


@spelt_out
def max(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The largest of several expressions, or of one expression `over` indices."""
    return _extremum("max", options, over, where)


@spelt_out
def min(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The smallest of several expressions, or of one expression `over` indices."""
    return _extremum("min", options, over, where)


@spelt_out
def where(condition: Condition, a: Operand, b: Operand) -> Expr:
    """`a` where a condition on data holds, and `b` elsewhere. The one not taken is never read."""
    return choose(condition, a, b)


@spelt_out
def range(start: Operand, stop: Operand | None = None, step: Operand = 1) -> Range:
    """The members of a set of integers, as Python's `range`, with ends that may be computed from data."""
    ends = (0, start, step) if stop is None else (start, stop, step)
    return Range(*(data_expr(end, "an end of ol.range") for end in ends))


@spelt_out
def between(lo: Operand, expr: Operand, hi: Operand) -> Condition:
    """`lo <= expr <= hi`."""
    return nodes.Between(as_expr(lo), as_expr(expr), as_expr(hi))


@spelt_out
def implies(condition: Condition, relation: Condition) -> Condition:
    """The constraint that `relation` holds wherever `condition` does.

    The condition compares integer expressions, such as `b[i] == 1` or `s[t] - s[t - 1] >= 1`.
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
    """
    options = tuple(plain_condition(each, "an option of ol.any_of") for each in _listed(relations))
    if over is None and where is None and options:
        return nodes.AnyOf(options)
    if over is None or len(options) != 1:
        raise mistake("write ol.any_of(r1, r2, ...) for several relations, or ol.any_of(r, over=i) for one.")
    return nodes.AnyOf(options, *_some(over, where))


@spelt_out
def all_different(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that no two values of an integer expression are equal."""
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
    """The constraint that at most one value of `expr` is nonzero."""
    return nodes.Sos(1, as_expr(expr), *_some(over, where))


@spelt_out
def sos2(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that at most two values of `expr` are nonzero, and that they are neighbours."""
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
