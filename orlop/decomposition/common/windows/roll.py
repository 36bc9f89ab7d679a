"""The loop over windows: solve one, commit its first members, and back up from a dead end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orlop.decomposition.common.run import Run
from orlop.decomposition.common.windows.periods import Periods
from orlop.decomposition.common.windows.window import Window
from orlop.decomposition.common.windows.windows import Windows
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution


@dataclass(frozen=True)
class Stride:
    """Counts of members: those integer in a window, those then fixed, and those relaxed beyond it.

    `back_up` is the most steps that a dead end may reopen.
    """

    window: int
    step: int
    relaxed: int
    back_up: int


class Roll:
    """`solve(window, how many are left)` solves one, and `report(first, end, fixed, solution, committed)`
    hears of it. `bound` holds for the full model. `end` is where the last window ended.
    `prefix` goes before the names of its records in a checkpoint.
    """

    def __init__(
        self,
        model: Model,
        periods: Periods,
        windows: Windows,
        stride: Stride,
        run: Run,
        solve: Callable[[Window, int], Solution],
        report: Callable[[int, int, int, Solution, float | None], None],
        prefix: str = "",
    ) -> None:
        self._prefix = prefix
        self._model, self._periods, self._windows, self._stride = model, periods, windows, stride
        self._run, self._solve, self._report = run, solve, report
        self.count = math.ceil(max(len(periods) - stride.window, 0) / stride.step) + 1
        self.bound: float | None = None
        self.end = 0
        self._duals: Floats | None = np.zeros(len(windows.linear.rows))
        self._reduced_costs = np.zeros(len(windows.linear.columns))

    def dead_end(self) -> Solution | None:
        """Go through the windows. Gives the solution of one that has no plan, or None if all have."""
        windows, run, stride, total = self._windows, self._run, self._stride, len(self._periods)
        for number in range(self.count):
            self.end = min(number * stride.step + stride.window, total)
            record = run.load(f"{self._prefix}window {number}")
            if record is None:
                window, found = self._solve_window(number)
                if found.point is None:
                    return found
                record = {"columns": window.columns, "values": found.point, "opened": windows.start}
                if found.duals is not None and found.reduced_costs is not None and self._is_linear:
                    record |= {
                        "rows": window.rows,
                        "duals": found.duals[: len(window.rows)],
                        "costs": found.reduced_costs,
                    }
                fixed = total if self.end == total else (number + 1) * stride.step
                windows.accept(window.columns, found.point, fixed)
                self._report(record["opened"], self.end, fixed, found, windows.committed)
                # A plan that Ctrl-C cut short is not one to resume from.
                if not run.interrupted:
                    run.save(
                        f"{self._prefix}window {number}", {**record, "fixed": fixed, "bound": self.bound}
                    )
            else:
                windows.move_to(record["opened"])
                windows.accept(record["columns"], record["values"], record["fixed"])
                self.bound = record["bound"]
            self._note_prices(record)
            run.show(number + 1, self.count, self._periods.between(windows.start - 1, windows.start))
        return None

    def stitched(self) -> Solution:
        """The windows' plans as one, checked on the full model."""
        found = checked_solution(self._model, self._windows.point, bound=self.bound)
        if self._duals is not None:
            found = replace(found, duals=self._duals, reduced_costs=self._reduced_costs)
        if found.status == "infeasible":
            message = f"The windows' plans fail the check on the full model: {found.message}"
            return Solution(self._model, "unknown", bound=self.bound, message=message)
        return replace(found, message=f"Solved in {self.count} windows, so not proved optimal.")

    @cached_property
    def _is_linear(self) -> bool:
        return not self._model.columns.integer.any()

    def _note_prices(self, record: dict[str, Any]) -> None:
        """Each row and column ends with the prices of the last window that held it."""
        if self._duals is None or "duals" not in record:
            self._duals = None
        else:
            self._duals[record["rows"]], self._reduced_costs[record["columns"]] = (
                record["duals"],
                record["costs"],
            )

    def _solve_window(self, number: int) -> tuple[Window, Solution]:
        """The window's solution, after reopening 1, 2, 4 and so on earlier steps while it is infeasible."""
        windows, stride, reopened = self._windows, self._stride, 0
        relaxed_end = min(self.end + stride.relaxed, len(self._periods))
        while True:
            window = windows.cut(self.end, relaxed_end)
            found = self._solve(window, self.count - number)
            if windows.start == 0 and relaxed_end == len(self._periods) and found.bound is not None:
                # With nothing fixed and nothing dropped, the window is a relaxation of the full model.
                self.bound = found.bound + self._model.objective.constant
            if found.status in ("optimal", "feasible"):
                return window, found
            self._report(windows.start, self.end, windows.start, found, None)
            if found.status != "infeasible" or reopened == min(stride.back_up, number):
                return window, replace(found, point=None)
            reopened = min(max(2 * reopened, 1), stride.back_up, number)
            windows.move_to((number - reopened) * stride.step)
