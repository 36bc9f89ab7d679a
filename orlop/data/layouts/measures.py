"""The unit that a table states for an input, wherever it does, and the values in the spec's unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.cells.numbers import Measured, blanks, is_numeric, numbers
from orlop.data.layer import Layer
from orlop.data.names import folded, stem_of, unit_of
from orlop.data.origin import Cells, shown
from orlop.data.schema import Field
from orlop.data.sheet import Sheet
from orlop.data.units import Conversion, conversion, is_unit
from orlop.errors import DataError

UNIT_HEADERS = ("unit", "units", "uom", "unit_of_measure")
_NO_UNIT = ("", "-", "–", "—")
_IN_PROSE = re.compile(
    r"[(\[](?:in )?([^()\[\]]+)[)\]]|(?:\bin|\bunits? ?[:=]?|,) +([^\s,;()]+(?: (?:per|of) \S+)?)",
    re.IGNORECASE,
)
_AFTER_NUMBER = re.compile(r"([-+−]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[€$£%°]).{0,30})")


def with_unit_row(layer: Layer, sheet: Sheet) -> Sheet:
    """A row of units under the header becomes part of the header."""
    names, fields = layer.names, layer.schema.fields
    if not sheet.origin.typed or len(sheet) < 2 or not 1 < len(sheet.headers) < 2000:
        return sheet
    named = [names.find(header) or "" for header in sheet.headers]
    valued = [
        k
        for k, name in enumerate(named)
        if (name in fields and fields[name].kind == "param")
        or (not name and names.is_value(sheet.headers[k]))
    ]
    row = [sheet.values(k)[0] for k in range(len(named))]
    stated = [k for k in valued if row[k] != ""]
    if not stated or not all(isinstance(cell, str) and not is_numeric(cell) for cell in row):
        return sheet
    units = [cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell for cell in row]
    keys = [k for k, name in enumerate(named) if name in names.indices]
    blank = all(units[k] != row[k] or folded(row[k]) in ("", "_", *UNIT_HEADERS) for k in keys)
    if not blank or not any(named) or not any(units[k] != row[k] or is_unit(units[k]) for k in stated):
        return sheet
    if any(_AFTER_NUMBER.fullmatch(row[k]) and not row[k].startswith("1000") for k in stated):
        return sheet
    headers = [
        f"{header} ({units[k]})"
        if k in stated and units[k] not in _NO_UNIT and not unit_of(header)
        else header
        for k, header in enumerate(sheet.headers)
    ]
    captions = (
        *sheet.captions,
        *(f"{sheet.headers[k]} ({units[k]})" for k in stated if unit_of(sheet.headers[k])),
    )
    layer.account.add(f"{sheet.origin.name}, row {sheet.rows[0]}", sum(cell != "" for cell in row), "units")
    columns = [sheet.values(k).items[1:] for k in range(len(row))]
    return replace(sheet, headers=headers, columns=columns, rows=sheet.rows[1:], captions=captions)


def unit_column(layer: Layer, sheet: Sheet, field: Field | None, column: int) -> int | None:
    """The column with each row's unit: one named for the input, or else the next plain one."""
    free = {k: folded(header) for k, header in enumerate(sheet.headers) if not layer.names.find(header)}
    own = [
        k
        for k, header in free.items()
        if field and header in (f"{folded(field.name)}_{each}" for each in UNIT_HEADERS)
    ]
    plain = [k for k, header in free.items() if header in UNIT_HEADERS]
    return next(iter(own or [k for k in plain if k > column] or plain), None)


