"""From the user's outcomes or paths to a program in stages."""

import dataclasses
import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.files.tables import read_tables
from orlop.data.names import folded
from orlop.decomposition.common.scenarios.compiled import naming
from orlop.decomposition.common.scenarios.differences import dataset_of, differing_parameters
from orlop.decomposition.common.scenarios.numbers import COLUMN_VECTORS, Change, Numbers
from orlop.decomposition.common.scenarios.reading import read_weighted
from orlop.decomposition.common.windows.periods import Periods
from orlop.decomposition.multi_stage.layout import Calendar, Layout, needs_helper_bounds, self_contained
from orlop.decomposition.multi_stage.program import Branching, Outcome, Program
from orlop.errors import DataError, FormError, SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import label_text, subscripted
from orlop.model.matching import member_positions
from orlop.model.model import Model

MOST_OUTCOMES = 100_000


class _Scenarios:
    """Some scenarios as changes to the model's numbers."""

    def __init__(self, numbers: Numbers, model: Model, given: Any, probabilities: Any, place: str) -> None:
        # A file can describe more combinations than len() can count.
        if (count := getattr(given, "combinations", 0)) > MOST_OUTCOMES:
            raise SolverError(
                f"{place.strip() or 'There'} has {count:,} outcomes, and each would have to be solved. "
                f"The limit is {MOST_OUTCOMES:,}: draw a sample of them."
            )
        try:
            self.data, self.probabilities = read_weighted(given, probabilities, model)
            self.changes: dict[Any, Change] = {}
            self.models: dict[Any, Model] = {}
            for name, data in self.data.items():
                with naming(name):
                    changed = model.with_data({} if data is None else data)
                    self.changes[name] = numbers.change_to(changed)
                if needs_helper_bounds(model):
                    self.models[name] = changed
        except DataError as error:
            error.args = (f"{place}: {error}" if place else str(error),)
            raise


def _numbers(model: Model) -> Numbers:
    if model.nonlinearity is not None:
        raise FormError(f"{model.nonlinearity}, and multi_stage needs a mixed-integer linear model.")
    return Numbers.of(model)


def _with_helper_bounds(model: Model, read: Iterable[_Scenarios]) -> Model:
    """Bound the helpers of the model and of each scenario, for all that any scenario allows."""
    if not needs_helper_bounds(model):
        return model
    every = [changed.columns for each in read for changed in each.models.values()]
    lower = np.min([each.lower for each in (model.columns, *every)], axis=0)
    upper = np.max([each.upper for each in (model.columns, *every)], axis=0)
    numbers = Numbers.of(self_contained(model, lower, upper))
    for each in read:
        for name, changed in each.models.items():
            each.changes[name] = numbers.change_to(self_contained(changed, lower, upper))
    return numbers.model


def from_outcomes(
    model: Model, periods: Periods, stages: Iterable[Any] | None, outcomes: Any, probabilities: Any
) -> Program:
    if isinstance(outcomes, str | os.PathLike | pd.DataFrame):
        outcomes = _by_member(model, periods, outcomes)
    for name, given in (("outcomes", outcomes), ("probabilities", probabilities or {})):
        if not isinstance(given, Mapping):
            raise DataError(f"{name} must be a dict by {periods.name}, not a {type(given).__name__}.")
    calendar, numbers, chances = Calendar(periods, stages), _numbers(model), dict(probabilities or {})
    if odd := [member for member in chances if member not in outcomes]:
        raise DataError(f"probabilities names {periods.name} {odd[0]!r}, which has no outcomes.")
    read: dict[int, _Scenarios] = {}
    for position, (member, given) in zip(
        calendar.positions("outcomes", list(outcomes)), outcomes.items(), strict=True
    ):
        if (number := int(calendar.of_member[position])) in read:
            raise DataError(f"outcomes names two members of the stage of {calendar.name(number)}: give one.")
        read[number] = _Scenarios(numbers, model, given, chances.get(member), f"{periods.name} {member}")
    model = _with_helper_bounds(model, read.values())
    if 0 in read and len(read[0].data) > 1:
        calendar = Calendar(periods, calendar.labels, prelude=True)
        read = {stage + 1: each for stage, each in read.items()}
    layout = Layout(model, calendar, (change for each in read.values() for change in each.changes.values()))
    branchings, last = [], len(layout.stages) - 1
    for number, stage in enumerate(layout.stages):
        future, given = None if number == last else number + 1, read.get(number)
        if given is None:
            branchings.append(Branching(number, [Outcome(None, Change(), future)], np.ones(1)))
            continue
        for name, change in given.changes.items():
            _refuse_other_stages(model, numbers, layout, number, name, change, given.data[name])
        listed = [Outcome(name, stage.part_of(change), future) for name, change in given.changes.items()]
        branchings.append(Branching(number, listed, given.probabilities))
    return Program(model, layout, branchings, independent=True)


