"""The tables in a file of weather, each with what is written above it."""

import csv
import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import limits
from orlop.data.account import Account
from orlop.data.cells.dates import is_date
from orlop.data.cells.numbers import mark_shown
from orlop.data.files.decoding import as_utf8
from orlop.data.files.tables import read_sheets, reading
from orlop.data.names import Names
from orlop.data.origin import Options, Origin
from orlop.data.sheet import Sheet, from_frame
from orlop.data.weather import columns
from orlop.errors import DataError

GRIDDED = (".nc", ".nc4", ".cdf", ".netcdf")
UNREADABLE = (".grib", ".grib2", ".grb", ".grb2", ".epw", ".srw", ".tm2")
TABULAR = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet", ".db", ".sqlite", ".sqlite3")
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WORDY_LINE = re.compile(r'^[ \t]*["#,;]*[ \t]*[^\W\d].{0,5000}$', re.MULTILINE)
_HEADINGS = ("time", "date", "datetime", "timestamp", "hour", "year", "valid_time", "wind_speed")

Location = tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Download:
    sheet: Sheet
    preamble: str = ""

    @property
    def place(self) -> str:
        return self.sheet.origin.name

    @property
    def is_timed(self) -> bool:
        headers = self.sheet.headers
        dated = len(self.sheet) and any(is_date(self.sheet.labels(k)[0]) for k in range(len(headers))[:3])
        return bool(columns.time_parts(headers) or columns.time_columns(headers) or dated)


def open_file(path: Path, options: Options, location: Location = None, most: int = -1) -> list[Download]:
    """The tables of a file. With `most`, only so many bytes of plain text are looked at."""
    suffix = path.suffix.lower()
    if suffix in UNREADABLE:
        raise DataError(f"{path.name} is weather in a format that is not read. Get it as CSV or NetCDF.")
    if suffix in TABULAR:
        names = Names(_HEADINGS, options.names)
        sheets = read_sheets(path, options, names, Account())
        return [Download(replace(each, headers=[*map(names.renamed, each.headers)])) for each in sheets]
    with reading(path):
        with path.open("rb") as file:
            head = file.read(max(most, 4))
        if head.startswith(_NETCDF) or suffix in GRIDDED:
            limits.check_file(path, "NetCDF")
            return _gridded(path, path.name, options, location)
        if most > 0 and suffix != ".json" and not head.startswith((b"PK", b"\x1f\x8b")):
            whole_lines = head if len(head) < most else head[: head.rfind(b"\n")]
            return _from_bytes(whole_lines, path.name, options, location)
        limits.check_file(path, "weather")
        found = _unpacked(path.read_bytes(), path.name)
        return [each for name, raw in found for each in _from_bytes(raw, name, options, location)]


