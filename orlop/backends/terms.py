"""What a caller asks of one solve, and the incumbents that its callback is shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import checked_limit


@dataclass(frozen=True)
class Terms:
    """The keywords of `ol.solve` that last for one solve."""

    time_limit: float | None = None
    gap: float | None = None
    start: Start = None
    progress: bool = False
    callback: Callback | None = None

    @classmethod
    def checked(
        cls, time_limit: object, gap: object, start: Start, progress: bool, callback: Callback | None
    ) -> "Terms":
        if callback is not None and not callable(callback):
            raise SolverError(f"callback must be a function of a solution, not {callback!r}.")
        return cls(
            checked_limit("time_limit", time_limit), checked_limit("gap", gap), start, progress, callback
        )


class Incumbents:
    """Shows a callback each point that passes the check and beats the last one shown.

    An error in the callback would be lost on its way through a solver, so it stops the solve and is kept.
    """

    def __init__(
        self, model: Model, callback: Callback | None, admits: Callable[[Floats], bool] | None = None
    ) -> None:
        self.best: Solution | None = None
        self.stopped = False
        self._model, self._callback, self._admits = model, callback, admits
        self._error: BaseException | None = None

    def offer(self, point: Floats | None, bound: float | None = None) -> bool:
        """Whether to stop."""
        if self._callback is None or self.stopped or point is None or len(point) != len(self._model.columns):
            return self.stopped
        try:
            found = checked_solution(self._model, point)
            if found.status == "feasible" and self._improves(found):
                self.best = replace(found, bound=self._short_of(found, bound))
                self.stopped = bool(self._callback(self.best))
        except BaseException as error:
            self._error, self.stopped = error, True
        return self.stopped

    def close(self, last: Solution) -> None:
        """Show the solve's own answer, if it is new, and raise what the callback raised."""
        self.offer(last.point, last.bound)
        if self._error is not None:
            raise self._error

    def _improves(self, found: Solution) -> bool:
        assert found.point is not None and found.objective is not None
        if self.best is not None:
            gain = self._model.objective.sign * ((self.best.objective or 0.0) - found.objective)
            if gain <= 1e-9 * abs(found.objective):
                return False
        return self._admits is None or self._admits(found.point)

    def _short_of(self, found: Solution, bound: float | None) -> float | None:
        """The bound, unless the point refutes it."""
        if bound is None or self._model.objective.sign * (bound - (found.objective or 0.0)) > 0:
            return None
        return bound
