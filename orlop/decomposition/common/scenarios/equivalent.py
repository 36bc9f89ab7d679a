"""The scenarios' models as one. A single copy of the first stage gives non-anticipativity."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from orlop.decomposition.common.scenarios.compiled import Scenarios, same_labels
from orlop.decomposition.common.scenarios.stacking import Stack, scenario_axis, stack_blocks, stacked
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix, ranges, widen, with_columns
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition
from orlop.model.from_arrays import numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Objective, Rows
from orlop.model.solution import Solution


class Addition(NamedTuple):
    """Columns that follow from the outcomes of all scenarios, with the rows that hold them there."""

    columns: Columns
    rows: Rows
    definition: Definition


class DeterministicEquivalent:
    """First-stage columns, and rows that are the same in every scenario, appear once. All other blocks
    gain a scenario axis. `places[s]` gives the column here of each column of scenario s.

    A variable that is only partly in the first stage gains the axis too, and non-anticipativity rows
    hold its copies equal. `copies[s]` gives scenario s's columns of a plan, and `shared` is the first's.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios = scenarios
        self.models = [each.model for each in scenarios]
        first = self.models[0]
        layouts = (first.columns.blocks, first.rows.blocks, first.implications.rows.blocks)
        taken = {name for blocks in layouts for b in blocks for a in b.axes for name in (a.name, a.set_name)}
        self.axis = scenario_axis(scenarios.names, taken)

        shared = [block for block in scenarios.first_stage if block.name not in scenarios.partial]
        layout = stack_blocks([model.columns.blocks for model in self.models], self.axis, shared)
        self.width, self.places = layout.size, layout.places
        self._is_shared = np.zeros(self.width, bool)
        for block in shared:
            self._is_shared[layout.blocks.span(block.name)] = True
        stage = scenarios.first_stage
        once = np.repeat(np.array([each in shared for each in stage], bool), np.diff(stage.starts))
        for places, scenario in zip(self.places, scenarios, strict=True):
            places[scenario.shared[once]] = np.flatnonzero(self._is_shared)
        self.copies = np.array([at[each.shared] for at, each in zip(self.places, scenarios, strict=True)])
        self.shared = self.copies[0]
        self.columns = self._columns(layout.blocks)

    def model(
        self, objectives: Sequence[Objective], source: "EquivalentSource", added: Addition | None = None
    ) -> Model:
        base, columns = self.scenarios.base, self.columns
        rows, _ = self._rows([model.rows for model in self.models])
        if self.scenarios.partial:
            rows = Rows.join([rows, self._non_anticipativity()], self.width)
        implied = [model.implications for model in self.models]
        triggers = [places[each.trigger] for places, each in zip(self.places, implied, strict=True)]
        literals = [2 * trigger + each.when for trigger, each in zip(triggers, implied, strict=True)]
        bodies, layout = self._rows([each.rows for each in implied], literals)
        literal = layout.gathered(literals)
        implications = Implications(bodies, literal // 2, literal % 2 == 1)
        definitions = tuple(
            self._moved_definition(definition, places)
            for model, places in zip(self.models, self.places, strict=True)
            for definition in model.definitions
        )
        if added is not None:
            columns = Columns.join([columns, added.columns])
            rows = Rows.join([rows, added.rows], len(columns))
            implications = Implications.join([implications], len(columns))
            definitions = tuple(
                replace(each, operands=widen(each.operands, len(columns)))
                for each in (*definitions, added.definition)
            )
        parts = (
            columns,
            rows,
            tuple(each.widened(len(columns)) for each in objectives),
            implications,
            definitions,
        )
        return Model(base.name, *parts, source=source, relaxed=base.relaxed)

    def outcomes(self, name: str) -> tuple[Matrix, Floats]:
        """An objective in each scenario, as a matrix with a row for each, and the constants."""
        objectives = [model.aimed_at(name).objective for model in self.models]
        entries = np.concatenate([each.coefficients for each in objectives])
        starts = np.cumsum([0, *map(len, self.places)])
        matrix = sparse.csr_array(
            (entries, np.concatenate(self.places), starts), shape=(len(objectives), self.width)
        )
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix, np.array([each.constant for each in objectives])

    def expected(self, probabilities: Floats) -> list[Objective]:
        objectives = []
        for objective in self.scenarios.base.objectives:
            coefficients, constant = np.zeros(self.width), 0.0
            for model, places, probability in zip(self.models, self.places, probabilities, strict=True):
                own = model.aimed_at(objective.name).objective
                coefficients[places] += probability * own.coefficients
                constant += probability * own.constant
            objectives.append(replace(objective, coefficients=coefficients, constant=float(constant)))
        return objectives

    def joined(self, solutions: Sequence[Solution], width: int) -> Floats:
        """One point from a point of each scenario, all of the same plan. Further columns are 0."""
        joint = np.zeros(width)
        for places, solution in zip(self.places, solutions, strict=True):
            joint[places] = solution.point
        return joint

    def _non_anticipativity(self) -> Rows:
        scenario, entry = np.nonzero(self.copies != self.shared)
        unit = sparse.eye_array(self.width, format="csr")
        differences = unit[self.copies[scenario, entry]] - unit[self.shared[entry]]
        return numbered_rows("non-anticipativity", differences, 0.0, 0.0, role="helper")

    def _columns(self, blocks: Blocks) -> Columns:
        lower, upper = np.full(self.width, -np.inf), np.full(self.width, np.inf)
        integer = np.zeros(self.width, bool)
        for model, places in zip(self.models, self.places, strict=True):
            lower[places] = np.maximum(lower[places], model.columns.lower)
            upper[places] = np.minimum(upper[places], model.columns.upper)
            integer[places] = model.columns.integer
        return Columns(lower, upper, integer, blocks)

    def _rows(self, parts: list[Rows], literals: list[Ints] | None = None) -> tuple[Rows, Stack]:
        """The joint rows and their layout. Each entry is written once, straight into its place."""
        once = [block for block in parts[0].blocks if self._is_common(block, parts, literals)]
        layout = stack_blocks([part.blocks for part in parts], self.axis, once)
        counts = layout.gathered([np.diff(part.matrix.indptr) for part in parts])
        kind = np.int32 if max(counts.sum(), self.width) < 2**31 else np.int64
        starts = np.concatenate([[0], np.cumsum(counts)]).astype(kind)
        entries, columns = np.empty(starts[-1]), np.empty(starts[-1], kind)
        for part, rows, places in zip(parts, layout.places, self.places, strict=True):
            at = ranges(starts[rows].astype(np.intp), counts[rows])
            entries[at], columns[at] = part.matrix.data, places[part.matrix.indices]
        matrix = sparse.csr_array((entries, columns, starts), shape=(layout.size, self.width))
        matrix.sort_indices()
        lower, upper = (
            layout.gathered([getattr(part, side) for part in parts]) for side in ("lower", "upper")
        )
        return Rows(matrix, lower, upper, layout.blocks), layout

    def _is_common(self, block: Block, parts: list[Rows], literals: list[Ints] | None) -> bool:
        """Whether a block of rows reads the first stage alone, and is the same in every scenario."""

        def content(number: int) -> list[Any]:
            *numbers, columns = block_arrays(parts[number], block.name)
            switches: Any = (
                [] if literals is None else literals[number][parts[number].blocks.span(block.name)]
            )
            return [self.places[number][columns], np.asarray(switches, int), *numbers]

        first = content(0)
        if not (self._is_shared[first[0]].all() and self._is_shared[first[1] // 2].all()):
            return False
        return all(
            block.name in parts[number].blocks
            and same_labels(block, parts[number].blocks[block.name])
            and all(map(np.array_equal, first, content(number)))
            for number in range(1, len(parts))
        )

    def _moved_definition(self, definition: Definition, places: Ints) -> Definition:
        old = definition.operands
        operands = with_columns(old, places[old.indices], self.width)
        return replace(definition, outputs=places[definition.outputs], operands=operands)


def block_arrays(rows: Rows, name: str) -> list[Any]:
    """All that a block of rows says: its bounds, row lengths, entries and, last, their columns."""
    span, matrix = rows.blocks.span(name), rows.matrix
    starts = matrix.indptr[span.start : span.stop + 1]
    stored = slice(starts[0], starts[-1])
    return [rows.lower[span], rows.upper[span], np.diff(starts), matrix.data[stored], matrix.indices[stored]]


@dataclass(frozen=True, eq=False)
class EquivalentSource:
    """Stands in for the compiler of a joint model, which `form` makes from the equivalent.

    `reported` names the objectives that a solution gives for each scenario. `refusal`, if any, says
    why the data cannot change.
    """

    equivalent: DeterministicEquivalent
    form: Callable[[DeterministicEquivalent], Model]
    reported: tuple[str, ...] = ()
    refusal: str = ""

    @property
    def data(self) -> Mapping[str, Any]:
        return self.equivalent.scenarios.base.data

    @property
    def dataset(self) -> Any:
        return getattr(self.equivalent.scenarios.base.source, "dataset", None)

    @property
    def spec(self) -> Any:
        return getattr(self.equivalent.scenarios.base.source, "spec", None)

    @cached_property
    def expressions(self) -> Mapping[str, Block]:
        equivalent = self.equivalent
        named = [{} if model.source is None else model.source.expressions for model in equivalent.models]
        blocks = {
            name: stacked(dict(enumerate(n[name] for n in named)), equivalent.axis) for name in named[0]
        }
        return blocks | {name: Block(name, (equivalent.axis,)) for name in self.reported}

    def expression_values(self, name: str, point: Floats) -> Floats:
        equivalent = self.equivalent
        if name in self.reported:
            matrix, constants = equivalent.outcomes(name)
            values: Floats = matrix @ point[: equivalent.width] + constants
            return values
        return np.concatenate(
            [
                model.source.expression_values(name, point[places])
                for model, places in zip(equivalent.models, equivalent.places, strict=True)
                if model.source is not None
            ]
        )

    def with_data(self, data: Any) -> Model:
        """What a scenario says still wins over `data`."""
        if self.refusal:
            raise SolverError(self.refusal)
        old = self.equivalent.scenarios
        first_stage = {block.name: old.partial.get(block.name) for block in old.first_stage}
        return self.form(
            DeterministicEquivalent(Scenarios.compile(old.base.with_data(data), old.data, first_stage))
        )

    def with_rows(self, name: str, relations: Any) -> Model:
        """The rows hold in every scenario."""
        return self.form(
            DeterministicEquivalent(
                self.equivalent.scenarios.changed(lambda model: model.add_rows(name, relations))
            )
        )
