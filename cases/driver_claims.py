"""Each driver on seeded small models, with what it claims judged against rational arithmetic.

A trial takes a random generator and a solver, and gives the driver's status and its false claim, if any.
It gives None where the exact answer cannot be settled.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Any

import orlop as ol
from cases.exact import Row, Truth, minimize
from cases.small_models import SmallModel, draw, false_claim, judge

Claim = tuple[str, str | None]
ZERO, ONE = Fraction(0), Fraction(1)


def claim(driver: str, seed: int, solver: str = "highs") -> Claim:
    """The first trial from this seed that can be settled. An error of Orlop's own is a refusal."""
    for attempt in count():
        try:
            if found := TRIALS[driver](random.Random(f"{driver} {seed} {attempt}"), solver):
                return found
        except ol.OrlopError:
            return "refused", None
    raise AssertionError


def cutting(driver: Callable[..., ol.Solution], rng: random.Random, solver: str) -> Claim | None:
    drawn = draw(rng)
    if (truth := drawn.truth()) is None:
        return None
    eligible = [j for j, integer in enumerate(drawn.integer) if integer or driver is ol.benders]
    master = None if rng.random() < 0.3 else {"x": [j for j in eligible if rng.random() < 0.6]}
    found = driver(drawn.model(), master, solver=solver)
    return found.status, judge(drawn, truth, found)


def rolling(rng: random.Random, solver: str) -> Claim | None:
    drawn = draw(rng)
    if (truth := drawn.truth()) is None:
        return None
    keywords = {"future": rng.choice(["drop", "relax"]), "back_up": rng.choice([0, 6]), "solver": solver}
    found = ol.rolling_horizon(drawn.model(), "number", rng.randint(1, 3), 1, **keywords)
    return found.status, judge(drawn, truth, found)


def heuristic(driver: Callable[..., ol.Solution], rng: random.Random, solver: str) -> Claim | None:
    drawn = draw(rng)
    if (truth := drawn.truth()) is None:
        return None
    found = driver(drawn.model(), solver=solver)
    return found.status, judge(drawn, truth, found)


def hidden_rows(rng: random.Random, solver: str) -> Claim | None:
    drawn = draw(rng)
    if (truth := drawn.truth()) is None:
        return None
    hidden = [i for i in range(len(drawn.rows)) if rng.random() < 0.7]
    spec, x = _spec(drawn, hidden)
    rows = drawn.model().rows

    def separate(solution: ol.Solution) -> list[Any]:
        broken = []
        for i in hidden:
            weights, room = rows.matrix[[i]].toarray()[0], 1e-6 * float(drawn.row_units[i])
            level = weights @ [solution[f"x{j}"] for j in range(len(x))]
            side = sum(float(a) * each for a, each in zip(weights, x, strict=True))
            broken += [side >= rows.lower[i]] if level < rows.lower[i] - room else []
            broken += [side <= rows.upper[i]] if level > rows.upper[i] + room else []
        return broken

    found = ol.row_generation(spec.compile(_data(drawn)), separate, solver=solver)
    return found.status, judge(drawn, truth, found)


def front(rng: random.Random, solver: str) -> Claim | None:
    """Each objective's optimum must be on a proved front, and no proved point may be dominated."""
    first = draw(rng)
    costs = [Fraction(rng.randint(-5, 5)) for _ in first.costs]
    both = [first, replace(first, costs=costs, cost_unit=rng.choice([ONE, first.cost_unit]))]
    truths = [each.truth() for each in both]
    if truths[0] is None or truths[1] is None:
        return None
    objectives = (first.model().objective, replace(both[1].model().objective, name="other"))
    found = ol.epsilon_constraint(first.model().derive(objectives=objectives), 3, solver=solver)
    status = next((each.status for each in truths if each.status != "optimal"), "optimal")
    if found.status not in (status, "unknown", *["feasible"] * (status != "infeasible")):
        return found.status, f"{found.status}, but it is {status}"
    if status != "optimal":
        return found.status, None
    sign = _sign(first)
    losses = [
        [
            sign * (Fraction(each[name]) / m.cost_unit - m.constant)
            for name, m in zip(("goal", "other"), both, strict=True)
        ]
        for each in found.solutions
    ]
    for k, (each, truth) in enumerate(zip(both, truths, strict=True)):
        least = sign * (truth.value / each.cost_unit - each.constant)
        best = min((point[k] for point in losses), default=least)
        if best < least - _room(least) or (found.status == "optimal" and best > least + _room(least)):
            return found.status, f"objective {k} reaches {float(best)}, but its optimum is {float(least)}"
    for solution, point in zip(found.solutions, losses, strict=True):
        limits = [(None, [sign * c for c in m.costs], v - _room(v)) for m, v in zip(both, point, strict=True)]
        better = minimize([ZERO] * len(costs), first.rows + limits, first.bounds, first.integer)
        if solution.status == "optimal" and better is not None and better.status == "optimal":
            return found.status, "a dominated point is called optimal"
    return found.status, None


