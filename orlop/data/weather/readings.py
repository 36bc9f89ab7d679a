"""The times and the values of one table of weather, in UTC and in SI units."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.cells.dates import dates, full_years, is_date
from orlop.data.cells.numbers import numbers
from orlop.data.origin import Cells, shown
from orlop.data.sheet import Sheet
from orlop.data.units import conversion
from orlop.data.weather import columns
from orlop.data.weather.columns import UNITS, Measure
from orlop.data.weather.downloads import Download, Location
from orlop.data.weather.grids import nearest
from orlop.errors import DataError

# Above any hour's mean on record, and below the 99 that stands for a missing value.
MOST = {"windspeed": 90.0, "waveheight": 30.0}
_EMPTY = ["", "MM", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "null", "None", "-", "--"]
_BUOY_HEIGHT = 4.0


@dataclass(frozen=True, eq=False)
class Reading:
    """One quantity from one table. `height` is the one that it states, and `usual_height` its provider's."""

    quantity: str
    values: pd.Series
    place: str
    height: float | None
    usual_height: float | None
    zoned: bool
    longitude: float | None


def readings(
    download: Download, need: Any, height: float | None, location: Location, notes: list[str]
) -> list[Reading]:
    """What the table has of `need`, with the wind that lies nearest to `height`."""
    sheet = _one_place(download.sheet, location)
    measures = {k: meant for k, header in enumerate(sheet.headers) if (meant := columns.measure(header))}
    chosen = {"windspeed": _wind(measures, height), "waveheight": _waves(measures)}
    chosen = {quantity: found for quantity, found in chosen.items() if found and quantity in need}
    if not chosen or not len(sheet):
        return []
    names = [columns.bare(header) for header in sheet.headers]
    buoy = bool(columns.time_parts(sheet.headers)) and bool({"wspd", "wvht", "spd"} & {*names})
    marks = [99.0, 999.0, 9999.0] if buoy else [-999.0] if "-BEGIN HEADER-" in download.preamble else []
    longitude = _longitude(download, sheet)
    times = _times(sheet)
    offset = 0.0 if buoy or times.tz is not None else _offset(download, sheet, longitude)
    times = times.tz_convert(None) if times.tz is not None else times - pd.Timedelta(hours=offset or 0)
    if offset:
        notes.append(f"{download.place}: its times are {offset:+g} h from UTC.")
    found = []
    for quantity, parts in chosen.items():
        values = [_values(sheet, k, measures[k].unit, quantity, marks, notes) for k in parts]
        size = np.hypot(*values) if len(values) == 2 else values[0]
        if (entry := impossible(size, quantity)) is not None:
            raise sheet.values(parts[0]).error(entry, impossibility(size[entry], quantity))
        levels = measures[parts[0]].height, _BUOY_HEIGHT if buoy else None
        series = pd.Series(size, times).dropna()
        if series.empty:
            notes.append(f"{download.place}: the column {shown(sheet.headers[parts[0]])} has no values.")
        else:
            found.append(Reading(quantity, series, download.place, *levels, offset is not None, longitude))
    return found


def impossible(values: Any, quantity: str) -> int | None:
    beyond = (values < 0) | (values > MOST[quantity])
    return int(np.argmax(beyond)) if beyond.any() else None


def impossibility(value: float, quantity: str) -> str:
    return (
        f"a {quantity} of {value:g} {UNITS[quantity]} is impossible: it must lie between 0 and "
        f"{MOST[quantity]:g}. If it marks a missing value, empty the cell and give the file with --weather."
    )


def _wind(measures: dict[int, Measure], height: float | None) -> list[int]:
    """A column of speeds, or two of components. One with no height in its name is at the hub's."""
    by_level = {(each.quantity, each.height): k for k, each in reversed(measures.items())}
    options = {
        level: [k, by_level["v", level]]
        for (quantity, level), k in by_level.items()
        if quantity == "u" and ("v", level) in by_level
    }
    options |= {level: [k] for (quantity, level), k in by_level.items() if quantity == "windspeed"}
    stated = [level for level in options if level is not None]
    if not stated or (None in options and height not in stated):
        return options.get(None, [])
    return options[min(stated, key=lambda level: abs(np.log(level / (height or 1e4))))]


def _waves(measures: dict[int, Measure]) -> list[int]:
    return [k for k, each in measures.items() if each.quantity == "waveheight"][:1]


def _floats(cells: Cells, name: str) -> Any:
    """NaN where a cell is empty, or says so."""
    items = pd.Series(np.asarray(cells.items))
    filled = np.flatnonzero(~(items.isna() | items.isin(_EMPTY)))
    values = np.full(len(items), np.nan)
    values[filled] = numbers(cells.take(filled), name)
    return values


def _values(sheet: Sheet, column: int, unit: str, quantity: str, marks: list[float], notes: list[str]) -> Any:
    values, place = _floats(sheet.values(column), quantity), sheet.origin.name
    values[np.isin(values, marks)] = np.nan
    spelt = {"m s**-1": "m/s", "ms": "m/s", "M/S": "m/s", "M": "m"}.get(unit, unit)
    convert = conversion(spelt or UNITS[quantity], UNITS[quantity])
    if convert is None:
        raise DataError(f"{place}, column {shown(sheet.headers[column])}: {unit} is no unit of {quantity}.")
    if convert.scale != 1:
        notes.append(f"{place}: {quantity} was converted from {unit} to {UNITS[quantity]}.")
    return convert(values)


def _column(sheet: Sheet, *names: str) -> int | None:
    return next((k for k, header in enumerate(sheet.headers) if columns.bare(header) in names), None)


