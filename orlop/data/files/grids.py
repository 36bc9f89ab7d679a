"""Finding the table in a grid of cells: under its title, between empty rows and columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.data.cells.numbers import mark_shown, reading
from orlop.data.names import Names
from orlop.data.origin import Origin
from orlop.data.sheet import Sheet

HEAD_ROWS = 60


def find_table(name: str, origin: Origin, columns: Sequence[Any], names: Names) -> list[Sheet]:
    """The table in columns of trimmed cells, where "" is an empty one; no table if all are empty."""
    filled = [column != "" for column in columns]
    rows = np.flatnonzero(np.logical_or.reduce(filled)) if filled else np.empty(0, int)
    if not len(rows):
        return []
    head = [[column[row] for column in columns] for row in rows[:HEAD_ROWS]]
    top = _header(head, rows, names)
    body = rows[top + 1 :]
    kept = [k for k, marks in enumerate(filled) if marks[rows[top] :].any()]
    unbroken = len(body) and body[-1] - body[0] + 1 == len(body)
    cells = [columns[k][slice(body[0], body[-1] + 1) if unbroken else body] for k in kept]
    marks = {_mark(column[:1000]) for column in cells} - {None}
    if marks:
        origin = replace(origin, mark=marks.pop() if len(marks) == 1 else "")
    numbers = range(body[0] + 1, body[-1] + 2) if unbroken else body + 1
    return [Sheet(name, origin, [head[top][k] for k in kept], cells, numbers, int(rows[top]) + 1)]


def _mark(cells: Any) -> str | None:
    """The decimal mark that a column shows, if it holds nothing but numbers."""
    mark = mark_shown(cells)
    texts = (cell for cell in cells[:50] if isinstance(cell, str) and cell)
    return mark if mark and all(reading(text, mark) is not None for text in texts) else None


def _header(head: list[list[Any]], rows: Any, names: Names) -> int:
    """The first row that is no title. A title is narrower than the table, or set apart from it."""
    spans = [[k for k, cell in enumerate(row) if cell != ""] for row in head]
    widths = [len(span) for span in spans]
    known = [sum(map(names.heads, row[:200])) for row in head]
    usual = sorted(widths)[len(widths) // 2]
    for k, row in enumerate(head):
        later = range(k + 1, len(head))
        if str(row[spans[k][0]]).startswith("#") and any(known[j] for j in later):
            continue
        if widths[k] == 1:
            again = [head[j][spans[j][0]] for j in later[:1] if known[j]]
            echoed = bool(again) and names.find(again[0]) == names.find(row[spans[k][0]])
            better = echoed or any(known[j] and widths[j] > 1 for j in later)
            if known[k] and not better and (usual == 1 or k == len(head) - 1):
                return k
            corner = k + 1 < len(head) and max(widths) == 2 and spans[k + 1][0] < spans[k][0]
            if corner and not better:
                return k
            if usual > 1 or any(known[j] for j in later):
                continue
            return k
        # A row of several cells is a title only if a row that names more of the spec follows it.
        rival = next((j for j in later if known[j] > known[k] and widths[j] >= min(usual, 2)), None)
        if rival is None:
            return k
        apart = rows[rival] - rows[k] > rival - k and not known[k]
        if not apart and usual > 1 and (known[rival] < 2 or widths[k] > widths[rival]):
            return k
    return 0
