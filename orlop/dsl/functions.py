"""The functions of the language: `ol.sum`, `ol.implies` and their kin."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from orlop.dsl import nodes
from orlop.dsl.grammar import as_condition, as_expr, as_indices, data_condition, data_expr, plain_condition
from orlop.dsl.nodes import Condition, Expr, Node, Operand
from orlop.dsl.origin import mistake
from orlop.dsl.symbols import Index, Indices

Breakpoints: TypeAlias = Iterable[Operand] | Operand


def sum(expr: Operand, over: Indices | None = None, where: Condition | None = None) -> Expr:
    """The sum of `expr` over one or more indices, where a condition on data holds."""
    if over is None and where is None:
        raise mistake("ol.sum needs the indices to sum over, as in ol.sum(x[i], over=i).")
    return nodes.Sum(as_expr(expr), as_indices(over, "over="), _filter(where))


def max(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The largest of several expressions, or of one expression `over` indices."""
    return _extremum("max", options, over, where)


def min(
    *options: Operand | Sequence[Operand], over: Indices | None = None, where: Condition | None = None
) -> Expr:
    """The smallest of several expressions, or of one expression `over` indices."""
    return _extremum("min", options, over, where)


def between(lo: Operand, expr: Operand, hi: Operand) -> Condition:
    """`lo <= expr <= hi`."""
    return nodes.Between(as_expr(lo), as_expr(expr), as_expr(hi))


def implies(condition: Condition, relation: Condition) -> Condition:
    """The constraint that `relation` holds wherever `condition` does.

    The condition compares integer expressions, such as `b[i] == 1` or `s[t] - s[t - 1] >= 1`.
    """
    premise = plain_condition(condition, "the condition of ol.implies")
    consequence = as_constraint(relation)
    if isinstance(consequence, nodes.Implies):
        return nodes.Implies(premise & consequence.condition, consequence.consequence)
    return nodes.Implies(premise, plain_condition(consequence, "what ol.implies implies"))


def piecewise(expr: Operand, xs: Breakpoints, ys: Breakpoints, over: Indices | None = None) -> Expr:
    """The line through the points (xs, ys), at `expr`, which is held between the first and last of `xs`.

    `xs` and `ys` are lists of numbers or parameter expressions, or one expression each in the index `over`.
    """
    argument, indices = as_expr(expr), as_indices(over, "over=")
    if len(indices) > 1 or (indices and indices[0].name in argument.free):
        raise mistake("over= of ol.piecewise is the one index of its breakpoints, which expr must not use.")
    listed: list[Any] = [(xs,), (ys,)] if indices else [xs, ys]
    if not all(isinstance(each, Iterable) and not isinstance(each, Node) for each in listed):
        raise mistake(
            "ol.piecewise takes two lists of breakpoints, or two expressions and their index in over=."
        )
    across, up = (tuple(data_expr(point, "a breakpoint") for point in points) for points in listed)
    if not indices and (len(across) != len(up) or len(across) < 2):
        raise mistake(f"ol.piecewise needs two or more xs and as many ys, not {len(across)} and {len(up)}.")
    return nodes.Piecewise(argument, across, up, indices)


def sos1(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that at most one value of `expr` is nonzero."""
    return nodes.Sos(1, as_expr(expr), _some(over), _filter(where))


def sos2(expr: Operand, over: Indices, where: Condition | None = None) -> Condition:
    """The constraint that at most two values of `expr` are nonzero, and that they are neighbours."""
    return nodes.Sos(2, as_expr(expr), _some(over), _filter(where))


def as_constraint(relation: Any) -> Condition:
    """A relation that can be rows of a model."""
    condition = as_condition(relation, "a constraint")
    if isinstance(condition, nodes.Implies | nodes.Sos):
        return condition
    for part in nodes.conjuncts(condition):
        if not isinstance(part, nodes.Compare):
            raise mistake(
                "a constraint compares expressions with <=, >=, == or ol.between. A condition on indices "
                "goes in where=, and a choice between relations is written with binaries and ol.implies."
            )
        if part.comparator not in ("<=", ">=", "=="):
            raise mistake(
                f"a solver cannot keep {part.comparator}. Write <=, >= or ==, with a margin if need be."
            )
    return condition


def _filter(where: Any) -> Condition | None:
    return None if where is None else data_condition(where, "where=")


def _some(over: Any) -> tuple[Index, ...]:
    indices = as_indices(over, "over=")
    if not indices:
        raise mistake("over= needs at least one index.")
    return indices


def _extremum(kind: Literal["max", "min"], options: tuple[Any, ...], over: Any, where: Any) -> Expr:
    if len(options) == 1 and isinstance(options[0], list | tuple):
        options = tuple(options[0])
    if over is None and where is None and len(options) >= 2:
        return nodes.Extremum(kind, tuple(as_expr(option) for option in options))
    if over is None or len(options) != 1:
        raise mistake(
            f"write ol.{kind}(a, b, ...) for several expressions, or ol.{kind}(x[i], over=i) for one."
        )
    return nodes.Extremum(kind, (as_expr(options[0]),), _some(over), _filter(where))