def stochastic(method: str, averse: bool, rng: random.Random, solver: str) -> Claim | None:
    scenarios, shared = _scenarios(rng)
    joint, base = _Joint(scenarios, shared), scenarios[0]
    weight = rng.choice([Fraction(1, 2), ONE]) if averse else ZERO
    chance, level = Fraction(1, len(scenarios)), Fraction(3, 5)
    costs = [(1 - weight) * chance * sum(each) for each in zip(*joint.losses, strict=True)]
    # Further columns: CVaR's threshold, then each scenario's excess.
    costs += [weight, *[weight * chance / (1 - level)] * len(scenarios)]
    tails = [
        (None, [*loss, -ONE, *(-Fraction(s == k) for k in range(len(scenarios)))], ZERO)
        for s, loss in enumerate(joint.losses)
    ]
    truth = joint.minimize(costs, tails if averse else [], [(None, None), *[(ZERO, None)] * len(scenarios)])
    if truth is None:
        return None
    risk = {"cvar_weight": float(weight), "cvar_level": float(level)}
    found = ol.two_stage(*_arguments(scenarios, shared), method=method, solver=solver, **risk).solution
    value = (
        None if truth.value is None else float((_sign(base) * truth.value + base.constant) * base.cost_unit)
    )
    return found.status, false_claim(found, truth.status, value, float(base.cost_unit))


def regret(rng: random.Random, solver: str) -> Claim | None:
    scenarios, shared = _scenarios(rng)
    joint, base, optima = _Joint(scenarios, shared), scenarios[0], [each.truth() for each in scenarios]
    if any(each is None or each.status == "unbounded" for each in optima):
        return None
    truth, relative, size = Truth("infeasible"), False, 1.0
    if all(each.status == "optimal" for each in optima):
        values = [each.value / base.cost_unit for each in optima]
        relative = all(values) and rng.random() < 0.3
        limits = [
            (None, [*loss, -abs(value) if relative else -ONE], _sign(base) * (value - base.constant))
            for loss, value in zip(joint.losses, values, strict=True)
        ]
        truth = joint.minimize([*[ZERO] * len(joint.integer), ONE], limits, [(ZERO, None)])
        size = 1.0 if relative else float(base.cost_unit)
    if truth is None:
        return None
    found = ol.minmax_regret(*_arguments(scenarios, shared), relative, solver=solver)
    if found.estimate:
        return "feasible", None if truth.status == "optimal" else f"feasible, but it is {truth.status}"
    value = None if truth.value is None else float(truth.value) * size
    return found.status, false_claim(found.solution, truth.status, value, size)


def what_if(rng: random.Random, solver: str) -> Claim | None:
    """Every scenario is judged. The status is the last one's, which is solved on a warm solver."""
    scenarios, shared = _scenarios(rng)
    truths = [each.truth() for each in scenarios]
    if None in truths:
        return None
    found = list(ol.sweep(*_arguments(scenarios, shared)[:2], solver=solver).solutions.values())
    return found[-1].status, next(filter(None, map(judge, scenarios, truths, found)), None)


TRIALS: dict[str, Callable[[random.Random, str], Claim | None]] = {
    "benders": partial(cutting, ol.benders),
    "combinatorial_benders": partial(cutting, ol.combinatorial_benders),
    "row_generation": hidden_rows,
    "epsilon_constraint": front,
    "rolling_horizon": rolling,
    "two_stage": partial(stochastic, "extensive", False),
    "two_stage, benders": partial(stochastic, "benders", False),
    "two_stage, CVaR": partial(stochastic, "extensive", True),
    "two_stage, benders, CVaR": partial(stochastic, "benders", True),
    "minmax_regret": regret,
    "sweep": what_if,
    "relax_and_fix": partial(heuristic, ol.relax_and_fix),
    "fix_and_optimize": partial(heuristic, ol.fix_and_optimize),
}


