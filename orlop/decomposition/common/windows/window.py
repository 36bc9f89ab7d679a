"""One window of a model, and a solver that keeps it loaded for the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.backends.solver import solver_name
from orlop.decomposition.common.cutout import Cutout
from orlop.decomposition.common.names import with_absent
from orlop.decomposition.common.run import Run
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import Definition
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Window:
    """Some `columns` and `rows` of the `full` linear model. `entries` are its matrix's three CSR arrays.

    `column_bounds` include what the other periods imply, and `written_bounds` only what the past does.
    `end` is the first period that it lacks, and a `final` window lacks none that is to come.
    """

    full: Model
    columns: Ints
    rows: Ints
    entries: tuple[Floats, Ints, Ints]
    column_bounds: tuple[Floats, Floats]
    row_bounds: tuple[Floats, Floats]
    integer: Bools
    written_bounds: tuple[Floats, Floats]
    costs: Floats
    terms: tuple[Definition, ...]
    end: int
    final: bool
    source: Callable[[], Cutout | None]

    @property
    def objective(self) -> Objective:
        full = self.full.objective
        return Objective(full.name, full.sense, self.costs)

    @cached_property
    def model(self) -> Model:
        matrix = sparse.csr_array(self.entries, shape=(len(self.rows), len(self.columns)))
        known = self.full.columns.blocks
        columns = Columns(*self.column_bounds, self.integer, with_absent(known.take(self.columns), known))
        rows = Rows(matrix, *self.row_bounds, self.full.rows.blocks.take(self.rows))
        linear = linear_model(self.full.name, columns, rows, self.objective)
        return replace(linear, definitions=self.terms) if self.terms else linear

    @property
    def spoken(self) -> Model:
        """The model for a solver function, which may add rows in the spec's symbols."""
        return replace(self.model, source=self.source())

    def has_matrix_of(self, other: "Window") -> bool:
        same_entries = all(map(np.array_equal, self.entries, other.entries))
        return same_entries and np.array_equal(self.integer, other.integer)


class WindowSolver:
    """Most linear programs over time repeat one matrix, so a window need only change bounds and costs.

    Its solution then has the right point under an earlier window's labels.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._loaded: tuple[Window, LiveSolver] | None = None

    def solve(self, window: Window, **limits: Any) -> Solution:
        run = self._run
        # A function may go by the labels, and a tree search gains little from being kept.
        if solver_name(run.solver) is None:
            return run.solve(window.spoken, **limits)
        if window.integer.any() or window.terms:
            return run.solve(window.model, **limits)
        if self._loaded is not None and window.has_matrix_of(self._loaded[0]):
            live = self._loaded[1]
            live.set_column_bounds(slice(None), *window.column_bounds)
            live.set_row_bounds(slice(None), *window.row_bounds)
            live.set_objective(window.objective)
        else:
            live = run.live(window.model)
            self._loaded = window, live
        return run.solve(live, **limits)
