"""A CSV file or a sheet of a workbook as the tables on it, each with its name and its titles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from orlop.data.account import Account
from orlop.data.cells.numbers import is_numeric, mark_shown, reading
from orlop.data.entries import objects
from orlop.data.files.grids import Region, regions
from orlop.data.names import Names, is_plural
from orlop.data.origin import Origin, shown
from orlop.data.sheet import Sheet

# The first row and column of some cells, and those just past their end, from 0.
Box = tuple[int, int, int, int]


@dataclass(eq=False)
class Page:
    """Columns of trimmed cells, where "" is an empty one, and what a workbook says of them.

    In a `delimited` file a cell with no header may be the rest of the one before it.
    """

    name: str
    origin: Origin
    columns: Sequence[Any]
    delimited: bool = False
    merged: list[Box] = field(default_factory=list)
    tables: list[tuple[str, Box]] = field(default_factory=list)
    totals: list[Box] = field(default_factory=list)
    ranges: list[tuple[str, Box]] = field(default_factory=list)


def address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _extent(region: Region) -> str:
    first, last = (address(region.rows[k], region.columns[k]) for k in (0, -1))
    return first if first == last else f"{first}:{last}"


def sheets_of(page: Page, names: Names, account: Account) -> list[Sheet]:
    if not len(page.columns) or not len(page.columns[0]):
        return []
    _lower_headers(page, names)
    for top, left, end, right in page.totals:
        row = [column[top:end] for column in page.columns[left:right]]
        account.add(
            f"{page.origin.name}, row {end}", sum(int((each != "").sum()) for each in row), "a table's totals"
        )
        for each in row:
            each[:] = ""
    whole, own = Region.whole(page.columns, names), names.find(page.name)
    ranges = [_named_range(page, whole, name, box) for name, box in page.ranges if names.find(name)]
    notes: list[Region] = []
    found, rest = _declared_tables(page, whole)
    found += [(None, each) for each in regions(rest, own, notes)]
    found = [(name, _without_margin(each, notes) if not page.delimited else each) for name, each in found]
    prose = [cell for each in notes for k in range(min(len(each.rows), 20)) for cell in each.contents(k)]
    sheets = []
    for declared, region in found:
        origin = page.origin
        if len(found) > 1:
            origin = replace(origin, name=f"{origin.name}, {_extent(region)}")
        name = _name(page, region, declared, [each for _, each in found])
        sheets.append(_sheet(page, region, name, origin, prose, account))
    for each in notes:
        text = shown(each.contents(0)[0])
        account.note(f"{page.origin.name}, {_extent(each)}", each.count, text)
    return [*sheets, *filter(None, ranges)]


def _lower_headers(page: Page, names: Names) -> None:
    """A header that is merged over two rows belongs to the lower, beside the headings under a group's."""
    tall = [
        box
        for box in page.merged
        if box[2] - box[0] > 1 and box[1] < len(page.columns) and box[2] <= len(page.columns[0])
    ]
    spans = {(top, end) for top, left, end, _ in tall if names.find(page.columns[left][top]) in names.indices}
    for top, left, end, right in tall:
        if (top, end) in spans:
            column = page.columns[left]
            column[end - 1], column[top] = column[top], ""
            page.merged.remove((top, left, end, right))


def _within(whole: Region, box: Box) -> Region:
    top, left, end, right = box
    rows, columns = whole.rows, whole.columns
    return whole.part(rows[(rows >= top) & (rows < end)], columns[(columns >= left) & (columns < right)])


def _declared_tables(page: Page, whole: Region) -> tuple[list[tuple[str | None, Region]], Region]:
    """Excel's own tables, each with a title that stands right above it, and the rest of the sheet."""
    found: list[tuple[str | None, Region]] = []
    if len(page.tables) < 2 and not any(whole.names.find(name) for name, _ in page.tables):
        return found, whole
    filled = whole.filled.copy()
    for name, (top, left, end, right) in sorted(page.tables, key=lambda each: each[1]):
        while len(page.tables) == 1 and filled[left : left + 1, end : end + 1].any():
            end += 1  # rows that were typed under the table
        top -= top > 0 and filled[left:right, top - 1 : top].sum() == 1
        region = _within(whole, (top, left, end, right))
        found += [(name, region)] if len(region.rows) else []
        filled[left:right, top:end] = False
    cells = [np.where(marks, column, "") for column, marks in zip(whole.cells, filled, strict=True)]
    return found, Region.whole(cells, whole.names)


