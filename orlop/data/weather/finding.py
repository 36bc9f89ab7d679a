"""Telling the weather among a user's data from the tables that a spec reads."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Unpack

import pandas as pd

from orlop.data.names import Names
from orlop.data.origin import Options, Origin
from orlop.data.schema import Schema
from orlop.data.sheet import from_frame
from orlop.data.sources import Spelt
from orlop.data.weather import columns
from orlop.data.weather.downloads import GRIDDED, TABULAR, UNREADABLE, Download, open_file
from orlop.data.weather.record import Weather, WeatherOptions, WeatherSource, joined, opened, spelling
from orlop.errors import DataError

_NAMED = re.compile(r"weather|metocean|meteo|era5|ndbc|buoy|hindcast|^(?:wind|waves?)(?:\W|$)", re.IGNORECASE)
_PROSE = (".md", ".pdf", ".png", ".jpg", ".svg", ".py", ".ipynb", ".html", ".docx")
_HEAD_BYTES = 2**16


class HasSchema(Protocol):
    def schema(self) -> Schema: ...


class FoundWeather(NamedTuple):
    """`weather` is None if there is none but the tables in `own`, which the spec reads from `data`."""

    weather: Weather | None
    data: list[Any]
    own: list[str]


def find_weather(
    spec: HasSchema,
    data: Sequence[object],
    files: Sequence[WeatherSource] = (),
    **options: Unpack[WeatherOptions],
) -> FoundWeather:
    """Take out of `data` whatever looks like weather and is not in the spec's own layout, and read it.

    It is read or refused, never passed over. `files` come before any weather in `data`.

    Examples:
        >>> spec = ol.Spec("Turbine")
        >>> wind = spec.param("windspeed", spec.set("hour"))
        >>> times = pd.date_range("2024-05-01", periods=2, freq="2h")
        >>> mast = pd.DataFrame({"time": times, "wind speed at 50m (km/h)": [18, 36]})
        >>> mast.to_csv("mast.csv", index=False)
        >>> weather, other_data, _ = ol.find_weather(spec, ["mast.csv"], height=50)
        >>> weather.table["windspeed"].tolist()
        [5.0, 7.5, 10.0]
    """
    finder = _Finder(spec.schema(), options)
    held = [finder.search(source) for source in data]
    tables = [each for some in held for each in some]
    foreign = [each.download for each in tables if not each.own]
    own = [each.download for each in tables if each.own]
    if not files and not foreign:
        return FoundWeather(None, list(data), [each.place for each in own])
    if files:
        weather = joined([each for file in files for each in opened(file, options)], options)
        passed = [f"The weather in {each.download.place} gives way to {weather.source}." for each in tables]
        weather = replace(weather, notes=[*weather.notes, *passed])
    else:
        weather = joined(foreign, options, own)
    rest = [
        _without(source, {each.key for each in some if not each.mixed})
        for source, some in zip(data, held, strict=True)
    ]
    return FoundWeather(weather, [source for source in rest if source is not None], [])


class _Table(NamedTuple):
    """`key` is its name within its source. A `mixed` one has other inputs of the spec too."""

    download: Download
    key: Any
    own: bool
    mixed: bool


class _Finder:
    def __init__(self, schema: Schema, options: WeatherOptions) -> None:
        self.fields, self.names = schema.fields, Names.of(schema)
        self.spelling, self.location = spelling(options), options.get("location")

    def search(self, source: Any) -> list[_Table]:
        if isinstance(source, str | os.PathLike):
            how = source.options if isinstance(source, Spelt) and source.options else self.spelling
            return list(self._path(Path(source).expanduser(), how))
        named = source if isinstance(source, Mapping) else {None: source}
        found: list[_Table] = []
        for key, value in named.items():
            try:
                listed = isinstance(value, Mapping) and any(map(columns.is_weathery, value))
                frame = pd.DataFrame(value) if listed else value
            except (ValueError, TypeError):
                continue
            if isinstance(frame, pd.DataFrame):
                origin = Origin("The DataFrame" if key is None else f"the table {key!r}", self.spelling)
                found += self._judged([Download(from_frame(str(key), frame, origin))], key)
        return found

    def _path(self, path: Path, how: Options) -> Iterator[_Table]:
        if not path.is_dir():
            yield from self._file(path, how, None)
            return
        for each in sorted(path.glob("[!.~]*")):
            inside = sorted(each.glob("[!.~]*")) if each.is_dir() and _NAMED.search(each.name) else [each]
            for file in inside:
                yield from self._file(file, how, each.name)

    def _file(self, path: Path, how: Options, key: str | None) -> list[_Table]:
        suffix = path.suffix.lower()
        if not path.is_file() or suffix in _PROSE:
            return []
        named = bool(_NAMED.search(path.name)) and not self.names.find(path.stem)
        try:
            tables = open_file(path, how, self.location, _HEAD_BYTES)
        except DataError:
            if suffix in (*GRIDDED, *UNREADABLE) or (named and not self._speaks_of_spec(path)):
                raise
            if suffix in TABULAR or not self._speaks_of_weather(path) or self._speaks_of_spec(path):
                return []
            raise
        found = self._judged(tables, key)
        if found and suffix not in (*TABULAR, *GRIDDED) and path.stat().st_size >= _HEAD_BYTES:
            own = all(each.own for each in found)
            try:
                found = self._judged(open_file(path, how, self.location), key)
            except DataError:
                if not own:
                    raise
        passed_over = not found and suffix not in TABULAR and not self._speaks_of_spec(path)
        if passed_over and (named or self._speaks_of_weather(path)):
            raise DataError(
                f"{path.name} looks like weather, but no table with times and a wind speed or a wave "
                "height was found in it. Name its columns time, windspeed and waveheight, or remove it."
            )
        return found

    def _head(self, path: Path) -> str:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES).replace(b"\0", b"").decode(errors="ignore")

    def _speaks_of_spec(self, path: Path) -> bool:
        """Whether the spec's own reading will have something to say of the file."""
        readable = path.suffix.lower() in (".csv", ".tsv", ".json", ".toml", ".yaml", ".yml")
        cells = re.split(r"[,;\t|\n\r:={}]", self._head(path)[:4000])
        named = {self.names.find(cell.strip(' "')) for cell in (path.stem, *cells)} & self.fields.keys()
        return readable and any(
            self.fields[name].kind != "set" or name == path.stem for name in named if name
        )

    def _speaks_of_weather(self, path: Path) -> bool:
        """Whether text has a word for a wind speed or a wave height, and many dates."""
        head = self._head(path)
        said = any(
            columns.measure(word)
            for word in re.findall(r"\w{4,}", head[:4000])
            if len(word) > 5 or word.isupper()
        )
        return said and len(re.findall(r"\b(?:19|20)\d\d[-/ ,]?[01]\d[-/ ,]?[0-3]\d", head)) > 20

    def _judged(self, downloads: list[Download], key: Any) -> list[_Table]:
        found = []
        for download in downloads:
            headers = download.sheet.headers
            known = [self.names.find(header) or "" for header in headers]
            inputs = [self.fields[name] for name in known if name in self.fields]
            keyed = [each for each in inputs if each.indices and {*each.indices} <= {*known}]
            measured = [each for each in keyed if each.name in columns.UNITS]
            unknown = [
                h for h, name in zip(headers, known, strict=True) if not name and columns.is_weathery(h)
            ]
            own = bool(measured) and not columns.time_parts(headers)
            titled = bool(_NAMED.search(download.sheet.name)) and not inputs
            strays = any(map(columns.measure, unknown)) if keyed else bool(unknown)
            unkeyed = any(each.name in columns.UNITS for each in inputs)
            if own or titled or ((strays or unkeyed) and download.is_timed):
                mixed = len(keyed) > len(measured) and any(
                    each.name.split("_")[0] not in columns.UNITS for each in keyed
                )
                found.append(_Table(download, key or download.place, own, mixed))
        return found


def _without(source: Any, keys: set[Any]) -> Any:
    """What is left of a source, or None."""
    if not keys:
        return source
    if isinstance(source, Mapping):
        return {key: value for key, value in source.items() if key not in keys}
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    if path.is_dir():
        tabular = (".csv", ".tsv", ".parquet")
        left = any(each.name not in keys and each.suffix.lower() in tabular for each in path.glob("[!.~]*"))
    else:
        left = path.suffix.lower() in TABULAR and any(
            each.place not in keys for each in open_file(path, Options())
        )
    spelt = source if isinstance(source, Spelt) else Spelt(path)
    return replace(spelt, without=frozenset(keys)) if left else None
