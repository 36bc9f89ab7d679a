"""SMPS: a core model in MPS, a time file with its stages, and a stochastic file with what may change."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from orlop.backends.files.access import file_content
from orlop.backends.files.listing import Listing
from orlop.backends.files.mps_reader import read_mps
from orlop.backends.files.smps_stochastic import Entry, Names, lines_of, read_stochastic
from orlop.backends.files.words import LineError
from orlop.backends.scaling import open_ended
from orlop.errors import DataError, SolverError
from orlop.model.from_arrays import linear_model
from orlop.model.model import Model, NoSpec
from orlop.model.parts import Columns, Rows

_ENDINGS = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch", ".stoc"))
OVER = "period"


def read_smps(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keyword arguments of `multi_stage`, from any of the three files, their stem or their folder.

    The model has one variable, `x`, by period and column name, and one constraint, `row`, likewise.

    Examples:
        >>> policy = ol.multi_stage(**ol.read_smps("examples/smps/newsvendor.cor"))
        >>> policy.status, round(policy.objective, 2)
        ('optimal', -90.0)
    """
    file, time, stochastic = _triple(Path(path).expanduser())
    try:
        listing = read_mps(content := file_content(file))
        listing.matrix.sum_duplicates()
        if (
            listing.semi.any()
            or not np.isfinite(np.append(listing.matrix.data, listing.objective.coefficients)).all()
        ):
            raise DataError(f"{file} has a semi-continuous column or a coefficient that is not finite.")
        if listing.sets or len(listing.indicators.rows):
            raise DataError(f"{file} has SOS or indicator constraints, which are not read from SMPS files.")
        if len(listing.products.row):
            raise DataError(f"{file} has quadratic terms, which are not read from SMPS files.")
        file = time
        names = _stages(listing, file_content(file), content)
        core = _Core(listing, names, file.name.partition(".")[0])
        file = stochastic
        uncertainty = read_stochastic(file_content(file), names, core.value)
    except LineError as error:
        raise DataError(f"{file}, line {error.line}: {error}.") from None
    return {"model": core.with_data({}), "over": OVER, **uncertainty}


def _triple(path: Path) -> list[Path]:
    known = {ending for endings in _ENDINGS for ending in endings}
    folder, stem = (
        (path, None) if path.is_dir() else (path.parent, _stem(path) if _ending(path) in known else path.name)
    )
    try:
        beside = sorted(each for each in folder.iterdir() if stem in (None, _stem(each)))
    except OSError as cause:
        raise DataError(f"Cannot read {folder}: {cause.strerror}.") from None
    found = []
    for endings in _ENDINGS:
        matches = next(
            filter(None, ([each for each in beside if _ending(each) == end] for end in endings)), []
        )
        if len(matches) != 1:
            raise DataError(f"{path} needs one file that ends in {endings[0]}, and there are {len(matches)}.")
        found += matches
    return found


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _stages(listing: Listing, content: bytes, core: bytes) -> Names:
    """An implicit time file names the first column and row of each period, and an explicit one names all."""
    columns, rows = (
        {name: k for k, name in enumerate(each.tolist())}
        for each in (listing.column_names, listing.row_names)
    )
    stages = {"column": np.full(len(columns), -1), "row": np.full(len(rows), -1)}
    periods: list[str] = []
    section, last = "", (-1, 0)
    for line, words, heading in lines_of(content):
        if heading:
            section = words[0].upper()
            if section not in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"):
                raise LineError(line, f"{words[0]!r} is not a section of a time file")
        elif section == "PERIODS" and len(words) in (1, 3):
            if words[-1] in periods:
                raise LineError(line, f"the period {words[-1]!r} is named twice")
            if len(words) == 3:
                row = 0 if words[1] == listing.objective.name and not periods else rows.get(words[1])
                if words[0] not in columns or row is None:
                    raise LineError(line, f"the core has no column {words[0]!r}, or no row {words[1]!r}")
                if columns[words[0]] <= last[0] or row < last[1]:
                    raise LineError(line, "the periods are not in the order of the core's rows and columns")
                last = columns[words[0]], row
                stages["column"][last[0] :], stages["row"][row:] = len(periods), len(periods)
            periods.append(words[-1])
        elif section in ("ROWS", "COLUMNS") and len(words) == 2 and words[1] in periods:
            kind, numbers = ("row", rows) if section == "ROWS" else ("column", columns)
            if words[0] in numbers:
                stages[kind][numbers[words[0]]] = periods.index(words[1])
            elif words[0] != listing.objective.name:
                raise LineError(line, f"the core has no {kind} {words[0]!r}")
        else:
            raise LineError(line, "expected a column, a row and a period")
    if not periods or (stages["column"] < 0).any():
        raise LineError(content.count(b"\n"), "some columns of the core are in no period")
    sides = {"RHS", *(words[0].upper() for _, words, _ in _section(core, "RHS") if len(words) % 2)}
    ranges = {words[0] for _, words, _ in _section(core, "RANGES")}
    return Names(
        periods,
        columns,
        rows,
        stages["column"],
        np.maximum(stages["row"], 0),
        listing.objective.name,
        ranges,
        sides,
    )


