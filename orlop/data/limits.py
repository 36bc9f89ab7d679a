"""How much input is read. Anything past a limit is refused before it takes the time or the memory."""

from pathlib import Path

from orlop.errors import DataError

MB = 10**6
FILE_BYTES = {
    "CSV": 1000 * MB,
    "Parquet": 1000 * MB,
    "workbook": 50 * MB,
    "JSON": 100 * MB,
    "TOML": 1 * MB,
    "YAML": 1 * MB,
    "NetCDF": 4000 * MB,
    "SQLite": 4000 * MB,
    ".dat": 50 * MB,
    "weather": 100 * MB,
}
UNPACKED_BYTES = 200 * MB
WORKBOOK_CELLS = 10_000_000
TABLE_CELLS = 100_000_000
DATABASE_CELLS = 20_000_000
DATABASE_STEPS = 100_000_000
DATABASE_TEXT = 500 * MB
ARRAY_VALUES = 100_000_000
WEATHER_CELLS = 20_000_000
AXIS_LABELS = 10_000_000
TABLE_COLUMNS = 20_000
YAML_VALUES = 2_000_000
DEPTH = 32


def check(amount: int, limit: int, place: object, what: str, advice: str = "") -> None:
    if amount > limit:
        raise DataError(
            f"{place} is too large: it has {amount:,} {what}, and the limit is {limit:,}.{advice}"
        )


def check_file(path: Path, kind: str) -> None:
    advice = (
        ""
        if kind in ("CSV", "Parquet", "NetCDF", "SQLite", "weather")
        else " Large tables belong in CSV or Parquet files."
    )
    check(path.stat().st_size, FILE_BYTES[kind], f"The {kind} file {path.name}", "bytes", advice)


def check_depth(depth: int, place: object) -> None:
    if depth > DEPTH:
        raise DataError(f"{place} is nested too deeply: the limit is {DEPTH} levels.")
