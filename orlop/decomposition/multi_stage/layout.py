"""The stage of each column and row, and the state: whatever crosses a stage's edge."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orlop.decomposition.common.scenarios.numbers import Change
from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.windows.lifetimes import greatest, hold_helpers
from orlop.decomposition.common.windows.periods import Periods
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Blocks, plain
from orlop.model.matching import member_positions
from orlop.model.model import Model
from orlop.model.parts import Implications, Rows
from orlop.model.propagation import propagate


@dataclass(frozen=True, eq=False)
class Stage:
    """`columns` are the model's: the incoming state's and the stage's own. The two masks are over those.

    `rows` count on from the model's own into its implications. `label` is the stage's first member.
    """

    label: Any
    columns: Ints
    rows: Ints
    incoming: Bools
    outgoing: Bools

    @cached_property
    def own(self) -> Ints:
        return self.columns[~self.incoming]

    def part_of(self, change: Change, *, constant: bool = True) -> Change:
        return change.within(self.columns, self.rows, self.own, constant=constant)

    def piece(self, model: Model, *, first: bool) -> Model:
        """The stage's own model, in which the incoming state costs nothing."""
        count, switched, objective = len(model.rows), model.implications, model.objective
        rows, switched = (
            model.rows.take(self.rows[self.rows < count]),
            switched.take(self.rows[self.rows >= count] - count),
        )
        rows, body = (replace(each, matrix=each.matrix[:, self.columns]) for each in (rows, switched.rows))
        costs = np.where(self.incoming, 0.0, objective.coefficients[self.columns])
        return Model(
            model.name,
            model.columns.take(self.columns),
            rows,
            (replace(objective, coefficients=costs, constant=objective.constant * first),),
            Implications(body, self.columns.searchsorted(switched.trigger), switched.when),
        )


def needs_helper_bounds(model: Model) -> bool:
    """A big-M may rest on what a helper's definition says of it, and a stage's model has no definitions."""
    return bool(len(model.implications) and model.definitions)


def self_contained(model: Model, lower: Floats, upper: Floats) -> Model:
    """The model with the bounds that its helpers have while all columns keep to these."""
    if not needs_helper_bounds(model):
        return model
    columns, helper = model.columns, ~model.columns.decisions()
    widest = replace(columns, lower=lower, upper=upper)
    lower, upper = propagate(widest, Rows.none(len(columns)), model.definitions, helper)
    lower, upper = np.where(helper, lower, columns.lower), np.where(helper, upper, columns.upper)
    return replace(model, columns=replace(columns, lower=lower, upper=upper))


class Calendar:
    """The stage of each member. With a `prelude`, stage 0 has only the variables that lack the index."""

    def __init__(self, periods: Periods, stages: Iterable[Any] | None, *, prelude: bool = False) -> None:
        self.periods, self.prelude = periods, prelude
        given = list(periods.members if stages is None else [stages] if isinstance(stages, str) else stages)
        starts = self.positions("stages", given)
        if (np.diff(starts) <= 0).any():
            raise DataError(f"stages must list members of {periods.name} in their own order, each once.")
        self._starts = np.union1d(0, starts)
        self.of_member: Ints = self._starts.searchsorted(np.arange(len(periods)), "right") - 1 + prelude
        self.labels = [*[None] * prelude, *map(plain, periods.members[self._starts])]

    def positions(self, argument: str, members: Sequence[Any]) -> Ints:
        found = member_positions(self.periods.members, list(members)) if members else np.empty(0, np.intp)
        if (found < 0).any():
            odd = members[int(np.argmin(found))]
            raise DataError(f"{argument} names {odd!r}, which is no member of {self.periods.name}.")
        return found

    def name(self, stage: int) -> str:
        label = self.labels[stage]
        return "the decisions made beforehand" if label is None else f"{self.periods.name} {label}"

    def indexed(self, blocks: Blocks) -> Ints:
        """For each entry, the stage of its latest index over the set, or 0."""
        stages = np.zeros(blocks.starts[-1], np.intp)
        for block, span in blocks.spans():
            for number, axis in enumerate(block.axes):
                if axis.set_name == self.periods.name:
                    stages[span] = np.maximum(stages[span], self.of_member[block.positions_on(number)])
        return stages


class Layout:
    """A row is in the stage of its latest column, or of its own index if that is later and uncertain."""

    def __init__(self, model: Model, calendar: Calendar, changes: Iterable[Change]) -> None:
        self.calendar = calendar
        incidence = Incidence(model)
        owner, column = incidence.entry_rows, incidence.matrix.indices
        self.column_stage = stage = calendar.indexed(model.columns.blocks)
        parts = (model.rows.blocks, model.implications.rows.blocks)
        hold_helpers(model, stage, owner, column)
        changes = list(changes)
        owner = np.concatenate([owner, *(each.entries[0] for each in changes)])
        column = np.concatenate([column, *(each.entries[1] for each in changes)])
        self.row_stage = np.maximum(greatest(owner, stage[column], incidence.matrix.shape[0]), 0)
        indexed = np.concatenate([calendar.indexed(each) for each in parts])
        for rows in (each.rows for each in changes):
            self.row_stage[rows] = np.maximum(self.row_stage[rows], indexed[rows])
        last_use = np.maximum(greatest(column, self.row_stage[owner], len(stage)), stage)
        self.stages = []
        for number, label in enumerate(calendar.labels):
            columns = np.flatnonzero((stage <= number) & (number <= last_use))
            rows = np.flatnonzero(self.row_stage == number)
            self.stages.append(
                Stage(label, columns, rows, stage[columns] < number, last_use[columns] > number)
            )
