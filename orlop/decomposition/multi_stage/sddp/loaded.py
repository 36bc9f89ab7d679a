"""A linear stage that stays loaded in HiGHS, with as little as possible between its solves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orlop.backends.protocol import Settings
from orlop.backends.resolving import RepeatedProgram
from orlop.decomposition.multi_stage.program import Outcome, Program
from orlop.decomposition.multi_stage.sddp import stage_problem as problems
from orlop.decomposition.multi_stage.sddp.cuts import Cuts
from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model

_NONE: Floats = np.empty(0)


class Solved(NamedTuple):
    """`value` includes the future cost. `bound` is what is proved of it, and `slopes` are in the state."""

    value: float
    bound: float
    point: Floats
    slopes: Floats


def is_plain(piece: Model) -> bool:
    """Whether the stage is a linear program that needs no scaling."""
    entries = np.abs(piece.rows.matrix.data)
    limits = np.abs(
        np.concatenate([piece.rows.lower, piece.rows.upper, piece.columns.lower, piece.columns.upper])
    )
    limits = limits[np.isfinite(limits) & (limits > 0)]
    moderate = entries.max(initial=1) <= 1e5 and entries.min(initial=1) >= 1e-5
    return bool(moderate and not len(piece.implications) and (not len(limits) or 1e-2 <= limits.max() <= 1e7))


class LoadedStage:
    """The stage in HiGHS. Each solve sends only the numbers that some outcome changes."""

    def __init__(
        self,
        program: Program,
        number: int,
        outcomes: Sequence[Outcome],
        cuts: Cuts,
        scale: float,
        settings: Settings,
    ) -> None:
        self._stage, self._cuts, self._scale = program.layout.stages[number], cuts, scale
        self._nominal, self._last = program.nominal[number], outcomes[0].future is None
        problem = problems.with_future(self._nominal.model, self._stage, cuts.table[:0], scale)
        self._program = RepeatedProgram(problems.relaxed(problem), settings)
        self._incoming = np.flatnonzero(self._stage.incoming).astype(np.int32)
        self._places = self._incoming.tolist()
        changes = [each.change for each in outcomes]
        self._costs, self._columns, self._rows = (
            np.unique(np.concatenate([each.places(names) for each in changes])).astype(np.int32)
            for names in (["cost"], ["lower", "upper"], ["row_lower", "row_upper"])
        )
        self._values: dict[Outcome, list[Floats]] = {}
        self._outcome: Outcome | None = None
        self._state: Floats | None = None
        self._selected: Ints = cuts.selected[:0]
        self._in_rows: Ints = cuts.selected[:0]
        self._ready = self._last

    def solve(self, outcome: Outcome, state: Floats | None, for_slopes: bool) -> Solved | None:
        """With no state, it is free within its bounds."""
        if self._selected is not self._cuts.selected:
            self._load_cuts()
        if outcome is not self._outcome:
            self._load(outcome)
        if state is None or state is not self._state:
            columns, at = self._nominal.model.columns, self._incoming
            bounds = (columns.lower[at], columns.upper[at]) if state is None else (state, state)
            self._program.set_column_bounds(at, *bounds)
            self._state = state
        if (found := self._program.optimum()) is None:
            return None
        value = found[0] + self._scale * outcome.change.constant
        bound = value if self._ready else -np.inf
        if for_slopes:
            costs = found[1].col_dual
            return Solved(value, bound, _NONE, np.array([costs[place] for place in self._places]))
        return Solved(value, bound, np.array(found[1].col_value), _NONE)

    def _load(self, outcome: Outcome) -> None:
        if outcome not in self._values:
            self._values[outcome] = [
                self._vector(outcome, name, places)
                for name, places in zip(
                    self._nominal.vectors, (self._costs, *[self._columns] * 2, *[self._rows] * 2), strict=True
                )
            ]
        program, (costs, lower, upper, row_lower, row_upper) = self._program, self._values[outcome]
        if len(self._rows):
            program.set_row_bounds(self._rows, row_lower, row_upper)
        if len(self._columns):
            program.set_column_bounds(self._columns, lower, upper)
        if len(self._costs):
            program.set_costs(self._costs, self._scale * costs)
        if self._outcome is not None and len((old := self._outcome.change.entries)[0]):
            program.set_coefficients(old[0], old[1], self._nominal.matrix[old[0], old[1]])
        if len(outcome.change.entries[0]):
            program.set_coefficients(*outcome.change.entries)
        self._outcome = outcome

    def _vector(self, outcome: Outcome, name: str, places: Ints) -> Floats:
        values = self._nominal.vectors[name][places]
        if name in outcome.change.vectors:
            changed, new = outcome.change.vectors[name]
            values[places.searchsorted(changed)] = new
        return values

    def _load_cuts(self) -> None:
        table, program, self._selected = self._cuts.table, self._program, self._cuts.selected
        idle = ~np.isin(self._in_rows, self._selected)
        # Deleting rows costs the basis, so it waits until there are enough.
        if idle.sum() > 5 + len(idle) // 8:
            program.delete_rows(len(self._nominal.model.rows) + np.flatnonzero(idle))
            self._in_rows = self._in_rows[~idle]
        if len(new := np.setdiff1d(self._selected, self._in_rows, assume_unique=True)):
            program.add_rows(problems.cut_rows(self._stage, table[new]))
            self._in_rows = np.append(self._in_rows, new)
        if not self._ready and table[:, 0].any():
            self._ready, endless = True, np.full(1, np.inf)
            program.set_column_bounds(np.array([len(self._stage.columns)]), -endless, endless)