class _Joint:
    """The scenarios side by side in rational numbers, with one copy of the `shared` columns."""

    def __init__(self, scenarios: Sequence[SmallModel], shared: list[int]) -> None:
        base = scenarios[0]
        own = [j for j in range(len(base.costs)) if j not in shared]
        columns = [(None, j) for j in shared] + [(s, j) for s in range(len(scenarios)) for j in own]

        def placed(scenario: int, weights: Sequence[Fraction]) -> list[Fraction]:
            return [weights[j] if s in (None, scenario) else ZERO for s, j in columns]

        self.bounds, self.integer = (
            [base.bounds[j] for _, j in columns],
            [base.integer[j] for _, j in columns],
        )
        self.rows = [(r[0], placed(s, r[1]), r[2]) for s, each in enumerate(scenarios) for r in each.rows]
        self.losses = [placed(s, [_sign(base) * c for c in each.costs]) for s, each in enumerate(scenarios)]

    def minimize(self, costs: list[Fraction], rows: list[Row], bounds: list[Any]) -> Truth | None:
        """With further rows, and further continuous columns that have these bounds."""
        wide = [(low, [*weights, *[ZERO] * len(bounds)], high) for low, weights, high in self.rows]
        return minimize(costs, wide + rows, self.bounds + bounds, self.integer + [False] * len(bounds), 60)


def _scenarios(rng: random.Random) -> tuple[list[SmallModel], list[int]]:
    """Variants of one model with other costs and shifted rows, and the columns of the first stage."""
    base = draw(rng)

    def shifted(row: Row) -> Row:
        shift = rng.choice([0, 0, 0, -1, 1, Fraction(1, 2)])
        return (
            None if row[0] is None else row[0] + shift,
            row[1],
            None if row[2] is None else row[2] + shift,
        )

    others = [
        replace(
            base,
            costs=[c * rng.choice([1, 1, 2, -1]) for c in base.costs],
            rows=list(map(shifted, base.rows)),
        )
        for _ in range(rng.randint(1, 2))
    ]
    return [base, *others], [j for j in range(len(base.costs)) if rng.random() < 0.5]


def _arguments(scenarios: Sequence[SmallModel], shared: list[int]) -> tuple[ol.Model, dict, list[str]]:
    data = dict(enumerate(map(_data, scenarios)))
    return _spec(scenarios[0])[0].compile(data[0]), data, [f"x{j}" for j in shared]


def _spec(drawn: SmallModel, hidden: Sequence[int] = ()) -> tuple[ol.Spec, list[Any]]:
    """The model as a spec whose costs and sides are data, and its variables."""
    model, spec = drawn.model(), ol.Spec("small")
    columns, data = model.columns, _data(drawn)
    x = [
        (spec.integer if columns.integer[j] else spec.var)(f"x{j}", lb=columns.lower[j], ub=columns.upper[j])
        for j in range(len(columns))
    ]
    given = {name: spec.param(name) for name in data}
    for i, weights in enumerate(model.rows.matrix.toarray().tolist()):
        level = sum(a * each for a, each in zip(weights, x, strict=True))
        if f"low{i}" in given and i not in hidden:
            spec.constraint(f"above{i}", level >= given[f"low{i}"])
        if f"high{i}" in given and i not in hidden:
            spec.constraint(f"below{i}", level <= given[f"high{i}"])
    total = sum(given[f"cost{j}"] * each for j, each in enumerate(x)) + model.objective.constant
    getattr(spec, drawn.sense)("goal", total)
    return spec, x


def _data(drawn: SmallModel) -> dict[str, float]:
    model = drawn.model()
    arrays = {"cost": model.objective.coefficients, "low": model.rows.lower, "high": model.rows.upper}
    named = {f"{name}{k}": float(each) for name, values in arrays.items() for k, each in enumerate(values)}
    return {name: value for name, value in named.items() if abs(value) < float("inf")}


def _sign(drawn: SmallModel) -> int:
    return 1 if drawn.sense == "minimize" else -1


def _room(value: Fraction) -> Fraction:
    return (abs(value) + 1) / 100_000
