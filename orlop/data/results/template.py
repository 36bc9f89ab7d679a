"""Empty tables for a spec, with a guide to filling them in."""

import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from orlop.data.files.tables import DOCUMENTS
from orlop.data.names import NOTES, folded
from orlop.data.results.tables import safe_names, write_tables, write_workbook
from orlop.data.schema import End, Field, Schema
from orlop.errors import DataError
from orlop.model.atomic import atomic_path
from orlop.model.blocks import label_text

_HOW = (
    "Give each table one row for each key, under the headers that it has. A set lists its members in order. "
    "An input with a default needs rows only where it differs."
)


def write_template(schema: Schema, path: str | os.PathLike[str]) -> pd.DataFrame:
    """Write a workbook or a CSV folder, and return its guide. Nothing that exists is replaced."""
    target = Path(path)
    is_workbook = target.suffix.lower() == ".xlsx"
    if target.exists() and (is_workbook or not target.is_dir() or any(target.iterdir())):
        raise DataError(f"{target} already exists, and may hold data. Give a new path.")
    if target.suffix.lower() in (".csv", ".xls", ".ods", ".parquet", *DOCUMENTS):
        raise DataError(f"{target}: a template is a folder, or a workbook whose name ends in .xlsx.")
    fields = list(schema.fields.values())
    if not fields:
        raise DataError("The spec reads no data, so there is no template to write.")
    scalars = [each for each in fields if each.kind != "set" and not each.indices]
    tabled = [each for each in fields if each not in scalars]
    titles = [f"{each.name}_" if folded(each.name) in NOTES else each.name for each in tabled]
    spare = "scalars"
    while spare in map(folded, schema.fields):
        spare = f"other_{spare}"
    *titles, spare = safe_names([*titles, spare], 31 if is_workbook else 60)
    tables = {title: _table(each, title) for each, title in zip(tabled, titles, strict=True)}
    if scalars:
        tables[spare] = pd.DataFrame(
            {"name": [each.name for each in scalars], "value": [_default(each) for each in scalars]}
        )
    homes = dict(zip((each.name for each in tabled), titles, strict=True))
    guide = pd.DataFrame([_described(each, homes.get(each.name, spare)) for each in fields])
    if is_workbook:
        notes = {
            each.name: ". ".join(filter(None, (each.doc, each.unit and f"Unit: {each.unit}")))
            for each in fields
        }
        closing = pd.DataFrame({"input": [None, _HOW]})
        write_workbook({"README": pd.concat([guide, closing]), **tables}, target, notes)
    else:
        write_tables(tables, target)
        with atomic_path(target / "README.md") as scratch:
            scratch.write_text(_markdown(guide), encoding="utf-8")
    return guide


def _table(field: Field, title: str) -> pd.DataFrame:
    if field.kind == "set":
        return pd.DataFrame({field.name: list(field.members or ())})
    # Where a sheet cannot have the relation's name, a column of 1s must carry it.
    keys_alone = field.kind == "relation" and title == field.name
    return pd.DataFrame(columns=[*field.indices, *([] if keys_alone else [field.name])])


def _default(field: Field) -> Any:
    return field.default.name if isinstance(field.default, End) else field.default


def _described(field: Field, table: str) -> dict[str, str]:
    holds = {
        "set": "its members, in order",
        "relation": "the keys that belong" + ("" if table == field.name else ", each marked 1"),
        "map": f"a member of {field.target}",
        "param": "a number",
    }[field.kind]
    for bound, word in ((field.lb, "at least"), (field.ub, "at most")):
        if bound is not None and math.isfinite(bound):
            holds += f", {word} {bound:g}"
    return {
        "input": field.name,
        "table": table,
        "keys": ", ".join(field.indices),
        "holds": holds,
        "unit": field.unit,
        "default": "" if field.default is None else label_text(_default(field)).removesuffix(".0"),
        "meaning": field.doc,
    }


def _markdown(guide: pd.DataFrame) -> str:
    def line(cells: list[str]) -> str:
        escaped = ("".join(f"\\{each}" if each in "\\|<>*`[]" else each for each in cell) for cell in cells)
        return f"| {' | '.join(' '.join(cell.split()) for cell in escaped)} |\n"

    rows = [list(guide.columns), ["---"] * guide.shape[1], *guide.to_numpy().tolist()]
    return f"# Data\n\n{_HOW}\n\n{''.join(map(line, rows))}"