def _without_margin(region: Region, notes: list[Region]) -> Region:
    """The table without columns on its right that have remarks and no header."""
    headed = [k for k, header in enumerate(region.headers) if header != ""]
    if headed[-1] + 1 == len(region.columns) or not region.is_headed:
        return region
    margin = region.part(region.rows[region.top :], region.columns[headed[-1] + 1 :])
    if not len(margin.rows) or any(
        is_numeric(cell) for k in range(len(margin.rows)) for cell in margin.contents(k)
    ):
        return region
    notes.append(region.part(columns=margin.columns))
    return region.part(columns=np.setdiff1d(region.columns, margin.columns))


def _name(page: Page, region: Region, declared: str | None, all_found: list[Region]) -> str:
    """The name that says what the table's values are, where no header does."""
    names, alone = region.names, len(all_found) == 1
    if alone and names.find(page.name):
        return page.name
    headers = [cell for cell in region.headers if cell != ""]
    inputs = region.named - names.indices
    if declared and (names.find(declared) or any(is_plural(declared, each) for each in names.indices)):
        return declared
    if region.lists_scalars and not (
        region.titled and not any(names.is_scalar(each) for each in region.contents(-1))
    ):
        return "" if names.find(page.name) else page.name
    if len(region.named) == 1 and len(names.keys_of(names.find(headers[0]))) > 1 and len(headers) > 2:
        return str(headers[0])  # the corner of a matrix
    titles = [region.contents(k)[0] for k in reversed(range(region.top))]
    for title in titles if not inputs else ():
        name = names.titled(title)
        if (
            name
            and (name not in names.indices or region.named <= {name})
            and not (alone and name in region.named)
        ):
            return name
    if alone:
        return page.name
    if (
        len(headers) == 1
        and region.named
        and region.named <= names.indices
        and not names.keys_of(names.find(page.name))
    ):
        return str(headers[0])
    own = names.find(page.name)
    return page.name if own is None or _fit(region, own) == max(_fit(each, own) for each in all_found) else ""


def _fit(region: Region, own: str) -> tuple[bool, bool, bool, bool, int]:
    """How well a table suits the input that its page is named for."""
    names = region.names
    other = region.lists_scalars or bool(region.named - names.indices) or region.titled
    keys = len(region.named & {*names.keys_of(own)})
    valued = any(map(names.is_value, region.headers))
    # A block such as "Site, north" over "Year, 2024" describes the table below it.
    describes = len(region.columns) == 2 and len(names.keys_of(own)) > 1
    return own in region.named, not other, valued, not describes, keys


def _sheet(
    page: Page, region: Region, name: str, origin: Origin, prose: list[Any], account: Account
) -> Sheet:
    top, titles = region.top, []
    for k in range(top):
        cells = region.contents(k)
        titles += [" ".join(map(str, cells))]
        place = f"{page.origin.name}, {_extent(region.part(region.rows[[k]]))}"
        account.title(place, len(cells), titles[-1], doubtful=_may_be_data(region, k))
    body = region.rows[top + 1 :]
    kept = np.flatnonzero(
        region.filled[region.columns, region.rows[top] :][:, region.rows[top:] - region.rows[top]].any(1)
    )
    unbroken = len(body) and body[-1] - body[0] + 1 == len(body)
    cells = [
        region.cells[k][slice(body[0], body[-1] + 1) if unbroken else body] for k in region.columns[kept]
    ]
    if page.merged and len(body):
        cells = _unmerged(page.merged, [each.copy() for each in cells], body, region.columns[kept])
    marks = {_mark(column[:1000]) for column in cells} - {None}
    if marks:
        origin = replace(origin, mark=marks.pop() if len(marks) == 1 else "")
    numbers = range(body[0] + 1, body[-1] + 2) if unbroken else body + 1
    headers = [region.headers[k] for k in kept]
    captions = (page.name, *titles, *(each for each in prose if isinstance(each, str)))
    return Sheet(name, origin, headers, cells, numbers, int(region.rows[top]) + 1, captions=captions)


