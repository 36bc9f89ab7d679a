"""Special ordered sets over members e₁, …, eₙ, with a binary zₖ = 0 → eₖ = 0 for each.

SOS1:  Σ zₖ ≤ 1
SOS2:  zₖ ≤ sₖ₋₁ + sₖ,  Σ sₖ ≤ 1,  s ≥ 0,  where sₖ marks the pair of neighbours (k, k + 1)
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.model.arrays import Floats, Ints, Matrix, widen
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.check import TOLERANCE
from orlop.model.definitions import Definition, Rule
from orlop.model.from_arrays import numbered_columns, numbered_rows
from orlop.model.model import Model
from orlop.model.parts import Columns, GlobalConstraint, Implications, Rows


class OrderedSet(NamedTuple):
    """At most `order` of the columns are not 0, and those are neighbours."""

    order: int
    columns: Ints
    name: str = ""


@dataclass(frozen=True)
class Nonzero(Rule):
    """The z of each member."""

    def values(self, operands: Floats) -> Floats:
        return np.asarray(np.abs(operands) > TOLERANCE, dtype=float)

    def picks_from(self) -> Floats:
        return np.arange(2.0)


@dataclass(frozen=True, eq=False)
class HeaviestRun(Rule):
    """The z that a solver's point stands for, however small its members: the largest, or the largest pair."""

    starts: Ints
    order: int

    def values(self, operands: Floats) -> Floats:
        owner = np.searchsorted(self.starts, np.arange(operands.shape[1]), side="right")
        paired = np.append(owner[1:] == owner[:-1], False) & (self.order == 2)
        weights = np.abs(operands) + paired * np.roll(np.abs(operands), -1, axis=1)
        firsts, chosen = np.unique(owner, return_index=True)[1], np.zeros(operands.shape)
        for own, weight in zip(chosen, weights, strict=True):
            best = np.lexsort((-weight, owner))[firsts]
            own[best] = own[best + paired[best]] = 1.0
        return chosen


@dataclass(frozen=True, eq=False)
class FirstPair(Rule):
    """The s of each member, from the z. `owner` has the members' sets, in order."""

    owner: Ints

    def values(self, operands: Floats) -> Floats:
        before = np.cumsum(operands, axis=1) - operands
        return np.where(before == before[:, np.searchsorted(self.owner, self.owner)], operands, 0.0)

    def picks_from(self) -> Floats:
        return np.zeros(1)

    def following(self) -> Ints:
        """The members that have a neighbour before them."""
        return np.flatnonzero(self.owner[1:] == self.owner[:-1]) + 1


def with_ordered_sets(model: Model, sets: Sequence[OrderedSet]) -> Model:
    """The model with sets of its columns, both as written and rewritten."""
    for order in (1, 2):
        if own := [each for each in sets if each.order == order and len(each.columns)]:
            model = _with_sets_of_one_order(model, own)
    return model


def _with_sets_of_one_order(model: Model, sets: list[OrderedSet]) -> Model:
    order, width = sets[0].order, len(model.columns)
    name = f"sos{order}"
    taken = [
        block.name for part in (model.columns, model.rows, model.implications.rows) for block in part.blocks
    ]
    while any(each.partition(".")[0] == name for each in taken):
        name += "_"
    owner = np.repeat(np.arange(len(sets)), [len(each.columns) for each in sets])
    count, total = len(owner), width + order * len(owner)

    def picked(columns: Ints) -> Matrix:
        return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, total))

    members, counted = picked(np.concatenate([each.columns for each in sets])), width + np.arange(count)
    zero = numbered_rows(f"{name}.zero", members, 0, 0, "helper")
    off = Implications(zero, counted, np.zeros(count, bool))
    columns = [numbered_columns(f"{name}.nonzero", count, 0, 1, True, "helper")]
    definitions, rows = [Definition(counted, members, np.zeros(count), Nonzero())], []
    if order == 2:
        used, counted, rule = picked(counted), counted + count, FirstPair(owner)
        columns.append(numbered_columns(f"{name}.pair", count, 0, 1, False, "helper"))
        definitions.append(Definition(counted, used, np.zeros(count), rule))
        later = rule.following()
        before = sparse.csr_array((np.ones(len(later)), (later, counted[later - 1])), (count, total))
        rows.append(
            numbered_rows(f"{name}.neighbours", used - picked(counted) - before, upper=0, role="helper")
        )
    one = numbered_rows(
        name, sparse.csr_array((np.ones(count), (owner, counted)), (len(sets), total)), upper=1
    )
    labels = pd.Index([each.name for each in sets])
    if labels.is_unique and all(labels):
        one = replace(one, blocks=Blocks([Block(name, (Axis("set", name, labels),))]))
    rewrite = frozenset(block.name for part in (zero, one, *rows) for block in part.blocks)
    starts = np.searchsorted(owner, np.arange(len(sets)))
    written = GlobalConstraint(
        "sos1" if order == 1 else "sos2", name, starts, members, np.zeros(count), rewrite
    )
    return model.derive(
        columns=Columns.join([model.columns, *columns]),
        rows=Rows.join([model.rows, *rows, one], total),
        implications=Implications.join([model.implications, off], total),
        definitions=(*model.definitions, *definitions),
        global_constraints=(
            *(replace(each, operands=widen(each.operands, total)) for each in model.global_constraints),
            written,
        ),
    )
