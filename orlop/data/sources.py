"""Each thing that `spec.compile` takes, as layers."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from orlop.data import limits
from orlop.data.files.databases import is_database, read_database
from orlop.data.files.mathprog import read_mathprog
from orlop.data.files.netcdf import opened
from orlop.data.files.tables import DOCUMENTS, NETCDF, read_document, read_sheets, reading
from orlop.data.layer import Layer
from orlop.data.layouts.arrays import read_dataset
from orlop.data.layouts.objects import native, read_mapping
from orlop.data.layouts.tables import read_sheet
from orlop.data.names import Names
from orlop.data.origin import Options, Origin, shown
from orlop.data.schema import Schema
from orlop.data.sheet import Sheet, from_frame
from orlop.errors import DataError, suggestion
from orlop.model.inputs import Fallback


@dataclass(frozen=True)
class Part:
    """A dict from inside a JSON, TOML or YAML file, to be read as that file would be."""

    values: Mapping[Any, Any]
    place: str


@dataclass(frozen=True)
class Spelt:
    """A path with reading options of its own, which the other layers do not share, or with parts left out."""

    path: Path
    options: Options | None = None
    without: frozenset[str] = frozenset()

    def __fspath__(self) -> str:
        return str(self.path)


def read_layers(schema: Schema, names: Names, options: Options, data: Any, depth: int = 0) -> list[Layer]:
    if data is None or isinstance(data, Fallback):
        return []
    if isinstance(data, list | tuple):
        limits.check_depth(depth, "The list of layers")
        return [layer for each in data for layer in read_layers(schema, names, options, each, depth + 1)]
    layer = Layer(schema, names, (isinstance(data, Spelt) and data.options) or options)
    if layer.options.names != options.names:
        layer.names = Names.of(schema, layer.options.names)
    data = native(data)
    if hasattr(data, "data_vars"):
        read_dataset(layer, data, "The Dataset")
        _require_input(layer, "The Dataset")
    elif is_database(data):
        _read_all(layer, read_database(data, "The database", layer.options, layer.names), "The database")
    elif isinstance(data, Mapping):
        read_mapping(layer, data)
    elif isinstance(data, Part):
        read_mapping(layer, data.values, data.place)
    elif isinstance(data, pd.DataFrame):
        if not read_sheet(layer, from_frame("", data, Origin("The DataFrame", options))):
            raise DataError(
                f"No column of the DataFrame is an input of the spec.{suggestion('', schema.fields)}"
            )
    elif isinstance(data, str | os.PathLike):
        _read_path(layer, Path(data).expanduser(), data.without if isinstance(data, Spelt) else frozenset())
    else:
        raise DataError(
            f"Data is a dict, a file, a folder, a database or a list of these, not {shown(data)}."
        )
    return [layer]


def _read_path(layer: Layer, path: Path, without: frozenset[str]) -> None:
    if path.suffix.lower() in DOCUMENTS and not path.is_dir():
        read_mapping(layer, read_document(path, layer.options, layer.notices), path.name)
        return
    if path.suffix.lower() in (".dat", *NETCDF) and not path.is_dir():
        with reading(path):
            (read_mathprog if path.suffix.lower() == ".dat" else _read_netcdf)(layer, path)
        _require_input(layer, path)
        return
    _read_all(layer, read_sheets(path, layer.options, layer.names, layer.account, without), path)


def _read_netcdf(layer: Layer, path: Path) -> None:
    limits.check_file(path, "NetCDF")
    with opened(path, path.name) as dataset:
        read_dataset(layer, dataset, path.name)


def _read_all(layer: Layer, sheets: Iterable[Sheet], source: object) -> None:
    spares = []
    for sheet in sheets:
        if sheet.spare:
            spares.append(sheet)
        elif not read_sheet(layer, sheet):
            layer.skip(sheet.name, sheet.origin.name, sheet.headers, cells=sheet.count())
    for sheet in spares:
        name = layer.names.find(sheet.name)
        if name not in layer.entries and not any(each.field.sets == (name,) for each in layer.keyed):
            read_sheet(layer, sheet)
    _require_input(layer, source)


def _require_input(layer: Layer, source: object) -> None:
    if not layer.entries and not layer.keyed and layer.schema.fields:
        near = suggestion(layer.unread[0].name if layer.unread else "", layer.schema.fields)
        raise DataError(
            f"{source} gives no input of the spec: no table or column with values has its name.{near}"
        )