def _unpacked(raw: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    most = limits.FILE_BYTES["weather"]
    try:
        if raw.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(most + 1)
            limits.check(len(content), most, name, "or more bytes once unpacked")
            yield name, content
        elif raw.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                parts = [part for part in archive.infolist() if not part.filename.startswith((".", "__"))]
                limits.check(sum(part.file_size for part in parts), most, name, "bytes once unpacked")
                for part in parts:
                    yield f"{name}, {part.filename}", archive.open(part).read(part.file_size)
        else:
            yield name, raw
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as cause:
        if isinstance(cause, DataError):
            raise
        raise DataError(f"{name} is a damaged archive: {cause}.") from cause


def _from_bytes(raw: bytes, name: str, options: Options, location: Location) -> list[Download]:
    if raw.startswith(_NETCDF):
        return _gridded(raw, name, options, location)
    text = as_utf8(raw, name, options, []).decode().replace("\r\n", "\n").replace("\r", "\n")
    origin = Origin(name, options, typed=True)
    return _open_meteo_json(text, origin) if text.lstrip().startswith("{") else _blocks(text, origin)


def _gridded(source: Path | bytes, name: str, options: Options, location: Location) -> list[Download]:
    from orlop.data.files.netcdf import opened
    from orlop.data.weather.grids import at_point

    with opened(source, name) as dataset:
        return from_dataset(at_point(dataset, name, location), Origin(name, options))


def from_dataset(found: tuple[pd.DataFrame, str], origin: Origin) -> list[Download]:
    frame, point = found
    return [Download(from_frame("", frame, replace(origin, name=origin.name + point)))]


def _open_meteo_json(text: str, origin: Origin) -> list[Download]:
    try:
        document = json.loads(text)
        units = document.get("hourly_units", {})
        frame = pd.DataFrame(document["hourly"]).rename(
            columns=lambda name: f"{name} ({units.get(name, '')})"
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []
    facts = ",".join(f"{name},{document.get(name)}" for name in ("utc_offset_seconds", "longitude"))
    return [Download(from_frame("", frame, origin), facts)]


def _cells(line: str, separator: str) -> list[str]:
    return (
        line.split() if separator == " " else [*map(str.strip, next(csv.reader([line], delimiter=separator)))]
    )


def _blocks(text: str, origin: Origin) -> list[Download]:
    """A table starts at each line that names wind or waves, and has a time or dates below it."""
    starts: list[tuple[re.Match[str], str, list[str], bool]] = []
    names = Names((), origin.options.names)
    for line in _WORDY_LINE.finditer(text):
        if not origin.options.names and not re.search(
            r"(?i)wind|wave|w?s|wvht|hm0|[uv]\d|gust|vent|vind|welle|golf|houle|lge", line[0]
        ):
            continue
        separator = max("\t;,|", key=line[0].count) if re.search(r"[\t;,|]", line[0]) else " "
        headers = [*map(names.renamed, _cells(line[0], separator))]
        if any(map(columns.is_weathery, headers)) and not is_date(headers[0]):
            below = text[line.end() : line.end() + 10_000].split("\n")[1:4]
            dated = any(is_date(cell) for row in below if row for cell in _cells(row, separator)[:3])
            timed = columns.time_parts(headers) or columns.time_columns(headers)
            if (timed or (dated and separator != " ")) and any(
                re.match(r'[\s,;"]*\d', row) or dated for row in below
            ):
                if starts and line.start() == starts[-1][0].end() + 1 and not starts[-1][3]:
                    starts.pop()  # a title
                starts.append((line, separator, headers, bool(timed)))
        limits.check(len(starts), 1000, origin.name, "tables")
    found = []
    for k, (line, separator, headers, _) in enumerate(starts):
        body = text[line.end() + 1 : starts[k + 1][0].start() if k + 1 < len(starts) else None]
        top = text.count("\n", 0, line.start()) + 1
        found.append(Download(_sheet(body, separator, headers, top, origin), text[: starts[0][0].start()]))
    # Open-Meteo may add a table of one row for the present.
    return [each for each in found if len(each.sheet) > 1] or found


def _sheet(body: str, separator: str, headers: list[str], top: int, origin: Origin) -> Sheet:
    limits.check(len(headers) * body.count("\n"), limits.WEATHER_CELLS, origin.name, "cells")
    first, _, rest = body.partition("\n")
    if first.strip() and not re.match(r"\W*\d", first) and not any(map(is_date, _cells(first, separator))):
        units = [cell.strip("#()[]-") for cell in _cells(first, separator)]
        if len(units) == len(headers):
            headers = [
                f"{name} ({unit})" if unit else name for name, unit in zip(headers, units, strict=True)
            ]
            body, top = rest, top + 1
    lines = pd.Series(body.split("\n"), dtype=object)
    lines = lines[lines.str.contains(r"^\s*[^#`\s,;]|^[,;].*\w")]
    rows = [line.split() for line in lines] if separator == " " else _split(lines, separator, origin.name)
    for number, row in zip(lines.index, rows, strict=True):
        if len(row) < len(headers) or any(row[len(headers) :]):
            raise DataError(
                f"{origin.name}, row {top + 1 + number}: it has {len(row)} cells, "
                f"but the header has {len(headers)}."
            )
    cells = [np.array([row[k].strip() for row in rows], object) for k in range(len(headers))]
    marks = (
        mark_shown(column[:200]) for column, name in zip(cells, headers, strict=True) if columns.measure(name)
    )
    origin = replace(origin, mark=next(filter(None, marks), None))
    return Sheet("", origin, headers, cells, lines.index + top + 1, top)


def _split(lines: Any, separator: str, name: str) -> list[list[str]]:
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) != len(lines):
        raise DataError(f"{name}: a cell is too long, or a quote is never closed.")
    return rows
