"""Tables out to Parquet, a database, xarray and NetCDF."""

import math
import sqlite3
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.data import limits
from orlop.data.files.databases import connected
from orlop.errors import DataError, require
from orlop.model.atomic import atomic_path
from orlop.model.blocks import label_text

Tables = Mapping[str, pd.DataFrame]
_VALUES = ("value", "reduced_cost")


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Each column with one type, as these formats need. One that mixes types becomes text."""
    columns: dict[str, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "O":
            column = column.astype(object).infer_objects()
        if column.dtype == object:
            column = column.map(label_text, na_action="ignore").astype(object)
        while str(name).casefold() in map(str.casefold, columns):
            name = f"{name}_"
        columns[str(name)] = column
    return pd.DataFrame(columns)


def write_parquet(tables: Tables, folder: Path) -> None:
    require("pyarrow", "parquet", DataError)
    # No file is replaced until all are written.
    with ExitStack() as stack:
        for name, table in tables.items():
            _typed(table).to_parquet(
                stack.enter_context(atomic_path(folder / f"{name}.parquet")), index=False
            )


def write_sqlite(tables: Tables, path: Path) -> None:
    """Replace these tables in one transaction, and leave the file's others alone."""
    with ExitStack() as stack:
        place = path if path.exists() else stack.enter_context(atomic_path(path))
        try:
            with closing(sqlite3.connect(place, isolation_level=None)) as file:
                file.execute("BEGIN IMMEDIATE")
                write_database(tables, file, f"Cannot write {path}")
                file.commit()
        except sqlite3.Error as cause:
            raise DataError(f"Cannot write {path}: {cause}.") from cause


def write_database(tables: Tables, database: Any, place: str) -> None:
    sql = require("sqlalchemy", "sql", DataError)
    kinds = {"b": sql.Boolean, "i": sql.BigInteger, "u": sql.BigInteger, "f": sql.Double, "M": sql.DateTime}
    with connected(database, place) as connection:
        for name, given in tables.items():
            table = _typed(given)
            if not table.shape[1]:
                continue
            for header, column in table.items():
                if getattr(column.dtype, "tz", None) or column.dtype.kind == "m":
                    table[header] = column.astype(str)
            keys = [f"c{k}" for k in range(table.shape[1])]
            columns = (
                sql.Column(header, kinds.get(column.dtype.kind, sql.Text), key=key, quote=True)
                for key, (header, column) in zip(keys, table.items(), strict=True)
            )
            stored = sql.Table(name, sql.MetaData(), *columns, quote=True)
            stored.drop(connection, checkfirst=True)
            stored.create(connection)
            rows = table.astype(object).where(table.notna(), None).set_axis(keys, axis=1).to_dict("records")
            if rows:
                connection.execute(stored.insert(), rows)


def dataset_of(tables: Tables) -> Any:
    """A table of keys and `value` becomes a variable over those keys, and any other lies along its rows."""
    xarray = require("xarray", "netcdf", DataError)
    tables = {name: _typed(table) for name, table in tables.items()}
    keyed = {}
    for name, table in tables.items():
        keys = [each for each in table if each not in _VALUES]
        if (
            "value" in table
            and keys
            and table["value"].dtype.kind in "biuf"
            and not table.duplicated(keys).any()
        ):
            keyed[name] = keys
    single = [name for name, keys in keyed.items() if keys == ["name"] and name.startswith("scalar")]
    variables: dict[str, Any] = {}
    axes: dict[str, pd.Index] = {}
    for name, keys in keyed.items():
        for key in keys if name not in single else ():
            labels = pd.Index(tables[name][key]).unique()
            axes[key] = labels if key not in axes else _joined(axes[key], labels)
    for name, table in tables.items():
        if name in single:
            suffix = "_dual" * ("dual" in name)
            variables |= {
                f"{each}{suffix}": value for each, value in zip(table["name"], table["value"], strict=True)
            }
        elif name in keyed:
            keys = keyed[name]
            limits.check(
                math.prod(len(axes[key]) for key in keys), limits.ARRAY_VALUES, repr(name), "keys as an array"
            )
            for column in (each for each in _VALUES if each in table):
                variables[name if column == "value" else f"{name}_{column}"] = (
                    keys,
                    _spread(table, column, keys, axes),
                )
        else:
            variables |= {f"{name}_{header}": (f"{name}_row", _plain(each)) for header, each in table.items()}
    variables = {name + "_" * (name in axes): each for name, each in variables.items()}
    return xarray.Dataset(variables, {key: _plain(labels) for key, labels in axes.items()})


def _joined(first: pd.Index, second: pd.Index) -> pd.Index:
    """The labels of both, in the order of the longer."""
    longer, shorter = sorted((first, second), key=len, reverse=True)
    return longer.append(shorter).unique()


def _spread(table: pd.DataFrame, column: str, keys: list[str], axes: Mapping[str, pd.Index]) -> Any:
    values = np.full([len(axes[key]) for key in keys], np.nan)
    values[tuple(axes[key].get_indexer(table[key]) for key in keys)] = table[column]
    return values


def _plain(values: Any) -> Any:
    """As NumPy holds them, with times in UTC."""
    labels = pd.Index(values)
    if labels.dtype.kind == "O":
        return np.array(["" if pd.isna(each) else str(each) for each in labels], str)
    return (labels.tz_convert(None) if getattr(labels, "tz", None) else labels).to_numpy()


def write_netcdf(tables: Tables, path: Path) -> None:
    require("netCDF4", "netcdf", DataError)
    dataset = dataset_of(tables)
    with atomic_path(path) as scratch:
        try:
            dataset.to_netcdf(scratch, engine="netcdf4")
        except (ValueError, TypeError, RuntimeError) as cause:
            raise DataError(f"Cannot write {path}: {cause}") from cause
