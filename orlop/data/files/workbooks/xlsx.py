"""Excel's .xlsx. Calamine reads the values, and the XML gives what it leaves out."""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from orlop.data import limits
from orlop.data.files.pages import Page, address
from orlop.data.files.workbooks import cells
from orlop.data.origin import UNCALCULATED, Options

# A formula with no stored result reads as an empty cell. One that gave "" is marked t="str".
_NO_RESULT = re.compile(rb"(?:</f>|<f\b[^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_WIDE = re.compile(rb'<c r="([A-Za-z]{2,})')
_LONG = re.compile(rb'<c r="[A-Za-z]+(\d{4,})')
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z0-9:]+)""")
_REFERENCE = re.compile(r"=?(?:'((?:[^']|'')+)'|([^'!]+))!([$A-Z0-9:]+)")


@dataclass
class _Survey:
    span: int = 0
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    styled: dict[tuple[int, int], str] = field(default_factory=dict)


def pages(path: Path, options: Options) -> list[Page]:
    parts = cells.xml_parts(path)
    main = next(part for kind, part in _links(parts, "").values() if kind == "officeDocument")
    book, links = ElementTree.fromstring(parts[main]), _links(parts, main)
    styles = _speaking_styles(parts, links)
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    for kind, part in links.values():
        if kind == "sharedStrings" and (
            stated := re.search(rb'uniqueCount="(\d+)', parts.get(part, b"")[:2000])
        ):
            cells.check_span(int(stated[1]), path)
    sheets, used = [], 0
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        kind, part = links.get(
            next((each for name, each in sheet.items() if name.endswith("}id")), ""), ("", "")
        )
        if kind == "worksheet":
            sheets.append((sheet.attrib["name"], part, _survey(parts[part], styles, stale, path)))
    found = {}
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as values:
        for title, part, survey in sheets:
            read = values.get_sheet_by_name(title)
            used += max(survey.span, (read.end[0] + 1) * (read.end[1] + 1) if read.end else 0)
            cells.check_span(used, path)
            grid = cells.grid_of(read.to_python(skip_empty_area=False))
            for (row, column), style in survey.styled.items():
                if row < grid.shape[0] and column < grid.shape[1]:
                    grid[row, column] = cells.as_shown(grid[row, column], style)
            found[title] = page = cells.page(path, title, options, grid, survey.marks)
            merged = _MERGED.findall(parts[part], max(parts[part].rfind(b"sheetData"), 0))
            page.merged += filter(None, (cells.box(each.decode()) for each in merged))
            _add_tables(page, parts, part)
    for name in book.iterfind("{*}definedNames/{*}definedName"):
        where = _REFERENCE.fullmatch(name.text or "")
        title = (where[2] or where[1].replace("''", "'")) if where else ""
        if where and title in found and (box := cells.box(where[3])):
            found[title].ranges.append((name.attrib["name"], box))
    return list(found.values())


def _links(parts: dict[str, bytes], source: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that a part refers to."""
    folder, name = posixpath.split(source)
    listed = parts.get(posixpath.join(folder, "_rels", f"{name}.rels"), b"<none/>")
    return {
        each.attrib["Id"]: (
            posixpath.basename(each.attrib["Type"]),
            posixpath.normpath(posixpath.join("/", folder, each.attrib["Target"])).lstrip("/"),
        )
        for each in ElementTree.fromstring(listed)
    }


def _speaking_styles(parts: dict[str, bytes], links: dict[str, tuple[str, str]]) -> dict[str, str]:
    part = next((part for kind, part in links.values() if kind == "styles" and part in parts), None)
    root = ElementTree.fromstring(parts[part] if part else b"<none/>")
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    styles = (codes.get(each.get("numFmtId"), "") for each in root.iterfind("{*}cellXfs/*"))
    return {str(k): style for k, style in enumerate(styles) if cells.speaks(style)}


def _add_tables(page: Page, parts: dict[str, bytes], sheet: str) -> None:
    for kind, part in _links(parts, sheet).values():
        table = ElementTree.fromstring(parts[part]) if kind == "table" else None
        if table is not None and (box := cells.box(table.get("ref", ""))):
            top, left, end, right = box
            if table.get("totalsRowCount", "0") != "0":
                end -= 1
                page.totals.append((end, left, end + 1, right))
            page.tables.append((table.get("displayName") or table.get("name", ""), (top, left, end, right)))


def _survey(content: bytes, styles: dict[str, str], stale: bool, path: Path) -> _Survey:
    """Calamine takes memory for every cell within a sheet's range, so the range is measured first."""
    found = _Survey()
    if _is_plain(content, styles, stale):
        return found
    height = width = 0
    zeros, calculated = [], False
    for row, column, cell in _cells(content, path):
        value, formula = cell.findtext("{*}v"), cell.find("{*}f") is not None
        height, width = max(height, row + 1), max(width, column + 1)
        found.span = height * width
        cells.check_span(found.span, path)
        if cell.get("t") == "e":
            found.marks[row, column] = cells.error_text(value or "")
        elif formula and not value and cell.get("t") != "str":
            found.marks[row, column] = UNCALCULATED.format(address(row, column))
        elif formula and value == "0":
            zeros.append((row, column))
        elif formula:
            calculated = True
        if cell.get("s") in styles:
            found.styled[row, column] = styles[cell.get("s")]
    # Libraries that cannot calculate store 0 for every formula, and ask for the workbook to be worked out.
    if stale and not calculated:
        found.marks |= {place: UNCALCULATED.format(address(*place)) for place in zeros}
    return found


def _is_plain(content: bytes, styles: dict[str, str], stale: bool) -> bool:
    """Whether a quick look shows that a sheet is small enough and holds values only."""
    usual = content.count(b'<c r="')
    if not usual or usual != content.count(b"<c ") or re.search(rb"[<:]c[>\t\r\n]|:c ", content):
        return False
    if b't="e"' in content or b"t='e'" in content or any(f's="{k}"'.encode() in content for k in styles):
        return False
    if (b"<f>" in content or b"<f " in content) and (stale or _NO_RESULT.search(content)):
        return False
    width = max(
        (cells.column_number(each.decode().upper()) for each in {*_WIDE.findall(content)}), default=26
    )
    height = max(map(int, {*_LONG.findall(content)}), default=999)
    return width * height <= limits.WORKBOOK_CELLS and height <= 2**20


def _cells(content: bytes, path: Path) -> Iterator[tuple[int, int, Any]]:
    """The row, the column and the element of each cell that holds something."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        limits.check(row + 1, 2**20, f"A sheet of {path.name}", "rows")
        for cell in element:
            box = cells.box(cell.get("r", "").upper())
            row, column = box[:2] if box else (row, column + 1)
            if len(cell):
                yield row, column, cell
        element.clear()
