"""Row generation: solve without a large family of constraints, and add those that a point breaks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from orlop.backends.live import LiveSolver
from orlop.decomposition.common.cutting.incumbent import Halt, Incumbent
from orlop.decomposition.common.run import Run
from orlop.decomposition.row_generation.growing import Growing
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.check import TOLERANCE, check, excess
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_model

# The boxes in which a model that is unbounded without its rows is solved, to have points to separate.
_REACHES = (1e3, 1e6, 1e9)


def row_generation(
    model: Model,
    separate: Callable[[Solution], Any],
    *,
    solver: Any = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    start: Any = None,
    progress: bool = False,
    checkpoint: Any = None,
) -> Solution:
    """Solve a model together with constraints that `separate` supplies as they are needed.

    `separate(solution)` returns what the point breaks, as a relation in the spec's symbols or a list of
    them. None or an empty list accepts the point, and only an accepted point is ever returned.
    """
    check_model("row_generation", model)
    if not callable(separate):
        raise SolverError(f"separate must be a function of a solution, not {type(separate).__name__}.")
    growing = Growing(model)
    run = Run(
        "row_generation",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        progress=progress,
        checkpoint=checkpoint,
    )
    record = Incumbent(model, run)
    with run:
        record.carry_out(lambda _: _Search(record, growing, separate).run(start))
    return record.solution()


class _Reload(Exception):
    """Leaves a search tree, which cannot take the new columns of a rewrite."""


class _Search:
    def __init__(self, record: Incumbent, growing: Growing, separate: Callable[[Solution], Any]) -> None:
        self._record, self._run, self._growing, self._separate = record, record.run, growing, separate
        self._width = len(record.model.columns)
        self._live: LiveSolver | None = None
        self._accepted: set[bytes] = set()
        self._rejected: set[bytes] = set()

    def run(self, start: Any) -> None:
        record = self._record
        # Points are saved rather than rows, so rows are never those of some earlier `separate`.
        for name in self._run.saved("point"):
            if not self._run.stopped:
                self._examine(self._run.load(name)["point"], save=False)
        if (known := record.feasible_start(start)) is not None:
            self._examine(known)
        reaches = list(_REACHES)
        while not record.closed:
            live = self._live = self._live or LiveSolver(self._growing.model, self._run.solver)
            in_tree = live.native_lazy and record.bounded(live.model)
            start = start if record.best is None else record.best
            try:
                found = self._run.solve(live, start=start, lazy=self._lazy if in_tree else None)
            except _Reload:
                continue
            if found.status == "unbounded":
                self._cut_within_box(reaches)
            elif found.status == "infeasible":
                record.prove(np.inf)
            else:
                bound = found.objective if found.bound is None and found.status == "optimal" else found.bound
                record.prove(-np.inf if bound is None else record.scale * bound)
                if found.point is None:
                    record.halt("the model", found.message)
                if self._take(found.point):
                    record.finish()
                    return
            record.log()

    def _take(self, point: Floats) -> bool:
        """Whether a point of the solver's is accepted. If not, the solver is given the rows against it."""
        rows = self._examine(point)
        if rows is not None and self._live is not None:
            self._live.add_rows(rows.matrix, rows.lower, rows.upper)
        return rows is None

    def _lazy(self, point: Floats) -> Rows | None:
        rows = self._growing.model.rows
        broken = np.flatnonzero(excess(rows.matrix @ point, rows.lower, rows.upper) > TOLERANCE)
        if len(broken):
            return rows.take(broken)  # A tree may come back to points that break rows it was given.
        if check(self._growing.model, point).fault is not None:
            return None  # This is for the solver to refuse, and the record never sees it.
        found = self._examine(point)
        if self._live is None:
            raise _Reload
        self._record.log()
        return found

    def _cut_within_box(self, reaches: list[float]) -> None:
        if not reaches:
            raise Halt(
                f"The model is probably unbounded: separate cuts off nothing within ±{_REACHES[-1]:g} that "
                "would bound it. Give its variables bounds."
            )
        columns, boxed = self._growing.model.columns, LiveSolver(self._growing.model, self._run.solver)
        middle = np.clip(0.0, columns.lower, columns.upper)
        lower, upper = (
            np.maximum(columns.lower, middle - reaches[0]),
            np.minimum(columns.upper, middle + reaches[0]),
        )
        boxed.set_column_bounds(slice(None), lower, upper)
        found = self._run.solve(boxed)
        if found.point is None and found.status != "infeasible":
            self._record.halt("the model", found.message)
        if found.point is None or self._take(found.point):
            del reaches[0]

    def _examine(self, point: Floats, *, save: bool = True) -> Rows | None:
        """None if `separate` accepts the point, and otherwise the plain rows that it gave."""
        record, own = self._record, point[: self._width]
        solution, key = checked_solution(record.model, own), own.tobytes()
        if key in self._accepted:
            return None
        if solution.status != "feasible":
            raise Halt(f"The solver's point failed the check: {solution.message}")
        relations = self._separate(solution)
        relations = list(relations) if isinstance(relations, Iterator) else relations
        if save:
            number = len(self._accepted) + len(self._rejected)
            self._run.save(f"point {number:09d}", {"point": own})
        if relations is None or (isinstance(relations, list | tuple | set) and not relations):
            self._accepted.add(key)
            record.offer(own)
            return None
        before = self._growing.model.size.rows
        rows = self._growing.add(relations)
        model = self._growing.model
        record.cuts += model.size.rows - before
        if rows is None:
            self._live, rows = None, Rows.none(len(model.columns))
            cut_off = (
                checked_solution(model, np.pad(own, (0, len(model.columns) - len(own)))).status != "feasible"
            )
        else:
            cut_off = excess(rows.matrix[:, : len(own)] @ own, rows.lower, rows.upper).max(initial=0.0) > 1e-9
        if not cut_off or (key in self._rejected and save):
            raise SolverError(
                "separate returned rows that the point does not break, so it would come back for ever. "
                f"Return the rows that it breaks by more than {TOLERANCE:g}, and None when there is none."
            )
        self._rejected.add(key)
        return rows
