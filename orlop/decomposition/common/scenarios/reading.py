"""Scenarios in each form that a user may give them, as data by name."""

import dataclasses
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.importing import import_model, is_native
from orlop.data import sources
from orlop.data.cells.labels import members
from orlop.data.cells.numbers import numbers
from orlop.data.entries import objects
from orlop.data.files.tables import DOCUMENTS, read_document, read_tables
from orlop.data.layouts.objects import native
from orlop.data.names import Names, folded
from orlop.data.origin import Cells, DataNotice, Options, Origin, shown
from orlop.decomposition.common.scenarios.differences import dataset_of
from orlop.decomposition.common.scenarios.intervals import Box, Intervals
from orlop.decomposition.common.scenarios.probabilities import checked_probabilities
from orlop.errors import DataError
from orlop.model.arrays import Floats
from orlop.model.model import Model

_TABLES = (".csv", ".tsv", ".parquet")
_ONE_SCENARIO_FILES = (".xlsx", ".xlsm", ".ods", ".xls", ".dat", ".nc", ".sqlite", *DOCUMENTS)
_FORMS = "a dict from names to data, a folder, a file, a table with a scenario column, or ol.intervals"


def read_scenarios(scenarios: Any, model: Model) -> tuple[dict[Any, Any], dict[Any, Any] | None]:
    """Each scenario's data, in a form that `with_data` takes, and the probabilities that came with it."""
    if isinstance(scenarios, Intervals):
        return Box(model, scenarios).corners(), None
    listed = dict(enumerate(scenarios)) if isinstance(scenarios, list | tuple) else scenarios
    if (
        isinstance(listed, dict)
        and listed
        and all(isinstance(m, Model) or is_native(m) for m in listed.values())
    ):
        return {
            name: each if isinstance(each, Model) else import_model(each) for name, each in listed.items()
        }, None
    reader, scenarios = _Reader(model), native(scenarios)
    if isinstance(scenarios, str | os.PathLike):
        reader.read_path(Path(scenarios).expanduser())
    elif isinstance(scenarios, pd.DataFrame):
        reader.split("scenarios", scenarios)
    elif isinstance(scenarios, Mapping):
        reader.read_mapping(scenarios)
    else:
        raise DataError(f"scenarios must be {_FORMS}, not a {type(scenarios).__name__}.")
    if not reader.data:
        raise DataError(f"There are no scenarios. Give {_FORMS}.")
    return reader.data, reader.probabilities or None


def read_weighted(scenarios: Any, probabilities: Any, model: Model) -> tuple[dict[Any, Any], Floats]:
    """Each scenario's data, and its checked probability, whether that came with it or as an argument."""
    data, in_table = read_scenarios(scenarios, model)
    if probabilities is not None and in_table is not None:
        raise DataError("Probabilities are given twice: with the scenarios and as an argument.")
    return data, checked_probabilities(in_table if probabilities is None else probabilities, list(data))