def _by_member(model: Model, periods: Periods, given: Any) -> dict[Any, dict[str, pd.DataFrame]]:
    """Tables with a column of the set, split by it."""
    dataset = dataset_of(model)
    options = {} if dataset is None else dataclasses.asdict(dataset.options)
    tables = (
        {"outcomes": given}
        if isinstance(given, pd.DataFrame)
        else read_tables(Path(given).expanduser(), **options)
    )
    by_text, found = (
        {label_text(each): each for each in periods.members},
        dict[Any, dict[str, pd.DataFrame]](),
    )
    for name, frame in tables.items():
        frame = frame.reset_index() if periods.name in frame.index.names else frame
        header = next((each for each in frame.columns if folded(each) == folded(periods.name)), None)
        if header is None:
            raise DataError(
                f"The outcomes {name!r} have no column {periods.name!r}, to say when each comes about."
            )
        for label, rows in frame.groupby(header, sort=False, dropna=False):
            found.setdefault(by_text.get(label_text(label).strip(), label), {})[name] = rows
    return found


def _refuse_other_stages(
    model: Model, numbers: Numbers, layout: Layout, stage: int, name: Any, change: Change, data: Any
) -> None:
    columns, rows, calendar = change.places(COLUMN_VECTORS), change.rows, layout.calendar
    columns, rows = columns[layout.column_stage[columns] != stage], rows[layout.row_stage[rows] != stage]
    if not (len(columns) or len(rows)):
        return
    if len(columns):
        place, other = model.columns.blocks.describe(int(columns[0])), layout.column_stage[columns[0]]
    else:
        place, other = numbers.row_name(int(rows[0])), layout.row_stage[rows[0]]
    entries = _data_entries({"the model": model, name: model.with_data(data)}, calendar)
    entry = min(entries, key=lambda each: each[1] == stage, default=None)
    place = f"{entry[0]}, and with it {place}" if entry else place
    raise DataError(
        f"The outcome {name!r} of {calendar.name(stage)} changes {place}, which belongs to "
        f"{calendar.name(other)}. An outcome may change only its own stage: carry what a later one needs in "
        "a variable, or give entire paths as scenarios=."
    )


def _data_entries(models: Mapping[Any, Model], calendar: Calendar) -> list[tuple[str, int, Floats]]:
    """Each entry of the data that differs: its name, its stage or -1, and its value in each model."""
    dataset = dataset_of(next(iter(models.values())))
    try:
        frames = {} if dataset is None else differing_parameters(models)
    except DataError:
        return [("a set or a map", -1, np.zeros(len(models)))]
    found = []
    for name, frame in frames.items():
        assert dataset is not None
        sets, stages = dataset.schema.fields[name].sets, np.full(len(frame), -1)
        for level in np.flatnonzero(np.array(sets, object) == calendar.periods.name).tolist():
            positions: Ints = member_positions(calendar.periods.members, frame.index.get_level_values(level))
            stages = np.maximum(stages, np.where(positions < 0, -1, calendar.of_member[positions]))
        for key, stage, values in zip(frame.index, stages.tolist(), frame.to_numpy(), strict=True):
            labels = key if isinstance(key, tuple) else (key,)[: len(sets)]
            found.append((subscripted(name, labels), stage, values))
    return found


