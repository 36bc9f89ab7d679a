"""Inputs with no index, from a table of names and values or from a column of their own."""

import re
from dataclasses import replace

import numpy as np

from orlop.data.cells.numbers import blanks, is_numeric
from orlop.data.entries import Entries, objects
from orlop.data.layer import Layer
from orlop.data.layouts.measures import UNIT_HEADERS, in_spec_unit, unit_column
from orlop.data.names import folded, unit_of
from orlop.data.origin import Cells, shown
from orlop.data.schema import Field
from orlop.data.sheet import Sheet
from orlop.data.units import conversion, is_unit
from orlop.errors import DataError, suggestion

_MOST_NAMES = 10_000
_WORDY = (*UNIT_HEADERS, "note", "notes", "comment", "comments", "description", "remark", "remarks", "source")


def read_scalar(layer: Layer, field: Field, cells: Cells) -> None:
    """One value, which a column may repeat."""
    filled = np.flatnonzero(~blanks(cells))
    for entry in filled[1:]:
        if cells[entry] != cells[filled[0]]:
            raise cells.error(int(entry), f"{field.name!r} has no index, so it takes one value only.")
    if len(filled):
        layer.add(Entries(field, cells.origin, (), cells.take(filled[:1]), "everywhere"))
    elif len(cells) and field.default is None:
        raise cells.error(0, f"{field.name!r} needs a value, but the cell is empty.")
    elif len(cells):
        layer.notices.append(f"{cells.place(0)}: {field.name!r} is empty, so it keeps its default.")


def read_named_values(layer: Layer, sheet: Sheet) -> bool:
    """Read a `name,value` table, with or without that header, and say whether it is one."""
    fields, names = layer.schema.fields, layer.names
    if len(sheet.headers) < 2:
        return False
    headless = _is_headless(layer, sheet)
    if headless:
        sheet = _headed(sheet)
    headers = sheet.headers
    column = next((k for k, each in enumerate(headers) if names.is_value(each)), None)
    if column is None or (not headless and any(map(names.find, headers))):
        return False
    for key in (k for k in range(len(headers)) if k != column):
        labels = sheet.labels(key)
        listed = [labels[k] for k in range(min(len(sheet), _MOST_NAMES))]
        if any(_field(layer, name) for name in listed):
            break
    else:
        return False
    if len(sheet) > _MOST_NAMES:
        raise DataError(f"{sheet.origin.name} lists {len(sheet):,} names, and the limit is {_MOST_NAMES:,}.")
    values, units = sheet.values(column), unit_column(layer, sheet, None, column)
    beside = column + 1 if column + 1 < len(headers) and column + 1 != key else None
    for k, name in enumerate(listed):
        field, cell = _field(layer, name), values.take([k])
        if field is not None and field.kind in ("param", "map"):
            after = "" if beside is None else sheet.values(beside)[k]
            if beside is not None and sheet.origin.commas and folded(headers[beside]) in ("", *_WORDY):
                _refuse_cut_number(cell, "" if beside == units and after == "1" else after)
            stated = [unit_of(names.renamed(name)), unit_of(headers[column])]
            if units is not None:
                stated.append(unit_text(sheet.values(units)[k]))
            elif (
                field.unit and after != "" and not headers[column + 1] and _is_meant(unit_text(after), field)
            ):
                stated.append(unit_text(after))
            read_scalar(layer, field, in_spec_unit(layer, field, cell, stated, captions=sheet.captions))
        elif sheet.origin.typed:
            layer.skip(name, f"{shown(name)} in {cell.place(0)}", cells=1 + (cell[0] != ""))
        else:
            raise DataError(f"{cell.place(0)}: {shown(name)} is no parameter.{suggestion(name, fields)}")
    for k, header in enumerate(headers):
        if k not in (key, column, units) and sheet.origin.typed and (count := sheet.count(k)):
            filled = [cell for cell in sheet.values(k).items if cell != ""]
            if header != "" or not all(map(_is_short_unit, filled)):
                place = f"column {shown(header) if header != '' else k + 1} of {sheet.origin.name}"
                layer.skip(header, place, cells=count, quiet=folded(header) in _WORDY)
    return True


def unit_text(cell: object) -> str:
    return cell.strip("[] ") if isinstance(cell, str) else "" if cell is None or cell != cell else str(cell)


def _is_meant(text: str, field: Field) -> bool:
    """Whether a cell beside a value, under no header, is its unit rather than a remark."""
    return conversion(text, field.unit) is not None or _is_short_unit(text)


def _is_short_unit(cell: object) -> bool:
    return isinstance(cell, str) and " " not in cell and is_unit(cell.strip("[]"))


def _field(layer: Layer, name: object) -> Field | None:
    found = layer.names.find(name) or (isinstance(name, str) and layer.names.find(name.rstrip(":= ")))
    return layer.schema.fields.get(found or "")


def _is_headless(layer: Layer, sheet: Sheet) -> bool:
    """Whether the first row is a name and a number, and it or a later row names a scalar."""
    if not is_numeric(sheet.headers[1]) or not isinstance(sheet.headers[0], str):
        return False
    later = [sheet.labels(0)[k] for k in range(min(len(sheet), 200))] if sheet.origin.typed else []
    fields = [_field(layer, name) for name in (sheet.headers[0], *later)]
    if layer.names.find(sheet.headers[0]) in layer.names.indices or (
        len(sheet.headers) > 3 and not fields[0]
    ):
        return False
    return any(each is not None and each.kind == "param" and not each.indices for each in fields)


def _headed(sheet: Sheet) -> Sheet:
    columns = [objects([header, *sheet.values(k).items]) for k, header in enumerate(sheet.headers)]
    headers = ["name", "value", *[""] * (len(columns) - 2)]
    return replace(sheet, headers=headers, columns=columns, rows=[sheet.header_row or 0, *sheet.rows])


def _refuse_cut_number(cell: Cells, after: object) -> None:
    if re.fullmatch(r"[-+]?[\d.]+", str(cell[0])) and re.fullmatch(r"\d+(?:\.\d+)?", str(after)):
        raise cell.error(
            0,
            f"{shown(cell[0])} is followed by {shown(after)}, so the number seems to be cut at its comma. "
            "In a CSV file, a cell that holds the separator needs quotes.",
        )
