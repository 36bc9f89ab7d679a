"""What holds only while an expression counts.

`ol.piecewise` keeps its argument between its breakpoints. Inside an implication, an option or a product with
a binary, it must do so only while that is switched on. So it hands the condition to the nearest switch.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Node, Piecewise, Read
from orlop.dsl.symbols import NamedExpression
from orlop.model.arrays import Ints

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope


class Outside(NamedTuple):
    """How far each row's argument lies outside its domain. `owner` has the switch's row of each."""

    frame: Frame
    owner: Ints
    distance: Linear


@dataclass(frozen=True, eq=False)
class Switch:
    """Every frame under it has a column, keyed by the switch itself, with the switch's own row."""

    outside: list[Outside] = field(default_factory=list)

    def owner(self, frame: Frame) -> Ints:
        rows = frame.get(self)
        assert rows is not None
        return rows

    def hold(self, frame: Frame, distance: Linear) -> None:
        """The distance must be 0 wherever the switch is on."""
        self.outside.append(Outside(frame, self.owner(frame), distance))


def switched(scope: "Scope", node: Node, frame: Frame) -> tuple["Scope", list[Outside]]:
    """A scope in which to evaluate a node that may be switched off, and a list that this then fills."""
    if scope.builder is None or not _has_domain(node):
        return scope if scope.switch is None else replace(scope, switch=None), []
    switch = Switch()
    frame.remember(switch, np.arange(frame.size))
    return replace(scope, switch=switch), switch.outside


def _has_domain(node: Node) -> bool:
    if not node.has_variables:
        return False
    if isinstance(node, Read):
        return isinstance(node.symbol, NamedExpression) and _has_domain(node.symbol.body)
    return isinstance(node, Piecewise) or any(map(_has_domain, node.children()))
