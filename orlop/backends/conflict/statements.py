"""The members of a conflict as the user wrote them, each with its algebra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from orlop.model.arrays import Ints
from orlop.model.blocks import CASE, INNER, VALUE, Axis, Block, Blocks, label_text
from orlop.model.display import algebra, relation_text
from orlop.model.matching import member_positions
from orlop.model.model import Model

_MOST_TERMS = 30
_MOST_ROWS = _MOST_RUNS = 6


class Statements:
    """Rows and implications grouped by what the user wrote: one declaration at one tuple of labels.

    A rewrite's rows go with the declaration that they serve, by the axes that all its blocks share.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._rows = model, model.rows
        self._blocks = Blocks([*model.rows.blocks, *model.implications.rows.blocks])
        families: dict[str, list[tuple[Block, slice]]] = {}
        for block, span in self._blocks.spans():
            families.setdefault(block.origin or block.name, []).append((block, span))
        self.groups: Ints = np.arange(len(model.rows) + len(model.implications))
        self.axes: dict[str, list[Axis]] = {}
        for name, family in families.items():
            first = next((block for block, _ in family if block.name == name), family[0][0])
            self.axes[name] = [
                axis
                for axis in first.axes
                if axis.name not in INNER and all(_has(block, axis.name, axis.members) for block, _ in family)
            ]
            if (
                len(family) > 1
                or len(self.axes[name]) < len(first.axes)
                or first.role == "helper"
                or first.positions is not None
            ):
                self._join(family, [axis.name for axis in self.axes[name]])

    def records(self, numbers: Ints) -> list[tuple[Any, ...]]:
        records = []
        sizes = np.bincount(self.groups, minlength=1)
        for number in np.unique(self.groups[numbers]).tolist():
            block, entry = self._blocks.locate(number)
            name = block.origin or block.name
            labels = dict(zip((axis.name for axis in block.axes), block.labels(entry), strict=True))
            plain = number < len(self._rows) and sizes[number] == 1 and block.origin is None
            limits = (self._rows.lower[number], self._rows.upper[number]) if plain else (np.nan, np.nan)
            own = tuple(labels[axis.name] for axis in self.axes[name])
            members = np.flatnonzero(self.groups == number) if sizes[number] > 1 else np.array([number])
            records.append(("constraint", name, own, *limits, self._algebra(name, members)))
        return records

    def _algebra(self, name: str, numbers: Ints) -> str:
        """The rows of one statement, its own before those of its rewrites."""
        model, count = self._model, len(self._rows)
        if (text := _as_written(model, name, self._blocks, numbers)) is not None:
            return text
        ordered = sorted(numbers.tolist(), key=lambda number: self._blocks.locate(number)[0].role == "helper")
        texts = [
            algebra(
                model, *((model.rows, k) if k < count else (model.implications.rows, k - count)), _MOST_TERMS
            )
            for k in ordered[:_MOST_ROWS]
        ]
        return "; ".join(texts + [f"and {len(ordered) - _MOST_ROWS:,} more"] * (len(ordered) > _MOST_ROWS))

    def _join(self, family: list[tuple[Block, slice]], axes: list[str]) -> None:
        """Give rows with the same labels the number of the first of them."""
        numbers = np.concatenate([np.arange(span.start, span.stop) for _, span in family])
        keys = np.zeros((len(numbers), len(axes) + 1), np.int64)
        for k, axis in enumerate(axes):
            keys[:, k] = np.concatenate(
                [block.positions_on([each.name for each in block.axes].index(axis)) for block, _ in family]
            )
        _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.groups[numbers] = numbers[first][inverse.ravel()]


def _as_written(model: Model, name: str, blocks: Blocks, numbers: Ints) -> str | None:
    """A choice between rows, or an assignment, in words that say more than its binaries do."""
    count, switched = len(model.rows), model.implications
    own = numbers[[blocks.locate(number)[0].name == name for number in numbers.tolist()]]
    inner = blocks[name].axes[-1].name if len(own) and blocks[name].axes else ""
    if not len(own) and name in model.columns.blocks and (numbers >= count).all():
        own, inner = numbers, CASE  # a semi-continuous variable
    if inner == CASE:
        options: dict[tuple[int, bool], list[str]] = {}
        for k in (own - count).tolist():
            text = relation_text(model, switched.rows, k, _MOST_TERMS)
            options.setdefault((switched.trigger[k], switched.when[k]), []).append(text)
        texts = [" and ".join(rows) for rows in options.values()]
        return " or ".join(
            texts[:_MOST_TERMS] + [f"{len(texts) - _MOST_TERMS:,} more"] * (len(texts) > _MOST_TERMS)
        )
    if inner == VALUE:
        used = np.unique(model.rows.matrix[numbers[numbers < count]].indices)
        names = [
            model.columns.blocks.describe(k) for k in used[model.columns.decisions()[used]][:_MOST_TERMS]
        ]
        values = blocks[name].axes[-1], [blocks.locate(k)[0].labels(blocks.locate(k)[1])[-1] for k in own]
        allowed = f"their bounds allow {members_text(*values)}"
        return f"the expressions in {', '.join(names)} all differ, and {allowed}"
    return None


def _has(block: Block, name: str, members: pd.Index) -> bool:
    return any(axis.name == name and axis.members.equals(members) for axis in block.axes)


def members_text(axis: Axis, labels: Sequence[Any]) -> str:
    """Members in runs along their set: `1 to 40, 52`."""
    places = np.unique(member_positions(axis.members, list(labels)))
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    texts = [
        (" to " if len(run) > 2 else ", ").join(
            dict.fromkeys(label_text(axis.members[k]) for k in run[[0, -1]])
        )
        for run in runs[:_MOST_RUNS]
    ]
    return ", ".join(texts) + f" and {sum(map(len, runs[_MOST_RUNS:])):,} more" * (len(runs) > _MOST_RUNS)
