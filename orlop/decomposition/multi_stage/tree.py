"""The scenario tree, node by node, and its extensive form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.decomposition.common.scenarios.stacking import scenario_axis
from orlop.decomposition.multi_stage.program import Outcome, Program
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows

MOST_NONZEROS = 30_000_000


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes of one stage. `chances` are conditional on the parent."""

    outcomes: Sequence[Outcome]
    parents: Ints
    chances: Floats
    probabilities: Floats
    labels: Sequence[Any]

    def by_outcome(self) -> Iterator[tuple[Outcome, Ints]]:
        nodes: dict[Outcome, list[int]] = {}
        for node, outcome in enumerate(self.outcomes):
            nodes.setdefault(outcome, []).append(node)
        return ((outcome, np.array(each)) for outcome, each in nodes.items())


def refuse_large(program: Program, method: str) -> None:
    counts = program.node_counts
    sizes = [each.matrix.nnz + sum(each.matrix.shape) + 1 for each in program.nominal]
    copies = counts if method == "extensive" else [counts[-1]] * len(counts)
    if (size := sum(count * each for count, each in zip(copies, sizes, strict=True))) > MOST_NONZEROS:
        raise SolverError(
            f"The tree has {_rough(counts[-1])} scenarios. The method {method!r} would expand it to "
            f'{_rough(size)} numbers, and the limit is {MOST_NONZEROS:,}. Try method="sddp".'
        )


