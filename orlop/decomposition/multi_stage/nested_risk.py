"""Nested CVaR: at each node, the future counts as (1 − weight) × its mean + weight × its CVaR."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orlop.decomposition.multi_stage.tree import Tree
from orlop.decomposition.two_stage.risk import Risk
from orlop.model.arrays import Floats, widen
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, Rows


@dataclass(frozen=True)
class NestedRisk:
    weight: float
    level: float

    def __post_init__(self) -> None:
        Risk(np.ones(1), self.weight, self.level)

    def weights(self, probabilities: Floats, losses: Floats) -> Floats:
        """The probabilities under which the mean of these losses is their measure."""
        if not self.weight:
            return probabilities
        order, tail = np.argsort(-losses), np.empty(len(losses))
        tail[order] = np.diff(np.minimum(np.cumsum(probabilities[order]) / (1 - self.level), 1), prepend=0)
        return (1 - self.weight) * probabilities + self.weight * tail

    def extensive_form(self, tree: Tree) -> Model:
        """Each node gains its loss from there on, the threshold of its children's, and its own excess."""
        model, sign = tree.model, tree.model.objective.sign
        if not self.weight:
            return model
        starts = np.cumsum([0, *(len(level.labels) for level in tree.levels)])
        count = int(starts[-1])
        parents = np.concatenate(
            [start + each.parents for start, each in zip(starts, tree.levels[1:], strict=False)]
            or [starts[:0]]
        )
        chances, children = np.concatenate([each.chances for each in tree.levels])[1:], np.arange(1, count)
        mean = sparse.csr_array((chances, (parents, children)), (count, count))
        upward = sparse.csr_array((np.ones(count - 1), (children, parents)), (count, count))
        inner, same = np.arange(count) < starts[-2], sparse.eye_array(count, format="csr")
        costs = sign * sparse.vstack([matrix for matrix, _ in tree.costs])
        constants = sign * np.concatenate([constants for _, constants in tree.costs])
        tail = self.weight / (1 - self.level) * mean
        losses = sparse.hstack([-costs, same - (1 - self.weight) * mean, -self.weight * same, -tail])
        excesses = sparse.csr_array(
            sparse.hstack([sparse.csr_array((count, tree.width)), -same, upward, same])
        )[1:]
        added = [
            numbered_columns("cvar.loss", count, role="helper"),
            numbered_columns(
                "cvar.threshold",
                count,
                np.where(inner, -np.inf, 0),
                np.where(inner, np.inf, 0),
                role="helper",
            ),
            numbered_columns("cvar.excess", count, 0, role="helper"),
        ]
        columns = Columns.join([model.columns, *added])
        rows = [
            model.rows,
            numbered_rows("cvar.losses", losses, constants, constants, role="helper"),
            numbered_rows("cvar.tail", widen(excesses, len(columns)), 0, role="helper"),
        ]
        root = sign * (np.arange(len(columns)) == tree.width)
        objective = replace(model.objective, coefficients=root, constant=0.0)
        return model.derive(columns=columns, rows=Rows.join(rows, len(columns)), objectives=(objective,))