def _may_be_data(region: Region, k: int) -> bool:
    """Whether a line above the header has a value or a member in it, as well as words."""
    cells = region.contents(k)
    if len(cells) > 1:
        return any(is_numeric(cell) and not re.fullmatch(r"(?:19|20)\d\d", str(cell)) for cell in cells)
    text, names = str(cells[0]), region.names
    if any(map(names.is_scalar, names.mentioned(text))) and re.search(r"\d", text):
        return True
    touching = region.rows[region.top] - region.rows[k] == region.top - k
    return touching and len(region.columns) == 1 and text.isalnum() and not names.mentioned(text)


def _unmerged(merged: list[Box], cells: list[Any], rows: Any, columns: Any) -> list[Any]:
    """A value that is merged over several cells is the value of each."""
    for top, left, end, right in merged:
        (first, last), (start, stop) = (
            np.searchsorted(rows, (top, end)),
            np.searchsorted(columns, (left, right)),
        )
        if first < last and start < stop and (rows[first], columns[start]) == (top, left):
            for column in cells[start:stop]:
                column[first:last] = cells[start][first]
    return cells


def _mark(cells: Any) -> str | None:
    """The decimal mark that a column shows, if it holds nothing but numbers."""
    mark = mark_shown(cells)
    texts = (cell for cell in cells[:50] if isinstance(cell, str) and cell)
    return mark if mark and all(reading(text, mark) is not None for text in texts) else None


def _named_range(page: Page, whole: Region, name: str, box: Box) -> Sheet | None:
    """A range with an input's name. If it holds only values, their labels stand to its left and above."""
    names, region = whole.names, _within(whole, box)
    if not len(region.rows):
        return None
    origin = replace(page.origin, name=f"{page.origin.name}, range {name!r}")
    known = names.find(name)
    keys = names.keys_of(known)
    top, left = box[:2]
    end, right = min(box[2], whole.filled.shape[1]), min(box[3], len(page.columns))
    if not keys:
        end, right = region.rows[-1] + 1, region.columns[-1] + 1
    block = np.array([column[top:end] for column in page.columns[left:right]], object)
    rows: Any = range(top + 1, end + 1)
    beside = [str(page.columns[left - 1][top])] if left else []
    beside += [str(page.columns[left][top - 1])] if top else []
    made = Sheet(name, origin, ["value"], [block.ravel()], rows, captions=tuple(beside), spare=True)
    if not keys:
        items = objects([cell for cell in block.ravel() if cell != "" and names.find(cell) != known])
        return replace(made, columns=[items], rows=range(top + 1, top + 1 + len(items)))
    if any(map(names.heads, block[:, 0])) or (block[0, 0] == "" and len(keys) > 1):
        return replace(made, headers=list(block[:, 0]), columns=list(block[:, 1:]), rows=rows[1:])
    numbers = all(is_numeric(cell) for cell in block[0] if cell != "")
    if len(block) == len(keys) + 1 and (len(keys) == 1 or not numbers) and block.shape[1] > 1:
        return replace(made, headers=[*keys, "value"], columns=list(block))
    edge = left
    while edge and whole.filled[edge - 1, top]:
        edge -= 1
    down = page.columns[edge][top:end] if edge < left else None
    across = objects([column[top - 1] for column in page.columns[left:right]]) if top else None
    if len(keys) == 1 and len(block) == 1 and down is not None:
        return replace(made, headers=[keys[0], "value"], columns=[down, block[0]])
    if len(keys) == 1 and block.shape[1] == 1 and across is not None:
        return replace(
            made, headers=[keys[0], "value"], columns=[across, block[:, 0]], rows=[top + 1] * len(block)
        )
    if len(keys) == 2 and down is not None and across is not None:
        return replace(made, headers=[page.columns[edge][top - 1], *across], columns=[down, *block])
    return replace(
        made, name="", headers=[name], columns=[block.ravel()], rows=range(block.size), spare=False
    )
