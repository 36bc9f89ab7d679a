"""From scenarios that nearly agree to a plan that is truly non-anticipative."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orlop.decomposition.common.lean import lean
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.common.submodel import Submodels
from orlop.decomposition.hedging.bundles import Bundles, Terms
from orlop.decomposition.hedging.problem import Hedged, Means, Shared
from orlop.model.arrays import Bools, Floats
from orlop.model.solution import Solution

NAME = "hedging"
_TURNS_WITH_NO_PLAN = 25
_MOST_MOVES, _NEAR = 15, 0.05


class Plans:
    def __init__(self, problem: Hedged, bundles: Bundles, standing: Standing, run: Run) -> None:
        self._problem, self._bundles, self._standing, self._run = problem, bundles, standing, run
        self._tried: set[bytes] = set()
        self._turns, self._next_relink = 0, 2
        # The first stage's state, as columns of the extensive form.
        count = sum(each.state.sum() for each in problem.stages[:1])
        self._first = problem.places[0][problem.states[0, :count]]
        self._integer = problem.extensive.columns.integer[self._first]

    def settle(self, points: Sequence[Floats], terms: Terms, first: Floats | None = None) -> list[Floats]:
        """Hold each stage in turn where the scenarios come closest to agreeing, and solve them again.

        `first` is the first stage's state, if given. Gives the scenarios' points, or none at a dead end.
        """
        problem, points = self._problem, list(points)
        columns, values = problem.states[:, :0], terms.prices[:, :0]
        for number, stage in enumerate(problem.stages):
            given = first is not None and number == 0
            agreed = (
                np.tile(first, (len(points), 1))
                if first is not None and given
                else self._agreed(stage, points)
            )
            columns = np.hstack([columns, stage.columns[:, stage.state] if given else stage.columns])
            values = np.hstack([values, agreed])
            held = replace(terms, held=(columns, values))
            if not (points := self._bundles.solve(held).points):
                return []
        self._standing.take(problem.joined(points), NAME)
        return points

    def look(self, recent: Sequence[list[Floats]], states: Floats, terms: Terms) -> None:
        """Try for a better plan, by turns from the scenarios' latest points and on the extensive form."""
        problem, points = self._problem, recent[-1]
        self._turns += 1
        if not problem.integer:
            self._settle_near(points, states, terms)
            if self._standing.plan is None and self._turns % _TURNS_WITH_NO_PLAN == 0:
                self.complete(recent, None, None)
            return
        stage, seconds = problem.stages[0], max(0.3 * self._run.budget.elapsed, 1.0)
        if self._turns % 3 == 0 or (self._turns > 1 and self._standing.plan is None):
            self.complete(recent, seconds, self._standing.plan)
        elif self._turns >= self._next_relink:
            before = self._standing.value
            self._relink(states, terms, seconds)
            paid = before - self._standing.value > (self._run.gap or 0.0) * abs(before)
            self._next_relink = self._turns + 3 if paid else 5 * self._turns
        elif (key := np.round(first := self._agreed(stage, points)[0], 9).tobytes()) not in self._tried:
            self._tried |= {key} if len(problem.stages) == 1 else set()
            self.settle(points, terms)
            if not self._integer.all():
                self._join(first[stage.state], self._integer, terms, seconds)

    def complete(
        self, recent: Sequence[Sequence[Floats]], seconds: float | None, plan: Solution | None
    ) -> None:
        """Hold the integer columns on which recent solves and the plan agree, and solve the rest."""
        problem = self._problem
        model = problem.extensive
        least, most = np.full(len(model.columns), np.inf), np.full(len(model.columns), -np.inf)
        places = np.concatenate(problem.places)
        for points in recent:
            np.minimum.at(least, places, np.concatenate(points))
            np.maximum.at(most, places, np.concatenate(points))
        known = None if plan is None else plan.point
        if known is not None:
            least, most = np.minimum(least, known), np.maximum(most, known)
        free = np.flatnonzero(~(model.columns.integer & (most - least < 0.5)))
        point = np.round(np.nan_to_num(least, posinf=0.0))
        found = self._run.solve(
            Submodels(model).cut(free, point),
            solver=lean(self._run.solver),
            time_limit=self._run.budget.at_most(seconds),
            gap=self._run.gap and self._run.gap / 10,
            start=None if known is None else known[free],
        )
        if found.point is not None:
            point[free] = found.point
            self._standing.take(point, NAME)

    def close(self, seconds: float) -> None:
        """No price closes a duality gap. A search of the extensive form, from the best plan, may."""
        run, standing = self._run, self._standing
        if not standing.over:
            found = run.solve(
                self._problem.extensive, time_limit=run.budget.at_most(seconds), start=standing.plan
            )
            standing.hear(found, "extensive")

    def _relink(self, states: Floats, terms: Terms, seconds: float) -> None:
        """Move the best plan's first stage towards the scenarios' mean, a column at a time.

        A joined plan serves every scenario, when it may be cheaper to let a few go short. Integer columns go
        first, and of each kind the furthest.
        """
        problem, standing, count = self._problem, self._standing, len(self._first)
        mean, spread = problem.means(states)[0, :count], np.ptp(states[:, :count], axis=0) + 1e-9
        waiting = np.ones(count, bool)
        for _ in range(_MOST_MOVES):
            if standing.plan is None or standing.plan.point is None or standing.over:
                return
            first = standing.plan.point[self._first]
            distances = np.abs(first - mean) / spread
            far = np.flatnonzero(waiting & (distances > _NEAR))
            if not len(far):
                return
            column = far[np.lexsort([distances[far], self._integer[far]])[-1]]
            step, waiting[column] = mean[column] - first[column], False
            first[column] += np.sign(step) * np.ceil(abs(step)) if self._integer[column] else step
            self._join(first, self._integer | (np.arange(count) == column), terms, seconds)

    def _join(self, first: Floats, kept: Bools, terms: Terms, seconds: float) -> None:
        """Hold part of the first stage's state, let each scenario choose the rest, and join their plans."""
        columns = self._problem.states[:, np.flatnonzero(kept)]
        held = columns, np.tile(first[kept], (len(columns), 1))
        if points := self._bundles.solve(replace(terms, prices=0 * terms.prices, held=held)).points:
            self.complete([points], seconds, None)

    def _settle_near(self, points: list[Floats], states: Floats, terms: Terms) -> None:
        """Linear plans can be mixed, so the mixtures' mean is a first stage. Later stages keep near it."""
        problem = self._problem
        means, first = problem.means(states), problem.stages[0].state.sum()
        apart = np.abs(states - means).max(axis=0)
        for room in (2 * apart, 10 * apart + apart.max(), np.inf)[2 * (len(problem.stages) == 1) :]:
            if self.settle(points, replace(terms, box=(means - room, means + room)), means[0, :first]):
                return

    def _agreed(self, stage: Shared, points: Sequence[Floats]) -> Floats:
        """The mean at each node. With integers that need not be feasible, so the scenario nearest to it."""
        problem = self._problem
        values = np.array([point[columns] for point, columns in zip(points, stage.columns, strict=True)])
        means = Means(np.broadcast_to(stage.nodes[:, None], values.shape), problem.probabilities)(values)
        if not problem.integer:
            return means
        distances = (np.abs(values - means) / np.maximum(np.ptp(values, axis=0), 1e-9))[:, stage.state].sum(
            axis=1
        )
        order = np.lexsort([distances, stage.nodes])
        nearest: Floats = values[order[np.searchsorted(stage.nodes[order], stage.nodes)]]
        return nearest