def _section(core: bytes, name: str) -> list[tuple[int, list[str], bool]]:
    if name.encode() not in core:
        return []
    found, inside = [], False
    for each in lines_of(core):
        inside = each[1][0].upper() == name if each[2] else inside
        found += [each] if inside and not each[2] else []
    return found


@dataclass(frozen=True, eq=False)
class _Core(NoSpec):
    """Its data maps entries, such as ("RHS", "DEMAND1"), to their values."""

    listing: Listing
    names: Names
    name: str

    def with_rows(self, name: str, relations: Any) -> Model:
        raise SolverError("add_rows needs a model compiled from a spec, and this one came from a file.")

    def value(self, entry: Entry) -> float:
        kind, column, row = self.names.locate(entry)
        listing = self.listing
        assert listing.right_sides is not None
        if kind in ("matrix", "constant"):
            return float(listing.matrix[row, column]) if kind == "matrix" else -listing.objective.constant
        vectors = {
            "cost": listing.objective.coefficients,
            "LO": listing.lower,
            "UP": listing.upper,
            "FX": listing.lower,
        }
        return float(listing.right_sides[row] if kind == "RHS" else vectors[kind][column])

    def with_data(self, data: Any) -> Model:
        if not isinstance(data, Mapping):
            raise DataError("The data of an SMPS model maps (column, row) to a number.")
        old = self.listing
        assert old.right_sides is not None
        lower, upper, costs = old.lower.copy(), old.upper.copy(), old.objective.coefficients.copy()
        row_lower, row_upper, sides = old.row_lower.copy(), old.row_upper.copy(), old.right_sides.copy()
        constant, entries = old.objective.constant, {}
        for entry, value in data.items():
            kind, column, row = self.names.locate(entry)
            if kind == "RHS":
                for limits in (row_lower, row_upper):
                    limits[row] = value if limits[row] == sides[row] else limits[row] - sides[row] + value
                sides[row] = value
            elif kind == "matrix":
                entries[row, column] = value
            elif kind == "constant":
                constant = -value
            for vector in {"cost": [costs], "LO": [lower], "UP": [upper], "FX": [lower, upper]}.get(kind, []):
                vector[column] = value
        matrix = old.matrix
        if entries:
            at = tuple(np.array(list(entries)).T)
            matrix = (matrix - sparse.csr_array((matrix[at], at), matrix.shape)) + sparse.csr_array(
                (list(entries.values()), at), matrix.shape
            )
        if entries or not matrix.data.all():
            matrix = matrix.copy()
            matrix.eliminate_zeros()
        objective = replace(old.objective, name="objective", coefficients=costs, constant=constant)
        blocks = self.names.blocks
        model = linear_model(
            self.name,
            Columns(open_ended(lower), open_ended(upper), old.integer, blocks[0]),
            Rows(matrix, open_ended(row_lower), open_ended(row_upper), blocks[1]),
            objective,
        )
        changed: dict[str, Any] = {
            "lower": lower,
            "upper": upper,
            "row_lower": row_lower,
            "row_upper": row_upper,
        }
        listing = replace(old, matrix=matrix, objective=objective, right_sides=sides, **changed)
        return replace(model, source=replace(self, listing=listing))
