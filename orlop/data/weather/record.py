"""One hourly record from any number of weather files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from orlop.data.origin import Options, Origin, shown
from orlop.data.sheet import from_frame
from orlop.data.weather.columns import UNITS
from orlop.data.weather.downloads import Download, Location, from_dataset, open_file
from orlop.data.weather.grids import at_point
from orlop.data.weather.readings import Reading, impossibility, impossible, readings
from orlop.errors import DataError, suggestion

_HOUR = pd.Timedelta(hours=1)
_SHEAR = 0.11  # over open water: Hsu, Meindl and Gilhousen (1994)
_LONGEST_GAP = 6
_MOST_HOURS = 200 * 8766
_WORDS = {"windspeed": "wind speed", "waveheight": "wave height"}

WeatherSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


class WeatherOptions(TypedDict, total=False):
    need: Sequence[str]
    height: float | None
    wind_height: float | None
    shear: float
    longest_gap: int
    utc_offset: float | Literal["local"]
    location: Location
    encoding: str | None
    decimal: str | None
    dayfirst: bool | None
    names: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Weather:
    """`table` has `windspeed` in m/s and `waveheight` in m, or one of them, by `hour`.

    `notes` tell what was done to it, and `str()` gives its source, span and means.
    """

    table: pd.DataFrame
    source: str
    notes: Sequence[str] = field(default=())

    def __post_init__(self) -> None:
        for quantity in (each for each in UNITS if each in self.table):
            values = self.table[quantity]
            if (entry := impossible(values.to_numpy(), quantity)) is not None:
                fault = impossibility(values.iloc[entry], quantity)
                raise DataError(f"The weather of {self.source}, at {values.index[entry]}: {fault}")

    def __str__(self) -> str:
        hours = self.table.index
        ends = [
            f"{each:%Y-%m-%d %H:%M}" if hasattr(each, "hour") else f"hour {each}"
            for each in (hours.min(), hours.max())
        ]
        means = [
            f"mean {_WORDS[name]} {self.table[name].mean():.2f} {unit}"
            for name, unit in UNITS.items()
            if name in self.table
        ]
        return f"Weather: {self.source}; {' to '.join(ends)}; {', '.join(means)}."


def read_weather(*sources: WeatherSource, **options: Unpack[WeatherOptions]) -> Weather:
    """Hourly wind and waves from files as they were downloaded, DataFrames or xarray Datasets.

    `need` names the quantities that must be there; by default all that are found are given. The wind is
    taken to `height` by the power law with the exponent `shear`, from `wind_height` if the files do not
    state theirs. Gaps of up to `longest_gap` hours are interpolated. The hours are in UTC, or ahead of it
    by `utc_offset` ("local" follows the longitude). `location` picks the nearest point of a grid.

    Examples:
        >>> times = pd.date_range("2024-05-01", periods=2, freq="2h")
        >>> mast = pd.DataFrame({"time": times, "wind speed at 50m (km/h)": [18, 36]})
        >>> ol.read_weather(mast, height=50).table["windspeed"].tolist()
        [5.0, 7.5, 10.0]
    """
    return joined([each for source in sources for each in opened(source, options)], options)


def spelling(options: WeatherOptions) -> Options:
    for name in options.keys() - WeatherOptions.__annotations__.keys():
        raise DataError(f"Weather has no option {name!r}.{suggestion(name, WeatherOptions.__annotations__)}")
    return Options.checked({name: options.get(name) for name in ("encoding", "decimal", "dayfirst", "names")})


def opened(source: Any, options: WeatherOptions) -> list[Download]:
    how, location = spelling(options), options.get("location")
    if isinstance(source, pd.DataFrame):
        return [Download(from_frame("", source, Origin("The DataFrame", how)))]
    if hasattr(source, "data_vars"):
        return from_dataset(at_point(source, "The Dataset", location), Origin("The Dataset", how))
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Weather is a file, a DataFrame or an xarray Dataset, not {shown(source)}.")
    path = Path(source).expanduser()
    files = sorted(each for each in path.glob("[!.~]*") if each.is_file()) if path.is_dir() else [path]
    files = [each for each in files if each is path or each.suffix.lower() not in (".md", ".pdf", ".png")]
    found = [each for file in files for each in open_file(file, how, location)]
    if not found:
        raise DataError(f"{path.name} has no table with times and a wind speed or a wave height.")
    return found


def joined(downloads: Sequence[Download], options: WeatherOptions, spare: Sequence[Download] = ()) -> Weather:
    """The record of these tables. Those in `spare` give only a quantity that the others lack."""
    _check(options)
    notes: list[str] = []
    need, height = options.get("need") or tuple(UNITS), options.get("height")
    found: list[Reading] = []
    for group in (downloads, spare):
        lacking = [name for name in need if all(each.quantity != name for each in found)]
        for download in group:
            some = readings(download, lacking, height, options.get("location"), notes)
            notes += [] if some else [f"No weather was taken from {download.place}."]
            found += some
    for name in need:
        if all(each.quantity != name for each in found) and (options.get("need") or not found):
            headers = ", ".join(shown(each) for download in downloads for each in download.sheet.headers[:12])
            raise DataError(
                f"The weather in {_listed(downloads)} has no {_WORDS[name]}: its columns are {headers}. "
                f"Add a file that has it, or name its column {name}. {' '.join(notes)}".strip()
            )
    shift = _shift(found, options.get("utc_offset", 0), notes)
    series = {}
    for name in need:
        parts = [
            (each.place, _at_height(each, options, notes).shift(freq=shift * int(each.zoned)))
            for each in found
            if each.quantity == name
        ]
        if parts:
            series[name] = _hourly(parts, name, notes)
    table = _common(series, _listed(found), options.get("longest_gap", _LONGEST_GAP), notes)
    return Weather(table, _listed(found), list(dict.fromkeys(notes)))


def _check(options: WeatherOptions) -> None:
    given: dict[str, Any] = {name: each for name, each in options.items() if each not in (None, "local")}
    ranges = {"height": (1, 1000), "wind_height": (1, 1000), "shear": (0, 1), "utc_offset": (-14, 14)}
    for name, (least, most) in (ranges | {"longest_gap": (0, 8784)}).items():
        if name in given and not (isinstance(given[name], int | float) and least <= given[name] <= most):
            raise DataError(f"{name} must be a number from {least} to {most}, not {given[name]!r}.")
    if not {*given.get("need", ())} <= UNITS.keys():
        raise DataError(f"need takes a list of 'windspeed' and 'waveheight', not {given['need']!r}.")


def _listed(parts: Sequence[Download | Reading]) -> str:
    places = list(dict.fromkeys(each.place for each in parts))
    return " and ".join(places) if len(places) < 5 else f"{places[0]} and {len(places) - 1} more"


def _shift(found: list[Reading], offset: float | str, notes: list[str]) -> pd.Timedelta:
    unzoned = [each for each in found if not each.zoned]
    if len(unzoned) == len(found):
        return pd.Timedelta(0)
    if isinstance(offset, str):
        longitude = next((each.longitude for each in found if each.longitude is not None), None)
        offset = 0 if longitude is None else round(longitude / 15)
        if longitude is None:
            notes.append(
                "The weather gives no longitude. For the site's own clock, give utc_offset (--utc-offset)."
            )
    clock = f"UTC{offset:+g}" if offset else "UTC"
    notes.append(f"The weather's hours are in {clock}.")
    notes += [f"{each.place} names no time zone, and is taken to be in {clock}." for each in unzoned]
    return pd.Timedelta(hours=offset)


def _at_height(reading: Reading, options: WeatherOptions, notes: list[str]) -> pd.Series:
    wanted, shear = options.get("height"), options.get("shear", _SHEAR)
    if reading.quantity != "windspeed" or wanted is None:
        return reading.values
    level = reading.height or options.get("wind_height")
    if level is None:
        level = reading.usual_height or wanted
        notes.append(
            f"{reading.place} does not state its wind's height, which is taken as {level:g} m. "
            "If it is not, give wind_height (--wind-height)."
        )
    if level == wanted:
        return reading.values
    factor = (wanted / level) ** shear
    notes.append(
        f"{reading.place}: the wind was taken from {level:g} m to {wanted:g} m by the power law with "
        f"exponent {shear:g}, a factor of {factor:.3f}."
    )
    return reading.values * factor


def _hourly(parts: list[tuple[str, pd.Series]], quantity: str, notes: list[str]) -> pd.Series:
    """The mean of each hour's readings. Two for one moment must agree, but when clocks go back."""
    places = " and ".join(dict.fromkeys(place for place, _ in parts))
    values = pd.concat([series for _, series in parts]).sort_index(kind="stable")
    twice = values[values.index.duplicated(keep=False)].groupby(level=0)
    spread = twice.max() - twice.min()
    differing = spread.index[spread > 0.051]
    if len(differing):
        hours = differing.floor("h").unique()
        if len(parts) > 1 or hours.year.has_duplicates or not ((hours.weekday == 6) & (hours.hour < 4)).all():
            raise DataError(f"{places}: there are two values of {quantity} for {differing[0]}. Keep one.")
        notes.append(f"{places}: the hour {hours[0]} comes twice, as when clocks go back. It has their mean.")
    return values.groupby(values.index.floor("h")).mean()


