"""Tables out, as a folder of CSV files, a workbook or one of `formats`. Text stays text in all."""

import datetime
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from orlop.data.files.csv import FORMULA
from orlop.data.files.databases import is_database
from orlop.data.files.tables import DATABASES
from orlop.data.results import formats
from orlop.errors import DataError
from orlop.model.atomic import atomic_path
from orlop.model.blocks import plain
from orlop.model.cells import is_number
from orlop.model.inputs import Database
from orlop.model.solution import Solution

if TYPE_CHECKING:
    import xarray

_WRITERS = {".parquet": formats.write_parquet, ".nc": formats.write_netcdf} | dict.fromkeys(
    DATABASES, formats.write_sqlite
)
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_UNSAFE_IN_NAME = re.compile(r"""[\x00-\x1f\\/:*?"'<>|\[\]]|^[. ]|[. ]$""")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_UNSAFE_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def solution_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """A table for each indexed variable and expression, "scalars" for the rest, and any duals.

    Each has its indices and then a `value` column, so it can be read back as data.
    """
    if solution.point is None:
        return {}
    model = solution.model
    values = {name: solution[name] + 0.0 for name in solution.keys()}  # noqa: SIM118
    tables = {name: _long(each) for name, each in values.items() if isinstance(each, pd.Series)}
    for name, table in tables.items() if solution.reduced_costs is not None else ():
        if name in model.columns.blocks and model.columns.blocks[name].role != "output":
            _append(table, "reduced_cost", solution.reduced_cost(name).to_numpy())
    priced = [] if solution.duals is None else [each for each in model.rows.blocks if each.role != "helper"]
    duals = {
        each.name: solution.dual(each.name)
        for each in priced
        if each.name not in model.implications.rows.blocks
    }
    for title, named in (("scalars", values), ("scalar_duals", duals)):
        if rows := [(name, each) for name, each in named.items() if not isinstance(each, pd.Series)]:
            tables[_free(title, tables)] = pd.DataFrame(rows, columns=["name", "value"])
    for name, each in duals.items():
        if isinstance(each, pd.Series):
            tables[_free(f"{name}_dual", tables)] = _long(each)
    return tables


