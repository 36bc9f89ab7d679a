"""Showing each new incumbent of a search to the user's callback."""

import numpy as np

from orlop.errors import SolverError
from orlop.model.inputs import Callback
from orlop.model.solution import checked_solution
from orlop.search.calls import Calls
from orlop.search.problem import Problem, Scores
from orlop.search.results import leaders


class Incumbents:
    """With several objectives, an incumbent is a design that no earlier one is at least as good as."""

    def __init__(self, problem: Problem, calls: Calls, callback: Callback | None) -> None:
        if callback is not None and not callable(callback):
            raise SolverError(f"callback must be a function that takes a solution, not {callback!r}.")
        self._model, self._calls, self._callback = problem.model, calls, callback
        self._front = np.empty((0, len(problem.objectives)))

    def offer(self, scores: Scores) -> None:
        if self._callback is None:
            return
        best = leaders(scores)
        for objectives, point in zip(best.objectives, best.points, strict=True):
            if self._calls.stop_requested or (self._front <= objectives).all(axis=1).any():
                continue
            solution = checked_solution(self._model, point)
            if solution.status == "feasible":
                self._front = np.vstack([self._front[(self._front < objectives).any(axis=1)], objectives])
                self._calls.stop_requested = bool(self._callback(solution))
