"""What a dict of Python, NumPy, pandas and Polars objects gives."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import limits
from orlop.data.cells.numbers import reading
from orlop.data.entries import Entries, objects
from orlop.data.layer import Layer
from orlop.data.layouts.matrices import axis_order, matrix
from orlop.data.layouts.measures import in_spec_unit
from orlop.data.layouts.tables import read_sheet
from orlop.data.names import unit_of
from orlop.data.origin import Cells, Origin, shown
from orlop.data.schema import Field
from orlop.data.sheet import FILE_ROW, Coded, Sheet, from_frame, levels_of
from orlop.errors import DataError, suggestion
from orlop.model.blocks import subscripted
from orlop.model.cells import is_number
from orlop.model.matching import from_xarray, name_of


def read_mapping(layer: Layer, data: Mapping[Any, Any], file: str = "") -> None:
    """Add each named value to the layer. `file` names the document that the dict was read from."""
    for key, value in data.items():
        name = layer.names.renamed(name_of(key))
        if name in layer.schema.derived:
            how = next(each for each in layer.schema.derivations if layer.schema.derived[name] in each.fields)
            raise DataError(
                f"{file or 'The data'} has {name!r}, which the spec derives ({how.origin}). Leave it out, "
                f"or change what it follows from.{suggestion('', sorted(how.reads))}"
            )
        field = layer.schema.fields.get(
            (layer.names.find(name) or "") if file or name != name_of(key) else name
        )
        origin = Origin(f"{file}, {name!r}" if file else f"data[{name!r}]", layer.options, typed=bool(file))
        stated = [unit_of(name), str(value.attrs.get("units", "")) if hasattr(value, "dims") else ""]
        value = native(value)
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, pd.DataFrame) and value.index.name == FILE_ROW:
            origin = value.attrs.get("origin", origin)
        if field is not None and isinstance(value, pd.DataFrame) and _is_wide(layer, field, value):
            add_entries(layer, _wide(layer, field, value, origin), stated)
        elif (sheet := _as_sheet(layer, field, str(name), value, origin)) is not None:
            if not read_sheet(layer, sheet):
                raise _unknown(layer, name, file)
        elif field is None:
            raise _unknown(layer, name, file)
        else:
            entries = _entries(layer, field, value, origin)
            add_entries(layer, entries, stated)
            if len(entries.keys) == 1 and entries.values is not None:
                layer.keyed.append(entries)


def add_entries(layer: Layer, entries: Entries, stated: Sequence[str] = ()) -> None:
    """Add entries that come from no table, in the spec's unit."""
    if entries.values is not None:
        entries = replace(entries, values=in_spec_unit(layer, entries.field, entries.values, stated))
    layer.add(entries)
    cells = len(entries.values or ()) + sum(map(len, entries.keys))
    layer.account.add(entries.origin.name, cells, f"read: {entries.field.name}")


def _unknown(layer: Layer, name: Any, file: str) -> DataError:
    near = suggestion(name, layer.schema.fields)
    return DataError(f"{file or 'The data'} has {shown(name)}, which is no input of the spec.{near}")


def native(value: Any) -> Any:
    """Polars and xarray objects as pandas or NumPy holds them, with no need of pyarrow."""
    if type(value).__module__.partition(".")[0] != "polars":
        return from_xarray(value)
    value = value.collect() if hasattr(value, "collect") else value
    if hasattr(value, "columns"):
        return pd.DataFrame({name: native(value[name]) for name in value.columns}, copy=False)
    zoned = getattr(value.dtype, "time_zone", None)
    return pd.DatetimeIndex(value.to_list()) if zoned else value.to_numpy()


