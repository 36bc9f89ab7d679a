"""Excel's old .xls, through xlrd: unlike Calamine, it tells a cell with an error from an empty one."""

import io
from pathlib import Path
from typing import Any

from orlop.data.files.pages import Page
from orlop.data.files.workbooks import cells
from orlop.data.origin import Options
from orlop.errors import DataError, require


def pages(path: Path, options: Options) -> list[Page]:
    xlrd = require("xlrd", "xls", DataError)
    settings = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "logfile": io.StringIO()}
    found, used = [], 0
    with xlrd.open_workbook(file_contents=path.read_bytes() or b" ", **settings) as book:
        styles = [getattr(book.format_map.get(each.format_key), "format_str", "") for each in book.xf_list]
        styles = [style if style and cells.speaks(style) else "" for style in styles]
        for number in range(book.nsheets):
            sheet = book.sheet_by_index(number)
            used += sheet.nrows * sheet.ncols
            cells.check_span(used, path)
            rows = [[_value(xlrd, book, cell, styles) for cell in row] for row in sheet.get_rows()]
            grid = cells.grid_of([row + [""] * (sheet.ncols - len(row)) for row in rows])
            found.append(cells.page(path, sheet.name, options, grid, {}))
            found[-1].merged += [(top, left, end, right) for top, end, left, right in sheet.merged_cells]
        for name in book.name_obj_list:
            if (
                name.result is not None
                and name.result.kind == xlrd.oREF
                and len(name.result.value or ()) == 1
            ):
                number, _, top, end, left, right = name.result.value[0].coords
                if 0 <= number < len(found):
                    found[number].ranges.append((name.name, (top, left, end, right)))
    return found


def _value(xlrd: Any, book: Any, cell: Any, styles: list[str]) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return cells.error_text(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment
    if cell.ctype == xlrd.XL_CELL_NUMBER and styles[cell.xf_index]:
        return cells.as_shown(
            int(cell.value) if cell.value.is_integer() else cell.value, styles[cell.xf_index]
        )
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
