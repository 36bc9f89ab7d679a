"""CP-SAT, of OR-Tools.

It solves on a thread of its own, so that callbacks and Ctrl-C stay on the caller's.
"""

import queue
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from orlop.backends.adapters.cpsat_model import IntegerModel
from orlop.backends.protocol import ABSOLUTE_GAP, Backend, Outcome, Request, Settings
from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats
from orlop.model.model import Model

_POLL_SECONDS = 0.05


class CpSat(Backend):
    def __init__(self, model: Model, settings: Settings) -> None:
        self._settings, self._objective = settings, model.objective
        self._form = IntegerModel(model, settings.names, settings.exporting)
        self._is_exact = not (self._form.cut.any() or self._form.error.any())

    @property
    def native(self) -> Any:
        return self._form.native

    def solve(self, request: Request) -> Outcome:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.catch_sigint_signal, parameters.num_workers = False, self._settings.threads or 0
        # Where the costs were rounded, half of the gap is kept for that.
        parameters.relative_gap_limit = request.gap / (1 + self._form.error.any())
        parameters.absolute_gap_limit = 0.0
        if request.time_limit is not None:
            parameters.max_time_in_seconds = request.time_limit
        _set_parameters(parameters, self._settings.options)
        if self._settings.careful:
            parameters.cp_model_presolve = False
        self._hint(request.start)
        status = self._search(solver, request)
        if status == cp_model.MODEL_INVALID:
            why = (self.native.validate() or solver.solution_info()).partition("\n")[0].rstrip(". {")
            raise SolverError(f"CP-SAT refuses the model or its options: {why}.")
        if status == cp_model.INFEASIBLE:
            return self._within_reach(None, self._form.cut) if self._form.cut.any() else Outcome("infeasible")
        interrupted = status != cp_model.OPTIMAL and request.stop()
        limit = request.time_limit
        late = limit is not None and (solver.wall_time >= 0.9 * limit or not self._settings.options)
        reason = "interrupted" if interrupted else "time limit" if late else "a limit among CP-SAT's options"
        if status == cp_model.UNKNOWN:
            return Outcome("stopped", reason=reason, interrupted=interrupted)
        point, bound = self._point(solver.response_proto.solution), self._value(solver.best_objective_bound)
        if not self._is_exact:
            bound, doubt = self._true_bound(point, bound, request.gap)
            if doubt is not None and status == cp_model.OPTIMAL:
                return doubt
        return Outcome(
            "optimal" if status == cp_model.OPTIMAL else "stopped", point, bound, None, reason, interrupted
        )

    def _true_bound(self, point: Floats, bound: float, gap: float) -> tuple[float, Outcome | None]:
        """A bound that rests on no cut and no rounded cost, and the outcome if that spoils the proof."""
        form, goal = self._form, self._objective
        value, least = goal.value(point), goal.sign * form.best_possible + goal.constant
        lower, upper = form.bounds(cutoff=value)
        outside = form.cut & ((lower < form.lower) | (upper > form.upper))
        if outside.any():
            bound = least
        else:
            size = np.maximum(-np.maximum(lower, form.lower), np.minimum(upper, form.upper))
            bound -= goal.sign * float(form.error @ size)
        if goal.sign * (value - bound) <= max(gap, 1e-12) * abs(value) + ABSOLUTE_GAP:
            return bound, None
        if outside.any():
            return bound, self._within_reach(point, outside, bound)
        return bound, Outcome("stopped", point, bound, reason="CP-SAT could take the costs only rounded")

    def _within_reach(self, point: Floats | None, cut: Bools, bound: float | None = None) -> Outcome:
        reason = f"CP-SAT searched only part of the range of {self._form.blamed(cut)}: give it lb= and ub="
        return Outcome("stopped", point, bound, reason=reason)

    def _search(self, solver: Any, request: Request) -> Any:
        news: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        listener = _Listener(news) if request.incumbent or request.watch else None
        if request.watch is not None:
            solver.best_bound_callback = lambda bound: news.put(("bound", bound))

        def run() -> None:
            try:
                news.put(("end", solver.solve(self.native, listener)))
            except BaseException as error:
                news.put(("error", error))

        thread = threading.Thread(target=run, name="CP-SAT", daemon=True)
        thread.start()
        best = bound = None
        try:
            while True:
                try:
                    kind, content = news.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    kind = ""
                if kind == "end":
                    return content
                if kind == "error":
                    raise SolverError(f"CP-SAT failed: {content}.") from content
                if kind == "bound" and self._is_exact:
                    bound = self._value(content)
                if kind == "point":
                    point = self._point(content[0])
                    best = self._objective.value(point)
                    bound = self._value(content[1]) if self._is_exact else None
                    if request.incumbent is not None and not request.stop():
                        request.incumbent(point, bound)
                if request.watch is not None:
                    request.watch(best, bound)
                if request.stop():
                    solver.stop_search()
        finally:
            while thread.is_alive():
                solver.stop_search()
                thread.join(_POLL_SECONDS)

    def _hint(self, start: Floats | None) -> None:
        form = self._form
        form.native.clear_hints()
        if start is not None:
            known = np.flatnonzero(~np.isnan(start))
            values = np.clip(np.round(start * form.grid), form.lower, form.upper)[known]
            form.native.proto.solution_hint.vars.extend(known.tolist())
            form.native.proto.solution_hint.values.extend(values.astype(np.int64).tolist())

    def _point(self, values: Any) -> Floats:
        grid = self._form.grid
        return np.asarray(np.fromiter(values, float, len(grid)) / grid)

    def _value(self, scaled: float) -> float:
        goal = self._objective
        return goal.sign * scaled / self._form.factor if goal.coefficients.any() else goal.constant


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, news: queue.SimpleQueue[tuple[str, Any]]) -> None:
        super().__init__()
        self._news = news

    def on_solution_callback(self) -> None:
        self._news.put(("point", (list(self.response_proto.solution), self.best_objective_bound)))


def _set_parameters(parameters: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            present = getattr(parameters, name)
            if hasattr(present, "extend") and isinstance(value, list | tuple):
                present.extend(value)
            else:
                named = isinstance(value, str) and hasattr(present, "__members__")
                setattr(parameters, name, getattr(type(present), value) if named else value)
        except (AttributeError, TypeError, ValueError):
            raise SolverError(
                f"CP-SAT has no parameter {name!r} that takes {value!r}: see its SatParameters."
            ) from None
