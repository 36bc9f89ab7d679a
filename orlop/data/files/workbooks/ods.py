"""OpenDocument spreadsheets. Calamine reads the values, and the XML gives what it leaves out."""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from orlop.data.files.pages import Box, Page, address
from orlop.data.files.workbooks import cells
from orlop.data.origin import UNCALCULATED, Options

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_RANGE = re.compile(r"\$?(?:'((?:[^']|'')+)'|([^'.]+))\.([$A-Z0-9]+)(?::.*\.([$A-Z0-9]+))?")


@dataclass
class _Survey:
    height: int = 0
    width: int = 0
    rows: int = 0
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[Box] = field(default_factory=list)
    codes: dict[tuple[int, int], str] = field(default_factory=dict)


def pages(path: Path, options: Options) -> list[Page]:
    surveys, named = {}, []
    survey, used = _Survey(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(cells.xml_parts(path)["content.xml"])):
        tag = element.tag.removeprefix(_TABLE)
        if tag == "table-row":
            _survey_row(survey, element, used, path)
            element.clear()
        elif tag == "table":
            surveys[element.attrib[f"{_TABLE}name"]] = survey
            survey, used = _Survey(), used + survey.height * survey.width
        elif tag in ("named-range", "database-range"):
            target = element.get(f"{_TABLE}cell-range-address") or element.get(
                f"{_TABLE}target-range-address"
            )
            named.append((element.get(f"{_TABLE}name", ""), _RANGE.fullmatch(target or "")))
    found = {}
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as values:
        for title, survey in surveys.items():
            grid = cells.grid_of(values.get_sheet_by_name(title).to_python(skip_empty_area=False))
            found[title] = cells.page(path, title, options, grid, survey.marks | survey.codes)
            found[title].merged += survey.merged
    for name, where in named:
        title = (where[2] or where[1].replace("''", "'")) if where else ""
        if where and title in found and (box := cells.box(f"{where[3]}:{where[4] or where[3]}")):
            found[title].ranges.append((name, box))
    return list(found.values())


def _count(element: Any, name: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{name}", 1)), 1)


def _survey_row(survey: _Survey, row: Any, used: int, path: Path) -> None:
    """One element may stand for any number of equal rows or cells."""
    top, end, right = survey.rows, survey.rows + _count(row, "rows-repeated"), 0
    survey.rows = end
    for cell in row:
        left, right = right, right + _count(cell, "columns-repeated")
        kinds = {value for name, value in cell.items() if name.endswith("}value-type")}
        formula = cell.get(f"{_TABLE}formula")
        if not kinds and not formula and not len(cell):
            continue
        survey.height, survey.width = end, max(survey.width, right)
        cells.check_span(used + survey.height * survey.width, path)
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            survey.merged.append((top, left, top + down, left + across))
        text = "".join(each for line in cell.iterfind("{*}p") for each in line.itertext()).strip()
        failed = "error" in kinds or (formula and re.match(r"#[A-Z]|Err:\d", text))
        code = kinds == {"float"} and re.fullmatch(r"0\d+", text)
        if failed or code or (formula and not kinds and not len(cell)):
            for place in ((j, k) for j in range(top, end) for k in range(left, right)):
                shown = (
                    text
                    if code
                    else cells.error_text(text)
                    if failed
                    else UNCALCULATED.format(address(*place))
                )
                (survey.codes if code else survey.marks)[place] = shown
