"""The check of a point against a model's bounds, integrality, rows and implications."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orlop.model.arrays import Bools, Floats
from orlop.model.blocks import Blocks
from orlop.model.parts import Rows

if TYPE_CHECKING:
    from orlop.model.model import Model

# Solvers allow 1e-6 themselves, so a little more is needed to accept what they accept.
TOLERANCE = 2e-6
ROUNDING = 1e-4
# Only continuous terms widen a row's tolerance. If integer ones did, a large M would hide the very
# violation that a nearly-integer binary lets through.
_PER_CONTINUOUS_UNIT = 1e-8
_PER_INTEGER_UNIT = 1e-14
_OUTSIDE = "is outside its bounds by"


@dataclass(frozen=True)
class Verdict:
    """`violation` is the largest one found. `fault` names the worst beyond tolerance, if any is."""

    violation: float
    fault: str | None


def rounded(point: Floats, integer: Bools) -> Floats:
    """A copy of the point with its nearly integral values rounded."""
    nearest = np.round(point)
    snapped: Floats = np.where(integer & (np.abs(point - nearest) <= ROUNDING), nearest, point) + 0.0
    return snapped


def excess(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each value lies outside its bounds."""
    outside: Floats = np.maximum(np.maximum(lower - values, values - upper), 0.0)
    return outside


def check(model: "Model", point: Floats) -> Verdict:
    columns, implications = model.columns, model.implications
    if not np.isfinite(point).all():
        name = columns.blocks.describe(int(np.argmin(np.isfinite(point))))
        return Verdict(np.inf, f"{name} has no finite value")
    # Each test has its amounts, its rows if it is of rows, its blocks and its words.
    tests: list[tuple[Floats, Rows | None, Blocks, str]] = [
        (excess(point, columns.lower, columns.upper), None, columns.blocks, _OUTSIDE)
    ]
    if columns.any_integer:
        fractions = np.where(columns.integer, np.abs(point - np.round(point)), 0.0)
        tests.append((fractions, None, columns.blocks, "is off an integer by"))

    def test_rows(rows: Rows, active: Bools | None = None) -> None:
        amounts = excess(rows.matrix @ point, rows.lower, rows.upper)
        tests.append((amounts if active is None else amounts * active, rows, rows.blocks, "is violated by"))

    test_rows(model.rows)
    if len(implications):
        test_rows(implications.rows, point[implications.trigger] == implications.when)
        if not columns.integer[implications.trigger].all():
            test_rows(model.big_m.rows)

    largest, worst, fault = 0.0, 0.0, None
    for amounts, rows, blocks, words in tests:
        most = float(amounts.max(initial=0.0))
        largest = max(largest, most)
        if most <= TOLERANCE:
            continue
        slack = np.abs(point) * np.where(columns.integer, _PER_INTEGER_UNIT, _PER_CONTINUOUS_UNIT)
        scale = abs(rows.matrix) @ slack if rows is not None else slack * (words == _OUTSIDE)
        beyond = np.where(amounts > TOLERANCE + scale, amounts, 0.0)
        if beyond.max() > worst:
            worst = float(beyond.max())
            fault = f"{blocks.describe(int(beyond.argmax()))} {words} {worst:.6g}"
    return Verdict(largest, fault)
