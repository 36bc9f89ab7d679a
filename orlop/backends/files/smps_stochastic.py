"""The stochastic file of SMPS: INDEP, BLOCKS and SCENARIOS, with discrete distributions."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from orlop.backends.files.words import LineError
from orlop.errors import DataError
from orlop.model.arrays import Ints
from orlop.model.blocks import Axis, Block, Blocks

# A column and a row; "RHS" and a row; or a kind of bound, "BOUND" and a column.
Entry = tuple[str, ...]
Values = dict[Entry, float]
_BOUNDS = ("UP", "LO", "FX")
_HEADINGS = ("TIME", "NAME", "STOCH", "PERIODS", "ROWS", "COLUMNS", "INDEP", "BLOCKS", "SCENARIOS", "ENDATA")
_ROUNDING = 0.01


def lines_of(content: bytes) -> Iterator[tuple[int, list[str], bool]]:
    """Each line's number and words, and whether it opens a section."""
    for number, line in enumerate(content.decode().split("\n"), start=1):
        if (words := line.split()) and not line.startswith("*"):
            if words[0].upper() == "ENDATA":
                return
            yield number, words, not line[0].isspace() and (len(words) < 3 or words[0].upper() in _HEADINGS)
    raise LineError(content.count(b"\n") + 1, "the file ends without ENDATA, so it may be cut short")


@dataclass(frozen=True, eq=False)
class Names:
    """The core's columns and rows, with the period of each. The last two fields name its sets of values."""

    periods: list[str]
    columns: Mapping[str, int]
    rows: Mapping[str, int]
    column_stage: Ints
    row_stage: Ints
    objective: str
    ranges: set[str]
    right_sides: set[str]

    @cached_property
    def blocks(self) -> tuple[Blocks, Blocks]:
        period = Axis("period", "period", pd.Index(self.periods))

        def block(name: str, axis: str, labels: Mapping[str, int], stages: Ints) -> Blocks:
            axes = (period, Axis(axis, f"{name} number", pd.Index(list(labels))))
            return Blocks([Block(name, axes, (stages, np.arange(len(labels))))])

        return block("x", "column", self.columns, self.column_stage), block(
            "row", "name", self.rows, self.row_stage
        )

    def locate(self, entry: Any) -> tuple[str, int, int]:
        """The kind of number that an entry is, with its column and its row."""
        if isinstance(entry, tuple) and len(entry) == 3 and entry[0] in _BOUNDS and entry[2] in self.columns:
            return entry[0], self.columns[entry[2]], -1
        if isinstance(entry, tuple) and len(entry) == 2 and (entry[0] in self.columns or entry[0] == "RHS"):
            column = self.columns.get(entry[0], -1)
            if entry[1] == self.objective:
                return "cost" if column >= 0 else "constant", column, -1
            if entry[1] in self.rows:
                return "matrix" if column >= 0 else "RHS", column, self.rows[entry[1]]
        raise DataError(f"the core has no entry {entry!r}")

    def stage(self, entry: Entry) -> int:
        _, column, row = self.locate(entry)
        stages = [each[at] for each, at in ((self.column_stage, column), (self.row_stage, row)) if at >= 0]
        return int(max(stages, default=len(self.periods) - 1))


class Combinations(Mapping[str, dict[Any, float]]):
    """Every combination of the values of independent blocks, made only when it is asked for."""

    def __init__(self, blocks: list[list[tuple[float, Values]]]) -> None:
        self._blocks, self.combinations = blocks, math.prod(map(len, blocks))

    def __len__(self) -> int:
        return self.combinations

    def __iter__(self) -> Iterator[str]:
        return map(
            "-".join, itertools.product(*([str(k + 1) for k in range(len(each))] for each in self._blocks))
        )

    def __getitem__(self, name: str) -> dict[Any, float]:
        try:
            chosen = [each[int(k) - 1] for each, k in zip(self._blocks, name.split("-"), strict=True)]
        except (AttributeError, IndexError, ValueError):
            raise KeyError(name) from None
        values: dict[Any, float] = {entry: value for _, each in chosen for entry, value in each.items()}
        return {**values, "probability": math.prod(chance for chance, _ in chosen)}


class Paths(dict[str, dict[Any, float]]):
    """Scenarios that say where they branch: `nodes` holds each one's node in each period."""

    nodes: dict[str, list[str]]


