"""Seeded small models of every awkward kind, each with its exact answer, and a judge of claims about them."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np

import orlop as ol
from cases.exact import Limit, Row, Truth, minimize
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Objective


@dataclass(frozen=True)
class SmallModel:
    """A program in rational numbers, and the units in which a user wrote it.

    As written, row i is `row_units[i]` times the one here, column j takes `column_units[j]` times its
    value here, and the objective is `cost_unit` times this one. An integer column has the unit 1.
    """

    sense: str
    costs: list[Fraction]
    constant: Fraction
    rows: list[Row]
    bounds: list[tuple[Limit, Limit]]
    integer: list[bool]
    row_units: list[Fraction]
    column_units: list[Fraction]
    cost_unit: Fraction

    def truth(self) -> Truth | None:
        """The exact answer, with its value in the user's units. None where it cannot be settled."""
        sign = 1 if self.sense == "minimize" else -1
        found = minimize([sign * each for each in self.costs], self.rows, self.bounds, self.integer)
        if found is None or found.value is None:
            return found
        return found._replace(value=(sign * found.value + self.constant) * self.cost_unit)

    def model(self) -> ol.Model:
        """As the user wrote it, with columns `x` and rows `row`."""
        units, rows = self.column_units, list(zip(self.rows, self.row_units, strict=True))
        matrix = [[a * unit / per for a, per in zip(row[1], units, strict=True)] for row, unit in rows]
        lower, upper = _ends(list(zip(self.bounds, units, strict=True)))
        costs = [cost * self.cost_unit / per for cost, per in zip(self.costs, units, strict=True)]
        return linear_model(
            "small",
            numbered_columns("x", len(units), lower, upper, self.integer),
            numbered_rows("row", np.array(matrix, float).reshape(len(rows), len(units)), *_ends(rows)),
            Objective("goal", self.sense, np.array(costs, float), float(self.constant * self.cost_unit)),
        )


def _ends(limits: list) -> tuple[list[float], list[float]]:
    lower = [-np.inf if each[0] is None else float(each[0] * unit) for each, unit in limits]
    return lower, [np.inf if each[-1] is None else float(each[-1] * unit) for each, unit in limits]


def small_model(seed: int) -> tuple[SmallModel, Truth]:
    """The first model drawn from this seed that can be settled exactly, and its answer."""
    for attempt in count():
        drawn = draw(random.Random(f"{seed} {attempt}"))
        if (truth := drawn.truth()) is not None:
            return drawn, truth
    raise AssertionError


def draw(rng: random.Random) -> SmallModel:
    """Up to six columns and five rows around a point: an LP, a MILP or a pure integer program."""
    width, share = rng.randint(1, 6), rng.choice([0, 0, 0.5, 0.5, 1])
    integer = [rng.random() < share for _ in range(width)]
    parts, size, density = rng.choice([1, 1, 4, 10, 7]), rng.choice([2, 5, 30]), rng.choice([0.3, 0.7, 1])

    def number() -> Fraction:
        return Fraction(rng.randint(-size * parts, size * parts), parts) * (rng.random() < density)

    inside, open_ends = [Fraction(rng.randint(-2, 3)) for _ in integer], rng.choice([0, 0.2, 0.6])
    bounds = [
        tuple(None if rng.random() < open_ends else x + way * rng.randint(0, 3) for way in (-1, 1))
        for x in inside
    ]
    rows: list[Row] = []
    for _ in range(rng.randint(0, 5)):
        # A repeated row, and a side that passes through the point, make the model degenerate.
        weights = rows[-1][1] if rows and rng.random() < 0.08 else [number() for _ in integer]
        level = sum(a * x for a, x in zip(weights, inside, strict=True))
        level += rng.choice([-2, -1, 1, 3]) * Fraction(size, 2) * (rng.random() < 0.15)
        low, high = level - abs(number()), level + abs(number())
        sides = [(low, None), (None, high), (low, high), (level, level), (None, None)]
        least, most = rng.choices(sides, [7, 7, 3, 3, 1])[0]
        rows.append((least, weights, most))
    sense = rng.choice(["minimize", "maximize"])
    costs, constant = [number() for _ in integer], number()
    return SmallModel(sense, costs, constant, rows, bounds, integer, *_units(rng, len(rows), integer))


def _units(rng: random.Random, rows: int, integer: list[bool]) -> tuple[list, list, Fraction]:
    """Half are plain. The rest have one unit for goods and one for money, or one for each row and column."""

    def unit() -> Fraction:
        return Fraction(10) ** rng.randint(-6, 12)

    kind = rng.choice(["plain", "plain", "goods", "each"])
    goods = Fraction(1) if kind == "plain" else unit()

    def own() -> Fraction:
        return unit() if kind == "each" and rng.random() < 0.5 else goods

    columns = [Fraction(1) if each else own() for each in integer]
    return [own() for _ in range(rows)], columns, Fraction(1) if kind == "plain" else unit()


def false_claim(found: ol.Solution, status: str, value: float | None, unit: float = 1.0) -> str | None:
    """What a solution says that is untrue of a model with this status and optimum, if anything.

    A value may be off by 1e-5 of itself, plus 1e-5 of the objective's `unit`.
    """
    if found.status == "unknown" and found.bound is None:
        return None
    admitted = {"optimal": ("optimal", "feasible"), "unbounded": ("unbounded", "feasible")}
    if found.status not in ("unknown", *admitted.get(status, (status,))):
        return f"{found.status}, but it is {status}"
    if value is None:
        return f"a bound of {found.bound}" if status == "unbounded" and found.bound is not None else None
    sign, allowed = found.model.objective.sign, 1e-5 * (abs(value) + unit)
    if found.objective is not None:
        worse = sign * (found.objective - value)
        if worse < -allowed or (found.status == "optimal" and worse > allowed):
            return f"{found.status} at {found.objective}, but the optimum is {value}"
    if found.bound is not None and sign * (found.bound - value) > allowed:
        return f"a bound of {found.bound}, but the optimum is {value}"
    return None


def judge(drawn: SmallModel, truth: Truth, found: ol.Solution) -> str | None:
    value = None if truth.value is None else float(truth.value)
    return false_claim(found, truth.status, value, float(drawn.cost_unit))
