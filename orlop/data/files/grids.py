"""Finding the tables in a grid of cells: side by side, one under another, between titles and notes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orlop.data import limits
from orlop.data.cells.dates import is_date
from orlop.data.cells.numbers import is_numeric
from orlop.data.files.headers import HEAD_ROWS, header_row, unhashed
from orlop.data.names import VALUE, Names, folded

_NOTE = re.compile(
    r"(?:sources?|notes?|n\.?b\.?|remarks?|comments?|units?|(?:last )?updated)\s*:|[*#©†]+ \w", re.I
)
_PROSE = re.compile(r" (?:by|from|in|is|are) |: |\.$")


@dataclass(frozen=True, eq=False)
class Region:
    """Some rows and columns of a grid, none of them empty. "" is an empty cell."""

    cells: Sequence[Any]
    filled: Any
    names: Names
    rows: Any
    columns: Any

    @classmethod
    def whole(cls, cells: Sequence[Any], names: Names) -> "Region":
        filled = np.array([column != "" for column in cells], bool).reshape(len(cells), -1)
        return cls(cells, filled, names, np.flatnonzero(filled.any(0)), np.flatnonzero(filled.any(1)))

    def part(self, rows: Any = None, columns: Any = None) -> "Region":
        rows, columns = self.rows if rows is None else rows, self.columns if columns is None else columns
        marks = self.filled[np.ix_(columns, rows)]
        return replace(self, rows=rows[marks.any(0)], columns=columns[marks.any(1)])

    def row(self, k: int) -> list[Any]:
        return [self.cells[column][self.rows[k]] for column in self.columns]

    def contents(self, k: int) -> list[Any]:
        return [cell for cell in self.row(k) if cell != ""]

    @property
    def count(self) -> int:
        return int(self.filled[np.ix_(self.columns, self.rows)].sum())

    @cached_property
    def top(self) -> int:
        """The place of the header among the rows."""
        head = [self.row(k) for k in range(min(len(self.rows), HEAD_ROWS))]
        return header_row(head, self.rows, self.names)

    @cached_property
    def headers(self) -> list[Any]:
        return unhashed(self.row(self.top), self.names)

    @cached_property
    def named(self) -> set[str]:
        return set(filter(None, map(self.names.find, self.headers[:2000])))

    @property
    def is_headed(self) -> bool:
        return any(map(self.names.heads, self.headers[:2000]))

    @property
    def titled(self) -> bool:
        """Whether a title names an input."""
        return any(self.names.titled(self.contents(k)[0]) for k in range(self.top))

    @property
    def lists_scalars(self) -> bool:
        return lists_scalars(self.headers, self.names)


def lists_scalars(headers: Sequence[Any], names: Names) -> bool:
    """Whether a row is `name,value`, or a scalar's name and its value."""
    cells = [cell for cell in headers[:20] if cell != ""]
    if len(cells) > 1 and names.is_scalar(cells[0]) and is_numeric(cells[1]):
        return True
    valued = any(names.is_value(cell) for cell in cells[1:])
    return valued and headers[0] != "" and not any(map(names.find, cells))


def regions(region: Region, own: str | None, notes: list[Region], depth: int = 0) -> Iterator[Region]:
    """Each table with its titles. `own` is the input that the grid is named for. Remarks go to `notes`."""
    if not len(region.rows):
        return
    for split in (_side_by_side, _stacked) if depth < limits.DEPTH else ():
        parts = split(region, own, notes)
        if len(parts) != 1 or parts[0] is not region:
            for part in parts:
                yield from regions(part, own, notes, depth + 1)
            return
    yield region


def _runs(places: Any) -> list[int]:
    """Where each run of consecutive numbers starts."""
    return [0, *(np.flatnonzero(np.diff(places) > 1) + 1).tolist()]


