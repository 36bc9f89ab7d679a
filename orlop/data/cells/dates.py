"""Dates in their usual spellings. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser

from orlop.data.origin import shown
from orlop.errors import DataError

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_TIME = r"(?:(?:T|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]m)? ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?(Z)?")
_CLEAR = re.compile(
    rf"{_WEEKDAY}(?:\d{{4}}([-/.])\d\d?\1\d\d?|{_DAY}\.?[- /]?{_MONTH},?[- /]?(?:\d\d){{1,2}}"
    rf"|{_MONTH} {_DAY},? \d{{4}}){_TIME}",
    re.IGNORECASE,
)
# With a short year, only 1/2/24 and 01.02.24 are dates: 1.2.24 is more often a numbered heading.
_EITHER = re.compile(
    rf"(?=\d+/|\d\d\D\d\d\D|\d+\D\d+\D\d{{4}})(\d\d?)([-/.])(\d\d?)\2((?:\d\d){{1,2}}){_TIME}", re.IGNORECASE
)
_SKELETON = re.compile(rb"([-/.])\1(?:(?:T|,? )(::?) ?(Z|UTC|GMT|[+-]:)?)?\n")
_DIGITS = b"0123456789"
_SPACED = bytes(each if each in _DIGITS else 32 for each in range(256))

Error = Callable[[int, str], DataError]


def is_date(label: Any) -> bool:
    if isinstance(label, str):
        return bool(_CLEAR.fullmatch(label) or _EITHER.fullmatch(label))
    return isinstance(label, datetime.date | np.datetime64)


def dates(labels: Sequence[Any], dayfirst: bool | None, error: Error, past: bool = False) -> pd.DatetimeIndex:
    """The labels as dates, NaT where one is none. Times that name their zones become UTC.

    Years of two digits lie near the present, or before it if the dates are known to be `past`.
    """
    if (found := uniform_dates(labels, dayfirst, error, past)) is not None:
        return found
    zones = {
        (iso := _ISO.fullmatch(each)) and bool(iso[1]) if isinstance(each, str) else None for each in labels
    }
    if zones in ({False}, {True}, set()):
        return pd.DatetimeIndex(
            pd.to_datetime(list(labels), format="ISO8601", errors="coerce", utc=True in zones)
        )
    either = [
        (k, found)
        for k, each in enumerate(labels)
        if isinstance(each, str) and (found := _EITHER.fullmatch(each))
    ]
    if dayfirst is None:
        numbers = np.zeros((3, len(labels)), int)
        for entry, spelt in either:
            numbers[:, entry] = int(spelt[1]), int(spelt[3]), int(spelt[4])
        dayfirst = _order_shown(labels, numbers, error)
    moments = _in_one_century(labels, [_moment(label, dayfirst) for label in labels], past)
    zoned = [moment.tzinfo is not None for moment in moments if moment is not None]
    if any(zoned) and not all(zoned):
        entry = next(k for k, each in enumerate(moments) if each is not None and each.tzinfo is None)
        raise error(entry, f"{shown(labels[entry])} has no time zone, but other times there have one.")
    return pd.DatetimeIndex(pd.to_datetime(moments, utc=any(zoned), errors="coerce"))


def uniform_dates(
    labels: Sequence[Any], dayfirst: bool | None, error: Error, past: bool = False
) -> pd.DatetimeIndex | None:
    """The dates at array speed, if all are numbers between the same signs."""
    if not len(labels) or not isinstance(labels[0], str) or not is_date(labels[0]):
        return None
    try:
        raw = "\n".join([*labels, ""]).encode("ascii")
    except (TypeError, UnicodeError):
        return None
    signs = raw.translate(None, _DIGITS)
    skeleton = _SKELETON.match(signs)
    if skeleton is None or signs != skeleton[0] * len(labels):
        return None
    clock, zone = len(skeleton[2] or b"") + bool(skeleton[2]), skeleton[3] or b""
    count, spaced = (
        3 + clock + 2 * zone.endswith(b":"),
        np.frombuffer(b" " + raw.translate(_SPACED), np.uint8),
    )
    edges = np.flatnonzero(np.diff(spaced != 32))
    if len(edges) != 2 * count * len(labels):
        return None
    ends, widths = edges[1::2].reshape(-1, count).T, (edges[1::2] - edges[::2]).reshape(-1, count).T
    year = 0 if widths[0, 0] == 4 else 2
    short = widths[year, 0] == 2
    if (widths[year] != widths[year, 0]).any() or (np.delete(widths, year, 0) > 2).any():
        return None
    if (widths[4:] != 2).any() or (short and skeleton[1] != b"/" and (widths[:2] != 2).any()):
        return None
    parts = [
        sum((spaced[end - k].astype(np.int32) - 48) * 10**k * (width > k) for k in range(width.max()))
        for end, width in zip(ends, widths, strict=True)
    ]
    years, months, days = parts[:3]
    if year:
        first = _order_shown(labels, np.array(parts[:3]), error) if dayfirst is None else dayfirst
        days, months = parts[:2] if first else parts[1::-1]
        years = full_years(parts[2], past) if short else parts[2]
    hours, minutes, seconds = [*parts[3 : 3 + clock], 0, 0, 0][:3]
    ahead = (parts[-2] * 60 + parts[-1]) * (-60 if b"-" in zone else 60) if zone.endswith(b":") else 0
    moments = _calendar(years, months, days) + np.asarray(
        hours * 3600 + minutes * 60 + seconds - ahead, "m8[s]"
    )
    moments[np.broadcast_to((hours > 23) | (minutes > 59) | (seconds > 59), len(labels))] = np.datetime64(
        "NaT"
    )
    return pd.DatetimeIndex(moments.astype("M8[us]"), tz="UTC" if zone else None)


def _calendar(years: Any, months: Any, days: Any) -> Any:
    month = ((years - 1970) * 12 + months - 1).astype("M8[M]")
    day = month.astype("M8[D]") + (days - 1).astype("m8[D]")
    day[(day.astype("M8[M]") != month) | (months < 1) | (months > 12) | (years < 1)] = np.datetime64("NaT")
    return day.astype("M8[s]")


def full_years(years: Any, past: bool = False) -> Any:
    """Years of two digits in full: as close together as they can be, and then near the present."""
    short, now = np.unique(years[years < 100]), datetime.date.today().year
    if not len(short):
        return years
    gaps = np.diff(short, prepend=short[-1] - 100)
    first, span = short[np.argmax(gaps)], 100 - gaps.max()
    latest = now + 1 - span if past else now + 49 - span // 2
    return np.where(years < 100, latest - (latest - first) % 100 + (years - first) % 100, years)


def _in_one_century(labels: Sequence[Any], moments: list[Any], past: bool) -> list[Any]:
    short = [
        k
        for k, each in enumerate(moments)
        if each is not None and isinstance(labels[k], str) and f"{each.year:04}" not in labels[k]
    ]
    years = full_years(np.array([moments[k].year % 100 for k in short], int), past)
    for k, year in zip(short, years.tolist(), strict=True):
        try:
            moments[k] = moments[k].replace(year=year)
        except ValueError:
            moments[k] = None
    return moments


def _order_shown(labels: Sequence[Any], numbers: Any, error: Error) -> bool:
    """Whether the day is first, from the three numbers of each label, which are 0 if it is not in doubt."""
    first, second, _ = numbers
    _refuse_year_first(labels, numbers, error)
    shows = {True: (first > 12) & (second <= 12), False: (second > 12) & (first <= 12)}
    orders = {order: int(np.argmax(each)) for order, each in shows.items() if each.any()}
    if len(orders) == 2:
        day, month = (shown(labels[orders[order]]) for order in (True, False))
        raise error(max(orders.values()), f"{day} has the day first, but {month} has the month first.")
    doubtful = (first != second) & (first <= 12)
    if not orders and doubtful.any():
        entry = int(np.argmax(doubtful))
        raise error(
            entry,
            f"the date {shown(labels[entry])} is ambiguous: the day or the month may come first. "
            "Say which with dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst).",
        )
    return True in orders


def _refuse_year_first(labels: Sequence[Any], numbers: Any, error: Error) -> None:
    """24/01/05, 24/01/06 and 24/01/07 are more likely three days than one day of three years."""
    first, second, last = numbers
    if not len(last) or last.max() > 31 or len(np.unique(last)) < max(3, len(np.unique(first)) + 1):
        return
    as_days = np.unique(_calendar(first + 2000, second, last))
    yearly = len(np.unique(first)) == 1 and (first[0] == 1 or ((first == 31) & (second == 12)).all())
    if not yearly and not np.isnat(as_days).any() and np.median(np.diff(as_days)) <= np.timedelta64(7, "D"):
        raise error(
            0,
            f"the date {shown(labels[0])} may have its year first or last. Write the years in full, or say "
            "that the year is last with dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst).",
        )


def _moment(label: Any, dayfirst: bool) -> Any:
    try:
        if not is_date(label):
            return None
        if not isinstance(label, str):
            return pd.Timestamp(label)
        if found := _EITHER.fullmatch(label):
            moment = parser.parse(label, dayfirst=dayfirst)
            # dateutil swaps day and month when the order it was told gives no date.
            return moment if moment.day == int(found[1 if dayfirst else 3]) else None
        return parser.parse(label)
    except (ValueError, OverflowError):
        return None


def steadied(moments: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without the drift that a spreadsheet gathers by adding 1/24, which leaves 00:59:59.997."""
    if not moments.microsecond.to_numpy().any():
        return moments
    rounded = (
        moments.tz_convert("UTC").round("s").tz_convert(moments.tz) if moments.tz else moments.round("s")
    )
    slight = (
        abs(moments - rounded).max() <= pd.Timedelta(milliseconds=5) or not rounded.second.to_numpy().any()
    )
    return rounded if slight and rounded.nunique() == moments.nunique() else moments