def _as_sheet(layer: Layer, field: Field | None, name: str, value: Any, origin: Origin) -> Sheet | None:
    """A DataFrame, a list of records, or a dict of columns."""
    if isinstance(value, pd.DataFrame):
        sheet = from_frame(name, value, origin)
        if not sheet.levels and value.index.name is None and _needs_key(layer, field, sheet):
            headers, columns = [None, *sheet.headers], [value.index, *sheet.columns]
            return replace(sheet, headers=headers, columns=columns, levels=1)
        return sheet
    if isinstance(value, list) and value and all(isinstance(each, Mapping) for each in value):
        headers = list(dict.fromkeys(header for record in value for header in record))
        absent = "" if origin.typed else None
        columns = [objects([record.get(header, absent) for record in value]) for header in headers]
        return Sheet(name, origin, headers, columns, range(1, len(value) + 1))
    if isinstance(value, Mapping) and value and all(map(_is_sequence, value.values())):
        if field is not None and not any(header in layer.schema.index_sets for header in value):
            return None
        lengths = {len(column) for column in value.values()}
        if len(lengths) > 1:
            raise DataError(
                f"{origin.name}: the columns differ in length ({min(lengths)} to {max(lengths)})."
            )
        return Sheet(
            name, origin, list(value), [objects(each) for each in value.values()], range(1, max(lengths) + 1)
        )
    return None


def _needs_key(layer: Layer, field: Field | None, sheet: Sheet) -> bool:
    """Whether a DataFrame's unnamed integer index must be its key, as no column could be."""
    given = [layer.schema.fields.get(layer.names.find(header) or "") for header in sheet.headers]
    if given == [None] and layer.names.find(sheet.headers[0]) is None:
        given = [field]
    return all(each is not None and each.kind in ("param", "map") for each in given) and any(
        each is not None and each.indices for each in given
    )


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Index) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _is_wide(layer: Layer, field: Field, frame: pd.DataFrame) -> bool:
    """Whether a DataFrame has one index across its columns and the others in its own index."""
    if (
        frame.index.nlevels + 1 != len(field.indices)
        or frame.index.name == FILE_ROW
        or frame.columns.nlevels > 1
    ):
        return False
    first = frame.columns[: len(field.indices) + 1]
    if any(layer.names.find(header) in layer.schema.index_sets for header in first):
        return False
    if any(map(layer.names.heads, first)):
        return layer.names.find(frame.columns.name) in layer.schema.index_sets
    if field.kind != "relation":
        return True
    # Two unnamed columns are a list of pairs, unless they hold nothing but 0 and 1 under labels.
    unheaded = frame.shape[1] == len(field.indices) and isinstance(frame.columns, pd.RangeIndex)
    return not unheaded or frame.index.name is not None or frame.columns.name is not None


def _wide(layer: Layer, field: Field, frame: pd.DataFrame, origin: Origin) -> Entries:
    down = _levels(frame.index, origin)
    across = Cells(frame.columns, origin, lambda k: f"column {shown(frame.columns[k])}")
    names = [layer.names.find(name) for name in frame.index.names]
    names.append(layer.names.find(frame.columns.name))
    return matrix(layer.schema, field, [*down, across], names, frame.to_numpy(), frame.index)


def _levels(index: pd.Index, origin: Origin) -> list[Cells]:
    def spot(entry: int) -> str:
        return f"row {entry}"

    return [
        Cells(level.levels, origin, spot, level.codes)
        if isinstance(level, Coded)
        else Cells(level, origin, spot)
        for level in levels_of(index)
    ]


