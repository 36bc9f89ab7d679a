"""All the subproblems of classical Benders, as a source of cuts and points for the master.

Subproblems with integer columns follow the integer L-shaped method of Laporte and Louveaux: cuts from
their relaxations first, and only a point that survives those is worth solving them whole.
"""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.decomposition.benders.subproblem import Priced, SubproblemSolver, Task, bundled, homogeneous
from orlop.decomposition.common.cutting.incumbent import Ray
from orlop.decomposition.common.cutting.master import Cuts, Master
from orlop.decomposition.common.cutting.split import Part, Split
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Floats, Matrix, widen
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows


class Subproblems:
    def __init__(self, master: Master, parts: Split, switches: Switches) -> None:
        self._master, self._parts, self._switches = master, parts, switches
        self._record, self._run = master.record, master.record.run
        self._bundles = bundled(parts.rest, parallel=self._run.threads is not None)
        self._pool = self._run.pool(
            partial(SubproblemSolver, self._bundles, self._run.solver, self._run.threads)
        )
        self.whole = [number for number, part in enumerate(self._bundles) if part.integer.any()]
        self._gap = self._record.gap / 4
        self._latest: dict[int, tuple[bytes, Priced]] = {}
        self._exact: dict[tuple[int, bytes], Priced] = {}
        self._read = [np.unique(part.link.indices) for part in self._bundles]
        # Costs weighted by small probabilities would sink into the tolerance that solvers allow each row.
        dearest = np.zeros(parts.rest.count)
        np.maximum.at(dearest, parts.rest.column_owner, np.abs(parts.rest.costs))
        self._weights = 1 / np.clip(np.where(dearest > 0, dearest, 1.0), 1e-4, 1.0)

    def relaxed_cuts(self, point: Floats) -> tuple[Cuts, float]:
        """Every relaxation's cut at a point, and the point's cost with them (inf if infeasible)."""
        y = point[: len(self._parts.numbers)]
        prices = self._prices("relaxed", y)
        value = self._value(y, prices) + self._record.constant
        whole = self._parts.columns.integer
        if value < self._record.value and not self.whole and (y[whole] == np.round(y[whole])).all():
            self._offer(y, prices)
        return self._cuts(prices), value

    def separate(self, point: Floats) -> Cuts:
        """The cuts that a whole point of the master breaks."""
        cuts, value = self.relaxed_cuts(point)
        cuts, record, left = cuts.broken_at(point), self._record, self._run.budget.left
        # A run that may stop early should have a point to show, even at the price of a poor one.
        wanted = record.start is not None or (left is not None and left < 2 * self._run.budget.elapsed)
        if self.whole and value < np.inf and (not len(cuts) or (wanted and record.best is None)):
            return Cuts.join([cuts, self._integer_cuts(point, value).broken_at(point)], self._master.width)
        return cuts

    def ray_cuts(self, live: LiveSolver) -> Cuts:
        """Cuts that block a ray of the unbounded master, unless it is a ray of the whole model."""
        model = live.model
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
            self._record.halt("the direction in which the master is unbounded", found.message)
        direction = found.point[: len(self._parts.numbers)]
        direction = direction / (np.abs(direction).max(initial=0.0) or 1.0) * (np.abs(direction) > 1e-9)
        prices = self._prices("ray", direction)
        noise = 1e-7 * max(float(np.abs(self._parts.costs) @ np.abs(direction)), 1.0)
        if self._value(direction, prices) < -noise:
            raise Ray
        cuts = self._cuts(prices)
        cuts = cuts.take((cuts.matrix @ found.point < -1e-9) | (np.diff(cuts.matrix.indptr) == 0))
        if not len(cuts):
            self._record.halt("whether the model is unbounded", "Give the master's variables bounds.")
        return cuts

    def tighten(self) -> bool:
        """Solve integer subproblems exactly from now on. False if that changes nothing."""
        loose = bool(self._exact) and self._gap > 0
        self._gap, self._exact = 0.0, {}
        return loose

    def _prices(self, kind: Literal["relaxed", "ray"], y: Floats) -> list[Priced]:
        """Each bundle's answer. One whose own links have not moved is not solved again."""
        keys = [kind.encode() + y[read].tobytes() for read in self._read]
        due = [number for number, key in enumerate(keys) if self._latest.get(number, [None])[0] != key]
        tasks = [Task(number, kind, y, self._run.budget) for number in due]
        for position, priced in self._run.each(self._pool, SubproblemSolver.price, tasks):
            self._latest[due[position]] = keys[due[position]], self._settled(priced)
        if any(self._latest.get(number, [None])[0] != keys[number] for number in due):
            self._record.halt("a subproblem", "")
        return [self._latest[number][1] for number in range(len(keys))]

    def _settled(self, priced: Priced) -> Priced:
        self._run.interrupted |= priced.interrupted
        if priced.status == "unbounded":
            raise Ray
        if priced.status not in ("optimal", "infeasible"):
            self._record.halt("a subproblem", priced.message)
        return priced

    def _value(self, y: Floats, prices: list[Priced]) -> float:
        if any(priced.status == "infeasible" for priced in prices):
            return np.inf
        return float(self._parts.costs @ y + sum(priced.values.sum() for priced in prices))

    def _offer(self, y: Floats, prices: list[Priced]) -> None:
        points = [priced.point for priced in prices if priced.point is not None]
        if len(points) == len(prices):
            self._record.offer(self._parts.joined(y, zip(self._bundles, points, strict=True)))

    def _cuts(self, prices: list[Priced]) -> Cuts:
        cuts = [self._bundle_cuts(part, priced) for part, priced in zip(self._bundles, prices, strict=True)]
        return Cuts.join(cuts, self._master.width)

    def _bundle_cuts(self, part: Part, priced: Priced) -> Cuts:
        slopes: Matrix = widen(priced.slopes, self._master.width)
        if priced.status == "infeasible":
            return Cuts.of(slopes, priced.sides).take(priced.values > 1e-9)
        estimates = self._master.first_estimate + part.first + np.arange(part.count)
        ones = sparse.csr_array((np.ones(part.count), estimates, np.arange(part.count + 1)), slopes.shape)
        return Cuts.of(slopes + ones, priced.sides).scaled(
            self._weights[part.first : part.first + part.count]
        )

    def _integer_cuts(self, point: Floats, value: float) -> Cuts:
        """Solve the integer subproblems, until their costs alone show that the point is not the best."""
        y, record = point[: len(self._parts.numbers)], self._record
        relaxed = self._prices("relaxed", y)
        prices, cuts, due = list(relaxed), [], []
        keys = {number: (number, y[self._read[number]].tobytes()) for number in self.whole}

        def take(number: int) -> None:
            nonlocal value
            exact = prices[number] = self._exact[keys[number]]
            value += exact.sides[0] - relaxed[number].values[0]
            cuts.append(self._integer_cut(number, point, relaxed[number], exact))

        def tasks() -> Iterator[Task]:
            for number in sorted(self.whole, key=lambda number: keys[number] not in self._exact):
                if keys[number] in self._exact:
                    take(number)
                elif value < np.inf and (value <= record.value + record.tolerance or not cuts):
                    due.append(number)
                    yield Task(number, "whole", y, self._run.budget, self._gap)

        unproved = []
        for position, priced in self._run.each(self._pool, SubproblemSolver.price, tasks()):
            prices[due[position]] = priced
            self._run.interrupted |= priced.interrupted
            if priced.status in ("optimal", "infeasible"):
                self._exact[keys[due[position]]] = priced
                take(due[position])
            else:
                unproved.append(priced)
        if all(prices[number] is not relaxed[number] for number in self.whole):
            self._offer(y, prices)
        for priced in unproved:
            self._settled(priced)
        if self._run.stopped and not cuts:
            record.halt("a subproblem", "")
        return Cuts.join(cuts, self._master.width)

    def _integer_cut(self, number: int, point: Floats, relaxed: Priced, exact: Priced) -> Cuts:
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