def _common(series: dict[str, pd.Series], source: str, longest: int, notes: list[str]) -> pd.DataFrame:
    """The hours that all the quantities span, with short gaps filled."""
    first, last = (
        max(each.index[0] for each in series.values()),
        min(each.index[-1] for each in series.values()),
    )
    spans = " and ".join(f"{name} from {each.index[0]} to {each.index[-1]}" for name, each in series.items())
    if first > last:
        raise DataError(f"The weather in {source} has {spans}, so no hour has both.")
    if any((each.index[0], each.index[-1]) != (first, last) for each in series.values()):
        notes.append(f"The weather has {spans}. Only the hours with both are used.")
    for name, each in series.items():
        before, after = each.index[:-1], each.index[1:]
        gaps = np.where((after > first) & (before < last), (after - before) // _HOUR - 1, 0)
        if gaps.max(initial=0) > longest:
            worst = int(np.argmax(gaps))
            raise DataError(
                f"The weather in {source} has no {name} for {gaps[worst]:,} hours, between {before[worst]} "
                f"and {after[worst]}. Gaps of up to {longest} hours are filled (--longest-gap)."
            )
        if gaps.any():
            notes.append(
                f"The weather lacks {name} for {gaps.sum():,} of its hours, at most {gaps.max()} in a row. "
                "They were interpolated."
            )
    if (last - first) // _HOUR > _MOST_HOURS:
        raise DataError(f"The weather in {source} is too long: it has {spans}, and the limit is 200 years.")
    hours = pd.date_range(first, last, freq="h", name="hour")
    filled = {
        name: np.interp((hours - first) // _HOUR, (each.index - first) // _HOUR, each.to_numpy())
        for name, each in series.items()
    }
    return pd.DataFrame(filled, hours).round(9)