def captioned(layer: Layer, field: Field, captions: Sequence[Any]) -> Iterator[str]:
    """The units that a table's name, titles and notes state for an input."""
    for caption in captions if field.unit else ():
        text = str(layer.names.renamed(caption))[:300]
        # A symbol such as kW may stand alone, where a word such as "hours" names the table.
        symbol = 1 < len(text) < 12 and not re.fullmatch(r"[A-Za-z][a-z]{2,}|[A-Z]{4,}|.*\d.*", text)
        if symbol and not layer.names.find(text) and conversion(text, field.unit):
            yield text
        for clause in re.split(r";|\. |,(?=[^,]* in )| and ", text):
            about = layer.names.mentioned(clause) - layer.names.indices
            for found in _IN_PROSE.finditer(clause) if not about or field.name in about else ():
                unit = (found[1] or found[2]).strip(" .")
                if unit in ("a", "A") or is_numeric(unit.replace("'000", "k")):
                    continue
                scale = re.match(r"(?i)(?:thousand|million|billion|'000)", unit)
                named = about and found[1] and stem_of(clause) == folded(field.name)
                if conversion(unit, field.unit) or scale or (named and is_unit(unit)):
                    yield unit


def in_spec_unit(
    layer: Layer,
    field: Field,
    cells: Cells,
    stated: Sequence[str],
    by_row: Any = None,
    captions: Sequence[Any] = (),
) -> Cells:
    """The values, converted. A cell's own unit comes first, then `by_row`, `stated` and the captions."""
    if not field.unit or field.kind != "param" or not len(cells):
        return cells
    given = [unit for unit in stated if unit not in _NO_UNIT]
    about = [each for each in captions if not given or stem_of(each) == folded(field.name)]
    given += captioned(layer, field, about)
    ways = {unit: _conversion(field, unit, cells, 0) for unit in given}
    if len(set(ways.values())) > 1:
        raise DataError(
            f"{cells.origin.name} gives {field.name!r} in {' and in '.join(ways)}. Keep one unit."
        )
    cells, own = _with_own_units(cells, field)
    if own is None and by_row is None and all(way == Conversion() for way in ways.values()):
        return cells
    units = np.full(len(cells), given[0] if given else field.unit, object)
    for closer in (by_row, own):
        if closer is not None:
            texts = (
                pd.Series(np.asarray(closer), dtype=object)
                .fillna("")
                .astype(str)
                .str.strip("[] ")
                .to_numpy(object)
            )
            units = np.where(np.isin(texts, _NO_UNIT), units, texts)
    filled = np.flatnonzero(~blanks(cells))
    codes, distinct = pd.factorize(units[filled])
    found = [
        _conversion(field, unit, cells, filled[np.argmax(codes == k)]) for k, unit in enumerate(distinct)
    ]
    if all(way == Conversion() for way in found):
        return cells
    values = numbers(cells.take(filled), field.name)
    for k, way in enumerate(found):
        values[codes == k] = way(values[codes == k])
        if way != Conversion():
            layer.notices.append(
                f"{cells.origin.name}: {field.name!r} was converted from {distinct[k]} to {field.unit}."
            )
    items = np.full(len(cells), "", object) if len(filled) < len(cells) else values
    items[filled] = values
    return Cells(items, cells.origin, cells.spot)


def _conversion(field: Field, unit: str, cells: Cells, entry: int) -> Conversion:
    way = conversion(unit, field.unit)
    if way is None:
        raise cells.error(
            int(entry),
            f"the spec has {field.name!r} in {field.unit}, "
            f"and the unit {shown(unit)} cannot be converted to that.",
        )
    return way


def _with_own_units(cells: Cells, field: Field) -> tuple[Cells, Any]:
    """Cells such as `500 kW`, typed so or shown so by their format, as numbers and units."""
    items = cells.items
    if not cells.origin.typed or items.dtype != object:
        return cells, None
    kinds = set(map(type, items))
    texts = "".join(items if kinds == {str} else [each for each in items if isinstance(each, str)])
    if Measured not in kinds and not re.search(r"[^\d.,eE+\- ]", texts):
        return cells, None
    items, units = items.copy(), np.full(len(items), "", object)
    for k, item in enumerate(items):
        if isinstance(item, Measured) and is_unit(item.unit):
            units[k] = item.unit
        found = _AFTER_NUMBER.fullmatch(item) if isinstance(item, str) and not is_numeric(item) else None
        if found and conversion(found[2], field.unit):
            items[k], units[k] = found[1], found[2]
    return replace(cells, items=items), units