def stacked_tables(solutions: Mapping[Any, Solution], level: str) -> dict[str, pd.DataFrame]:
    """The tables of several solutions one under another, with their names in a first column."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for label, solution in solutions.items():
        for name, table in solution_tables(solution).items():
            table.insert(0, _free(level, table.columns), pd.Series([label]).repeat(len(table)).array)
            parts.setdefault(name, []).append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _long(values: pd.Series) -> pd.DataFrame:
    table = values.index.to_frame(index=False)
    _append(table, "value", values.to_numpy())
    return table


def _append(table: pd.DataFrame, name: str, values: Any) -> None:
    table.insert(table.shape[1], _free(name, table.columns), values)


def _free(name: str, taken: Iterable[Any], longest: int = 100) -> str:
    """The name, numbered if need be. Sheets, and files on most systems, ignore case."""
    used = {str(each).casefold() for each in taken}
    free, number = name[:longest], 1
    while free.casefold() in used:
        number += 1
        free = f"{name[: longest - len(str(number)) - 1]}_{number}"
    return free


def safe_names(names: Iterable[str], longest: int) -> list[str]:
    """Distinct names that any system takes for a file or a sheet."""
    safe: list[str] = []
    for name in names:
        cleaned = _UNSAFE_IN_NAME.sub("_", str(name)) or "table"
        safe.append(_free(cleaned + "_" * bool(_DEVICE.fullmatch(cleaned)), safe, longest))
    return safe


def write_results(solution: Solution, target: str | os.PathLike[str] | Database) -> None:
    """Write a solution's tables as `--out` does, or to a database, replacing those of their names.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> ol.write_results(ol.solve(model), "plan")
        >>> pd.read_csv("plan/take.csv").columns.tolist()
        ['item', 'value']
    """
    if solution.point is None:
        raise DataError(f"The solution has no values to write: its status is {solution.status!r}.")
    tables = solution_tables(solution)
    if isinstance(target, str | os.PathLike):
        write_tables(tables, target)
    elif is_database(target):
        formats.write_database(
            dict(zip(safe_names(tables, 60), tables.values(), strict=True)), target, "The database"
        )
    else:
        raise DataError(f"Results go to a path or a database's connection, not to a {type(target).__name__}.")


def to_xarray(solution: Solution) -> "xarray.Dataset":
    """The values and duals of a solution, with NaN where a variable does not exist.

    Examples:
        >>> from examples.transport.spec import spec
        >>> model = spec.compile("examples/transport/data")
        >>> ol.to_xarray(ol.solve(model))["ship"].dims
        ('plant', 'market')
    """
    if solution.point is None:
        raise DataError(f"The solution has no values: its status is {solution.status!r}.")
    dataset: xarray.Dataset = formats.dataset_of(solution_tables(solution))
    facts = {name: getattr(solution, name) for name in ("status", "objective", "bound")}
    return dataset.assign_attrs({name: value for name, value in facts.items() if value is not None})


def write_tables(tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write the format that the path's ending names, or else a folder of CSV files.

    A named index becomes columns.
    """
    target = Path(path)
    flat = [_flat(table) for table in tables.values()]
    suffix = target.suffix.lower()
    if suffix == ".parquet" or (suffix in _WRITERS and not target.is_dir()):
        _WRITERS[suffix](dict(zip(safe_names(tables, 60), flat, strict=True)), target)
        return
    if target.suffix.lower() == ".xlsx":
        write_workbook(dict(zip(safe_names(tables, 31), flat, strict=True)), target)
        return
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise DataError(f"Cannot make the folder {target}: {cause.strerror or cause}.") from cause
    # No file is replaced until all are written.
    with ExitStack() as stack:
        for name, table in zip(safe_names(tables, 60), flat, strict=True):
            _write_csv(table, stack.enter_context(atomic_path(target / f"{name}.csv")))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    if any(name is not None for name in table.index.names) or table.index.dtype.kind not in "iu":
        return table.reset_index(allow_duplicates=True)
    return table


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    guarded = table.set_axis(range(table.shape[1]), axis=1)
    for k, column in guarded.items():
        if column.dtype.kind not in "biufM" and any(map(_is_formula, set(map(str, column.array)))):
            guarded[k] = column.astype(object).map(_guarded)
    headers = [_guarded(str(header)) for header in table.columns]
    # With this ending, the writer quotes a cell that holds either half of it.
    guarded.to_csv(path, index=False, header=headers, encoding="utf-8", lineterminator="\r\n")


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and FORMULA.match(cell) is not None


def _guarded(cell: Any) -> Any:
    """A spreadsheet runs a CSV cell such as =1+1, quoted or not, unless an apostrophe comes first."""
    return f"'{cell}" if _is_formula(cell) else cell


def write_workbook(
    tables: Mapping[str, pd.DataFrame], path: Path, notes: Mapping[str, str] | None = None
) -> None:
    """A sheet for each table. `notes` has a comment for each header of that name."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.comments import Comment
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
            raise DataError(
                f"{name!r} has {len(table):,} rows and {table.shape[1]:,} columns, more than a sheet holds. "
                "Write to a folder of CSV files instead."
            )

    def cell(sheet: Any, value: Any) -> Any:
        made = WriteOnlyCell(sheet, _storable(value))
        if isinstance(made.value, str):
            made.data_type = "s"
        return made

    with atomic_path(path) as scratch, scratch.open("wb") as file:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            headers = [cell(sheet, header) for header in table.columns]
            for k, header in enumerate(headers):
                header.font = Font(bold=True)
                if note := (notes or {}).get(header.value):
                    header.comment = Comment(_storable(note), "Orlop")
                longest = max(len(str(each)) for each in (header.value, *table.iloc[:50, k]))
                sheet.column_dimensions[get_column_letter(k + 1)].width = min(max(longest + 3, 12), 70)
            sheet.append(headers)
            for row in table.itertuples(index=False, name=None):
                sheet.append([cell(sheet, value) for value in row])
        book.save(file)


def _storable(value: Any) -> Any:
    """The value in a type that a cell holds without loss, or else as text."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    value = plain(value)
    if isinstance(value, bool):
        return value
    if is_number(value) and math.isfinite(value) and not (isinstance(value, int) and abs(value) >= 10**15):
        return value
    if isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None and value.year > 1900:
        midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
        return datetime.date(value.year, value.month, value.day) if midnight else value
    return _UNSAFE_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