@dataclass
class _Reader:
    """A block lists its realisations, each a probability and values. An INDEP entry is a block too."""

    names: Names
    core: Callable[[Entry], float]
    blocks: dict[Any, list[tuple[float, Values]]] = field(default_factory=dict)
    lines: dict[Any, int] = field(default_factory=dict)
    paths: dict[str, tuple[float, Values, list[str]]] = field(default_factory=dict)
    current: Values | None = None
    how: str = "REPLACE"

    def independent(self, line: int, words: list[str]) -> None:
        size = 3 if self._is_bound(words) else 2
        if len(words) - size not in (2, 3):
            raise LineError(line, "expected a column, a row, a value, perhaps a period, and a probability")
        values = self._values(line, words[: size + 1])
        self._realise(line, next(iter(values)), _probability(line, words[-1]), values)

    def block(self, line: int, words: list[str]) -> None:
        if words[0] == "BL" and len(words) in (3, 4) and words[1] not in self.names.rows:
            # What a realisation leaves out is as in the block's first.
            self.current = dict(self.blocks[words[1]][0][1]) if words[1] in self.blocks else {}
            self._realise(line, words[1], _probability(line, words[-1]), self.current)
        else:
            self._continue(line, words, "BL")

    def scenario(self, line: int, words: list[str]) -> None:
        if (
            words[0] != "SC"
            or len(words) != 5
            or (words[1] in self.names.rows and "SC" in self.names.columns)
        ):
            return self._continue(line, words, "SC")
        name, parent, periods = words[1], words[2].strip("'"), self.names.periods
        if name in self.paths or (parent not in self.paths and parent.upper() != "ROOT"):
            raise LineError(line, f"the scenario {name!r} comes twice, or before its parent {parent!r}")
        if words[4] not in periods:
            raise LineError(line, f"the time file has no period {words[4]!r}")
        _, values, nodes = self.paths.get(parent, (0.0, {}, ["ROOT"] * len(periods)))
        at = max(periods.index(words[4]), 1)
        self.current, self.lines[None] = dict(values), line
        self.paths[name] = (
            _probability(line, words[3]),
            self.current,
            nodes[:at] + [name] * (len(periods) - at),
        )
        return None

    def result(self, end: int) -> dict[str, Any]:
        if bool(self.paths) == bool(self.blocks):
            raise LineError(end, "expected either SCENARIOS, or INDEP and BLOCKS")
        if self.paths:
            total = _total(self.lines[None], [chance for chance, _, _ in self.paths.values()])
            paths = Paths(
                {name: {**values, "probability": p / total} for name, (p, values, _) in self.paths.items()}
            )
            paths.nodes = {name: nodes for name, (_, _, nodes) in self.paths.items()}
            return {"scenarios": paths}
        by_stage: dict[int, list[list[tuple[float, Values]]]] = {}
        seen: set[Entry] = set()
        for key, block in self.blocks.items():
            line, entries = self.lines[key], {entry for _, values in block for entry in values}
            stages, total = (
                {self.names.stage(entry) for entry in entries},
                _total(line, [p for p, _ in block]),
            )
            if len(stages) != 1 or entries & seen:
                raise LineError(line, "a block must have entries of its own, all in one period")
            seen |= entries
            by_stage.setdefault(stages.pop(), []).append([(p / total, values) for p, values in block])
        return {"outcomes": {self.names.periods[k]: Combinations(by_stage[k]) for k in sorted(by_stage)}}

    def _realise(self, line: int, key: Any, probability: float, values: Values) -> None:
        self.blocks.setdefault(key, []).append((probability, values))
        self.lines[key] = line

    def _continue(self, line: int, words: list[str], opening: str) -> None:
        if self.current is None:
            raise LineError(line, f"expected a line that opens with {opening}")
        self.current.update(self._values(line, words))

    def _right_side(self, line: int, name: str) -> str:
        """Its name may differ from the core's in case, or be RHS. Any other is a column that is misspelt."""
        if name.upper() not in self.names.right_sides:
            raise LineError(line, f"the core has no column or right-hand side named {name!r}")
        return "RHS"

    def _is_bound(self, words: list[str]) -> bool:
        return words[0] in _BOUNDS and words[0] not in self.names.columns

    def _values(self, line: int, words: list[str]) -> Values:
        given: list[tuple[Entry, str]]
        if self._is_bound(words) and len(words) == 4:
            given = [((words[0], "BOUND", words[2]), words[3])]
        elif len(words) in (3, 5):
            if words[0] in self.names.ranges:
                raise LineError(line, "random RANGES are not read by Orlop")
            column = words[0] if words[0] in self.names.columns else self._right_side(line, words[0])
            given = [((column, row), text) for row, text in zip(words[1::2], words[2::2], strict=True)]
        else:
            raise LineError(line, "expected a column, a row and a value")
        values = {}
        for entry, text in given:
            try:
                value, core = _number(line, text), self.core(entry)
            except DataError as error:
                raise LineError(line, str(error)) from None
            values[entry] = {"REPLACE": value, "ADD": core + value, "MULTIPLY": core * value}[self.how]
        return values


def read_stochastic(content: bytes, names: Names, core: Callable[[Entry], float]) -> dict[str, Any]:
    """`outcomes` or `scenarios`, as `multi_stage` takes them."""
    reader, line = _Reader(names, core), 1
    readers = {"INDEP": reader.independent, "BLOCKS": reader.block, "SCENARIOS": reader.scenario}
    section = ""
    for line, words, heading in lines_of(content):
        if not heading:
            if section not in readers:
                raise LineError(line, "expected INDEP, BLOCKS or SCENARIOS")
            readers[section](line, words)
            continue
        section, *options = (each.upper() for each in words)
        if section in readers:
            if odd := [each for each in options if each not in ("DISCRETE", "REPLACE", "ADD", "MULTIPLY")]:
                raise LineError(line, f"{odd[0]} is not read by Orlop: only DISCRETE distributions are")
            reader.how, reader.current = (
                next((each for each in options if each != "DISCRETE"), "REPLACE"),
                None,
            )
        elif section not in ("STOCH", "NAME"):
            raise LineError(line, f"{words[0]!r} is not a section that Orlop reads")
    return reader.result(line)


def _number(line: int, text: str) -> float:
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise LineError(line, f"{text!r} is not a number")
    return value


def _probability(line: int, text: str) -> float:
    if not 0 <= (value := _number(line, text)) <= 1:
        raise LineError(line, f"the probability {text} is not between 0 and 1")
    return value


def _total(line: int, probabilities: list[float]) -> float:
    if abs((total := math.fsum(probabilities)) - 1) > _ROUNDING:
        raise LineError(line, f"the probabilities add up to {total:.6g}, not to 1")
    return total
