"""Joining the pieces of a spec into a model's arrays.

Whatever new data leaves as it was stays the same object, so that a loaded solver sees at once what differs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import is_
from typing import Any, TypeVar

import numpy as np

from orlop.dsl.compiler.pieces import Piece
from orlop.model.arrays import Ints, Matrix, stack
from orlop.model.blocks import Blocks
from orlop.model.parts import Columns, Implications, Rows

T = TypeVar("T")


class Assembly:
    """`bounds` has the first column of each declared variable, and last the number of their columns."""

    def __init__(
        self, bounds: Ints, declared: Sequence[Columns], pieces: Sequence[Piece], previous: "Assembly | None"
    ) -> None:
        self._bounds, self._pieces = bounds, pieces
        self._firsts = [int(bounds[-1])]
        for piece in pieces:
            self._firsts.append(self._firsts[-1] + sum(len(part) for part in piece.helpers))
        self._width = width = self._firsts[-1]
        if previous is not None and (previous._bounds is not bounds or previous._firsts != self._firsts):
            previous = None
        self._joins: dict[str, tuple[Sequence[Any], Any]] = {} if previous is None else dict(previous._joins)
        placed = [
            previous._placed[k] if previous is not None and previous._pieces[k] is piece else self._place(k)
            for k, piece in enumerate(pieces)
        ]
        self._placed: list[Piece] = placed
        columns = [*declared, *(part for piece in placed for part in piece.helpers)]
        self.columns = self._joined("columns", columns, Columns.join, _kept_columns)
        self.rows = self._joined("rows", [rows for piece in placed for rows in piece.rows], self._rows)
        self.implications = self._joined(
            "implications",
            [each for piece in placed for each in piece.implications],
            lambda parts: Implications.join(parts, width),
        )
        self.objectives = tuple(piece.objective for piece in placed if piece.objective is not None)
        self.global_constraints = tuple(each for piece in placed for each in piece.global_constraints)
        self.pushed_up = tuple(node for piece in pieces for node in piece.pushed_up)
        self.definitions = tuple(definition for piece in placed for definition in piece.definitions)

    def _place(self, number: int) -> Piece:
        starts = self._bounds.copy()
        starts[-1] = self._firsts[number]
        return self._pieces[number].placed(starts, self._width)

    def _rows(self, parts: Sequence[Rows]) -> Rows:
        matrix: Matrix = self._joined("matrix", [p.matrix for p in parts], lambda m: stack(m, self._width))
        return Rows(
            matrix,
            self._joined("lower", [part.lower for part in parts], _concatenated, _kept),
            self._joined("upper", [part.upper for part in parts], _concatenated, _kept),
            self._joined("blocks", [block for part in parts for block in part.blocks], Blocks),
        )

    def _joined(
        self, name: str, parts: list[Any], join: Callable[[Any], T], keep: Callable[[T, T], T] | None = None
    ) -> T:
        """The parts joined, which is the last join again if they are the same objects."""
        old_parts, old = self._joins.get(name, ((), None))
        same = old is not None and len(parts) == len(old_parts) and all(map(is_, parts, old_parts))
        joined: T = old if same else join(parts)
        if keep is not None and old is not None and not same:
            joined = keep(old, joined)
        self._joins[name] = parts, joined
        return joined


def _concatenated(vectors: list[Any]) -> Any:
    return np.ascontiguousarray(vectors[0]) if len(vectors) == 1 else np.concatenate([np.empty(0), *vectors])


def _kept(old: Any, new: Any) -> Any:
    return old if old.shape == new.shape and (old == new).all() else new


def _kept_columns(old: Columns, new: Columns) -> Columns:
    arrays = {name: _kept(getattr(old, name), getattr(new, name)) for name in ("lower", "upper", "integer")}
    same = list(old.blocks) == list(new.blocks)
    return replace(new, **arrays, blocks=old.blocks if same else new.blocks)
