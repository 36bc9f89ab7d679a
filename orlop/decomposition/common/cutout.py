"""What lets a submodel speak in the symbols of the spec behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from orlop.decomposition.common.names import with_absent
from orlop.errors import SolverError
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Block
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model, Source
from orlop.model.parts import Rows
from orlop.model.solution import Solution


@dataclass(frozen=True, eq=False)
class Cutout:
    """The `Source` of a submodel whose first columns are those `columns` of `root`, or -1 for its own.

    `held` has the values of the root's other columns, and NaN for those that are not decided yet.
    """

    root: Model
    spec: Source
    columns: Ints
    held: Floats

    @classmethod
    def of(cls, parent: Model, columns: Ints, held: Floats) -> "Cutout | None":
        """For some columns of a parent, which may itself be a submodel. None if no spec is behind it."""
        source = parent.source
        if not isinstance(source, Cutout):
            return None if source is None else cls(parent, source, columns, held)
        places = np.pad(source.columns, (0, len(held) - len(source.columns)), constant_values=-1)
        return replace(source, columns=places[columns], held=source.embedded(held))

    @property
    def data(self) -> Mapping[str, Any]:
        return self.spec.data

    @property
    def expressions(self) -> Mapping[str, Block]:
        return self.spec.expressions

    @cached_property
    def complete(self) -> bool:
        """Whether a point of the submodel decides all the variables."""
        return not np.isnan(self.embedded(np.zeros(len(self.columns)))[self.root.columns.decisions()]).any()

    def expression_values(self, name: str, point: Floats) -> Floats:
        return self.spec.expression_values(name, self.embedded(point))

    def with_data(self, data: object) -> NoReturn:
        raise SolverError("This model is a driver's subproblem, which cannot be compiled again.")

    def with_rows(self, name: str, relations: object) -> NoReturn:
        self.with_data(None)

    def embedded(self, point: Floats) -> Floats:
        """A point of the submodel as one of the root."""
        full, shared = self.held.copy(), self.columns >= 0
        full[self.columns[shared]] = point[: len(shared)][shared]
        return full

    def plan_so_far(self, point: Floats) -> Solution:
        """The point together with all that is held, under the root's labels. What is undecided is absent."""
        root, full = self.root, self.embedded(point)
        known = np.flatnonzero(~np.isnan(full))
        if len(known) == len(full):
            return Solution(root, "feasible", full)
        columns = root.columns.take(known)
        columns = replace(columns, blocks=with_absent(columns.blocks, root.columns.blocks))
        objectives = (replace(each, coefficients=each.coefficients[known]) for each in root.objectives)
        model = linear_model(root.name, columns, Rows.none(len(known)), *objectives)
        return Solution(
            replace(model, source=replace(self, columns=known, held=full)), "feasible", full[known]
        )