def _side_by_side(region: Region, own: str | None, notes: list[Region]) -> list[Region]:
    starts = _runs(region.columns)
    if len(starts) == 1 or len(starts) > 1000:
        return [region]
    parts: list[Region] = []
    for columns in np.split(region.columns, starts[1:]):
        right = region.part(columns=columns)
        if parts and _belong_together(parts[-1], right, own):
            parts[-1] = region.part(columns=np.append(parts[-1].columns, columns))
        else:
            parts.append(right)
    if len(parts) == 1:
        return [region]
    remarks = [each for each in parts if not each.is_headed and len(each.columns) == 1]
    notes += remarks
    return [each for each in parts if each not in remarks]


def _belong_together(left: Region, right: Region, own: str | None) -> bool:
    """Whether an empty column is only a gap within one table."""
    names, level = left.names, right.rows[right.top]
    if left.rows[-1] < level and len(left.columns) == 1 and len(left.rows) <= 3 and not left.is_headed:
        return True  # a title in the margin
    if len(left.rows) == 1 and left.rows[0] < right.rows[0] and len(left.columns) == 1:
        return True
    beside = list(left.part(rows=np.array([level])).columns)
    if len(left.columns) == 1 and all(
        names.is_scalar(left.contents(k)[0]) for k in range(len(left.rows))[-1:]
    ):
        return bool(np.isin(right.rows[right.top :], left.rows).all())  # names, and further off their values
    if not beside:
        # Labels down the side of a matrix have no header.
        return (
            len(left.columns) == 1
            and not right.named
            and np.array_equal(left.rows[-1:], right.rows[-1:])
            and not left.is_headed
        )
    if right.titled or right.lists_scalars:
        return False
    headers = [left.cells[column][level] for column in beside]
    named = set(filter(None, map(names.find, headers)))
    if named & right.named:
        return False
    if any(names.lacks_keys(each.named) for each in (left, right)) and (named and right.named):
        return True
    if not np.isin(right.rows[right.top :], left.rows).all() or len(right.rows) == right.top + 1:
        return False
    if not right.named:
        numbers = all(is_numeric(cell) for cell in right.contents(right.top + 1))
        return any(folded(each) in VALUE for each in right.headers) or (numbers and not left.lists_scalars)
    indexed = own is not None and bool(names.keys_of(own))
    return (
        (indexed or left.titled)
        and right.named <= names.indices
        and named <= names.indices
        and len(left.rows) - left.top == len(right.rows) - right.top
    )


def _stacked(region: Region, own: str | None, notes: list[Region]) -> list[Region]:
    rows, starts = region.rows, _runs(region.rows)
    # Rows that are spaced out like this hold one table.
    starts = starts if len(starts) < 2000 else [*starts[:100], *starts[-100:]]
    cuts = [0]
    remarks: list[int] = []
    table: Region | None = None
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        if table is None and start:
            above = region.part(rows=rows[cuts[-1] : start][: 2 * HEAD_ROWS])
            table = above if _is_table(above, own) else None
        if table is not None:
            below = region.part(rows=rows[start : start + HEAD_ROWS])
            paragraph = below.part(rows=rows[start:stop][:HEAD_ROWS])
            if _opens_table(table, paragraph, below):
                cuts.append(start)
                table = None
            elif stop - start <= HEAD_ROWS and _is_remark(paragraph, table):
                remarks += range(start, stop)
    if len(cuts) == 1 and not remarks:
        return _without_neighbours(region, own, notes)
    notes += [region.part(rows=rows[[k]]) for k in remarks]
    kept = np.ones(len(rows), bool)
    kept[remarks] = False
    return [region.part(rows=rows[a:b][kept[a:b]]) for a, b in zip(cuts, [*cuts[1:], len(rows)], strict=True)]


