"""Runs as a flat table, with a column for each value, named as it is written: `length[north, 2]`."""

import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from orlop.data.account import Account
from orlop.data.cells.numbers import blanks, numbers
from orlop.data.files.tables import read_sheets
from orlop.data.names import Names
from orlop.data.origin import Options
from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import Blocks, label_text, subscripted
from orlop.model.simulator import Simulator
from orlop.search.problem import FAILED, Problem, Scores


def design_columns(problem: Problem, points: Floats) -> dict[str, Any]:
    """Every variable, with a choice as the member chosen, and each expression that a black box is given."""
    blocks = problem.model.columns.blocks
    table: dict[str, Any] = {}
    for block, span in blocks.spans():
        for column in range(span.start, span.stop) if block.role in ("declared", "choice") else ():
            if block.role == "choice" and problem.model.columns.integer[column]:
                name, member = _option(blocks, column)
                table.setdefault(name, np.full(len(points), None))[points[:, column] == 1] = member
            elif not problem.simulated[column]:
                table[blocks.describe(column)] = points[:, column]
    for box in problem.boxes:
        if not problem.simulated[box.operands.indices].any():
            inputs, values = Blocks(cast(Simulator, box.rule).variables), box.operand_values(points)
            named = (k for k in range(values.shape[1]) if inputs.locate(k)[0].name not in blocks)
            table |= {inputs.describe(k): values[:, k] for k in named}
    return table


def output_columns(problem: Problem, runs: Scores) -> dict[str, Any]:
    describe = problem.model.columns.blocks.describe
    values = np.where((runs.violation < FAILED)[:, None], runs.points, np.nan)
    return {describe(column): values[:, column] for box in problem.boxes for column in box.outputs}


def runs_in(path: Path, reading: dict[str, Any]) -> pd.DataFrame:
    """The table in a file, by the file's row numbers. One that is not there yet has no runs."""
    sheets = list(read_sheets(path, Options.checked(reading), Names(), Account())) if path.exists() else []
    if len(sheets) > 1:
        raise DataError(f"{path} must hold one table of runs, with no empty row or column in it.")
    columns = []
    for sheet in sheets:
        for number, header in enumerate(sheet.headers):
            cells = sheet.values(number)
            given = np.flatnonzero(~blanks(cells) & pd.notna(np.asarray(cells.items)))
            values = np.asarray(cells.items)[given]
            with suppress(DataError):  # The member of a choice is text.
                values = numbers(cells.take(given), str(header))
            rows = pd.Index(sheet.rows)
            columns.append(pd.Series(values, rows[given], name=header).reindex(rows))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def read_runs(problem: Problem, runs: Any) -> tuple[Floats, Floats]:
    """The designs of a table of runs, and points that hold their outputs alone: NaN where a run failed."""
    try:
        table = pd.DataFrame(runs)
    except (TypeError, ValueError) as cause:
        raise DataError(f"The runs must be a table with a row for each run: {cause}") from None
    genome, blocks = problem.genome, problem.model.columns.blocks
    genes = [_numbers(table, blocks.describe(column)) for column in genome.columns]
    genes += [_picks(table, blocks, options) for options in genome.choices]
    given = np.array(genes).T.reshape(len(table), len(genome))
    for row, gene in np.argwhere(np.isnan(given))[:1]:
        raise DataError(f"Run {table.index[row]} has no value for {blocks.describe(genome.columns[gene])}.")
    designs = genome.snapped(given)
    outside = ~(np.abs(designs - given) <= 1e-6 * np.maximum(np.abs(designs), 1.0))
    for row, gene in np.argwhere(outside)[:1]:
        name, kind = (
            blocks.describe(genome.columns[gene]),
            "integer values" if genome.integer[gene] else "values",
        )
        raise DataError(
            f"Run {table.index[row]} has {name} = {given[row, gene]:g}, but it takes {kind} "
            f"from {genome.lower[gene]:g} to {genome.upper[gene]:g}."
        )
    points = np.zeros((len(table), len(problem.model.columns)))
    for box in problem.boxes:
        for column in box.outputs:
            points[:, column] = _numbers(table, blocks.describe(column))
    return designs, points


def _option(blocks: Blocks, column: int) -> tuple[str, Any]:
    block, entry = blocks.locate(column)
    *labels, member = block.labels(entry)
    return subscripted(block.name, labels), member


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    found = list(table.columns).count(name)
    if found > 1:
        raise DataError(f"The runs have the column {name!r} twice.")
    if not found:
        raise DataError(f"The runs have no column {name!r}.{suggestion(name, table.columns)}")
    return table[name]


def _numbers(table: pd.DataFrame, name: str) -> Floats:
    column = _column(table, name)
    numbers = pd.to_numeric(column, errors="coerce")
    for label, value in column[numbers.isna() & column.notna()].head(1).items():
        raise DataError(f"Run {label} has {name} = {value!r}, which is not a number.")
    values: Floats = numbers.to_numpy(float, na_value=np.nan)
    return values


def _picks(table: pd.DataFrame, blocks: Blocks, options: Ints) -> Floats:
    name = _option(blocks, options[0])[0]
    places = {_composed(_option(blocks, column)[1]): place for place, column in enumerate(options)}
    picks = []
    for label, member in _column(table, name).items():
        if pd.isna(member):
            raise DataError(f"Run {label} has no value for {name}.")
        # A row that was taken out of a table of numbers has its integer labels as floats.
        integral = isinstance(member, float) and member.is_integer() and str(member) not in places
        text = _composed(int(member) if integral else member)
        if text not in places:
            raise DataError(
                f"Run {label} has {name} = {member!r}, which it cannot be.{suggestion(text, places)}"
            )
        picks.append(places[text])
    return np.array(picks, float)


def _composed(label: Any) -> str:
    """macOS writes an accent apart from its letter."""
    return unicodedata.normalize("NFC", label_text(label))
