"""Solving one window of a rolling horizon."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orlop.backends.solver import solver_name
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.windows.window import Window, WindowSolver
from orlop.decomposition.common.windows.windows import Windows
from orlop.decomposition.rolling_horizon.indicators import Indicators
from orlop.decomposition.rolling_horizon.valuation import Valuation
from orlop.model.arrays import Floats
from orlop.model.solution import Solution

_LAZY_ROUNDS, _SLACK = 4, 1e-7


@dataclass(frozen=True)
class WindowSolves:
    run: Run
    windows: Windows
    solver: WindowSolver
    valuation: Valuation | None
    indicators: Indicators | None
    start: Floats | None

    def __call__(self, window: Window, left: int) -> Solution:
        """A valuation only guides, so a window that it leaves with no plan is solved without it."""
        if self.valuation is not None and not window.final:
            found = self._within_time(self.valuation.valued(window, window.end), left)
            if found.status not in ("infeasible", "unbounded"):
                return found
        return self._within_time(window, left)

    def _within_time(self, window: Window, left: int) -> Solution:
        budget, guess = self.run.budget, None if self.start is None else self.start[window.columns]
        found = self._solve(window, start=guess, time_limit=budget.share(left).left)
        if found.status == "unknown" and budget.left is not None and not self.run.stopped:
            return self._solve(window, start=guess, time_limit=budget.share(2).left)
        return found

    def _solve(self, window: Window, **limits: Any) -> Solution:
        if self.indicators is not None:
            model = window.model if solver_name(self.run.solver) else window.spoken
            return self.run.solve(self.indicators.restored(window, model, self.windows), **limits)
        if window.integer.any():
            return self.solver.solve(window, **limits)
        # An implied bound could take the dual of the row that implies it, so it is imposed only once broken.
        (lower, upper), (least, most) = window.written_bounds, window.column_bounds
        for _ in range(_LAZY_ROUNDS):
            found = self.solver.solve(replace(window, column_bounds=(lower, upper)), **limits)
            if found.status == "unbounded":
                break
            point = found.point
            if point is None or not ((point < least - _SLACK) | (point > most + _SLACK)).any():
                return found
            lower, upper = (
                np.where(point < least - _SLACK, least, lower),
                np.where(point > most + _SLACK, most, upper),
            )
        return self.solver.solve(window, **limits)