def _entries(layer: Layer, field: Field, value: Any, origin: Origin) -> Entries:
    if field.kind == "set":
        if isinstance(value, set | frozenset) and any(isinstance(label, str) for label in value):
            layer.notices.append(f"{origin.name} is a Python set, which has no order, so it was sorted.")
        return Entries(field, origin, [_members(field, value, origin)])
    if isinstance(value, pd.Series) and field.indices:
        if field.kind == "relation" and len(field.indices) == 1 and not _is_flags(value):
            return Entries(field, origin, [_members(field, value, origin)])
        values = Cells(value.to_numpy(), origin, lambda k: f"row {k}")
        return Entries(
            field, origin, _index_keys(layer, field, value.index, origin), values, table=field.name
        )
    if isinstance(value, Mapping) and field.indices:
        return _from_dict(field, value, origin)
    if field.kind == "relation":
        return _relation(layer, field, value, origin)
    if not pd.api.types.is_list_like(value):
        return Entries(field, origin, (), Cells(objects([value]), origin), "everywhere")
    if isinstance(value, Set | Mapping) or not field.indices:
        wanted = "values by label, or in set order" if field.indices else "one value, as it has no index"
        raise DataError(f"{origin.name}: {field.name!r} takes {wanted}, not a {type(value).__name__}.")
    array = _array(value, origin)
    if _is_rows(field, array):
        *labels, last = (Cells(column, origin, lambda k: f"item {k + 1}") for column in array.T)
        return Entries(field, origin, labels, last, table=field.name)
    return Entries(field, origin, (), Cells(array.ravel(), origin), "grid", array.shape)


def _is_rows(field: Field, array: Any) -> bool:
    """Whether each row is a key and its value, where that cannot be taken for an array of values."""
    if array.ndim != 2 or array.shape[1] != len(field.indices) + 1 or array.dtype != object:
        return False
    texts = [label for label in array[:1, :-1].ravel() if isinstance(label, str)]
    return len(field.indices) != 2 or (
        field.kind == "param" and any(reading(text, ".") is None for text in texts)
    )


def _is_flags(series: pd.Series) -> bool:
    """Whether a Series marks members of its index, rather than lists them."""
    labelled = series.index.name is not None or not isinstance(series.index, pd.RangeIndex)
    return series.dtype.kind == "b" or (labelled and bool(series.isin([0, 1]).all()))


def _array(value: Any, origin: Origin) -> Any:
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if hasattr(value, "toarray"):
        return value.toarray()
    if isinstance(value, np.ndarray | pd.Index):
        return np.asarray(value)
    try:
        listed = list(value)
        array = np.array(listed)
        return array if array.dtype.kind in "biuf" else np.array(listed, dtype=object)
    except ValueError:
        raise DataError(f"{origin.name}: the lists differ in length, so they have no one shape.") from None


def _members(field: Field, value: Any, origin: Origin) -> Cells:
    if isinstance(value, set | frozenset):
        value = sorted(value, key=lambda label: (type(label).__name__ * (not is_number(label)), label))
    if not pd.api.types.is_list_like(value) or isinstance(value, Mapping) or getattr(value, "ndim", 1) != 1:
        raise DataError(f"{origin.name}: {field.name!r} takes a list of labels, not {shown(value)}.")
    if isinstance(value, range):
        value = pd.RangeIndex(value)
    elif isinstance(value, pd.Series):
        value = pd.Index(value)
    elif not isinstance(value, pd.Index | np.ndarray):
        value = objects(list(value))
    return Cells(value, origin, lambda k: f"item {k + 1}")


def _index_keys(layer: Layer, field: Field, index: pd.Index, origin: Origin) -> list[Cells]:
    """The levels of an index in the order of the field's indices, by name where they have names."""
    if index.nlevels == 1 < len(field.indices) and all(isinstance(key, tuple) for key in index):
        return _tuple_keys(field, list(index), origin)
    levels, named = _levels(index, origin), [layer.names.find(name) for name in index.names]
    return [levels[level] for level in axis_order(layer.schema, field, named, origin)]


def _tuple_keys(field: Field, keys: list[Any], origin: Origin, noun: str = "item") -> list[Cells]:
    width = len(field.indices)
    if not set(map(type, keys)) <= {tuple, list} or not set(map(len, keys)) <= {width}:
        for key in keys:
            if not _is_sequence(key) or len(key) != width:
                written = subscripted(field.name, field.indices)
                raise DataError(
                    f"{origin.name}: a key of {written} has {width} label(s), unlike {shown(key)}."
                )
    columns = [objects([key[k] for key in keys]) for k in range(width)]
    return [Cells(column, origin, lambda k: f"{noun} {k + 1}") for column in columns]