def from_paths(
    model: Model, periods: Periods, stages: Iterable[Any] | None, scenarios: Any, probabilities: Any
) -> Program:
    numbers, calendar = _numbers(model), Calendar(periods, stages)
    read = _Scenarios(numbers, model, scenarios, probabilities, "")
    model = _with_helper_bounds(model, [read])
    for prelude in (False, True):
        calendar = Calendar(periods, [each for each in calendar.labels if each is not None], prelude=prelude)
        layout = Layout(model, calendar, read.changes.values())
        last = layout.stages[-1]
        parts = [
            [stage.part_of(change, constant=stage is last) for change in read.changes.values()]
            for stage in layout.stages
        ]
        known = _information(model, calendar, read, parts, getattr(scenarios, "nodes", None))
        if len(set(known[0])) == 1:
            break
    else:
        known[0] = [None] * len(read.data)
    return Program(model, layout, _tree(layout, read, parts, known, numbers), independent=False)


def _information(
    model: Model, calendar: Calendar, read: _Scenarios, parts: list[list[Change]], nodes: Any
) -> list[list[Hashable]]:
    """What each scenario shows in each stage: its data with that index, or else the stage's numbers."""
    if nodes is not None:
        given = [[nodes[name][k] for name in read.data] for k in range(len(calendar.periods))]
        if len(parts) - calendar.prelude == len(given):
            return [*[[None] * len(read.data)] * calendar.prelude, *given]
    entries = []
    if dataset_of(model) is not None:
        entries = _data_entries(
            {n: model.with_data({} if d is None else d) for n, d in read.data.items()}, calendar
        )
    timed = bool(entries) and all(stage >= 0 for _, stage, _ in entries)
    known: list[list[Hashable]] = []
    for number, changes in enumerate(parts):
        shown = np.array([values for _, stage, values in entries if stage == number]).reshape(
            -1, len(changes)
        )
        last = number == len(parts) - 1
        known.append(
            [
                ((shown[:, k] + 0.0).tobytes(), None if timed and not last else (each.key, each.constant))
                for k, each in enumerate(changes)
            ]
        )
    return known


def _tree(
    layout: Layout, read: _Scenarios, parts: list[list[Change]], known: list[list[Hashable]], numbers: Numbers
) -> list[Branching]:
    names, branchings = list(read.data), []
    waiting = [(0, list(range(len(names))))]
    for stage, members in waiting:
        groups: dict[Hashable, list[int]] = {}
        for member in members:
            groups.setdefault(known[stage][member], []).append(member)
        outcomes = []
        for first, *others in groups.values():
            change = parts[stage][first]
            for other in (each for each in others if parts[stage][each].key != change.key):
                place = _first_difference(layout, stage, numbers, change, parts[stage][other])
                raise DataError(
                    f"Scenarios {names[first]!r} and {names[other]!r} differ in {place}, which belongs to "
                    f"{layout.calendar.name(stage)}, but cannot be told apart until later."
                )
            future = len(waiting) if stage + 1 < len(parts) else None
            waiting += [] if future is None else [(stage + 1, [first, *others])]
            outcomes.append(Outcome(names[first], change, future))
        weights = np.array([read.probabilities[each].sum() for each in groups.values()])
        weights = weights if weights.sum() else np.ones(len(weights))
        branchings.append(Branching(stage, outcomes, weights / weights.sum()))
    return branchings


def _first_difference(layout: Layout, number: int, numbers: Numbers, one: Change, other: Change) -> str:
    stage = layout.stages[number]
    piece = Numbers.of(stage.piece(numbers.model, first=False))
    difference = Numbers.of(piece.changed(one)).change_to(piece.changed(other))
    if len(columns := difference.places(COLUMN_VECTORS)):
        return piece.model.columns.blocks.describe(int(columns[0]))
    return piece.row_name(int(difference.rows[0]))
