"""What a table gives, from its name and its headers: long form, a matrix, a set, or scalars."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.data.cells.numbers import blanks
from orlop.data.entries import Entries, objects
from orlop.data.layer import Layer
from orlop.data.layouts.matrices import key_columns, matrix
from orlop.data.layouts.measures import in_spec_unit, unit_column, with_unit_row
from orlop.data.layouts.scalars import read_named_values, read_scalar
from orlop.data.names import PLAIN, VALUE, folded, is_plural, stem_of, unit_of
from orlop.data.origin import Cells, shown
from orlop.data.schema import Field
from orlop.data.sheet import Sheet
from orlop.data.totals import is_total, refuse_totals
from orlop.data.units import Conversion, conversion, is_unit
from orlop.errors import DataError
from orlop.model.blocks import subscripted


def read_sheet(layer: Layer, sheet: Sheet) -> bool:
    """Add what the sheet gives to the layer, and say whether any of it was understood."""
    names = layer.names
    sheet = replace(sheet, name=names.renamed(sheet.name), headers=[*map(names.renamed, sheet.headers)])
    sheet = with_unit_row(layer, sheet)
    given, skipped = len(layer.entries), len(layer.unread)
    reader = _Reader(layer, sheet)
    if not reader.read():
        return False
    inputs = [*layer.entries][given:] or [str(reader.named[column]) for column in reader.used]
    cells = sheet.count() - sum(each.cells for each in layer.unread[skipped:])
    layer.account.add(sheet.origin.name, cells, f"read: {', '.join(inputs)}")
    return True


class _Reader:
    def __init__(self, layer: Layer, sheet: Sheet) -> None:
        self.layer, self.sheet, self.fields = layer, sheet, layer.schema.fields
        self.named = [layer.names.find(header) for header in sheet.headers]
        self.own = self.fields.get(layer.names.find(sheet.name) or "")
        self.used: set[int] = set()

    def read(self) -> bool:
        sheet, own = self.sheet, self.own
        self._check_set_units()
        if own is None and read_named_values(self.layer, sheet):
            return True
        if own is not None and (down := self._matrix_keys(own)):
            self._matrix(own, down)
            return True
        if own is not None and (own.kind == "set" or own.name not in self.named):
            self._own(own)
        for column, name in enumerate(self.named):
            field = self.fields.get(name or "")
            if field is not None and field.kind != "set":
                self._column(field, column)
        if not self.used:
            self._bare_keys()
        if not self.used:
            return False
        for column, header in enumerate(sheet.headers):
            if column not in self.used:
                self._leftover(column, header)
        return True

    def _check_set_units(self) -> None:
        for header, name in zip(self.sheet.headers, self.named, strict=True):
            field = self.fields.get(self.layer.schema.index_sets.get(name or "", ""))
            if (
                field
                and field.unit
                and (unit := unit_of(header))
                and is_unit(unit)
                and conversion(unit, field.unit) != Conversion()
            ):
                raise DataError(
                    f"{self.sheet.origin.name}, column {shown(header)}: the spec has {field.name!r} in "
                    f"{field.unit}, and the labels of a set are not converted."
                )

    def _leftover(self, column: int, header: Any) -> None:
        sheet, name = self.sheet, self.named[column]
        if name is not None and self.named.index(name) != column:
            raise DataError(f"{sheet.origin.name}: two columns are named {name!r}.")
        if header is not None and header != "":
            self.layer.skip(
                header, f"column {shown(header)} of {sheet.origin.name}", cells=sheet.count(column)
            )
        elif sheet.origin.typed and column > min(self.used):
            cells = sheet.values(column)
            entry = int(np.argmin(blanks(cells)))
            raise cells.error(
                entry,
                f"{shown(cells[entry])} lies in column {column + 1}, which has no header. "
                "In a CSV file, a cell that holds the separator needs quotes.",
            )
        elif sheet.origin.typed:
            # pandas numbers the rows in a first column with no header.
            numbering = all(str(cell).isdigit() for cell in sheet.values(column).items[:1000])
            place = f"column {column + 1} of {sheet.origin.name}, which has no header"
            self.layer.skip("", place, cells=sheet.count(column), quiet=numbering)

    def _plain(self, words: Sequence[str] = PLAIN) -> list[int]:
        """The unused columns with a header such as `value`."""
        headers = enumerate(self.sheet.headers)
        return [
            k
            for k, header in headers
            if (folded(header) in words or stem_of(header) in VALUE)
            and not self.named[k]
            and k not in self.used
        ]

    def _keys(self, field: Field, spare: Sequence[int] = ()) -> list[int]:
        """The key columns. Those that no header names are taken, in order, from `spare`."""
        found = key_columns(self.layer.schema, field, self.named, spare, self.sheet.origin)
        for index, column in zip(field.indices, found, strict=True):
            if column is None:
                headers = [header for header in self.sheet.headers if header not in (None, "")]
                raise DataError(
                    f"{self.sheet.origin.name}: {subscripted(field.name, field.indices)} needs a column "
                    f"named {index!r}; the columns are {', '.join(map(shown, headers[:12]))}."
                    f"{_misspelt(index, headers)}"
                )
        return [column for column in found if column is not None]

    def _unnamed_keys(self) -> list[int]:
        """Columns that may be keys with no name: a pandas index, or what it becomes in a file."""
        headers = self.sheet.headers
        return [k for k in range(self.sheet.levels) if headers[k] is None] or [0] * ("" in headers[:1])

    def _own(self, field: Field) -> None:
        """The input that the table is named for, where no column has its name."""
        sheet = self.sheet
        if field.kind == "set":
            self._members(field)
        elif values := self._plain(VALUE):
            self._column(field, values[0])
        elif field.kind == "relation":
            unheaded = all(isinstance(header, int) for header in sheet.headers)
            self._long(field, self._keys(field, range(len(sheet.headers)) if unheaded else ()), None)
        elif not field.indices and len(sheet.headers) == 1 and not len(sheet):
            cell = Cells(objects(sheet.headers), sheet.origin)
            read_scalar(self.layer, field, in_spec_unit(self.layer, field, cell, [], captions=[sheet.name]))
            self.used.add(0)
        else:
            keys = self._keys(field, self._unnamed_keys())
            rest = [k for k in range(len(sheet.headers)) if k not in keys]
            targets = [
                k for k in rest if self.layer.schema.index_sets.get(self.named[k] or "", 0) == field.target
            ]
            lone = len(rest) == 1 and self.named[rest[0]] is None
            # In a file, a column of another name may hold something else, or be misspelt.
            if not targets and not (
                lone and (not sheet.origin.typed or sheet.headers[rest[0]] in ("", 0, "0"))
            ):
                raise DataError(
                    f"{sheet.origin.name}: no column is named 'value' or {field.name!r}."
                    f"{_misspelt('value', sheet.headers) or _misspelt(field.name, sheet.headers)}"
                )
            if targets and keys:
                self._long(field, keys, targets[0])
            else:
                self._column(field, (targets or rest)[0])

    def _members(self, field: Field) -> None:
        as_index = replace(field, indices=(field.name,), sets=(field.name,))
        spare = self._plain()[:1] or self._unnamed_keys()
        if not self.sheet.origin.typed and len(self.sheet.headers) == 1:
            spare = [0]
        (column,) = self._keys(as_index, spare)
        self.named[column] = self.named[column] or field.name
        self.layer.add(Entries(field, self.sheet.origin, [self.sheet.labels(column)], table=self.sheet.name))
        self.used.add(column)

    def _bare_keys(self) -> None:
        """A table that gives no parameter may still give its set. One named like `sites` is meant to."""
        sheet, index_sets = self.sheet, self.layer.schema.index_sets
        columns = [k for k, name in enumerate(self.named) if name in index_sets]
        if len(columns) == 1 and (field := self.fields.get(index_sets[self.named[columns[0]] or ""])):
            self.layer.keyed.append(
                Entries(field, sheet.origin, [sheet.labels(columns[0])], table=sheet.name)
            )
            if is_plural(sheet.name, field.name):
                self.used.add(columns[0])

    def _column(self, field: Field, column: int) -> None:
        sheet = self.sheet
        if self.named[column] == field.name and self.named.index(self.named[column]) != column:
            raise DataError(f"{sheet.origin.name}: two columns are named {field.name!r}.")
        if field.indices:
            lone = field.kind == "relation" and len(sheet.headers) == len(field.indices) == 1
            if lone:
                self._long(field, [column], None)
            else:
                self._long(field, self._keys(field, self._unnamed_keys()), column)
            return
        self.used.add(column)
        read_scalar(self.layer, field, self._values(field, column))

    def _values(self, field: Field, column: int) -> Cells:
        """A column in the spec's unit."""
        sheet, by_row = self.sheet, None
        units = unit_column(self.layer, sheet, field, column) if field.unit else None
        if units is not None and self._is_unit_of(field, column, units):
            self.used.add(units)
            by_row = sheet.values(units).items
        stated = [unit_of(sheet.headers[column])]
        return in_spec_unit(
            self.layer, field, sheet.values(column), stated, by_row, [sheet.name, *sheet.captions]
        )

    def _is_unit_of(self, field: Field, column: int, units: int) -> bool:
        """A column `unit` may name generating units, or speak of only one of several inputs."""
        texts = {each for each in self.sheet.values(units).items[:1000] if isinstance(each, str) and each}
        if any(conversion(text.strip("[] "), field.unit) for text in texts):
            return True
        inputs = [
            k
            for k, name in enumerate(self.named)
            if name and name in self.fields and self.fields[name].kind == "param"
        ]
        return (len(inputs) <= 1 or units == column + 1) and bool(texts) and all(map(is_unit, texts))

    def _long(self, field: Field, keys: list[int], column: int | None) -> None:
        sheet = self.sheet
        self.used.update(keys, () if column is None else (column,))
        labels = [sheet.labels(key) for key in keys]
        values = None if column is None else self._values(field, column)
        if len(keys) == 1 and (field.kind != "relation" or values is not None):
            self.layer.keyed.append(Entries(field, sheet.origin, labels, values, table=sheet.name))
            last = len(sheet) - 1
            if (
                values is not None
                and sheet.origin.typed
                and field.kind == "param"
                and last > 0
                and is_total(labels[0][last])
            ):
                refuse_totals(labels[0], values, [last])
        if (
            values is not None
            and (empty := blanks(values)).any()
            and self._may_be_empty(field, empty, len(keys))
        ):
            filled = np.flatnonzero(~empty)
            labels, values = [cells.take(filled) for cells in labels], values.take(filled)
        self.layer.add(Entries(field, sheet.origin, labels, values, table=sheet.name))

    def _may_be_empty(self, field: Field, empty: Any, keys: int) -> bool:
        """Whether empty cells are entries left out, rather than values that were lost."""
        if field.kind == "relation":
            return True
        if field.kind == "map" or field.default is None or len(self.sheet.headers) == keys + 1:
            return False
        self.layer.notices.append(
            f"{self.sheet.origin.name}: {field.name!r} is empty in {empty.sum():,} of {len(empty):,} rows, "
            f"first in row {self.sheet.rows[np.argmax(empty)]}. They keep the default or an earlier value."
        )
        return True

    def _matrix_keys(self, field: Field) -> list[int]:
        """The key columns, if the last index runs across: no column is named for it, nor for the values."""
        headers, down = self.sheet.headers, len(field.indices) - 1
        if down < 1 or len(headers) <= down or self._plain(VALUE) or field.name in self.named[1:]:
            return []
        named = [k for k, name in enumerate(self.named) if name in self.layer.schema.index_sets]
        if any(k >= down for k in named):
            return named if len(named) == down and len(headers) > down + 1 and all(headers) else []
        if not self.sheet.origin.typed and not self.sheet.levels and not all(self.named[:down]):
            return []
        wide = field.kind != "relation" or len(headers) > len(field.indices) or headers[0] in ("", None)
        return list(range(down)) if wide else []

    def _matrix(self, field: Field, down: list[int]) -> None:
        sheet, corner = self.sheet, [self.named[k] for k in down]
        if corner == [field.name]:
            corner = [None]
        elif corner == [None]:
            # A corner such as "plant \ market" names the index that runs down first.
            corner = [self.layer.names.find(str(sheet.headers[0]).replace("\\", "/").partition("/")[0])]
        units = unit_column(self.layer, sheet, field, 0) if field.unit else None
        units = units if units is not None and self._is_unit_of(field, units - 1, units) else None
        rest = [k for k in range(len(sheet.headers)) if k not in (*down, units)]
        if not rest:
            raise DataError(f"{sheet.origin.name}: no column holds the values of {field.name!r}.")
        columns = [sheet.values(k).items for k in rest]
        kinds = {getattr(column.dtype, "kind", "O") for column in columns}
        values = np.column_stack(
            [np.asarray(column, None if kinds <= set("biuf") else object) for column in columns]
        )
        top = "header" if sheet.header_row is None else f"row {sheet.header_row}"
        # With no corner, which way the matrix lies is told from its labels, so they must be exact.
        origin = replace(sheet.origin, heading=sheet.origin.typed and any(corner))
        across = Cells(
            objects([sheet.headers[k] for k in rest]), origin, lambda k: f"{top}, column {rest[k] + 1}"
        )
        labels = [sheet.labels(k) for k in down]
        captions = [sheet.name, *sheet.captions, *(sheet.headers[k] for k in down)]
        by_row = None if units is None else np.repeat(sheet.values(units).items, len(rest))
        cells = Cells(values.ravel(), sheet.origin, lambda k: sheet.spot(rest[k % len(rest)])(k // len(rest)))
        values = in_spec_unit(self.layer, field, cells, [], by_row, captions).items.reshape(values.shape)
        self.layer.add(
            matrix(self.layer.schema, field, [*labels, across], [*corner, None], values, sheet.rows)
        )


def _misspelt(name: str, headers: Sequence[Any]) -> str:
    near = difflib.get_close_matches(name, [str(header) for header in headers[:100]], n=1)
    return f" Did you mean {name!r} for {near[0]!r}?" if near else ""