def _rough(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 1e{round(count.bit_length() * np.log10(2))}"


class Tree:
    """`places[t][n]` holds the extensive form's column for each column of stage t at its node n."""

    def __init__(self, program: Program) -> None:
        self.program = program
        label = "root" if program.independent else program.root.name
        self.levels = [Level([program.root], np.zeros(1, int), np.ones(1), np.ones(1), [label])]
        while self.levels[-1].outcomes[0].future is not None:
            self.levels.append(self._next(self.levels[-1]))
        labels = pd.Index([each for level in self.levels for each in level.labels], tupleize_cols=False)
        codes, members = pd.factorize(labels)
        blocks = program.model.columns.blocks
        self._axis = scenario_axis(members, {axis.name for block in blocks for axis in block.axes}, "node")
        self._codes = np.split(codes, np.cumsum([len(level.labels) for level in self.levels])[:-1])
        stages = program.layout.stages
        self._blocks, own = self._laid_out(blocks, [stage.own for stage in stages])
        self.places: list[Ints] = []
        for number, (stage, level) in enumerate(zip(stages, self.levels, strict=True)):
            places = np.empty((len(level.labels), len(stage.columns)), np.intp)
            places[:, ~stage.incoming] = own[number]
            if number:
                places[:, stage.incoming] = self.places[-1][:, stages[number - 1].outgoing][level.parents]
            self.places.append(places)
        self.width = int(self._blocks.starts[-1])

    @cached_property
    def ancestors(self) -> list[Ints]:
        """For each stage, the node of each scenario."""
        nodes = [np.arange(len(self.levels[-1].labels))]
        for level in self.levels[:0:-1]:
            nodes.append(level.parents[nodes[-1]])
        return nodes[::-1]

    @cached_property
    def scenario_places(self) -> Ints:
        """For each scenario, the extensive form's column for each of the model's."""
        places = np.empty((len(self.ancestors[0]), len(self.program.model.columns)), np.intp)
        for stage, own, nodes in zip(self.program.layout.stages, self.places, self.ancestors, strict=True):
            places[:, stage.columns] = own[nodes]
        return places

    @cached_property
    def costs(self) -> list[tuple[Matrix, Floats]]:
        """For each stage, each node's own objective: a row of coefficients, and a constant."""
        found = []
        for number, (level, places) in enumerate(zip(self.levels, self.places, strict=True)):
            values, constants = np.empty(places.shape), np.empty(len(places))
            for outcome, nodes in level.by_outcome():
                objective = self.program.piece(number, outcome).objective
                values[nodes], constants[nodes] = objective.coefficients, objective.constant
            starts = np.arange(len(places) + 1) * places.shape[1]
            matrix = sparse.csr_array((values.ravel(), places.flatten(), starts), (len(places), self.width))
            matrix.eliminate_zeros()
            found.append((matrix, constants))
        return found

    @cached_property
    def model(self) -> Model:
        """The extensive form, in which each variable and constraint has a leading index of nodes."""
        base, stages = self.program.model, self.program.layout.stages
        lower, upper, integer = np.empty(self.width), np.empty(self.width), np.empty(self.width, bool)
        for number, (stage, level) in enumerate(zip(stages, self.levels, strict=True)):
            for outcome, nodes in level.by_outcome():
                columns, own = self.program.piece(number, outcome).columns, ~stage.incoming
                at = self.places[number][nodes][:, own]
                lower[at], upper[at], integer[at] = (
                    columns.lower[own],
                    columns.upper[own],
                    columns.integer[own],
                )
        weighed = list(zip((level.probabilities for level in self.levels), self.costs, strict=True))
        objective = replace(
            base.objective,
            coefficients=sum((chances @ matrix for chances, (matrix, _) in weighed), np.zeros(self.width)),
            constant=float(sum(chances @ constants for chances, (_, constants) in weighed)),
        )
        columns = Columns(lower, upper, integer, self._blocks)
        return Model(
            base.name, columns, self._rows(switched=False).rows, (objective,), self._rows(switched=True)
        )

    def _rows(self, *, switched: bool) -> Implications:
        """The plain rows come with triggers that mean nothing."""
        base, count = self.program.model, len(self.program.model.rows)
        chosen = [
            s.rows[s.rows >= count] - count if switched else s.rows[s.rows < count]
            for s in self.program.layout.stages
        ]
        blocks, row_places = self._laid_out(
            (base.implications.rows if switched else base.rows).blocks, chosen
        )
        height = int(blocks.starts[-1])
        lower, upper, trigger, when = (
            np.empty(height),
            np.empty(height),
            np.zeros(height, np.intp),
            np.zeros(height, bool),
        )
        rows, columns, values = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for number, level in enumerate(self.levels if height else ()):
            for outcome, nodes in level.by_outcome():
                piece = self.program.piece(number, outcome)
                part = piece.implications.rows if switched else piece.rows
                entries, down, across = (
                    part.matrix.tocoo(),
                    row_places[number][nodes],
                    self.places[number][nodes],
                )
                rows.append(down[:, entries.row].ravel())
                columns.append(across[:, entries.col].ravel())
                values.append(np.tile(entries.data, len(nodes)))
                lower[down], upper[down] = part.lower, part.upper
                if switched:
                    trigger[down], when[down] = across[:, piece.implications.trigger], piece.implications.when
        listed = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return Implications(
            Rows(sparse.csr_array(listed, (height, self.width)), lower, upper, blocks), trigger, when
        )

    def _laid_out(self, blocks: Blocks, chosen: list[Ints]) -> tuple[Blocks, list[Ints]]:
        """The blocks with a copy of each stage's chosen entries for each node, and where those lie."""
        originals = np.concatenate(
            [np.tile(each, len(codes)) for each, codes in zip(chosen, self._codes, strict=True)]
        )
        nodes = np.concatenate(
            [np.repeat(codes, len(each)) for each, codes in zip(chosen, self._codes, strict=True)]
        )
        owners = blocks.starts.searchsorted(originals, "right") - 1
        order = np.argsort(owners, kind="stable")
        places = np.empty(len(order), np.intp)
        places[order] = np.arange(len(order))
        ends = np.cumsum(np.bincount(owners, minlength=len(blocks.starts) - 1))
        copied = [
            _with_nodes(block, self._axis, nodes[at], originals[at] - span.start)
            for (block, span), at in zip(blocks.spans(), np.split(order, ends)[:-1], strict=True)
        ]
        shapes = [(len(codes), len(each)) for each, codes in zip(chosen, self._codes, strict=True)]
        parts = np.split(places, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
        return Blocks(copied), [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def _next(self, level: Level) -> Level:
        following = [self.program.branchings[each.future or 0] for each in level.outcomes]
        parents = np.repeat(np.arange(len(following)), [len(each.outcomes) for each in following])
        outcomes = [outcome for each in following for outcome in each.outcomes]
        chances = np.concatenate([each.probabilities for each in following])
        labels = [
            self._label(level.labels[parent], each)
            for parent, each in zip(parents.tolist(), outcomes, strict=True)
        ]
        return Level(outcomes, parents, chances, chances * level.probabilities[parents], labels)

    def _label(self, parent: Any, outcome: Outcome) -> Any:
        """The outcomes that lead to a node, as "dry/wet", or the first of the paths through it."""
        if not self.program.independent:
            return outcome.name
        return parent if outcome.name is None else f"{'' if parent == 'root' else f'{parent}/'}{outcome.name}"


def _with_nodes(block: Block, axis: Axis, nodes: Ints, entries: Ints) -> Block:
    positions = (nodes, *(block.positions_on(k)[entries] for k in range(len(block.axes))))
    return replace(block, axes=(axis, *block.axes), positions=positions)
