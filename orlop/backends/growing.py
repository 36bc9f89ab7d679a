"""A linear program that gains and loses columns, on HiGHS, for a driver that checks what it makes of it."""

from collections.abc import Sequence

import highspy
import numpy as np

from orlop.backends.adapters.highs import outcome_of, set_options, use_threads
from orlop.backends.protocol import TIGHT_TOLERANCE, Outcome
from orlop.model.arrays import Floats, Ints

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 0,  # Primal after new columns, and dual after new bounds.
    "primal_feasibility_tolerance": TIGHT_TOLERANCE,
    "dual_feasibility_tolerance": TIGHT_TOLERANCE,
}


class GrowingProgram:
    """A minimisation. Each solve starts from the last basis."""

    def __init__(self, threads: int | None) -> None:
        self._highs, self._threads = highspy.Highs(), threads
        set_options(self._highs, _OPTIONS | {"threads": threads or 0})

    def add_empty_rows(self, count: int) -> None:
        zeros, none = np.zeros(count), np.empty(0, np.int32)
        self._highs.addRows(count, zeros, zeros, 0, np.zeros(count, np.int32), none, np.empty(0))

    def add_columns(self, costs: Floats, entries: Sequence[tuple[Ints, Floats]]) -> None:
        """Columns of 0 or more, each with its rows and its values in them."""
        if not len(entries):
            return
        count, starts = len(costs), np.cumsum([0, *(len(rows) for rows, _ in entries)])
        rows, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *bounds, len(rows), starts[:-1], rows, values)

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    def solve(self, time_limit: float | None) -> Outcome:
        highs = self._highs
        set_options(highs, {"time_limit": np.inf if time_limit is None else time_limit + highs.getRunTime()})
        use_threads(self._threads)
        highs.run()
        if highs.getModelStatus() not in (
            highspy.HighsModelStatus.kOptimal,
            highspy.HighsModelStatus.kTimeLimit,
        ):
            # An old basis can lead HiGHS into trouble that a fresh start avoids.
            highs.clearSolver()
            highs.run()
        return outcome_of(highs, False)
