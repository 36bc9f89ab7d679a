"""Small linear and mixed-integer programs solved with no rounding, by a simplex method in integers.

It shares no code with Orlop or any solver. A missing bound or side is None.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

Limit = Fraction | None
Row = tuple[Limit, Sequence[Fraction], Limit]


class Truth(NamedTuple):
    """`status` is "optimal", "infeasible" or "unbounded". Only an optimum has a value and a point."""

    status: str
    value: Fraction | None = None
    point: tuple[Fraction, ...] | None = None


def minimize(
    costs: Sequence[Fraction],
    rows: Sequence[Row],
    bounds: Sequence[tuple[Limit, Limit]],
    integer: Sequence[bool],
    most_nodes: int = 300,
) -> Truth | None:
    """By branch and bound. None if the nodes run out, as they may where an integer has no bound."""
    nodes, best = [list(bounds)], Truth("infeasible")
    for _ in range(most_nodes):
        if not nodes:
            return best
        box = nodes.pop(0)
        found = _linear_program(costs, rows, box)
        if found.status == "unbounded":
            # With rational data, one integer point then makes the program unbounded too (Meyer, 1974).
            anywhere = minimize([Fraction(0)] * len(costs), rows, bounds, integer, most_nodes)
            return Truth("unbounded") if anywhere and anywhere.status == "optimal" else anywhere
        if found.point is None or (best.value is not None and found.value >= best.value):
            continue
        at = next((j for j, x in enumerate(found.point) if integer[j] and x.denominator > 1), None)
        if at is None:
            best = found
            continue
        below = Fraction(math.floor(found.point[at]))
        nodes += [
            [*box[:at], half, *box[at + 1 :]] for half in ((box[at][0], below), (below + 1, box[at][1]))
        ]
    return None


def _linear_program(
    costs: Sequence[Fraction], rows: Sequence[Row], bounds: Sequence[tuple[Limit, Limit]]
) -> Truth:
    """Each column becomes its origin plus or minus variables that are 0 or more."""
    origin = [low if low is not None else high or Fraction(0) for low, high in bounds]
    moves = [(j, 1) for j, (low, high) in enumerate(bounds) if low is not None or high is None]
    moves += [(j, -1) for j, (low, _) in enumerate(bounds) if low is None]
    limits = [
        [*(int(j == k) for k, _ in moves), high - low]
        for j, (low, high) in enumerate(bounds)
        if low is not None and high is not None
    ]
    for low, weights, high in rows:
        level = sum(weight * x for weight, x in zip(weights, origin, strict=True) if weight and x)
        for sign, side in ((1, high), (-1, low)):
            if side is not None:
                limits.append([*(weights[j] * (sign * way) for j, way in moves), (side - level) * sign])
    tableau = _Tableau(list(map(_integers, limits)), _integers([*(costs[j] * way for j, way in moves), 0]))
    status = tableau.solve()
    if status != "optimal":
        return Truth(status)
    for number, (j, way) in enumerate(moves):
        origin[j] += way * tableau.value(number)
    return Truth(status, sum(cost * x for cost, x in zip(costs, origin, strict=True)), tuple(origin))


def _integers(numbers: Sequence[Fraction | int]) -> list[int]:
    scale = math.lcm(*(each.denominator for each in numbers))
    return [each.numerator * (scale // each.denominator) for each in numbers]


class _Tableau:
    """min c·x with A x ≤ b and x ≥ 0. Entries are integers over one denominator, and Bland's rule ends it.

    The first column is the artificial variable of the first phase, numbered -1, and the last is b.
    """

    def __init__(self, limits: list[list[int]], costs: list[int]) -> None:
        width = len(costs) - 1
        self.rows = [*([-1, *row] for row in limits), [0, *costs], [1, *[0] * len(costs)]]
        self.basic, self.free = list(range(width, width + len(limits))), list(range(-1, width))
        self.denominator = 1

    def solve(self) -> str:
        count = len(self.basic)
        worst = min(range(count), key=lambda i: self.rows[i][-1], default=None)
        if worst is not None and self.rows[worst][-1] < 0:
            self._pivot(worst, 0)
            self._descend(count + 1)
            if -1 in self.basic:
                return "infeasible"
        return "optimal" if self._descend(count) else "unbounded"

    def value(self, variable: int) -> Fraction:
        top = self.rows[self.basic.index(variable)][-1] if variable in self.basic else 0
        return Fraction(top, self.denominator)

    def _descend(self, goal: int) -> bool:
        while True:
            better = [k for k, name in enumerate(self.free) if name >= 0 and self.rows[goal][k] < 0]
            if not better:
                return True
            column = min(better, key=self.free.__getitem__)
            ratios = [
                (Fraction(row[-1], row[column]), name, i)
                for i, (name, row) in enumerate(zip(self.basic, self.rows, strict=False))
                if row[column] > 0
            ]
            if not ratios:
                return False
            self._pivot(min(ratios)[2], column)

    def _pivot(self, at: int, column: int) -> None:
        chosen, last = self.rows[at], self.denominator
        pivot = chosen[column]
        for i, row in enumerate(self.rows):
            if i != at:
                self.rows[i] = [
                    (a * pivot - row[column] * b) // last for a, b in zip(row, chosen, strict=True)
                ]
                self.rows[i][column] = -row[column]
        chosen[column], self.denominator = last, abs(pivot)
        if pivot < 0:
            self.rows = [[-each for each in row] for row in self.rows]
        self.basic[at], self.free[column] = self.free[column], self.basic[at]
