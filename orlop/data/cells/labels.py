"""Making a set from labels, and finding labels in a set."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.cells.dates import dates, is_date, steadied, uniform_dates
from orlop.data.names import folded
from orlop.data.origin import Cells, Origin, shown
from orlop.errors import DataError, suggestion
from orlop.model.arrays import Ints
from orlop.model.blocks import label_text

_FEW = 500
_CLOCK_CHANGE = " If the clocks went back, give the times in UTC or with their offsets, as in 02:00+01:00."
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,14})\.(?:[0-9]{0,16}[1-9]|0)")
_PADDED = re.compile(r"-?(?:0|[1-9][0-9]{0,14})[.,][0-9]+")
_LOST = re.compile(r"#(?:REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|N/A|ERROR|UNCALCULATED \w+)!|#NAME\?")
_UNIT_OR_RULE = re.compile(r"\W+|\(.*\)|\[.*\]")


def members(cells: Cells, name: str) -> pd.Index:
    """A set in the order given. In a file, a set of nothing but integers or dates holds those."""
    items = _as_int64(cells.items) if cells.codes is None else [cells[k] for k in range(len(cells))]
    if isinstance(items, pd.RangeIndex):
        return items.rename(name)
    labels = pd.Index(items, tupleize_cols=False, copy=True)
    if labels.dtype.kind not in "iuM" or labels.hasnans:
        listed = labels.tolist()
        for entry, label in enumerate(listed):
            if not isinstance(label, str | int) or label == "":
                _require_label(cells, entry, name)
        labels = _read(listed, cells) if cells.origin.typed else pd.Index(listed, tupleize_cols=False)
    elif labels.dtype.kind == "M" and cells.origin.typed:
        labels = steadied(labels)
    elif isinstance(labels.dtype, pd.api.extensions.ExtensionDtype) and labels.dtype.kind != "M":
        labels = pd.Index(labels.tolist())
    if labels.dtype.kind == "f" and np.abs(labels).max() < 2**53 and (labels % 1 == 0).all():
        labels = labels.astype(np.int64)
    if not labels.is_unique:
        entry = int(np.argmax(labels.duplicated()))
        first = cells.spot(int(np.argmax(labels == labels[entry])))
        hint = (
            _CLOCK_CHANGE
            if labels.dtype.kind == "M" and labels[entry].weekday() == 6 and 0 < labels[entry].hour < 4
            else ""
        )
        raise cells.error(entry, f"{shown(labels[entry])} is in {name!r} twice (duplicate of {first}).{hint}")
    return labels.rename(name)


def _require_label(cells: Cells, entry: int, name: str) -> None:
    label = cells[entry]
    for part in label if isinstance(label, tuple) else (label,):
        if pd.api.types.is_list_like(part):
            raise cells.error(entry, f"a member of {name!r} is text, a number or a date, not {shown(label)}.")
        if pd.isna(part) or part == "":
            raise cells.error(entry, f"a member of {name!r} is needed, but the label is empty or NaN.")


def _read(labels: list[Any], cells: Cells) -> pd.Index:
    """Labels as a file means them. Text becomes a number only if the number is written back the same."""
    moments = uniform_dates(labels, cells.origin.options.dayfirst, cells.error)
    if moments is not None and not moments.hasnans:
        return moments
    texts = [_text(label) for label in labels]
    if all(map(_INTEGER.fullmatch, texts)):
        return pd.Index([int(text) for text in texts], dtype=np.int64)
    pointed = [text.replace(",", ".") for text in texts] if _has_comma_mark(cells.origin) else texts
    if all(map(_spells_number, pointed)):
        numbers = pd.Index([float(text) for text in pointed])
        if numbers.nunique() == len(set(texts)):
            return numbers
    if all(map(is_date, labels)):
        moments = dates(labels, cells.origin.options.dayfirst, cells.error)
        if not moments.hasnans:
            return steadied(moments)
    for entry, text in enumerate(texts):
        if text[:1] == "#" and _LOST.fullmatch(text):
            raise cells.error(entry, f"{shown(text)} is a spreadsheet's error, so the label was lost.")
    _refuse_stray_row(pointed, cells)
    return pd.Index(texts)


def _spells_number(text: str) -> bool:
    return bool(_INTEGER.fullmatch(text) or _DECIMAL.fullmatch(text))


def _refuse_stray_row(texts: list[str], cells: Cells) -> None:
    """In a table of one column, nothing else would show that a unit or a rule is no member."""
    ends = [entry for entry in (0, len(texts) - 1) if _UNIT_OR_RULE.fullmatch(texts[entry])]
    rest = (text for entry, text in enumerate(texts) if entry not in ends)
    if ends and len(texts) > 2 and all(map(_spells_number, rest)):
        raise cells.error(
            ends[0],
            f"{shown(cells[ends[0]])} looks like a unit or a rule among numbered members. "
            "Delete the row, or give the member a name.",
        )


def _has_comma_mark(origin: Origin) -> bool:
    return (origin.options.decimal or origin.mark) == ","


def _text(label: Any) -> str:
    """The one spelling that 1, 1.0 and "1" share."""
    if isinstance(label, str):
        return unicodedata.normalize("NFC", label.strip())
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, datetime.time) and not label.second:
        return label.isoformat("minutes")
    return label_text(pd.Timestamp(label) if isinstance(label, datetime.datetime) else label)


def locate(cells: Cells, known: pd.Index, hint: str = "") -> Ints:
    """The position of each label in the set, as a new array. An unknown label is an error."""
    items, codes = cells.items, cells.codes
    if items is known and codes is None:
        return np.arange(len(known))
    if (found := _among_few(items, known)) is not None and (codes is None or codes.min(initial=0) >= 0):
        return found if codes is None else found[codes]
    if codes is None:
        items = _in_utc(_as_int64(items))
    if codes is None and (found := _in_range(items, known)) is not None:
        return found
    if codes is None:
        try:
            codes, items = pd.factorize(items)
        except TypeError:
            for entry in range(len(cells)):
                _require_label(cells, entry, known.name)
            raise cells.error(0, f"these are no labels of {known.name!r}.") from None

    def error(item: int, fault: str) -> DataError:
        return cells.error(int(np.argmax(codes == item)), fault)

    places = _places(pd.Index(items, tupleize_cols=False).infer_objects(), known, cells.origin, error)
    if cells.origin.heading and (places < 0).any():
        places = np.where(places < 0, _spelt_alike(items, known), places)
    if np.array_equal(places, np.arange(len(places))):
        found = codes.astype(np.int64, copy=codes is cells.codes)
    else:
        found = np.append(places, -1)[codes]
    if len(found) and found.min() < 0:
        entry = int(np.argmax(found < 0))
        _require_label(cells, entry, known.name)
        near = suggestion(_text(cells[entry]), map(label_text, known[:10_000]))
        raise cells.error(entry, f"{shown(cells[entry])} is not a member of {known.name!r}.{near}{hint}")
    return np.asarray(found)


def _spelt_alike(headers: Any, known: pd.Index) -> Ints:
    """The position of the only member that each header spells but for case and spacing, or -1."""
    places: dict[str, int] = {}
    for place, member in enumerate(known):
        if isinstance(member, str):
            places[folded(member)] = -1 if folded(member) in places else place
    return np.array([places.get(folded(header), -1) for header in headers], dtype=np.int64)


def among(labels: pd.Index, known: pd.Index) -> Ints:
    """The position of each member of one set in another, or -1."""
    if (found := _among_few(labels, known)) is not None:
        return found
    return _places(labels, known, Origin(""), lambda _, fault: DataError(f"{known.name!r}: {fault}"))


def _among_few(items: Any, known: pd.Index) -> Ints | None:
    """Positions through a dict, which for a few labels is done before pandas has started."""
    if max(len(items), len(known)) > _FEW or "M" in (items.dtype.kind, known.dtype.kind):
        return None
    places = {member: place for place, member in enumerate(_listed(known))}
    try:
        return np.array([places[label] for label in _listed(items)], dtype=np.int64)
    except (KeyError, TypeError):
        return None


def _listed(items: Any) -> Any:
    """Arrow lists its own text several times as fast as pandas does."""
    if isinstance(items, pd.Index) and isinstance(items.array, pd.arrays.ArrowStringArray):
        return items.array.__arrow_array__().to_pylist()
    return items.tolist()


def _as_int64(items: Any) -> Any:
    if items.dtype != object or pd.api.types.infer_dtype(items, skipna=False) != "integer":
        return items
    try:
        return np.array(items, dtype=np.int64)
    except OverflowError:
        return items


def _in_utc(items: Any) -> Any:
    """Python takes the two 02:00 of a clock change for equal, until they are in UTC."""
    if items.dtype != object or not len(items) or getattr(items[0], "tzinfo", None) is None:
        return items
    if not all(isinstance(each, datetime.datetime) and each.tzinfo for each in items):
        return items
    return np.array([each.astimezone(datetime.UTC) for each in items], object)


def _in_range(items: Any, known: pd.Index) -> Ints | None:
    """Positions by subtraction, where the set is consecutive integers and holds every label."""
    if not all(isinstance(each.dtype, np.dtype) and each.dtype.kind == "i" for each in (items, known)):
        return None
    if not len(known) or not len(items) or not known.is_monotonic_increasing:
        return None
    first, last = int(known[0]), int(known[-1])
    if last - first + 1 != len(known):
        return None
    found: Ints = np.subtract(np.asarray(items), first, dtype=np.int64)
    return found if found.view(np.uint64).max() < len(known) else None


def _places(
    labels: pd.Index, known: pd.Index, origin: Origin, error: Callable[[int, str], DataError]
) -> Ints:
    if known.inferred_type == "date":
        known = pd.DatetimeIndex(known)
    if isinstance(known, pd.DatetimeIndex):
        if not isinstance(labels, pd.DatetimeIndex):
            labels = dates(labels.tolist(), origin.options.dayfirst, error)
        if (labels.tz is None) != (known.tz is None) and labels.notna().any():
            entry = int(np.argmax(labels.notna()))
            raise error(entry, f"either both {known.name!r} and its labels have a time zone, or neither.")
        exact = np.asarray(known.get_indexer(labels), dtype=np.int64)
        if origin.typed and (exact < 0).any() and not labels.hasnans:
            return np.where(exact < 0, known.get_indexer(steadied(labels)), exact)
        return exact
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.astype(object)
    places = np.array(known.get_indexer(labels), dtype=np.int64)
    missed = np.flatnonzero(places < 0)
    if len(missed):
        spelt = {_text(member): place for place, member in enumerate(known.tolist())}
        texts = ["" if label is None or label != label else _text(label) for label in labels[missed].tolist()]
        if known.dtype.kind in "iuf":
            texts = [_unpadded(text, origin) for text in texts]
        places[missed] = [spelt.get(text, -1) for text in texts]
    return places


def _unpadded(text: str, origin: Origin) -> str:
    """2.50 as 2.5, unless it could be 2.500 for two and a half thousand."""
    if not _PADDED.fullmatch(text):
        return text
    if text[-4:-3] in (".", ",") and text[-4] != (origin.options.decimal or origin.mark):
        return text
    return _text(float(text.replace(",", ".")))
