"""Excel workbooks: each sheet is a table."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape

from orlop.data import limits
from orlop.data.entries import objects
from orlop.data.files.grids import find_table
from orlop.data.names import NOTES, Names, folded
from orlop.data.origin import Options, Origin
from orlop.data.sheet import Sheet
from orlop.errors import DataError

# A formula with no stored result reads as an empty cell. One that gave "" is marked t="str".
_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_FAR_ROW = re.compile(rb'<row r="(\d{8,12})')
_FAR_CELL = re.compile(rb'<c r="(?=[A-Z]{3}\d{3}|[A-Z]+\d{6})([A-Z]{1,3})(\d{1,12})"[^<>/]*><(?:v|is)>')


def read_workbook(path: Path, options: Options, names: Names) -> list[Sheet]:
    limits.check_file(path, "workbook")
    sheets = []
    with _library(path):
        uncalculated = _inspect(path)
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True, keep_links=False)) as book:
            room = limits.WORKBOOK_CELLS
            for page in book.worksheets:
                if folded(page.title) in NOTES:
                    continue
                origin = Origin(f"{path.name}, sheet {page.title!r}", options, typed=True, mark="")
                rows = _rows(page, origin.name, room)
                room -= len(rows) * max(map(len, rows), default=0)
                columns = [objects(column) for column in zip_longest(*rows, fillvalue="")]
                if uncalculated:
                    _refuse_uncalculated(path, page.title)
                sheets += find_table(page.title, origin, columns, names)
    return sheets


@contextmanager
def _library(path: Path) -> Iterator[None]:
    """openpyxl warns of styles that it drops, and meets a damaged file with errors of every type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataError, MemoryError, PermissionError):
        raise
    except Exception as cause:
        raise DataError(
            f"{path.name} is not a workbook that can be read: it is damaged, has a password, or is not "
            f"in the .xlsx format ({cause})."
        ) from cause


def _inspect(path: Path) -> bool:
    """Refuse a workbook that expands too far, and say whether it may hold an uncalculated formula."""
    uncalculated = False
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.check(unpacked, limits.UNPACKED_BYTES, path.name, "bytes once unpacked")
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as file:
                    content = file.read(part.file_size)
                if any("<!DOCTYPE".encode(each) in content for each in ("ascii", "utf-16-le")):
                    raise DataError(f"{path.name} declares XML entities, which may expand without limit.")
                for cell in _FAR_CELL.finditer(content):
                    spanned = column_index_from_string(cell[1].decode()) * int(cell[2])
                    limits.check(spanned, limits.WORKBOOK_CELLS, f"A sheet of {path.name}", "or more cells")
                if far := _FAR_ROW.search(content):
                    limits.check(int(far[1]), 1_048_576, f"A sheet of {path.name}", "rows")
                uncalculated = uncalculated or (b"<f" in content and bool(_UNCALCULATED.search(content)))
    return uncalculated


def _rows(page: Any, place: str, room: int) -> list[list[Any]]:
    # The size that a sheet states is often wrong, in both directions.
    page.reset_dimensions()
    found, width, spanned = {}, 0, 0
    for number, cells in enumerate(page.iter_rows()):
        spanned += len(cells)
        if cells and any(cell.value is not None for cell in reversed(cells)):
            found[number], width = cells, max(width, len(cells))
            spanned = max(spanned, (number + 1) * width)
        if spanned > room:
            raise DataError(
                f"{place} is too large: the limit is {limits.WORKBOOK_CELLS:,} cells in a workbook."
            )
    return [[_value(cell) for cell in found.get(number, ())] for number in range(max(found, default=-1) + 1)]


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return unescape(value).strip()
    if type(value) is int and value >= 0 and set(style := cell.number_format) == {"0"}:
        # A code such as 007 is often the number 7 in the format 000.
        return str(value).zfill(len(style)) if len(style) > len(str(value)) else value
    return value


def _refuse_uncalculated(path: Path, title: str) -> None:
    """Refuse a sheet with a formula that has no result, since it would pass for an empty cell."""
    with (
        closing(openpyxl.load_workbook(path, read_only=True, keep_links=False)) as formulas,
        closing(openpyxl.load_workbook(path, read_only=True, data_only=True, keep_links=False)) as results,
    ):
        pages = formulas[title], results[title]
        for page in pages:
            page.reset_dimensions()
        for written, stored in zip(*(page.iter_rows() for page in pages), strict=True):
            for formula, result in zip(written, stored, strict=True):
                if formula.data_type == "f" and result.value is None and result.data_type != "str":
                    raise DataError(
                        f"{path.name}, sheet {title!r}, row {formula.row}, column {formula.column_letter}: "
                        "the formula has no stored result. Open it in a spreadsheet program and save it."
                    )