def _from_dict(field: Field, given: Mapping[Any, Any], origin: Origin) -> Entries:
    keys, values = list(given), list(given.values())
    if any(hasattr(kind, "dims") for kind in set(map(type, values))):
        given = dict(zip(keys, values := [native(value) for value in values], strict=True))
    if field.kind != "relation" and len(field.indices) > 1 and values and all(map(_is_sequence, values)):
        array, rows = _array(values, origin), Cells(objects(keys), origin, lambda k: f"entry {k + 1}")
        return Entries(field, origin, [rows], Cells(array.ravel(), origin), "grid", array.shape[1:])
    nested = (Mapping, pd.Series, *((list, Set, tuple) if field.kind == "relation" else ()))
    if any(issubclass(kind, nested) for kind in set(map(type, values))):
        keys, values = [], []
        _flatten(field, given, (), keys, values, origin)
    if len(field.indices) == 1 and not any(isinstance(key, tuple) for key in keys[:1]):
        labels = [Cells(objects(keys), origin, lambda k: f"entry {k + 1}")]
    else:
        labels = _tuple_keys(field, keys, origin, "entry")
    cells = Cells(objects(values), origin, lambda k: f"entry {k + 1}")
    return Entries(field, origin, labels, cells, table=field.name)


def _flatten(
    field: Field, given: Any, prefix: tuple[Any, ...], keys: list[Any], values: list[Any], origin: Origin
) -> None:
    limits.check_depth(len(prefix), origin.name)
    for key, value in given.items():
        labels = (*prefix, *key) if isinstance(key, tuple) and key else (*prefix, key)
        value = native(value)
        if field.kind == "relation" and isinstance(value, list | Set | tuple):
            ends = [(*labels, *end) if isinstance(end, tuple | list) else (*labels, end) for end in value]
            keys.extend(ends)
            values.extend([True] * len(ends))
        elif isinstance(value, Mapping | pd.Series):
            _flatten(field, value, labels, keys, values, origin)
        else:
            keys.append(labels)
            values.append(value)


def _relation(layer: Layer, field: Field, value: Any, origin: Origin) -> Entries:
    """A list of tuples, or an array of 0 and 1 over the sets."""
    width = len(field.indices)
    if isinstance(value, pd.MultiIndex):
        return Entries(field, origin, _index_keys(layer, field, value, origin))
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise DataError(f"{origin.name}: the relation {field.name!r} takes a list, not {shown(value)}.")
    if hasattr(value, "toarray"):
        value = value.toarray()
    rows = value if isinstance(value, np.ndarray) else list(value)
    if len(rows) and not isinstance(value, Set) and not isinstance(rows[0], tuple):
        array = _array(rows, origin)
        if array.ndim == width and (array.dtype.kind == "b" or width > 2 or _is_binary(array)):
            marks = Entries(field, origin, (), Cells(array.ravel(), origin), "grid", array.shape)
            if array.dtype.kind == "b" or array.shape[1:] not in ((), (2,)):
                return marks
            return replace(_listed(field, rows, origin), marks=marks)
    return _listed(field, rows, origin)


def _listed(field: Field, rows: Any, origin: Origin) -> Entries:
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (len(field.indices),):
        return Entries(field, origin, [Cells(column, origin, lambda k: f"row {k}") for column in rows.T])
    if len(field.indices) == 1 and not (len(rows) and isinstance(rows[0], tuple | list)):
        return Entries(field, origin, [_members(field, rows, origin)])
    return Entries(field, origin, _tuple_keys(field, list(rows), origin))


def _is_binary(array: Any) -> bool:
    return all(pd.Series(part).isin([0, 1, "0", "1"]).all() for part in (array.flat[:100], array.ravel()))
