"""A table with a header, from a file or from memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.origin import Cells, Origin, shown

# The index of a DataFrame that was read from a file holds the file's row numbers under this name.
FILE_ROW = "row in file"


@dataclass(frozen=True, eq=False)
class Sheet:
    """`columns` holds arrays or indexes of one length. `rows` has what a message calls each row.

    The first `levels` columns were the index of a pandas object. `captions` is the prose around the table. A
    `spare` table counts only if nothing else gives the input that it is named for.
    """

    name: str
    origin: Origin
    headers: Sequence[Any]
    columns: Sequence[Any]
    rows: Any
    header_row: int | None = None
    levels: int = 0
    captions: Sequence[str] = ()
    spare: bool = False

    def __post_init__(self) -> None:
        # pd.NA cannot be compared with anything, as headers are.
        object.__setattr__(self, "headers", [None if each is pd.NA else each for each in self.headers])

    def __len__(self) -> int:
        return len(self.rows)

    def count(self, column: int | None = None) -> int:
        """The cells that are not empty, in one column or in all, with their headers."""
        if column is None:
            return sum(map(self.count, range(len(self.headers))))
        items = self.columns[column]
        texts = self.origin.typed and isinstance(items, np.ndarray) and items.dtype == object
        return int((items != "").sum() if texts else len(self)) + (self.headers[column] not in ("", None))

    def spot(self, column: int) -> Callable[[int], str]:
        header = self.headers[column]
        named = "" if header is None or header == "" else f", column {shown(header)}"
        return lambda entry: f"row {shown(self.rows[entry])}{named}"

    def labels(self, column: int) -> Cells:
        items = self.columns[column]
        if isinstance(items, Coded):
            return Cells(items.levels, self.origin, self.spot(column), items.codes)
        return Cells(items, self.origin, self.spot(column))

    def values(self, column: int) -> Cells:
        items = self.columns[column]
        if isinstance(items, Coded):
            items = np.asarray(pd.Categorical.from_codes(items.codes, items.levels))
        return Cells(items, self.origin, self.spot(column))


@dataclass(frozen=True, eq=False)
class Coded:
    """A column that pandas already holds as codes, which are matched without reading a label twice."""

    levels: pd.Index
    codes: Any


def column_of(values: Any) -> Any:
    """A Series or Index as a sheet holds it; nothing is copied."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return Coded(values.array.categories, values.array.codes)
    if isinstance(values, pd.Index):
        return values
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def levels_of(index: pd.Index) -> list[Any]:
    if isinstance(index, pd.MultiIndex):
        return [Coded(level, codes) for level, codes in zip(index.levels, index.codes, strict=True)]
    return [column_of(index)]


def from_frame(name: str, frame: pd.DataFrame, origin: Origin) -> Sheet:
    """A DataFrame as a sheet. Its index comes first, unless that only numbers the rows."""
    index = frame.index
    numbering = index.nlevels == 1 and index.name in (None, FILE_ROW) and index.dtype.kind in "iu"
    levels = [] if numbering else levels_of(index)
    headers = [*(index.names if levels else ()), *frame.columns]
    columns = [*levels, *(column_of(column) for _, column in frame.items())]
    captions = frame.attrs.get("captions", ()) if index.name == FILE_ROW else ()
    return Sheet(name, origin, headers, columns, index, levels=len(levels), captions=captions)