class _Reader:
    def __init__(self, model: Model) -> None:
        dataset = dataset_of(model)
        self.options = Options() if dataset is None else dataset.options
        self.inputs = Names(model.data)
        self.data: dict[Any, Any] = {}
        self.probabilities: dict[Any, Any] = {}

    def read_mapping(self, scenarios: Mapping[Any, Any], file: str = "") -> None:
        """Data by scenario, or else tables with a scenario column by their own names."""
        given = {name: native(value) for name, value in scenarios.items()}
        if given and all(isinstance(each, pd.DataFrame) and _has_scenarios(each) for each in given.values()):
            for name, frame in given.items():
                self.split(name, frame)
            return
        for name, data in given.items():
            if not isinstance(data, Mapping | pd.DataFrame | list | tuple | str | os.PathLike | None):
                raise DataError(
                    f"Scenario {name!r} must be the data that differs, such as a dict, not {shown(data)}."
                )
            if file and not isinstance(data, Mapping | None):
                raise DataError(
                    f"{file}: scenario {name!r} must map inputs to their values, not be {shown(data)}."
                )
            if isinstance(data, Mapping) and "probability" in data and not self.inputs.find("probability"):
                self.probabilities[name] = data["probability"]
                data = {key: value for key, value in data.items() if key != "probability"}
            self.data[name] = sources.Part(data, f"{file}, {name!r}") if file and data else data

    def read_path(self, path: Path) -> None:
        if path.suffix.lower() in DOCUMENTS and not path.is_dir():
            notices: list[str] = []
            self.read_mapping(read_document(path, self.options, notices), path.name)
            for notice in notices:
                warnings.warn(notice, DataNotice, stacklevel=2)
        elif path.is_dir():
            self._read_folder(path)
        else:
            self._read_tables(read_tables(path, **dataclasses.asdict(self.options)), {})
        if self.data:
            # As in any file, names that are all integers are those numbers.
            cells = Cells(objects(list(self.data)), Origin(path.name, self.options, typed=True))
            names = dict(zip(self.data, members(cells, "scenario").tolist(), strict=True))
            self.data = {names[name]: data for name, data in self.data.items()}
            self.probabilities = {names[name]: each for name, each in self.probabilities.items()}

    def _read_folder(self, folder: Path) -> None:
        try:
            entries = [each for each in folder.iterdir() if not each.name.startswith((".", "~$", "__"))]
        except OSError as cause:
            raise DataError(f"Cannot read {folder}: {cause.strerror}.") from cause
        frames: dict[str, pd.DataFrame] = {}
        paths, seen = {}, set()
        for entry in sorted(entries, key=_natural_order):
            name = entry.name if entry.is_dir() else entry.stem
            if entry.is_dir() or entry.suffix.lower() in _ONE_SCENARIO_FILES:
                paths[name] = entry
            elif entry.suffix.lower() in _TABLES:
                frames |= read_tables(entry, **dataclasses.asdict(self.options))
            else:
                continue
            if name in seen:
                raise DataError(f"The folder {folder} has two entries named {name!r}.")
            seen.add(name)
        self._read_tables(frames, paths)

    def _read_tables(self, frames: Mapping[str, pd.DataFrame], paths: Mapping[str, Path]) -> None:
        """Tables with a scenario column are split. If those hold no data, any other is a scenario."""
        long = {name: frame for name, frame in frames.items() if _has_scenarios(frame)}
        only_weights = all(
            {*map(folded, each.columns)} <= {"scenario", "probability"} for each in long.values()
        )
        for name, frame in frames.items():
            if name in long:
                continue
            if not only_weights or self.inputs.find(name) or len(frames) + len(paths) == 1:
                raise DataError(f"{frame.attrs['origin'].name} has no column named 'scenario'.")
            self.data[name] = {name: frame}
        for name, path in paths.items():
            self.data[name] = [path] if path.is_file() or any(path.iterdir()) else []
        declared = set(self.data)
        for name, frame in long.items():
            self.split(name, frame)
        if declared and (unknown := [name for name in self.data if name not in declared]):
            raise DataError(
                f"A table names the scenario {unknown[0]!r}, which has no entry of its own beside it."
            )

    def split(self, table: Any, frame: pd.DataFrame) -> None:
        """Give each scenario its rows of a table."""
        origin = frame.attrs.get("origin", Origin(f"The table {table!r}"))
        if not _has_scenarios(frame):
            raise DataError(f"{origin.name} has no column named 'scenario'.")
        if "scenario" in map(folded, frame.index.names):
            frame = frame.reset_index()
        headers = [folded(header) for header in frame.columns]
        own = ["scenario", *["probability"] * (not self.inputs.find("probability"))]
        cells = {header: _cells(frame, headers.index(header), origin) for header in own if header in headers}
        for header in cells:
            if headers.count(header) > 1:
                raise DataError(f"{origin.name}: two columns are named {header!r}.")
        weights = numbers(cells["probability"], "probability") if "probability" in cells else None
        rest = frame.iloc[:, [k for k, header in enumerate(headers) if header not in own]]

        for name, rows in _rows_by_scenario(cells["scenario"]).items():
            layers = self.data.get(name, [])
            layers = layers if isinstance(layers, list) else [layers]
            self.data[name] = [*layers, {table: rest.iloc[rows]}] if rest.shape[1] else layers
            if weights is not None:
                odd = weights[rows] != self.probabilities.setdefault(name, float(weights[rows[0]]))
                if odd.any():
                    row = rows[int(np.argmax(odd))]
                    raise cells["probability"].error(
                        row, f"scenario {name!r} already has another probability."
                    )


def _has_scenarios(frame: pd.DataFrame) -> bool:
    return "scenario" in map(folded, (*frame.columns, *frame.index.names))


def _cells(frame: pd.DataFrame, column: int, origin: Origin) -> Cells:
    header = shown(frame.columns[column])
    items = frame.iloc[:, column].to_numpy(dtype=object)
    return Cells(items, origin, lambda entry: f"row {shown(frame.index[entry])}, column {header}")


def _rows_by_scenario(cells: Cells) -> dict[Any, list[int]]:
    rows: dict[Any, list[int]] = {}
    for row, name in enumerate(cells.items):
        if pd.isna(name) is True or not str(name).strip():
            raise cells.error(row, "the scenario has no name.")
        rows.setdefault(str(name).strip() if cells.origin.typed else name, []).append(row)
    return rows


def _natural_order(path: Path) -> list[Any]:
    """`s2` before `s10`."""
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"([0-9]+)", path.name))]
