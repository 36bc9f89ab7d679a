"""One compiled model for each scenario, and where the first stage lies in each."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.decomposition.common.inputs import Variables
from orlop.decomposition.common.labels import picked_entries
from orlop.errors import DataError, OrlopError, SpecError, suggestion
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Block, Blocks
from orlop.model.matching import member_positions, names_in
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Scenario:
    """`shared` holds the model's first-stage columns, in the order that every plan uses."""

    name: Any
    data: Any
    model: Model
    shared: Ints


@dataclass(frozen=True, eq=False)
class Scenarios(Sequence[Scenario]):
    """A plan is an array with one value for each entry of the `first_stage` blocks.

    `partial` has the labels of those variables of which only some entries are in the first stage.
    """

    base: Model
    first_stage: Blocks
    members: tuple[Scenario, ...]
    partial: Mapping[str, Any]

    @classmethod
    def compile(cls, base: Model, data: Mapping[Any, Any], first_stage: Variables | None) -> "Scenarios":
        """`first_stage` is a name, names, or labels by name; None means every declared variable."""
        names = _first_stage_names(base, first_stage)
        models = {name: scenario_model(base, name, changes) for name, changes in data.items()}
        reference = next(iter(models.values())).columns.blocks
        labels = (
            dict(zip(names, first_stage.values(), strict=True)) if isinstance(first_stage, Mapping) else {}
        )
        blocks, partial = [], {}
        for block in (each for each in reference if each.name in names):
            entries = picked_entries("first_stage", block, labels.get(block.name))
            if len(entries) < block.size:
                block = block.take(entries)
                partial[block.name] = block.index().tolist()
            blocks.append(block)
        empty = cls(base, Blocks(blocks), (), partial)
        return empty.having(empty.place(name, data[name], model) for name, model in models.items())

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, number: Any) -> Any:
        return self.members[number]

    def __iter__(self) -> Iterator[Scenario]:
        return iter(self.members)

    @property
    def names(self) -> pd.Index:
        return pd.Index([each.name for each in self], name="scenario", tupleize_cols=False)

    @property
    def data(self) -> dict[Any, Any]:
        return {each.name: each.data for each in self}

    def having(self, members: Iterable[Scenario]) -> "Scenarios":
        return replace(self, members=tuple(members))

    def changed(self, change: Callable[[Model], Model]) -> "Scenarios":
        """The same scenarios with one change made to every model."""
        placed = [self.place(each.name, each.data, change(each.model)) for each in self]
        return replace(self, base=change(self.base), members=tuple(placed))

    def place(self, name: Any, data: Any, model: Model) -> Scenario:
        """A scenario, with its first-stage columns matched by label to those of the others."""
        blocks = model.columns.blocks
        shared = [np.empty(0, np.intp)]
        for block in self.first_stage:
            entries = _entries(block, blocks[block.name], name, block.name in self.partial)
            shared.append(blocks.span(block.name).start + entries)
        return Scenario(name, data, model, np.concatenate(shared))

    def labelled(self, plan: Floats) -> dict[str, Any]:
        return {block.name: block.labelled(plan[span]) for block, span in self.first_stage.spans()}


@contextmanager
def naming(scenario: Any) -> Iterator[None]:
    """Say in which scenario an error arose."""
    try:
        yield
    except OrlopError as error:
        error.args = (f"In scenario {scenario!r}: {error}",)
        raise


def scenario_model(base: Model, name: Any, data: Any) -> Model:
    with naming(name):
        return _sharing(base, base.with_data({} if data is None else data))


def _sharing(base: Model, model: Model) -> Model:
    """The model, holding the base's own arrays where they are equal, which is what a scenario mostly is."""

    def shared(ours: Any, theirs: Any) -> Any:
        return theirs if np.array_equal(ours, theirs) else ours

    columns = {
        part: shared(getattr(model.columns, part), getattr(base.columns, part))
        for part in ("lower", "upper", "integer")
    }
    ours, theirs = model.rows.matrix, base.rows.matrix
    arrays = tuple(
        shared(getattr(ours, part), getattr(theirs, part)) for part in ("data", "indices", "indptr")
    )
    rows = replace(model.rows, matrix=sparse.csr_array(arrays, shape=ours.shape))
    return replace(model, columns=replace(model.columns, **columns), rows=rows)


def same_labels(one: Block, other: Block) -> bool:
    """Whether two blocks have the same entries in the same order."""
    if one is other:
        return True
    if one.size != other.size or len(one.axes) != len(other.axes):
        return False
    if not all(a.members.equals(b.members) for a, b in zip(one.axes, other.axes, strict=True)):
        return False
    if one.positions is None and other.positions is None:
        return True
    return all(np.array_equal(one.positions_on(k), other.positions_on(k)) for k in range(len(one.axes)))


def _first_stage_names(model: Model, first_stage: Any) -> list[str]:
    blocks = model.columns.blocks
    declared = [block.name for block in blocks if block.role in ("declared", "choice")]
    if first_stage is None:
        return declared
    names = names_in(first_stage)
    for name in names:
        if not isinstance(name, str):
            raise SpecError(f"first_stage lists variables by name, not as {type(name).__name__} objects.")
        if name in blocks and name not in declared:
            raise SpecError(f"{name!r} follows from the variables, so it cannot be in first_stage.")
        if name not in declared:
            hint = suggestion(name, declared)
            raise SpecError(f"first_stage names {name!r}, which is no variable of the model.{hint}")
    return names


def _entries(wanted: Block, block: Block, scenario: Any, partial: bool) -> Ints:
    """For each entry of `wanted`, the entry of `block` with the same labels."""
    if same_labels(wanted, block):
        return np.arange(block.size)
    axes = range(len(block.axes))
    theirs = pd.MultiIndex.from_arrays([block.positions_on(k) for k in axes])
    moved = [member_positions(block.axes[k].members, wanted.axes[k].members) for k in axes]
    ours = pd.MultiIndex.from_arrays([moved[k][wanted.positions_on(k)] for k in axes])
    entries: Ints = theirs.get_indexer(ours)
    if (entries < 0).any():
        odd = f"lacks {wanted.describe(int(np.argmax(entries < 0)))}, which the first scenario has"
    elif block.size > wanted.size and not partial:
        extra = int(np.setdiff1d(np.arange(block.size), entries)[0])
        odd = f"has {block.describe(extra)}, which the first scenario lacks"
    else:
        return entries
    raise DataError(
        f"Scenario {scenario!r} {odd}. A first-stage variable needs the same entries in every scenario: "
        "change its bounds, not its sets or its where."
    )