def _one_place(sheet: Sheet, location: Location) -> Sheet:
    if (several := _column(sheet, "locationid")) is not None and len({*sheet.values(several).items}) > 1:
        raise DataError(f"{sheet.origin.name} has weather for several places. Download one at a time.")
    north, east = _column(sheet, "latitude", "lat"), _column(sheet, "longitude", "lon")
    if north is None or east is None or not len(sheet):
        return sheet
    points = np.column_stack([_floats(sheet.values(k), "location") for k in (north, east)]).round(1)
    places = np.unique(points[~np.isnan(points).any(axis=1)], axis=0)
    if not len(places):
        return sheet
    rows = (points == places[nearest(places[:, 0], places[:, 1], location, sheet.origin.name)]).all(axis=1)
    kept = [np.asarray(sheet.values(k).items)[rows] for k in range(len(sheet.headers))]
    return replace(sheet, columns=kept, rows=np.asarray(sheet.rows)[rows])


def _fact(preamble: str, name: str) -> float | None:
    """A number that follows its name, or stands under it."""
    number = r"[-+]?\d+(?:\.\d+)?"
    if found := re.search(rf"(?i){name}[ \t,;:]+({number})", preamble):
        return float(found[1])
    lines = [re.split(r"[,;\t]", line) for line in preamble.splitlines()[:100]]
    for above, below in pairwise(lines):
        for heading, cell in zip(above, below, strict=False):
            if re.fullmatch(name, heading.strip(), re.IGNORECASE) and re.fullmatch(number, cell.strip()):
                return float(cell)
    return None


def _longitude(download: Download, sheet: Sheet) -> float | None:
    column = _column(sheet, "longitude", "lon")
    east = (
        _fact(download.preamble, "longitude")
        if column is None
        else _floats(sheet.values(column), "longitude")[0]
    )
    return None if east is None or not np.isfinite(east) else (east + 180) % 360 - 180


def _offset(download: Download, sheet: Sheet, longitude: float | None) -> float | None:
    """The hours by which the file's clock is ahead of UTC, if it says."""
    text, headers = download.preamble, [str(sheet.headers[k]) for k in columns.time_columns(sheet.headers)]
    seconds = _fact(text, "utc_offset_seconds")
    hours = _fact(text, "(?:Data Timezone|(?<!Local )Time Zone)") if seconds is None else seconds / 3600
    if any("unixtime" in header for header in headers):
        return 0.0
    if hours is not None:
        if abs(hours) > 14:
            raise DataError(f"{download.place}: no clock is {hours:g} hours from UTC.")
        return hours
    if re.search(r"\bin LST\b", text):
        if longitude is None:
            raise DataError(f"{download.place} is in local solar time, but gives no longitude.")
        return float(round(longitude / 15))
    era5 = _column(sheet, "validtime", "u100", "u10", "swh") is not None
    stated = re.search(r"\bin UTC\b", text) or any(re.search("(?i)utc|gmt", each) for each in headers)
    return 0.0 if era5 or stated else None


def _times(sheet: Sheet) -> pd.DatetimeIndex:
    if parts := columns.time_parts(sheet.headers):
        values = {part: _floats(sheet.values(k), part) for part, k in parts.items()}
        cells = sheet.values(parts["year"])
        wild = np.logical_or.reduce([~((each >= 0) & (each < 10_000)) for each in values.values()])
        wild |= (values.get("hour", 0) > 24) | (values.get("minute", 0) > 59)
        if wild.any():
            raise cells.error(int(np.argmax(wild)), "the row has no valid time.")
        values["year"] = full_years(values["year"].astype(int), past=True)
        times = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(values), errors="coerce"))
    else:
        cells = _stamps(sheet)
        times = _parsed(cells)
    if times.hasnans:
        entry = int(np.argmax(times.isna()))
        raise cells.error(entry, f"{shown(cells[entry])} is no date and time, such as 2016-01-01 00:00.")
    return times.round("s")


def _stamps(sheet: Sheet) -> Cells:
    named = columns.time_columns(sheet.headers)
    dated = [k for k in (*named, *range(len(sheet.headers))) if is_date(sheet.values(k)[0])]
    if not (dated or named):
        raise DataError(f"{sheet.origin.name} has wind or waves, but no column of dates and times.")
    column = (dated or named)[0]
    cells = sheet.values(column)
    if "unixtime" in str(sheet.headers[column]) or re.fullmatch(r"\d{9,10}", str(cells[0])):
        return replace(
            cells, items=pd.to_datetime(_floats(cells, "time"), unit="s", utc=True, errors="coerce")
        )
    clock = next(
        (k for k in named if k not in dated and re.match(r"\d\d?(:|$)", str(sheet.values(k)[0]))), None
    )
    if dated and clock is not None and ":" not in shown(cells[0]):
        pairs = zip(cells.items, map(str, sheet.values(clock).items), strict=True)
        joined = [
            f"{str(day).removesuffix(' 00:00:00')} {hour}{':00' * (':' not in hour)}" for day, hour in pairs
        ]
        return replace(cells, items=np.array(joined, object))
    return cells


def _parsed(cells: Cells) -> pd.DatetimeIndex:
    if cells.items.dtype.kind == "M":
        return pd.DatetimeIndex(cells.items)
    labels, dayfirst = list(cells.items), cells.origin.options.dayfirst
    try:
        return dates(labels, dayfirst, cells.error, past=True)
    except DataError:
        if dayfirst is not None:
            raise
        # Where day and month could be either way, only one way gives a record without leaps.
        both = [dates(labels, each, cells.error, past=True) for each in (False, True)]
        spans = [each.max() - each.min() for each in both]
        if spans[0] == spans[1] or any(each.hasnans for each in both):
            raise
        return both[int(spans[1] < spans[0])]
