"""The loop of progressive hedging: solve the scenarios apart, and price their disagreement."""

from collections import deque
from contextlib import suppress

import numpy as np

from orlop.decomposition.common.run import Run, Stopped
from orlop.decomposition.common.standing import Standing
from orlop.decomposition.hedging.bundles import Bundles, Terms
from orlop.decomposition.hedging.hulls import Hulls
from orlop.decomposition.hedging.plans import NAME, Plans
from orlop.decomposition.hedging.problem import Hedged
from orlop.model.arrays import Floats
from orlop.model.solution import Solution
from orlop.runtime.budget import Budget

GAP = 1e-4
_PATIENCE, _LINEAR_PATIENCE = 30, 100
_SHARE_FOR_PLANS = 0.35
# After this many idle rounds, the extensive form gets this share of the time so far.
_SHARE_FOR_CLOSING = {4: 0.3, _PATIENCE: 1.0}
_STALLED = "The scenarios came no closer to agreeing, so the gap stays."


def hedge(problem: Hedged, run: Run, start: Floats | None) -> Solution:
    """A checked solution of the extensive form, with a Lagrangian bound."""
    run.gap = GAP if run.gap is None else run.gap
    standing, message = Standing(problem.extensive, run), _STALLED
    try:
        with suppress(Stopped):
            standing.begin(start, complete=False)
            message = _Hedging(problem, standing, run).iterate(start) or message
    except KeyboardInterrupt:
        run.interrupted = True
    return standing.result(message)


def _penalty_factor(gained: float, hoped: float) -> float:
    """Longer steps while the known plans foretell the bound well, and shorter ones after a fall."""
    if gained > 0.6 * hoped > 0:
        return 1.8
    return 0.7 if gained < -abs(hoped) or hoped < 0 else 1.0


class _Hedging:
    """Costs are those of a minimisation. The `prices` of the scenarios at a node have the mean 0."""

    def __init__(self, problem: Hedged, standing: Standing, run: Run) -> None:
        self._problem, self._standing, self._run = problem, standing, run
        self._bundles = Bundles(problem, run)
        self._plans = Plans(problem, self._bundles, standing, run)
        self._sign, self._gap = problem.extensive.objective.sign, (run.gap or 0.0) / 100
        saved = run.load("hedging") or {}
        self._prices: Floats = saved.get("prices", np.zeros(problem.states.shape))
        self._penalty: Floats = saved.get("penalty", np.empty(0))
        self._bound = -np.inf

    def iterate(self, start: Floats | None) -> str:
        problem, standing = self._problem, self._standing
        if not (points := self._priced(self._prices)):
            return "A scenario has no optimum by itself, even with its shared variables bounded."
        states = self._states(points)
        if not len(self._penalty):
            self._penalty = self._first_penalty(states)
        if start is not None and problem.stages and standing.plan is None:
            stage = problem.stages[0]
            if not np.isnan(first := start[problem.places[0][stage.columns[0, stage.state]]]).any():
                self._plans.settle(points, Terms(self._prices, gap=self._gap), first)
        if not states.size:
            self._plans.settle(points, Terms(self._prices, gap=self._gap))
        else:
            self._improve(points)
        return ""

    def _improve(self, points: list[Floats]) -> None:
        """A proximal bundle method: the prices move only if that raises the bound. The penalty adapts."""
        problem, standing, idle, gap = self._problem, self._standing, 0, np.inf
        hulls, centre = Hulls(self._states(points), self._costs(points)), self._bound
        recent, planning, known = deque([points], 3), 0.0, None
        while not standing.over and idle < (_PATIENCE if problem.integer else _LINEAR_PATIENCE):
            if (plan := standing.plan) is not known and plan is not None and plan.point is not None:
                known, agreed = plan, [plan.point[places] for places in problem.places]
                hulls.add(self._states(agreed), self._costs(agreed))
            states = hulls.nearest(self._prices, self._penalty, problem.means)
            if planning <= _SHARE_FOR_PLANS * self._run.budget.elapsed:
                began = Budget(None)
                self._plans.look(recent, states, Terms(self._prices, gap=self._gap))
                planning += began.elapsed
            trial = self._prices + self._penalty * (states - problem.means(states))
            hoped = float(problem.probabilities @ hulls.least(trial)) - centre
            if standing.over or not (points := self._priced(trial)):
                return
            gained = -np.inf if self._bound == -np.inf else self._bound - centre
            if gained >= max(0.05 * hoped, 0.0):
                self._prices, centre = trial, self._bound
            self._penalty = self._penalty * _penalty_factor(gained, hoped)
            hulls.add(self._states(points), self._costs(points))
            recent.append(points)
            self._run.save("hedging", {"prices": self._prices, "penalty": self._penalty})
            distance = standing.value - standing.bound if standing.plan is not None else -standing.bound
            gap, idle = (distance, 0) if distance < gap - 0.03 * abs(distance) else (gap, idle + 1)
            if problem.integer and idle in _SHARE_FOR_CLOSING:
                self._plans.close(max(_SHARE_FOR_CLOSING[idle] * self._run.budget.elapsed, 1.0))

    def _priced(self, prices: Floats) -> list[Floats]:
        """Solve the scenarios with prices alone, which proves a bound."""
        problem = self._problem
        prices = prices - problem.means(prices)
        found = self._bundles.solve(Terms(prices, gap=self._gap))
        self._bound = found.bound
        if found.status == "infeasible":
            self._standing.refute("infeasible", "A scenario is infeasible even with perfect foresight.")
        elif found.points:
            self._standing.prove(self._sign * found.bound, NAME)
        elif found.status == "unbounded":
            rows = problem.extensive.rows
            limits = np.abs(np.concatenate([rows.lower, rows.upper]))
            reach = np.full(prices.shape, 10 * limits[np.isfinite(limits)].max(initial=1.0))
            found = self._bundles.solve(Terms(prices, box=(-reach, reach)))
        return found.points

    def _first_penalty(self, states: Floats) -> Floats:
        """A column's cost over how far the scenarios are apart in it (Watson and Woodruff 2011)."""
        problem = self._problem
        own = [np.abs(each.objective.coefficients) for each in problem.models]
        costs = np.mean([each[at] for each, at in zip(own, problem.states, strict=True)], axis=0)
        usual = costs if costs.any() else own[0] if own[0].any() else np.ones(1)
        penalty: Floats = np.where(costs > 0, costs, np.median(usual[usual > 0])) / self._spread(states)
        return penalty

    def _spread(self, states: Floats) -> Floats:
        apart = self._problem.probabilities @ np.abs(states - self._problem.means(states))
        usual = np.median(apart[apart > 1e-9]) if (apart > 1e-9).any() else 1.0
        integer = self._problem.models[0].columns.integer[self._problem.states[0]]
        spread: Floats = np.where(apart > 1e-9, np.maximum(apart, 0.1 * usual), usual)
        spread[integer] = np.ptp(states[:, integer], axis=0) + 1
        return spread

    def _states(self, points: list[Floats]) -> Floats:
        return np.array([point[at] for point, at in zip(points, self._problem.states, strict=True)])

    def _costs(self, points: list[Floats]) -> Floats:
        costs: Floats = self._sign * np.array(
            [m.objective.value(x) for m, x in zip(self._problem.models, points, strict=True)]
        )
        return costs
