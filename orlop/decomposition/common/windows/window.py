"""One window of a model, and a solver that keeps it loaded for the next."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from orlop.backends.live import LiveSolver
from orlop.backends.solver import solver_name
from orlop.decomposition.common.run import Run
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Blocks
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective, Rows
from orlop.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Window:
    """Some `columns` and `rows` of the `full` linear model. `entries` are its matrix's three CSR arrays."""

    full: Model
    columns: Ints
    rows: Ints
    entries: tuple[Floats, Ints, Ints]
    column_bounds: tuple[Floats, Floats]
    row_bounds: tuple[Floats, Floats]
    integer: Bools

    @property
    def objective(self) -> Objective:
        full = self.full.objective
        return Objective(full.name, full.sense, full.coefficients[self.columns])

    @cached_property
    def model(self) -> Model:
        matrix = sparse.csr_array(self.entries, shape=(len(self.rows), len(self.columns)))
        columns = Columns(*self.column_bounds, self.integer, self.full.columns.blocks.take(self.columns))
        rows = Rows(matrix, *self.row_bounds, self.full.rows.blocks.take(self.rows))
        return linear_model(self.full.name, columns, rows, self.objective)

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
        if solver_name(run.solver) is None or window.integer.any():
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


def spelled_out(model: Model) -> Model:
    """The model with its blocks' positions listed, so that taking a few entries does not list them all."""
    columns, rows = (
        Blocks(block.take(np.arange(block.size)) for block in part.blocks)
        for part in (model.columns, model.rows)
    )
    return replace(
        model, columns=replace(model.columns, blocks=columns), rows=replace(model.rows, blocks=rows)
    )
