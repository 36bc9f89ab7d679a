"""What the formats of workbooks share: their archives, their cells' values and their formats."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from orlop.data import limits
from orlop.data.cells.numbers import Measured
from orlop.data.entries import objects
from orlop.data.files.pages import Box, Page
from orlop.data.origin import Options, Origin
from orlop.errors import DataError

_CELL = re.compile(r"\$?([A-Z]{1,3})?\$?(\d{1,12})?")
_SHOWN_UNIT = re.compile(r'[#0?,.]+(?:\\? |_.)*(?:"([^"]+)"|((?:\\.)+))(?:;.*)?')


def xml_parts(path: Path) -> dict[str, bytes]:
    """The XML files in a workbook's archive, unless they expand too far."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        limits.check(
            sum(part.file_size for part in parts), limits.UNPACKED_BYTES, path.name, "bytes once unpacked"
        )
        found = {
            part.filename: archive.open(part).read(part.file_size)
            for part in parts
            if part.filename.endswith((".xml", ".rels"))
        }
    for content in found.values():
        if b"<!DOCTYPE" in content or (b"\0" in content[:4] and b"<!DOCTYPE" in content.replace(b"\0", b"")):
            raise DataError(f"{path.name} declares XML entities, which may expand without limit.")
    return found


def check_span(cells: int, path: Path) -> None:
    limits.check(cells, limits.WORKBOOK_CELLS, path.name, "or more cells")


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))


def box(reference: str) -> Box | None:
    """The cells of a reference such as $A$1:B7 or C:C."""
    first, last = (
        _CELL.fullmatch(each) for each in (reference.partition(":")[0], reference.rpartition(":")[2])
    )
    if not first or not last or not first[0] or not last[0]:
        return None
    top, left = max(int(first[2] or 1), 1) - 1, column_number(first[1] or "A") - 1
    return top, left, int(last[2] or 2**20), column_number(last[1] or "XFD")


def grid_of(rows: list[list[Any]]) -> Any:
    """Rows of one length as an array, with text trimmed, integers as such, and every date with a time."""
    grid = np.array(rows, object).reshape(len(rows), -1) if rows else np.empty((0, 0), object)
    flat = grid.reshape(-1)
    kinds = objects(list(map(type, flat)))
    floats = np.flatnonzero(kinds == float)  # noqa: E721
    values = flat[floats].astype(float)
    integer = (np.abs(values) < 2**63) & (values == np.floor(values))
    flat[floats[integer]] = values[integer].astype(np.int64).astype(object)
    for kind, change in ((str, str.strip), (datetime.date, _midnight), (datetime.time, _steady)):
        some = np.flatnonzero(kinds == kind)
        flat[some] = objects(list(map(change, flat[some])))
    return grid


def _midnight(day: datetime.date) -> datetime.datetime:
    return datetime.datetime(day.year, day.month, day.day)


def _steady(time: datetime.time) -> datetime.time:
    later = datetime.datetime.combine(datetime.date(2000, 1, 1), time) + datetime.timedelta(milliseconds=50)
    return later.time().replace(microsecond=0) if later.microsecond <= 100_000 and not later.second else time


def speaks(style: str) -> bool:
    """Whether a number format shows something that the number alone does not say."""
    return (len(style) > 1 and set(style) == {"0"}) or _SHOWN_UNIT.fullmatch(style) is not None


def as_shown(value: Any, style: str) -> Any:
    if type(value) not in (int, float):
        return value
    if found := _SHOWN_UNIT.fullmatch(style):
        unit = (found[1] or found[2].replace("\\", "")).strip()
        # A comma at the end of the digits shows thousands, of a number that is stored in full.
        if not unit or re.match(r"[#0?,.]*,(?![#0?])", style):
            return value
        measured = Measured(value)
        measured.unit = unit
        return measured
    # A code such as 007 is often the number 7 in the format 000.
    return (
        str(value).zfill(len(style))
        if type(value) is int and len(style) > len(str(value)) and value >= 0
        else value
    )


def error_text(text: str) -> str:
    """An error as it is kept, which no label can be. In a CSV file #N/A may be one."""
    return "#N/A!" if text == "#N/A" else text if re.fullmatch(r"#(?:[A-Z/0]+!|NAME\?)", text) else "#ERROR!"


def page(path: Path, title: str, options: Options, grid: Any, marks: dict[tuple[int, int], str]) -> Page:
    """`marks` has the cells whose value the library leaves out: errors, and formulas with no result."""
    if marks:
        shape = np.maximum(np.max(list(marks), axis=0) + 1, grid.shape)
        whole = np.full(shape, "", object)
        whole[: grid.shape[0], : grid.shape[1]] = grid
        grid = whole
    for place, text in marks.items():
        grid[place] = text
    origin = Origin(f"{path.name}, sheet {title!r}", options, typed=True, mark="")
    return Page(title, origin, list(np.ascontiguousarray(grid.T)))
