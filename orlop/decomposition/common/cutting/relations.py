"""A model that takes rows in its spec's symbols, even where a driver has derived it or cut it out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from orlop.decomposition.common.cutout import Cutout
from orlop.decomposition.common.names import unused
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints, Matrix, with_columns
from orlop.model.blocks import Blocks
from orlop.model.from_arrays import numbered_columns
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.solution import Solution

Separate: TypeAlias = Callable[[Solution], object]


def separated(separate: Separate, solution: Solution) -> Any:
    """The relations that a user's function returns, or None if there are none."""
    relations = separate(solution)
    relations = list(relations) if isinstance(relations, Iterator) else relations
    return None if isinstance(relations, list | tuple | set) and not relations else relations


class Extensible:
    """Each batch of relations is compiled alone and appended, so a round costs no more than the first.

    A submodel gains the columns that a relation reads outside it: at their values, or within their bounds
    where they are undecided.
    """

    def __init__(self, model: Model, separate: object, driver: str) -> None:
        if not callable(separate):
            raise SolverError(f"separate must be a function of a solution, not {type(separate).__name__}.")
        if model.source is None:
            raise SolverError(
                f"{driver} takes rows in a spec's symbols, but {model.name!r} has no spec: it came from a "
                "file, or from a driver that cannot pass rows on. Put that driver inside, as the solver."
            )
        self.model = self._first = model
        self._cutout = model.source if isinstance(model.source, Cutout) else None
        self._source = model.source if self._cutout is None else self._cutout.spec
        self._compiled = self._source.with_rows("no rows", [])
        self._root = model if self._cutout is None else self._cutout.root
        self._batches, self._places = 0, np.arange(len(self._root.columns))
        if self._cutout is not None:
            self._places[:] = -1
            shared = np.flatnonzero(self._cutout.columns >= 0)
            self._places[self._cutout.columns[shared]] = shared

    @property
    def partial(self) -> bool:
        """Whether some variables are left for a later submodel to decide."""
        return self._cutout is not None and not self._cutout.complete

    def shown(self, solution: Solution) -> Solution:
        """A solution of the first model as the user's function reads it, with the spec's objectives."""
        if self._cutout is not None and solution.point is not None:
            solution = self._cutout.plan_so_far(solution.point)
        model, theirs = solution.model, self._compiled.objectives
        if len(model.columns) < len(self._compiled.columns):
            return solution
        theirs = tuple(each.widened(len(model.columns)) for each in theirs)
        own = model.objective
        same = [each for each in theirs if np.array_equal(each.coefficients, own.coefficients)]
        if same and len(model.objectives) == len(theirs) and same[0].name == own.name:
            return solution
        while any(each.name == own.name for each in theirs):
            own = replace(own, name=f"{own.name}'")
        return replace(solution, model=replace(model, objectives=(own, *theirs)))

    def padded(self, point: Floats) -> Floats:
        """A point of the first model, with the columns that were added since as near 0 as they go."""
        columns = self.model.columns
        return np.append(point, np.clip(0.0, columns.lower, columns.upper)[len(point) :])

    def add(self, relations: Any) -> Rows | None:
        """Append relations. Gives their rows, or None if they also brought columns or implications."""
        model, known = self.model, self._compiled
        self._batches += 1
        made = self._source.with_rows(unused(f"separated {self._batches}", model.rows.blocks), relations)
        rows = made.rows.take(_new(made.rows.blocks, known.rows.blocks))
        switched = made.implications.take(_new(made.implications.rows.blocks, known.implications.rows.blocks))
        helpers = _new(made.columns.blocks, known.columns.blocks)
        definitions = [each for each in made.definitions if np.isin(each.outputs, helpers).any()]
        matrices = [rows.matrix, switched.rows.matrix, *(each.operands for each in definitions)]
        columns, places = self._widened(
            made, helpers, [switched.trigger, *(each.indices for each in matrices)]
        )

        def moved(matrix: Matrix) -> Matrix:
            return with_columns(matrix, places[matrix.indices], len(columns)).sorted_indices()

        rows = replace(rows, matrix=moved(rows.matrix))
        switched = Implications(
            replace(switched.rows, matrix=moved(switched.rows.matrix)),
            places[switched.trigger],
            switched.when,
        )
        moves = (
            replace(each, outputs=places[each.outputs], operands=moved(each.operands)) for each in definitions
        )
        self.model = model.derive(
            columns=columns,
            rows=Rows.join([model.rows, rows], len(columns)),
            implications=Implications.join([model.implications, switched], len(columns)),
            definitions=(*model.definitions, *moves),
        )
        return None if len(columns) > len(model.columns) or len(switched) else rows

    def _widened(self, made: Model, helpers: Ints, read: list[Ints]) -> tuple[Columns, Ints]:
        """The model's columns with those that a batch needs, and the place among them of each of `made`."""
        root, parts = self._root.columns, [self.model.columns]
        in_root = np.full(len(made.columns), -1)
        for block, span in made.columns.blocks.spans():
            if block.name in self._compiled.columns.blocks:
                in_root[span] = np.arange(block.size) + root.blocks.span(block.name).start
        wanted = np.setdiff1d(in_root[np.concatenate(read)], [-1])
        if self._cutout is not None and len(outside := wanted[self._places[wanted] < 0]):
            self._places[outside] = len(parts[0]) + np.arange(len(outside))
            held, name = self._cutout.held[outside], unused(f"outside {self._batches}", parts[0].blocks)
            lower, upper = (
                np.where(np.isnan(held), each[outside], held) for each in (root.lower, root.upper)
            )
            parts.append(numbered_columns(name, len(held), lower, upper, root.integer[outside], "helper"))
        places = np.append(self._places, -1)[in_root]
        places[helpers] = sum(map(len, parts)) + np.arange(len(helpers))
        if len(helpers):
            added = made.columns.take(helpers)
            parts.append(replace(added, integer=added.integer & (not self._root.relaxed)))
        return Columns.join(parts) if len(parts) > 1 else parts[0], places


def _new(blocks: Blocks, known: Blocks) -> Ints:
    """The numbers of the entries whose blocks are not known."""
    fresh = [block.name not in known for block in blocks]
    return np.flatnonzero(np.repeat(np.array(fresh, bool), np.diff(blocks.starts)))
