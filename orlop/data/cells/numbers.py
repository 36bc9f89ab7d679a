"""Cells as numbers, with either decimal mark and with thousands separators."""

import decimal
import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.origin import Cells, shown
from orlop.model.arrays import Bools, Floats

_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_INFINITY = re.compile(r"([+-]?)(\.?inf|infinity|∞)", re.IGNORECASE)
_SPACERS = " '’_\xa0\u202f\u2009"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last group of three are the Indian way.
    digits = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)|\d+"
    if mark == ",":
        digits = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


def reading(text: str, mark: str) -> float | None:
    """The number that text spells with the given decimal mark, if it spells one."""
    text = text.strip().replace("−", "-")
    if _PATTERNS[mark].fullmatch(text):
        return float(text.translate(_PLAIN[mark]))
    if infinite := _INFINITY.fullmatch(text):
        return float(f"{infinite[1]}inf")
    return _WORDS.get(text.casefold())


def is_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return reading(cell, ".") is not None or reading(cell, ",") is not None
    return isinstance(cell, int | float)


class Measured(float):
    """A workbook's number whose format shows a unit after it."""

    unit = ""


def mark_shown(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = reading(cell, "."), reading(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
    return None


def blanks(cells: Cells) -> Bools:
    """Which cells of a file are empty."""
    items = np.asarray(cells.items)
    if not cells.origin.typed or items.dtype != object:
        return np.zeros(len(cells), bool)
    empty: Bools = items == ""
    return empty if cells.codes is None else empty[cells.codes]


def numbers(cells: Cells, name: str) -> Floats:
    """The cells as a new array of floats, with no NaN among them."""
    items = np.asarray(cells.items)
    if items.dtype.kind in "biuf":
        values = items.astype(float)
    elif items.dtype.kind in "OUT" or not len(items):
        values = _from_objects(cells, items.astype(object, copy=False), name)
    else:
        raise cells.error(0, f"{name!r} needs a number, not {shown(cells[0])}.")
    if len(values) and np.isnan(values.min()):
        entry = int(np.argmax(np.isnan(values)))
        raise cells.error(entry, f"{name!r} needs a number, but the value is missing (NaN).")
    return values


def _from_objects(cells: Cells, items: Any, name: str) -> Floats:
    kind = pd.api.types.infer_dtype(items, skipna=False)
    mark = cells.origin.options.decimal or mark_shown(items[:1000]) or cells.origin.mark
    with suppress(ValueError, TypeError, OverflowError):
        if kind in ("floating", "integer", "mixed-integer-float", "boolean"):
            return np.array(items, dtype=float)
        if kind == "string" and (mark in (".", None) or "." not in "".join(items)):
            return np.array(items, dtype=float)
    mark = cells.origin.options.decimal or mark_shown(items) or cells.origin.mark
    known: dict[str, float] = {}
    values = np.empty(len(items))
    for entry, item in enumerate(items):
        if isinstance(item, str):
            if item not in known:
                known[item] = _from_text(cells, entry, mark, name)
            values[entry] = known[item]
        elif item is None or item is pd.NA:
            values[entry] = np.nan
        elif isinstance(item, Real | decimal.Decimal | np.bool_) and not isinstance(item, np.timedelta64):
            try:
                values[entry] = float(item)
            except OverflowError:
                raise cells.error(entry, f"the value of {name!r} is too large.") from None
        else:
            raise cells.error(entry, f"{name!r} needs a number, not {shown(item)}.")
    return values


def _from_text(cells: Cells, entry: int, mark: str | None, name: str) -> float:
    text = cells[entry]
    value = reading(text, mark or ".")
    if not mark and value is not None and ("," in text or mark == ""):
        other = reading(text, ",")
        if other is not None and other != value:
            raise cells.error(
                entry,
                f"{shown(text)} is ambiguous: it is {value:.12g} with a decimal point and {other:.12g} with "
                "a decimal comma. Say which with decimal='.' or decimal=',' (--decimal).",
            )
    if value is not None:
        return value
    if not text.strip():
        raise cells.error(entry, f"{name!r} needs a number, but the cell is empty.")
    if mark and reading(text, "," if mark == "." else ".") is not None:
        why = "was asked for" if cells.origin.options.decimal else "other numbers there have"
        raise cells.error(entry, f"{shown(text)} is no number with the decimal mark {mark!r} that {why}.")
    raise cells.error(entry, f"{name!r} needs a number, not {shown(text)}.")
