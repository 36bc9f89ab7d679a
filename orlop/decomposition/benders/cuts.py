"""The cut generators of classical Benders: optimality and feasibility cuts, and integer L-shaped cuts.

Subproblems with integer columns follow the integer L-shaped method of Laporte and Louveaux: cuts from
their relaxations first, and only a point that survives those is worth solving them as integer programs.
"""

from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Literal

import numpy as np
from scipy import sparse

from orlop.decomposition.benders.subproblem import Result, SubproblemSolver, Task, bundled, homogeneous
from orlop.decomposition.common.cutting.master import BendersMaster, Cuts
from orlop.decomposition.common.cutting.split import Part
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Floats, Matrix, widen
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows


class BendersCuts:
    def __init__(self, master: BendersMaster, switches: Switches) -> None:
        parts = master.parts
        self._master, self._parts, self._switches = master, parts, switches
        self._incumbent, self._run = master.incumbent, master.incumbent.run
        self._bundles = bundled(parts.rest, parallel=self._run.parallel)
        setup = partial(SubproblemSolver, self._bundles, self._run.solver, self._run.threads)
        self._pool = self._run.pool(setup)
        self.integer = [number for number, part in enumerate(self._bundles) if part.integer.any()]
        self._gap, self._none = self._incumbent.gap / 4, master.no_cuts
        self._latest: dict[int, tuple[bytes, Result]] = {}
        self._exact: dict[tuple[int, bytes], Result] = {}
        self._read = [np.unique(part.link.indices) for part in self._bundles]
        # Costs weighted by small probabilities would sink into the tolerance that solvers allow each row.
        dearest = np.zeros(parts.rest.count)
        np.maximum.at(dearest, parts.rest.column_owner, np.abs(parts.rest.costs))
        self._weights = 1 / np.clip(np.where(dearest > 0, dearest, 1.0), 1e-4, 1.0)

    def cuts_at(self, point: Floats) -> tuple[Cuts, float]:
        """Every relaxation's cut at a point, and the point's cost with them (inf if infeasible)."""
        y = point[: len(self._parts.numbers)]
        if (results := self._results("relaxed", y)) is None:
            return self._none, np.inf
        value = self._value(y, results) + self._incumbent.constant
        integral = not (self.integer or (y % 1)[self._parts.columns.integer].any())
        if integral and value < self._incumbent.value:
            self._offer(y, results)
        return self._cuts(results), value

    def dual_cuts(self, point: Floats) -> Cuts:
        return self.cuts_at(point)[0].broken_at(point)

    def early_plan(self, point: Floats) -> Cuts:
        """A heuristic: a run that may stop early should have a point to show, even a poor one."""
        incumbent, budget = self._incumbent, self._run.budget
        wanted = incumbent.start is not None or (budget.left is not None and budget.left < 2 * budget.elapsed)
        if wanted and incumbent.best is None:
            self.integer_cuts(point)
        return self._none

    def ray_cuts(self) -> Cuts:
        """Cuts that block a ray of the unbounded master, unless it is a ray of the full model."""
        model = self._master.live.model
        columns, rows = model.columns, model.rows
        lower, upper = np.maximum(homogeneous(columns.lower), -1), np.minimum(homogeneous(columns.upper), 1)
        cone = linear_model(
            "Rays of the master",
            numbered_columns("direction", len(columns), lower, upper),
            numbered_rows("rows", rows.matrix, homogeneous(rows.lower), homogeneous(rows.upper)),
            model.objective,
        )
        found = self._run.solve(cone)
        if found.point is None:
            self._incumbent.halt(f"The direction of the unbounded master was not found. {found.message}")
            return self._none
        direction = found.point[: len(self._parts.numbers)]
        direction = direction / (np.abs(direction).max(initial=0.0) or 1.0) * (np.abs(direction) > 1e-9)
        if (results := self._results("ray", direction)) is None:
            return self._none
        noise = 1e-7 * max(float(np.abs(self._parts.costs) @ np.abs(direction)), 1.0)
        self._incumbent.has_ray = self._value(direction, results) < -noise
        cuts = self._cuts(results)
        cuts = cuts.take((cuts.matrix @ found.point < -1e-9) | (np.diff(cuts.matrix.indptr) == 0))
        if not len(cuts):
            self._incumbent.halt("The model may be unbounded. Give the master's variables bounds.")
        return cuts

    def tighten(self) -> bool:
        """Solve integer subproblems exactly from now on. False if that changes nothing."""
        loose = bool(self._exact) and self._gap > 0
        self._gap, self._exact = 0.0, {}
        return loose

    def _results(self, kind: Literal["relaxed", "ray"], y: Floats) -> list[Result] | None:
        """Each bundle's result, or None at a halt. One whose own links have not moved is not solved again."""
        keys = [kind.encode() + y[read].tobytes() for read in self._read]
        due = [number for number, key in enumerate(keys) if self._latest.get(number, [None])[0] != key]
        tasks = [Task(number, kind, y, self._run.budget) for number in due]
        for position, result in self._run.each(self._pool, SubproblemSolver.solve, tasks):
            self._latest[due[position]] = keys[due[position]], result
            self._heed(result)
        if any(self._latest.get(number, [None])[0] != keys[number] for number in due):
            self._incumbent.halt("A subproblem was not solved.")
        return None if self._incumbent.halted else [self._latest[number][1] for number in range(len(keys))]

    def _heed(self, result: Result) -> None:
        self._run.interrupted |= result.interrupted
        self._incumbent.has_ray |= result.status == "unbounded"
        self._incumbent.require(result.status, result.message, "a subproblem")

    def _value(self, y: Floats, results: list[Result]) -> float:
        if any(result.status == "infeasible" for result in results):
            return np.inf
        return float(self._parts.costs @ y + sum(result.values.sum() for result in results))

    def _offer(self, y: Floats, results: list[Result]) -> None:
        points = [result.point for result in results if result.point is not None]
        if len(points) == len(results):
            self._incumbent.offer(self._parts.joined(y, zip(self._bundles, points, strict=True)))

    def _cuts(self, results: list[Result]) -> Cuts:
        cuts = [self._bundle_cuts(part, result) for part, result in zip(self._bundles, results, strict=True)]
        return Cuts.join(cuts, self._master.width)

    def _bundle_cuts(self, part: Part, result: Result) -> Cuts:
        slopes: Matrix = widen(result.slopes, self._master.width)
        if result.status == "infeasible":
            return Cuts.of(slopes, result.sides).take(result.values > 1e-9)
        estimates = self._master.first_estimate + part.first + np.arange(part.count)
        ones = sparse.csr_array((np.ones(part.count), estimates, np.arange(part.count + 1)), slopes.shape)
        weights = self._weights[part.first : part.first + part.count]
        return Cuts.of(slopes + ones, result.sides).scaled(weights)

    def integer_cuts(self, point: Floats) -> Cuts:
        """Solve the integer subproblems, until their costs alone show that the point is not the best."""
        y, incumbent = point[: len(self._parts.numbers)], self._incumbent
        relaxed = self._results("relaxed", y) if self.integer else None
        if relaxed is None or (value := self._value(y, relaxed) + incumbent.constant) == np.inf:
            return self._none
        keys = {number: (number, y[self._read[number]].tobytes()) for number in self.integer}
        exact = {number: self._exact[key] for number, key in keys.items() if key in self._exact}
        due = [number for number in keys if number not in exact]

        def hopeful(_: int) -> bool:
            rise = sum(each.sides[0] - relaxed[number].values[0] for number, each in exact.items())
            least = value + rise if exact else -np.inf
            return not incumbent.halted and least < np.inf and least <= incumbent.value + incumbent.tolerance

        tasks = (Task(each, "integer", y, self._run.budget, self._gap) for each in takewhile(hopeful, due))
        for position, result in self._run.each(self._pool, SubproblemSolver.solve, tasks):
            self._heed(result)
            exact[due[position]] = self._exact[keys[due[position]]] = result
        if len(exact) == len(keys):
            self._offer(y, [exact.get(number, each) for number, each in enumerate(relaxed)])
        if incumbent.halted or self._run.stopped:
            incumbent.halt(self._run.stopped)
            return self._none
        cuts = [self._integer_cut(number, point, relaxed[number], each) for number, each in exact.items()]
        return Cuts.join(cuts, self._master.width).broken_at(point)

    def _integer_cut(self, number: int, point: Floats, relaxed: Result, exact: Result) -> Cuts:
        """The relaxation's cut, raised to the true cost at this point and nowhere else."""
        switches, width = self._switches, self._master.width
        read = np.zeros(len(switches.columns))
        read[switches.expansion[self._read[number]].indices] = 1.0
        distance, constant = switches.distance(switches.at(point), read, width)
        if exact.status == "infeasible":
            return Cuts.of(distance, 1.0 - constant)
        cut, rise = self._bundle_cuts(self._bundles[number], relaxed), exact.sides[0] - relaxed.values[0]
        rise = rise * self._weights[self._bundles[number].first] if rise > 1e-9 else 0.0
        return Cuts.of(cut.matrix + rise * distance, cut.sides + rise * (1.0 - constant))


@dataclass
class InOut:
    """Stabilisation by in-out separation. The master's optima leap from corner to corner, where cuts say
    little, so this generator solves the subproblems halfway there from a stable point, the `centre`."""

    cuts: BendersCuts
    centre: Floats
    value: float = np.inf

    def __call__(self, point: Floats) -> Cuts:
        between = self.centre + (point[: len(self.centre)] - self.centre) / 2
        cuts, value = self.cuts.cuts_at(between)
        cuts = cuts.broken_at(point)
        if value < self.value or not len(cuts):
            self.centre, self.value = between, value
        return cuts
