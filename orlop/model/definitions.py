"""Columns whose values follow from other columns.

Every helper variable, nonlinear term and black-box output is the output of a definition. Applying a
model's definitions in order therefore completes a point from its declared variables alone, and all
constraints and objectives are linear in the completed point.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints, Matrix


class Rule:
    """A function from operands to outputs. Subclasses are plain and picklable."""

    def values(self, operands: Floats) -> Floats:
        """The outputs (points × outputs) for the operands (points × operands)."""
        raise NotImplementedError

    def strict_values(self, operands: Floats) -> Floats:
        """As `values`, but NaN outside the domain to which the model's rows hold the operands."""
        return self.values(operands)

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """Bounds on the outputs from bounds on the operands, where the rule knows any."""
        return None

    def picks_from(self) -> Floats | None:
        """The numbers that, besides its operands, are all that an output can be; None if it can be others."""
        return None


class Term(Rule):
    """A nonlinear function in closed form, in which each operand belongs to one output."""

    @property
    def smooth(self) -> bool:
        """Whether it has no jumps, so that an exact solver may take it."""
        return True

    def owners(self, count: int) -> Ints:
        """The output of each of `count` operands."""
        raise NotImplementedError

    def of(self, chosen: Bools, count: int) -> "Term":
        """The rule for some of the outputs that `count` operands have."""
        return self

    def slopes(self, operands: Floats) -> Floats:
        """At one point, the derivative of each operand's output by it. NaN where there is none."""
        raise NotImplementedError

    def trends(self, lower: Floats, upper: Floats) -> tuple[Bools, Bools]:
        """Within these bounds, the operands with which the output never falls, and never rises."""
        raise NotImplementedError

    def turns(self, lower: Floats) -> Bools:
        """The operands with whose sign a trend changes. `lower` has their lower bounds."""
        return np.ones(len(lower), bool)


@dataclass(frozen=True, eq=False)
class Definition:
    """`x[outputs] = rule(operands @ x + offsets)`.

    `nonlinearity` is None when the model's rows and implications encode the rule, so that a linear solver
    can ignore it. Otherwise it says, in words for the user, what is not linear.
    """

    outputs: Ints
    operands: Matrix
    offsets: Floats
    rule: Rule
    nonlinearity: str | None = None

    def operand_values(self, points: Floats) -> Floats:
        values: Floats = (self.operands @ points.T).T + self.offsets
        return values


def term_columns(definitions: Iterable[Definition], width: int) -> Bools:
    """They must be given no bounds, which would count as rows on the terms."""
    marked = np.zeros(width, bool)
    for definition in definitions:
        marked[definition.outputs] |= isinstance(definition.rule, Term)
    return marked


def recomputed(definitions: Iterable[Definition], *, relaxed: bool) -> Iterator[Definition]:
    """Those for which no solver's value is trusted. In a relaxed model its helpers are the relaxation."""
    return (each for each in definitions if isinstance(each.rule, Term) or not (relaxed or each.nonlinearity))


def complete(definitions: Iterable[Definition], points: Floats) -> None:
    """Fill in, in place, the defined columns of the points (points × columns)."""
    for definition in definitions:
        with np.errstate(all="ignore"):
            points[:, definition.outputs] = definition.rule.values(definition.operand_values(points))
