"""Frames: the tables of index positions over which expressions are evaluated."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from orlop.dsl.symbols import Index
from orlop.model.arrays import Ints

Column: TypeAlias = Ints | Callable[[], Ints]
# np.repeat is slow over short runs of uneven length: there it pays to find the rows once and take them.
_SHORT_RUN = 4


class Frame:
    """`size` rows, each binding every one of `indices` to a position in its set.

    A frame grows from its parent by dropping or repeating rows and adding columns. Columns are made
    only when read, so an index that an expression does not use costs nothing. Besides the indices, by
    name, a frame keeps the entries of tables that a join has already found.
    """

    def __init__(
        self,
        size: int = 1,
        indices: Mapping[str, Index] | None = None,
        columns: Mapping[Hashable, Column] | None = None,
        parent: "Frame | None" = None,
        spread: Callable[[Ints], Ints] | None = None,
    ) -> None:
        self.size = size
        self.indices = dict(indices or {})
        self._columns = dict(columns or {})
        self._parent = parent
        self._spread = spread
        # Joins keep rows sorted by their indices in the order bound, unless they set this.
        self.shuffled: bool = parent is not None and parent.shuffled
        # The indices whose full product this frame is, in order, if it is one.
        self.product: tuple[str, ...] | None = (
            () if size == 1 and not self.indices and parent is None else None
        )

    @classmethod
    def binding(cls, size: int, indices: Sequence[Index], columns: Sequence[Ints]) -> "Frame":
        names = [index.name for index in indices]
        return cls(size, dict(zip(names, indices, strict=True)), dict(zip(names, columns, strict=True)))

    def get(self, key: Hashable) -> Ints | None:
        column = self._columns.get(key)
        if column is None:
            inherited = None if self._parent is None else self._parent.get(key)
            if inherited is None or self._spread is None:
                return None
            column = self._spread(inherited)
        elif callable(column):
            column = column()
        self._columns[key] = column
        return column

    def __getitem__(self, name: str) -> Ints:
        column = self.get(name)
        assert column is not None, f"unbound index {name}"
        return column

    def remember(self, key: Hashable, column: Column) -> None:
        self._columns[key] = column

    def take(self, rows: Ints) -> "Frame":
        return Frame(len(rows), self.indices, None, self, lambda column: column[rows])

    def grown(
        self, counts: Ints | int, size: int, indices: Sequence[Index] = (), columns: Sequence[Column] = ()
    ) -> "Frame":
        """Each row repeated `counts` times, with new indices, whose columns may be remembered later."""
        names = [index.name for index in indices]
        spread: Callable[[Ints], Ints] = partial(np.repeat, repeats=counts)
        if not isinstance(counts, int) and size < _SHORT_RUN * self.size:
            rows = np.cumsum(np.bincount(np.cumsum(counts), minlength=size + 1)[:size])
            spread = partial(np.take, indices=rows)
        bound = self.indices | dict(zip(names, indices, strict=True))
        return Frame(size, bound, dict(zip(names, columns, strict=False)), self, spread)

    def along(self, starts: Ints, counts: Ints) -> Ints:
        """In a frame grown by `counts`, the numbers that run on from each parent row's start."""
        assert self._spread is not None
        numbers = self._spread(starts - np.cumsum(counts) + counts)
        numbers += np.arange(self.size)
        return numbers

    def times(self, indices: Sequence[Index], sizes: Sequence[int]) -> "Frame":
        """The product with every member of some sets."""
        count = math.prod(sizes)

        def column(place: int) -> Ints:
            run = np.repeat(np.arange(sizes[place]), math.prod(sizes[place + 1 :]))
            copies = self.size * math.prod(sizes[:place])
            return run if copies == 1 else np.tile(run, copies)

        frame = self.grown(
            count, self.size * count, indices, [partial(column, k) for k in range(len(indices))]
        )
        if self.product is not None:
            frame.product = (*self.product, *(index.name for index in indices))
        return frame

    def rows_in(self, ancestor: "Frame") -> Ints:
        """For each row, the row of `ancestor` that it grew from."""
        if ancestor.size == 1:
            return np.zeros(self.size, np.intp)
        if self is ancestor:
            return np.arange(self.size)
        assert self._parent is not None
        assert self._spread is not None
        return self._spread(self._parent.rows_in(ancestor))
