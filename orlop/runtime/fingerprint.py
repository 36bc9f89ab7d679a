"""A digest that tells whether stored results belong to the model at hand."""

import dataclasses
import hashlib
import numbers
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.model.blocks import Blocks
from orlop.model.definitions import Definition
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows
from orlop.model.simulator import Simulator


def fingerprint(value: Any) -> str:
    """A digest of a model, or of any nest of models, arrays, tables and plain values.

    It is the same in every process and on every machine. A function counts by its name alone.
    """
    digest = hashlib.sha256()
    for piece in _pieces(value):
        data = piece.encode() if isinstance(piece, str) else piece
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[str | bytes]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield str(value.shape)
        yield (value.astype("<f8") + 0.0).tobytes()
    elif isinstance(value, numbers.Real | np.bool_):
        yield repr(float(value) + 0.0)
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}"
        for item in value:
            yield from _pieces(item)
    elif (parts := _parts(value)) is not None:
        yield from _pieces(parts)
    elif callable(value):
        yield getattr(value, "__qualname__", type(value).__qualname__)
    else:
        yield str(value)


def _parts(value: Any) -> Any:
    """What a value means, without its wording. Stored digests rest on this: add, but never reorder."""
    match value:
        case Model(columns=columns, implications=implications):
            opaque = [each for each in value.definitions if each.nonlinearity is not None]
            return [
                (columns.lower, columns.upper, columns.integer, columns.blocks),
                (value.rows, implications.rows, implications.trigger, implications.when),
                (value.objectives, opaque),
            ]
        case Rows():
            return value.matrix, value.lower, value.upper
        case Objective():
            return value.name, value.sense, value.coefficients, value.constant
        case Blocks():
            named = (block for block in value if block.role != "helper")
            return [(each.name, [axis.members for axis in each.axes], each.positions) for each in named]
        case Definition():
            return value.outputs, value.operands, value.offsets, value.rule
        case Simulator():
            return value.name, value.function, value.parameters
        case sparse.sparray():
            matrix = sparse.csr_array(value).sorted_indices()
            return matrix.indptr, matrix.indices, matrix.data
        case pd.DataFrame():
            return value.index, [(name, column.to_numpy()) for name, column in value.items()]
        case pd.Series():
            return value.index, value.to_numpy()
        case pd.Index() | np.ndarray():
            return [repr(value.shape), "\0".join(map(str, value.tolist()))]
        case Mapping():
            return sorted(value.items(), key=lambda item: str(item[0]))
        case set() | frozenset():
            return sorted(value, key=str)
        case partial():
            return value.func, value.args, value.keywords
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, *(getattr(value, each.name) for each in dataclasses.fields(value))]
    return None
