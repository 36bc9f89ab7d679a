"""CSV files, with any of the usual separators. Every cell stays text until the spec says what it is."""

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from orlop.data import limits
from orlop.data.account import Account
from orlop.data.entries import objects
from orlop.data.files.decoding import utf8
from orlop.data.files.headers import HEAD_ROWS, unhashed
from orlop.data.files.pages import Page, sheets_of
from orlop.data.names import Names
from orlop.data.origin import Options, Origin
from orlop.data.sheet import Sheet
from orlop.errors import DataError

_SEPARATORS = "\t;,|"
_NO_SEPARATOR = "\x1f"
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[\t;,|]*(?=[\r\n])')
_OPENING_FENCE = re.compile(rb"\s*```\w*[ \t]*(?=[\r\n])")
_HEAD_BYTES = 2**20
# Text that a spreadsheet would run. It is written behind an apostrophe, which reading takes off again.
FORMULA = re.compile(r"'*\s*(?:[=@]|[+-](?![0-9.]*$))")


def read_csv(path: Path, options: Options, names: Names, account: Account) -> list[Sheet]:
    limits.check_file(path, "CSV")
    raw = utf8(path, options, account.notices)
    if b"\r\r\n" in raw[:_HEAD_BYTES]:
        raw = raw.replace(b"\r\r\n", b"\n")
    if _OPENING_FENCE.match(raw):  # Pasted from Markdown. The opening line reads as a title.
        raw = raw.rstrip().removesuffix(b"```")
    if declared := _DECLARED.match(raw):
        raw = raw[declared.end() :]
    head = raw[:_HEAD_BYTES].decode(errors="ignore")
    if not declared and _is_spaced(head, names):
        raw = re.sub(rb"(?m)^#? +| +(?=\r?$)", b"", raw)
        raw = re.sub(rb" +", b"\t", raw)
        head = raw[:_HEAD_BYTES].decode(errors="ignore")
    separator = declared[1].decode() if declared else _separator(head, names, path.name)
    width = max(map(len, _rows(head, separator, path.name)), default=0)
    if not width:
        account.notices.append(f"{path.name} is empty.")
        return []
    limits.check(width, limits.TABLE_COLUMNS, path.name, "columns")
    limits.check(width * max(raw.count(b"\n"), raw.count(b"\r")), limits.TABLE_CELLS, path.name, "cells")
    # pandas cuts short, unasked, a long row that opens one of its chunks. A spare column shows such a row.
    raw = (separator * width + "\n").encode() + raw
    columns = _columns(raw, separator, width, path.name)
    if not raw.isascii() or any(
        each in raw for each in (b" ", b"'", b'"', b"\t" if separator != "\t" else b" ")
    ):
        columns = [_trimmed(column) for column in columns]
    # Where the comma is free to be the decimal mark, 1.234 may be a thousand and more.
    origin = Origin(
        path.name, options, typed=True, mark=None if separator == "," else "", commas=separator == ","
    )
    return sheets_of(Page(path.stem, origin, columns, delimited=True), names, account)


def _is_spaced(head: str, names: Names) -> bool:
    """Whether spaces alone separate the cells, as NumPy writes them."""
    lines = [line.lstrip("# ") for line in head.splitlines()[:20] if line.strip()]
    if len(lines) < 2 or re.search(r'[\t;,|"]', head) or names.heads(lines[0]):
        return False
    headers = lines[0].split()
    return len(headers) > 1 and all(map(names.heads, headers)) and len(lines[1].split()) == len(headers)


def _rows(head: str, separator: str, name: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return list(itertools.islice((row for row in reader if row), HEAD_ROWS))
    except csv.Error:
        if separator != ",":
            return []
        raise DataError(
            f"{name}, line {reader.line_num}: a cell is too long, or a quote is never closed."
        ) from None


def _separator(head: str, names: Names, name: str) -> str:
    """The separator that shows most of the spec's names, and then the most rows of one width."""
    merits = {}
    for separator in [each for each in _SEPARATORS if each in head]:
        rows = [row for row in _rows(head, separator, name) if len(row) > 1]
        known = max((sum(map(names.heads, unhashed(row[:20], names))) for row in rows), default=0)
        alike = max(Counter(map(len, rows)).values(), default=0)
        merits[separator] = (known, alike)
    # A separator that splits one line alone is text, if another splits several.
    steady = [each for each in merits if merits[each][1] > 1 or merits[each][0] > 1]
    best = max(steady or merits, key=merits.__getitem__, default=",")
    if best in merits and not merits[best][0]:
        lines = [row[0] for row in _rows(head, _NO_SEPARATOR, name)]
        rows = _rows(head, best, name)
        # Under a lone header, `1,5` and `Smith, John` are single cells.
        if (
            len(rows) > 1
            and names.heads(unhashed(lines[:1], names)[0])
            and (len(rows) == 2 or merits[best][1] < len(rows) - 1)
        ):
            return _NO_SEPARATOR
    return best


def _columns(raw: bytes, separator: str, width: int, name: str) -> list[Any]:
    """The cells under the first line, which only sets the width."""
    try:
        frame = pd.read_csv(
            io.BytesIO(raw),
            sep=separator,
            header=None,
            names=range(width + 1),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as cause:
        if found := re.search(r"in line (\d+), saw (\d+)", str(cause)):
            fault = f"row {int(found[1]) - 1}: it has {found[2]} cells, but the header has at most {width}"
        elif found := re.search(r"EOF inside string starting at row (\d+)", str(cause)):
            fault = f"row {found[1]}: a quote is never closed"
        else:
            fault = str(cause).strip()
        raise DataError(f"{name}, {fault}.") from None
    return [column.to_numpy()[1:] for _, column in frame.items()]


def _trimmed(column: Any) -> Any:
    cells = [cell.strip() for cell in column]
    return objects([cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell for cell in cells])
