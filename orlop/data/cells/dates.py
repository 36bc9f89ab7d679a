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
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_CLEAR = re.compile(
    rf"{_WEEKDAY}(?:\d{{4}}([-/.])\d\d?\1\d\d?|{_DAY}\.?[- /]?{_MONTH},?[- /]?(?:\d\d){{1,2}}"
    rf"|{_MONTH} {_DAY},? \d{{4}}){_TIME}",
    re.IGNORECASE,
)
# With a short year, only 1/2/24 and 01.02.24 are dates: 1.2.24 is more often a numbered heading.
_EITHER = re.compile(
    rf"(?=\d+/|\d\d\D\d\d\D|\d+\D\d+\D\d{{4}})(\d\d?)([-/.])(\d\d?)\2(?:\d\d){{1,2}}{_TIME}", re.IGNORECASE
)


def is_date(label: Any) -> bool:
    if isinstance(label, str):
        return bool(_CLEAR.fullmatch(label) or _EITHER.fullmatch(label))
    return isinstance(label, datetime.date | np.datetime64)


def dates(
    labels: Sequence[Any], dayfirst: bool | None, error: Callable[[int, str], DataError], past: bool = False
) -> pd.DatetimeIndex:
    """The labels as dates, NaT where one is none. Times that name their zones become UTC."""
    if all(isinstance(label, str) and _ISO.fullmatch(label) for label in labels):
        return pd.DatetimeIndex(pd.to_datetime(list(labels), format="ISO8601", errors="coerce"))
    if dayfirst is None:
        dayfirst = _order_shown(labels, error)
    moments = [_moment(label, dayfirst) for label in labels]
    zoned = [moment.tzinfo is not None for moment in moments if moment is not None]
    if any(zoned) and not all(zoned):
        entry = next(k for k, each in enumerate(moments) if each is not None and each.tzinfo is None)
        raise error(entry, f"{shown(labels[entry])} has no time zone, but other times there have one.")
    return pd.DatetimeIndex(pd.to_datetime(moments, utc=any(zoned), errors="coerce"))


def full_years(years: Any, past: bool = False) -> Any:
    """Years of two digits in full."""
    return np.where(years < 100, years + np.where(years < (40 if past else 69), 2000, 1900), years)


def _order_shown(labels: Sequence[Any], error: Callable[[int, str], DataError]) -> bool:
    orders: dict[bool, int] = {}
    doubtful = None
    for entry, label in enumerate(labels):
        if isinstance(label, str) and (found := _EITHER.fullmatch(label)):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                orders.setdefault(first > 12, entry)
            elif first != second and first <= 12 and doubtful is None:
                doubtful = entry
    if len(orders) == 2:
        day, month = (shown(labels[orders[order]]) for order in (True, False))
        raise error(max(orders.values()), f"{day} has the day first, but {month} has the month first.")
    if not orders and doubtful is not None:
        raise error(
            doubtful,
            f"the date {shown(labels[doubtful])} is ambiguous: the day or the month may come first. "
            "Say which with dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst).",
        )
    return True in orders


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