def _without_neighbours(region: Region, own: str | None, notes: list[Region]) -> list[Region]:
    """A table may touch another above it, and a footnote below."""
    rows, top, end = region.rows, region.top, len(region.rows)
    while end > top + 2 and len(cells := region.contents(end - 1)) == 1 and _NOTE.match(str(cells[0])):
        end -= 1
    if end < len(rows) and not (len(region.columns) == 1 and _NOTE.match(str(region.contents(top + 1)[0]))):
        notes.append(region.part(rows=rows[end:]))
        return [region.part(rows=rows[:end])]
    if top:
        while top > 1 and len(cells := region.contents(top - 1)) == 1 and region.names.titled(cells[0]):
            top -= 1
        above = region.part(rows=rows[:top])
        if len(above.columns) > 1 and _is_table(above, None):
            return [above, region.part(rows=rows[top:])]
    return [region]


def _is_table(region: Region, own: str | None) -> bool:
    """Whether rows are more than titles: a header that means something, and values."""
    names, body = region.names, len(region.rows) - region.top - 1
    cells = [cell for cell in region.headers if cell != ""]
    if str(region.contents(region.top)[0]).startswith("#") and (
        not body or str(region.contents(-1)[0]).startswith("#")
    ):
        return False
    if len(cells) > 1 and names.is_scalar(cells[0]) and is_numeric(cells[1]):
        return True
    if not body:
        return False
    if len(cells) == 1 and not region.titled:
        return bool(region.named) and (bool(region.named <= names.indices) or names.is_scalar(cells[0]))
    numbers = any(map(is_numeric, (*region.contents(region.top + 1), *region.contents(-1))))
    return (
        region.lists_scalars
        or bool(region.named & names.indices)
        or (numbers and (bool(region.named) or region.titled or own is not None))
    )


def _opens_table(table: Region, paragraph: Region, below: Region) -> bool:
    names, first = table.names, paragraph.contents(0)
    if table.lists_scalars and (len(first) > 1 or len(paragraph.rows) > 1):
        row = first if len(first) > 1 else paragraph.contents(1)
        if names.is_scalar(row[0]) and len(row) > 1 and not names.find(row[1]):
            return False
    titles = next((k for k in range(min(len(below.rows), 4)) if len(below.contents(k)) > 1), None)
    if len(first) == 1 and names.titled(first[0]) and len(below.rows) > 1:
        return True
    header = None if titles is None else below.contents(titles)
    if titles and header is not None:
        # A title stands alone or on its table, and is not a short row of the table above.
        spaced = len(table.rows) < table.top + 3 or (np.diff(table.rows[table.top + 1 :]) > 1).any()
        apart = (
            len(paragraph.rows) <= titles
            and len(table.columns) == 1
            and spaced
            and not _is_remark(paragraph, table)
        )
        if apart or any(names.find(below.contents(k)[0]) for k in range(1, titles)):
            header = None
    if header is not None and (any(map(names.find, header[:200])) or lists_scalars(header, names)):
        return True
    if len(paragraph.rows) > 1 and names.find(paragraph.contents(1)[0]) in names.indices and len(first) == 1:
        return True
    # Words where the table has numbers head some other table.
    if len(first) < 2 or len(paragraph.rows) < 2 or any(map(is_numeric, first)) or table.lists_scalars:
        return False
    last = table.rows[min(table.top + 2, len(table.rows) - 1)]
    under = [
        table.cells[column][last]
        for column, cell in zip(paragraph.columns, paragraph.row(0), strict=True)
        if cell != ""
    ]
    return any(map(is_numeric, under[1:])) or len(table.columns) == 1


def _is_remark(paragraph: Region, table: Region) -> bool:
    """Whether rows that are set apart hold prose, which a comma may have split."""
    labels = [table.contents(k)[0] for k in range(table.top + 1, len(table.rows))]
    words = max((len(str(label).split()) for label in labels), default=1)
    counted = len(labels) > 2 and all(is_numeric(label) or is_date(label) for label in labels)
    for k in range(len(paragraph.rows)):
        cells = paragraph.contents(k)
        text = str(cells[0])
        length, wordy = len(text.split()), not any(map(is_numeric, cells)) and not is_date(cells[0])
        sentence = length >= words + 2 and (length > 3 or bool(_PROSE.search(text)))
        if not _NOTE.match(text) and not (wordy and (sentence or (length > 1 and (k or counted)))):
            return False
    return True
