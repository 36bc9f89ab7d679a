"""Inputs with no index, from a table of names and values or from a column of their own."""

import numpy as np

from orlop.data.cells.numbers import blanks, reading
from orlop.data.entries import Entries, objects
from orlop.data.layer import Layer
from orlop.data.names import VALUE, folded
from orlop.data.origin import Cells, shown
from orlop.data.schema import Field
from orlop.data.sheet import Sheet
from orlop.errors import DataError, suggestion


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
    fields, headers = layer.schema.fields, sheet.headers
    if len(headers) < 2:
        return False
    first = fields.get(layer.names.find(headers[0]) or "")
    headless = first is not None and first.kind == "param" and not first.indices and _is_number(headers[1])
    column = 1 if headless else next((k for k, each in enumerate(headers) if folded(each) in VALUE), None)
    if column is None or (not headless and any(map(layer.names.find, headers))):
        return False
    values = sheet.values(column)
    for names in (sheet.labels(k) for k in range(len(headers)) if k != column):
        listed = [names[k] for k in range(min(len(sheet), 10_000))]
        if headless or any(layer.names.find(name) in fields for name in listed):
            break
    else:
        return False
    pairs = [(name, values.take([k])) for k, name in enumerate(listed)]
    if headless:
        pairs.insert(0, (headers[0], Cells(objects(headers[1:2]), sheet.origin, lambda _: "first row")))
    for name, cell in pairs:
        field = fields.get(layer.names.find(name) or "")
        if field is not None and field.kind in ("param", "map"):
            read_scalar(layer, field, cell)
        elif sheet.origin.typed:
            layer.skip(name, f"{shown(name)} in {cell.place(0)}")
        else:
            raise DataError(f"{cell.place(0)}: {shown(name)} is no parameter.{suggestion(name, fields)}")
    return True


def _is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return reading(cell, ".") is not None or reading(cell, ",") is not None
    return isinstance(cell, int | float)
