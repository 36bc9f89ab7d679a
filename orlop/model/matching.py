"""Matching values that a user gives for a variable to its columns, by label."""

import datetime
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import DECIDED, Block, Blocks, plain, subscripted
from orlop.model.inputs import Name


def _is_symbol(given: object) -> bool:
    """Whether something is what a declaration of a spec returned."""
    return hasattr(type(given), "parts") and isinstance(getattr(given, "name", None), str)


def name_of(given: object) -> Any:
    """The name of a symbol. Anything else stays as it is, for the caller to know or refuse."""
    if _is_symbol(given):
        return given.name  # type: ignore[attr-defined]
    if hasattr(type(given), "has_variables"):
        symbol = getattr(given, "symbol", None)
        remedy = (
            "declare it with spec.expression"
            if symbol is None
            else f"write {symbol.name!r} or the bare symbol"
        )
        raise DataError(f"An expression stands where a name is needed: {remedy}, and pick labels afterwards.")
    return given


def names_in(given: object) -> list[Any]:
    """One name or symbol, or several, as a list of names."""
    several = isinstance(given, Iterable) and not (
        isinstance(given, str) or hasattr(type(given), "has_variables")
    )
    return [name_of(each) for each in given] if several else [name_of(given)]  # type: ignore[attr-defined]


def find_variable(blocks: Blocks, name: Name) -> Block:
    name = str(name_of(name))
    if name not in blocks or blocks[name].role not in DECIDED:
        known = [block.name for block in blocks if block.role in DECIDED]
        raise DataError(f"The model has no variable {name!r}.{suggestion(name, known)}")
    return blocks[name]


def member_positions(members: pd.Index, labels: Any) -> Ints:
    """The position of each label in a set, or -1. A date may be given as ISO text."""
    wanted = pd.Index(labels, tupleize_cols=False)
    if isinstance(members, pd.DatetimeIndex) and not isinstance(wanted, pd.DatetimeIndex):
        dates = [label if isinstance(label, str | datetime.date) else None for label in wanted]
        wanted = pd.to_datetime(pd.Index(dates, dtype=object), errors="coerce", format="ISO8601")
    found: Ints = members.get_indexer(wanted)
    return found


def from_xarray(value: Any) -> Any:
    """A DataArray as a Series, or as a number if it has no dimension. Anything else stays as it is."""
    xarray = sys.modules.get("xarray")
    if xarray is None or not isinstance(value, xarray.DataArray):
        return value
    return value.to_series() if value.ndim else value.values[()]


def match(
    block: Block, given: Any, *, skip_unknown: bool = False, infinite: bool = False
) -> tuple[Ints, Floats]:
    """The entries of the block that `given` speaks of, and their values.

    A number goes to every entry. A Series, DataFrame, DataArray or dict is matched by label and may leave
    entries out. A list or array is read in set order, at the exact shape.
    """
    given = from_xarray(given)
    if block.axes and isinstance(given, pd.Series | pd.DataFrame | Mapping):
        series = _as_series(block, given)
        entries, values = _entries(block, series.index, skip_unknown), _numbers(block, series.to_numpy())
        entries, values = entries[entries >= 0], values[entries >= 0]
    else:
        values = _numbers(block, given)
        entries = np.arange(block.size)
        if values.ndim == 0:
            values = np.full(block.size, float(values))
        elif values.shape != block.shape:
            raise DataError(f"{block.name!r} has shape {block.shape}, but the values have {values.shape}.")
        else:
            values = values.ravel() if block.positions is None else values[tuple(block.positions)]
    sound = ~np.isnan(values) if infinite else np.isfinite(values)
    if not sound.all():
        bad = int(np.argmin(sound))
        raise DataError(f"The value given for {block.describe(int(entries[bad]))} is {values[bad]}.")
    return entries, values


def _numbers(block: Block, given: Any) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError) as cause:
        raise DataError(f"The values given for {block.name!r} are not numbers: {cause}") from None


def _as_series(block: Block, given: Any) -> pd.Series:
    if isinstance(given, pd.Series):
        return given
    if isinstance(given, pd.DataFrame):
        names = [axis.name for axis in block.axes]
        if set(names) < set(given.columns) and given.shape[1] == len(names) + 1:
            return given.set_index(names).iloc[:, 0]
        return given.stack(future_stack=True)
    flat = dict(_flatten(given, ()))
    for key in flat:
        if len(key) != len(block.axes):
            raise DataError(f"{block.name!r} takes {len(block.axes)} labels, but one key is {key!r}.")
    labels = pd.MultiIndex.from_tuples(list(flat), names=[None] * len(block.axes))
    return pd.Series(list(flat.values()), index=labels)


def _flatten(given: Mapping[Any, Any], prefix: tuple[Any, ...]) -> list[tuple[tuple[Any, ...], Any]]:
    pairs = []
    for key, value in given.items():
        labels = prefix + (key if isinstance(key, tuple) else (key,))
        value = from_xarray(value)
        pairs.extend(_flatten(value, labels) if isinstance(value, Mapping | pd.Series) else [(labels, value)])
    return pairs


def _entries(block: Block, index: pd.Index, skip_unknown: bool) -> Ints:
    names = [axis.name for axis in block.axes]
    if index.nlevels != len(names):
        raise DataError(
            f"{block.name!r} is indexed by {', '.join(names)}, but the values have {index.nlevels} level(s)."
        )
    sets = [axis.set_name for axis in block.axes]
    for known in (names, sets):
        if len(set(known)) == len(known) > 1 and set(index.names) == set(known):
            index = index.reorder_levels(known).set_names(names)
    for level, name in enumerate(index.names):
        if name in names and name != names[level]:
            raise DataError(f"{block.name!r} is indexed by {names}, but the values by {list(index.names)}.")
    wanted = [member_positions(axis.members, index.get_level_values(k)) for k, axis in enumerate(block.axes)]
    if block.positions is None and block.size:
        entries: Ints = np.ravel_multi_index(tuple(wanted), block.shape, mode="clip")
        entries[np.min(wanted, axis=0) < 0] = -1
    else:
        levels = [pd.RangeIndex(size) for size in block.shape]
        present, asked = (
            pd.MultiIndex(levels, codes, verify_integrity=False)
            for codes in ([block.positions_on(k) for k in range(len(names))], wanted)
        )
        entries = present.get_indexer(asked)
    for bad, fault in (
        ((entries < 0) & (not skip_unknown), "does not exist"),
        (pd.Index(entries).duplicated() & (entries >= 0), "is given twice"),
    ):
        if bad.any():
            key = index[int(np.argmax(bad))]
            labels = [plain(label) for label in (key if isinstance(key, tuple) else (key,))]
            raise DataError(f"{subscripted(block.name, labels)} {fault}.")
    return entries
