"""Results as JSON values and arrays, and back. Every JSON object is {"kind": ..., and its parts}."""

import dataclasses
import datetime
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from importlib import import_module
from typing import Any, cast

import numpy as np
import pandas as pd

from orlop.data.entries import objects
from orlop.data.results.loaded import LoadedResult, LoadedSolution, Outline, Reported, Unavailable
from orlop.data.schema import End
from orlop.errors import DataError, OrlopError
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Objective
from orlop.model.solution import Solution

# The parts of each kind are listed, so that the format does not follow a change to a class unseen.
_SOLUTION = (
    "status",
    "point",
    "bound",
    "violation",
    "duals",
    "reduced_costs",
    "message",
    "history",
    "interrupted",
)
_PLAIN: dict[str, tuple[type, tuple[str, ...]]] = {
    "axis": (Axis, ("name", "set_name", "members")),
    "block": (Block, ("name", "axes", "positions", "role", "origin", "doc", "unit")),
    "columns": (Columns, ("lower", "upper", "integer", "blocks")),
    "objective": (Objective, ("name", "sense", "coefficients", "constant", "doc", "unit")),
    "unavailable": (Unavailable, ("message",)),
}


class Packer:
    """`shared` holds, once each, the models and indexes that many parts of a result point to."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self.shared: list[Any] = []
        self._seen: dict[int, tuple[int, Any]] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.bool_ | np.floating | np.str_ | np.integer) and value.dtype.kind != "m":
            value = value.item()
        if (
            value is None
            or isinstance(value, str | int)
            or (isinstance(value, float) and math.isfinite(value))
        ):
            return value
        if isinstance(value, list):
            return [self.pack(each) for each in value]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            name = f"array{len(self.arrays)}"
            self.arrays[name] = value
            return {"kind": "array", "name": name}
        if not isinstance(value, Model | Outline | pd.Index | Block | Solution):
            return self._object(value)
        if id(value) not in self._seen:
            self.shared.append(self._object(value))
            self._seen[id(value)] = len(self.shared) - 1, value
        return {"kind": "shared", "number": self._seen[id(value)][0]}

    def _object(self, value: Any) -> dict[str, Any]:
        kind, parts = _label_parts(value) or _table_parts(value) or _result_parts(value)
        return {"kind": kind, **{name: self.pack(part) for name, part in parts.items()}}


def _label_parts(value: Any) -> tuple[str, dict[str, Any]] | None:
    if isinstance(value, float):
        return "float", {"text": str(value)}
    if value is pd.NA:
        return "missing", {}
    if isinstance(value, End):
        return "end", {"name": value.name}
    if isinstance(value, datetime.datetime | np.datetime64):
        return "timestamp", {"text": pd.Timestamp(value).isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "timedelta", {"text": str(pd.Timedelta(value))}
    if isinstance(value, datetime.date | datetime.time):
        return "date" if isinstance(value, datetime.date) else "time", {"text": value.isoformat()}
    if isinstance(value, pd.Period):
        return "period", {"text": str(value), "frequency": value.freqstr}
    if isinstance(value, pd.Interval):
        return "interval", {"left": value.left, "right": value.right, "closed": value.closed}
    if isinstance(value, tuple):
        return "tuple", {"items": list(value)}
    if isinstance(value, Mapping):
        return "dict", {"names": list(value), "values": list(value.values())}
    return None


def _table_parts(value: Any) -> tuple[str, dict[str, Any]] | None:
    if isinstance(value, pd.DataFrame):
        columns = [column.array for _, column in value.items()]
        return "frame", {"index": value.index, "headers": value.columns, "columns": columns}
    if isinstance(value, pd.Series):
        return "series", {"index": value.index, "name": value.name, "values": value.array}
    if isinstance(value, pd.MultiIndex):
        return "multi_index", {
            "levels": list(value.levels),
            "codes": list(value.codes),
            "names": list(value.names),
        }
    if isinstance(value, pd.RangeIndex):
        return "range", {"start": value.start, "stop": value.stop, "step": value.step, "name": value.name}
    if isinstance(value, pd.Index):
        return "index", {"values": value.array, "name": value.name}
    if isinstance(value, pd.Categorical):
        return "categorical", {"codes": value.codes, "levels": value.categories, "ordered": value.ordered}
    if isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray):
        array, dtype = np.asarray(value), str(value.dtype)
        if array.dtype.hasobject or array.dtype.name != dtype:
            return "column", {"items": value.tolist(), "dtype": dtype}
        return "column", {"items": array, "dtype": dtype}
    return None


def _result_parts(value: Any) -> tuple[str, dict[str, Any]]:
    for kind, (of, names) in _PLAIN.items():
        if isinstance(value, of):
            return kind, {name: getattr(value, name) for name in names}
    if hasattr(type(value), "_saved_parts"):
        own: tuple[str, dict[str, Any]] = value._saved_parts()
        return own
    if isinstance(value, Blocks):
        return "blocks", {"blocks": list(value)}
    if isinstance(value, Model | Outline):
        return "model", {
            "name": value.name,
            "columns": value.columns,
            "rows": value.rows.blocks,
            "implications": value.implications.rows.blocks,
            "objectives": value.objectives,
            "fallback": None if value.objectives else value.objective,
        }
    if isinstance(value, Solution):
        source, point = value.model.source, value.point
        blocks = {} if source is None else source.expressions
        values = (
            {}
            if source is None or point is None
            else {name: source.expression_values(name, point) for name in blocks}
        )
        for name in (each.name for each in value.model.objectives[1:] if point is not None):
            if name not in blocks and np.isnan(value[name]):  # which its coefficients cannot say
                blocks, values[name] = {**blocks, name: Block(name)}, np.full(1, np.nan)
        parts = {name: getattr(value, name) for name in ("model", *_SOLUTION)}
        more = _attributes(value, but={*dir(Solution), *parts})
        return "solution", {**parts, "expressions": blocks, "values": values, "attributes": more}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return "result", {"text": repr(value)[:500], "attributes": _attributes(value, but=set())}
    raise DataError(
        f"A saved result holds solutions, tables, numbers and labels, not a {type(value).__name__}."
    )


def _attributes(result: Any, but: set[str]) -> dict[str, Any]:
    """The public fields and properties. One that is computed when read is computed now."""
    if isinstance(result, LoadedResult | LoadedSolution):
        return dict(result._attributes)
    names = [each.name for each in dataclasses.fields(result)]
    names += [
        name
        for name in dir(type(result))
        if isinstance(getattr(type(result), name), property | cached_property)
    ]
    found = {}
    for name in names:
        if name not in but and not name.startswith("_"):
            try:
                found[name] = getattr(result, name)
            except OrlopError as error:
                found[name] = Unavailable(str(error))
    return found


def unpack(packed: Any, array: Callable[[str], Any], shared: list[Any]) -> Any:
    if isinstance(packed, list):
        return [unpack(each, array, shared) for each in packed]
    if not isinstance(packed, dict):
        return packed
    parts = {name: unpack(part, array, shared) for name, part in packed.items()}
    kind = parts.pop("kind")
    if kind == "array":
        return array(parts["name"])
    if kind == "shared":
        return shared[parts["number"]]
    return (_PLAIN[kind][0] if kind in _PLAIN else _MAKERS[kind])(**parts)


def _column(items: Any, dtype: str) -> Any:
    if isinstance(items, list):
        items = objects(items)
        # In pandas 2, "str" would turn a missing label into the text "nan".
        if dtype == "object" or (dtype == "str" and isinstance(pd.api.types.pandas_dtype(dtype), np.dtype)):
            return items
        return pd.array(items, dtype=dtype)
    return items


def _frame(index: pd.Index, headers: pd.Index, columns: list[Any]) -> pd.DataFrame:
    series = {k: pd.Series(column, dtype=column.dtype) for k, column in enumerate(columns)}
    return pd.DataFrame(series, index=range(len(index))).set_axis(index).set_axis(headers, axis=1)


def _model(
    name: str, columns: Columns, rows: Blocks, implications: Blocks, objectives: Any, fallback: Any
) -> Outline:
    return Outline(name, columns, rows, implications, objectives, fallback or objectives[0])


def _solution(model: Outline, expressions: Any, values: Any, attributes: Any, **parts: Any) -> Solution:
    outline = dataclasses.replace(model, source=Reported(expressions, values))
    point = parts["point"]
    if point is not None and not len(point) == len(model.columns) == model.columns.blocks.starts[-1]:
        raise ValueError("the point does not fit its labels")
    return LoadedSolution(cast(Model, outline), _attributes=attributes, **parts)


_MAKERS: dict[str, Callable[..., Any]] = {
    "float": lambda text: float(text),
    "missing": lambda: pd.NA,
    "end": lambda name: End[name],
    "timestamp": lambda text: pd.Timestamp(text),
    "timedelta": lambda text: pd.Timedelta(text),
    "date": lambda text: datetime.date.fromisoformat(text),
    "time": lambda text: datetime.time.fromisoformat(text),
    "period": lambda text, frequency: pd.Period(text, frequency),
    "interval": lambda left, right, closed: pd.Interval(left, right, closed),
    "tuple": lambda items: tuple(items),
    "dict": lambda names, values: dict(zip(names, values, strict=True)),
    "frame": _frame,
    "series": lambda index, name, values: pd.Series(values, index, values.dtype, name),
    "multi_index": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(codes, levels, ordered),
    "column": _column,
    "blocks": lambda blocks: Blocks(blocks),
    "model": _model,
    "solution": _solution,
    "policy": lambda **parts: import_module("orlop.decomposition.multi_stage.policy").loaded_policy(**parts),
    "result": lambda text, attributes: LoadedResult(text, attributes),
}
