"""A choice between options, each a set of rows: `ol.any_of`, `|` and `!=`.

    zₖ = 1 → the rows of option k,   Σ zₖ ≥ 1,   z binary

Two options share one binary: z = 1 → the first, z = 0 → the second. On integers, a ≠ b is the choice between
a ≤ b − 1 and a ≥ b + 1.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from orlop.dsl.compiler.conditions import OPPOSITE
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers
from orlop.dsl.compiler.switches import switched
from orlop.dsl.nodes import And, AnyOf, Between, Compare, Condition, Not, Or, conjuncts
from orlop.dsl.symbols import Index
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import CASE, Axis, Block
from orlop.model.check import excess
from orlop.model.terms.piecewise_linear import FirstLargest, Indicator

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope

_MOST_OPTIONS = 1000


class Limited(NamedTuple):
    """`lower <= body <= upper`, with the option that each row belongs to."""

    option: Ints
    body: Linear
    lower: Numbers = -np.inf
    upper: Numbers = np.inf


@dataclass(frozen=True, eq=False)
class LeastViolated(Indicator):
    """1 for the option of each group whose rows are broken least in sum. `paired` gives only each first.

    The operands are the rows' bodies and then, unless paired, whether each group needs an option at all.
    """

    lower: Floats
    upper: Floats
    row_starts: Ints
    group: Ints
    paired: bool

    def values(self, operands: Floats) -> Floats:
        count = len(self.lower)
        broken = np.add.reduceat(excess(operands[:, :count], self.lower, self.upper), self.row_starts, axis=1)
        picks = FirstLargest(np.flatnonzero(np.diff(self.group, prepend=-1))).values(-broken)
        return picks[:, ::2] if self.paired else picks * (operands[:, count + self.group] > 0.5)


def any_of(
    scope: "Scope",
    builder: "Builder",
    node: AnyOf,
    indices: tuple[Index, ...],
    where: Condition | None,
    premise: Condition | None = None,
) -> None:
    """With a `premise`, its failing is one more option."""
    listed = [(node.over, node.where, each) for one in node.options for each in _options(scope, one, False)]
    if premise is not None:
        listed += [((), None, each) for each in _options(scope, premise, True)]
    # An option that the data alone make true leaves nothing to choose, and nothing else to read.
    settled = [Not(And(each)) for over, _, each in listed if not over and not And(each).has_variables]
    frame = scope.over(indices, And((*conjuncts(where), *settled)))
    groups: list[Ints] = []
    rows: list[Limited] = []
    for over, condition, parts in listed:
        on_data = And((*conjuncts(condition), *(part for part in parts if not part.has_variables)))
        inner = scope.over(over, on_data, frame)
        option = sum(map(len, groups)) + np.arange(inner.size)
        groups.append(inner.rows_in(frame))
        tests = [part for part in parts if isinstance(part, Compare) and part.has_variables]
        rows += [] if tests else [Limited(option, Linear(inner.size), 0.0, 0.0)]
        for test in tests:
            own, outside = switched(scope, test, inner)
            rows.append(_compared(own, builder, test, inner, option))
            rows += [Limited(option[each.owner], each.distance, 0.0, 0.0) for each in outside]
    choose(scope, builder, frame, np.concatenate(groups), rows)


def choose(
    scope: "Scope",
    builder: "Builder",
    frame: Frame,
    group: Ints,
    parts: Sequence[Limited],
    needed: Linear | None = None,
) -> None:
    """For each row of the frame, one of its options holds, or with `needed`, wherever that is 1.

    `group` has the frame's row of each option.
    """
    rank = np.argsort(np.argsort(group, kind="stable"))
    group, option = np.sort(group), rank[np.concatenate([np.empty(0, np.intp), *(p.option for p in parts)])]
    order = np.argsort(option, kind="stable")
    body = Linear.stacked([part.body for part in parts]).summed(np.argsort(order), len(order))
    lower, upper = (
        np.concatenate([np.empty(0), *(np.full(p.body.size, getattr(p, end), float) for p in parts)])[order]
        for end in ("lower", "upper")
    )
    option, picks = option[order], group
    block = _cases(scope, frame, group[option])
    lower, upper = builder.sides(block, body, lower, upper)
    body = Linear(body.size, body.terms)
    paired = needed is None and bool((np.bincount(group, minlength=frame.size) == 2).all())
    needed = Linear(frame.size, (), 1.0) if needed is None else needed
    if len(group):
        options = builder.helper_block(scope, "option", frame if paired else frame.take(group))
        picks = builder.helpers(options, binary=True)
        rule = LeastViolated(lower, upper, np.flatnonzero(np.diff(option, prepend=-1)), group, paired)
        builder.define(picks, body if paired else Linear.stacked([body, needed]), rule)
    trigger, when = (picks[option // 2], option % 2 == 0) if paired else (picks[option], True)
    builder.implications(block, trigger, when, body, lower, upper)
    if not paired:
        chosen = Linear.of(picks).summed(group, frame.size)
        builder.rows(builder.helper_block(scope, "some", frame), chosen - needed, lower=0.0)


def two_options(size: int) -> tuple[Ints, Ints, Ints]:
    """For a frame whose every row has two options: their groups, and the numbers of the first and second."""
    rows = np.arange(size)
    return np.repeat(rows, 2), 2 * rows, 2 * rows + 1


def strictly(
    scope: "Scope", builder: "Builder", value: Linear, sign: float, frame: Frame, option: Ints, what: str
) -> Limited:
    """`sign * value > 0`, where the terms take integer values."""
    need_integers(scope, builder, value, frame, what)
    least = np.floor(-sign * value.constants() + 1e-9) + 1
    terms = Linear(value.size, value.terms)
    return Limited(option, terms, lower=least) if sign > 0 else Limited(option, terms, upper=-least)


def need_integers(scope: "Scope", builder: "Builder", value: Linear, frame: Frame, what: str) -> None:
    scope.refuse(
        ~builder.integer_rows(value.matrix(builder.width)),
        frame,
        f"{what} needs integer expressions: integer or binary variables with integer coefficients. For "
        "others give a margin, as in ol.any_of(x <= y - 0.1, x >= y + 0.1)",
    )


def _compared(scope: "Scope", builder: "Builder", test: Compare, frame: Frame, option: Ints) -> Limited:
    value = scope.linear(test.left, frame) - scope.linear(test.right, frame)
    if test.comparator in ("<", ">"):
        sign = 1.0 if test.comparator == ">" else -1.0
        return strictly(scope, builder, value, sign, frame, option, "!=, <, > or a negated comparison")
    lower, upper = (-np.inf if test.comparator == "<=" else 0.0), (np.inf if test.comparator == ">=" else 0.0)
    return Limited(option, value, lower, upper)


def _options(scope: "Scope", node: Condition, negated: bool) -> list[tuple[Condition, ...]]:
    """The disjunctive normal form. Each part is a condition on data or a comparison other than `!=`."""
    if not node.has_variables:
        return [(Not(node) if negated else node,)]
    if isinstance(node, Not):
        return _options(scope, node.part, not negated)
    if isinstance(node, Compare):
        comparator = OPPOSITE[node.comparator] if negated else node.comparator
        if comparator != "!=":
            return [(Compare(comparator, node.left, node.right),)]
        return [(Compare("<", node.left, node.right),), (Compare(">", node.left, node.right),)]
    assert isinstance(node, And | Or | Between)
    parts = [
        _options(scope, part, negated) for part in (node.parts if isinstance(node, Or) else conjuncts(node))
    ]
    if isinstance(node, Or) != negated:
        return [option for options in parts for option in options]
    if np.prod([float(len(options)) for options in parts]) > _MOST_OPTIONS:
        raise scope.error(
            f"& joins choices into over {_MOST_OPTIONS} options. Make each a constraint of its own."
        )
    return [sum(together, ()) for together in itertools.product(*parts)]


def _cases(scope: "Scope", frame: Frame, owner: Ints) -> Block:
    """The constraint's own block: the rows of the frame, each with its cases numbered from 1."""
    name = scope.declaration.name
    block = scope.block(name, frame.take(owner), list(frame.indices.values()))
    number = np.arange(len(owner)) - np.searchsorted(owner, owner)
    axis = Axis(CASE, f"{name} {CASE}", pd.RangeIndex(1, number.max(initial=-1) + 2))
    if not frame.indices:
        return replace(block, axes=(axis,), positions=None)
    return replace(block, axes=(*block.axes, axis), positions=(*(block.positions or ()), number))
