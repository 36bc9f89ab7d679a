"""The tables in a file or a folder."""

import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from orlop.data import limits
from orlop.data.account import Account
from orlop.data.files.csv import read_csv
from orlop.data.names import Names
from orlop.data.origin import DataNotice, Options, Origin
from orlop.data.sheet import FILE_ROW, Sheet, from_frame
from orlop.errors import DataError, require, suggestion

DOCUMENTS = (".json", ".toml", ".yaml", ".yml")
_TEXT = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_FOREIGN = (".xlsb", ".numbers")
DATABASES = (".sqlite", ".sqlite3", ".db")
NETCDF = (".nc", ".nc4")


def read_tables(path: str | os.PathLike[str], **options: Any) -> dict[str, pd.DataFrame]:
    """Each table with its cells as typed. A DataFrame remembers its file and row numbers, so rows of it
    that are given as data are read, and their mistakes named, as the file's would be."""
    account, how, frames = Account(), Options.checked(options), {}
    names = Names(["scenario"], how.names)
    for sheet in read_sheets(Path(path), how, names, account):
        if sheet.name in frames:
            raise DataError(
                f"{sheet.origin.name} is a second table named {sheet.name!r}. Give each its own sheet."
            )
        rows = pd.Index(sheet.rows, name=FILE_ROW)
        columns = {k: pd.Series(sheet.values(k).items, rows, dtype=object) for k in range(len(sheet.headers))}
        frames[sheet.name] = pd.DataFrame(columns).set_axis([*map(names.renamed, sheet.headers)], axis=1)
        frames[sheet.name].attrs["origin"] = sheet.origin
        frames[sheet.name].attrs["captions"] = sheet.captions
    for notice in account.notices:
        warnings.warn(notice, DataNotice, stacklevel=2)
    return frames


def read_sheets(
    path: Path, options: Options, names: Names, account: Account, without: Collection[str] = ()
) -> Iterator[Sheet]:
    """`without` names files of a folder, or tables of a file, to leave out."""
    with reading(path):
        files = (
            sorted(
                each
                for each in path.iterdir()
                if not each.name.startswith((".", "~$")) and each.name not in without
            )
            if path.is_dir()
            else None
        )
    if files is None:
        yield from (
            each for each in _read_file(path, options, names, account) if each.origin.name not in without
        )
        return
    tables = [each for each in files if each.suffix.lower() in (*_TEXT, ".parquet")]
    others = [
        each.name
        for each in files
        if each.suffix.lower() in (*_WORKBOOKS, *_FOREIGN, *DOCUMENTS, *DATABASES, *NETCDF, ".dat", ".txt")
    ]
    others += [
        each.name
        for each in files
        if each not in tables
        and each.name not in others
        and names.find(each.name.partition(".")[0])
        and each.is_file()
    ]
    if not tables:
        advice = f" To read {others[0]}, give its own path." if others else ""
        raise DataError(f"The folder {path} holds no CSV or Parquet file.{advice}")
    account.notices += [f"Nothing reads {name}: a folder gives its CSV and Parquet files." for name in others]
    for each in tables:
        yield from _read_file(each, options, names, account)


def _read_file(path: Path, options: Options, names: Names, account: Account) -> list[Sheet]:
    suffix = path.suffix.lower()
    with reading(path):
        if suffix in (*_TEXT, ".txt"):
            return read_csv(path, options, names, account)
        if suffix == ".parquet":
            return [_read_parquet(path, options)]
        if suffix in _WORKBOOKS:
            from orlop.data.files.workbooks import read_workbook

            return read_workbook(path, options, names, account)
        if suffix in DATABASES:
            from orlop.data.files.databases import read_sqlite

            return read_sqlite(path, options, names)
    advice = (
        "save it as .xlsx"
        if suffix in _FOREIGN
        else "give a folder, a workbook, or a CSV, Parquet, SQLite, NetCDF, .dat, JSON, TOML or YAML file"
    )
    raise DataError(f"Cannot read tables from {path}: {advice}.")


def read_document(path: Path, options: Options, notices: list[str]) -> dict[Any, Any]:
    from orlop.data.files.documents import parse

    with reading(path):
        return parse(path, options, notices)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        if not path.exists():
            near = suggestion(path.name, os.listdir(path.parent)) if path.parent.is_dir() else ""
            raise DataError(f"There is no file or folder {path}.{near if 'Did you' in near else ''}")
        if not path.is_dir() and not path.is_file():
            raise DataError(f"Cannot read {path}: it is not an ordinary file.")
        yield
    except OSError as cause:
        raise DataError(f"Cannot read {path}: {cause.strerror or cause}.") from cause
    except MemoryError:
        raise DataError(f"{path} is too large for the memory that is free.") from None


def _read_parquet(path: Path, options: Options) -> Sheet:
    limits.check_file(path, "Parquet")
    parquet = require("pyarrow.parquet", "parquet", DataError)
    try:
        with parquet.ParquetFile(path) as file:
            about = file.metadata
            limits.check(about.num_rows * about.num_columns, limits.TABLE_CELLS, path.name, "cells")
            unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
            limits.check(unpacked, limits.FILE_BYTES["Parquet"], path.name, "bytes once unpacked")
            frame = file.read().to_pandas()
    except (ValueError, KeyError, TypeError, NotImplementedError) as cause:
        raise DataError(f"{path.name} is not a Parquet file that can be read: {cause}") from cause
    return from_frame(path.stem, frame, Origin(path.name, options))
