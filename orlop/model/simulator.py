"""The rule of a black box: the user's function, and how columns become its arrays."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats
from orlop.model.blocks import Block
from orlop.model.definitions import Rule
from orlop.model.matching import match


@dataclass(frozen=True, eq=False)
class Simulator(Rule):
    """Calls `function(**variables, **parameters)` and reads the dict that it returns.

    The operands are the entries of the `variables` blocks end to end, each over the entire product of
    its sets, and the outputs are laid out likewise. With `batch`, variables and outputs have a leading
    axis of points; parameters never do. An output with labels is matched by them.
    """

    name: str
    function: Callable[..., Mapping[str, Any]]
    batch: bool
    variables: tuple[Block, ...]
    parameters: Mapping[str, Any]
    outputs: tuple[Block, ...]

    def values(self, operands: Floats) -> Floats:
        if self.batch:
            return self._call(operands)
        return np.stack([self._call(point) for point in operands])

    def _call(self, operands: Floats) -> Floats:
        lead = operands.shape[:-1]
        arguments = dict(self.parameters)
        start = 0
        for block in self.variables:
            array = operands[..., start : start + block.size].reshape(lead + block.shape).copy()
            arguments[block.name] = array if array.ndim else float(array)
            start += block.size
        returned = self.function(**arguments)
        if not isinstance(returned, Mapping):
            raise DataError(f"Black box {self.name!r} must return a dict, not {type(returned).__name__}.")
        return np.concatenate([self._output(returned, block, lead) for block in self.outputs], axis=-1)

    def _output(self, returned: Mapping[str, Any], block: Block, lead: tuple[int, ...]) -> Floats:
        if block.name not in returned:
            hint = suggestion(block.name, returned)
            raise DataError(f"Black box {self.name!r} returned no {block.name!r}.{hint}")
        given = returned[block.name]
        if block.axes and not lead and isinstance(given, pd.Series | pd.DataFrame | Mapping):
            entries, values = match(block, given)
            for entry in np.setdiff1d(np.arange(block.size), entries)[:1]:
                raise DataError(f"Black box {self.name!r} returned no {block.describe(int(entry))}.")
            return values[np.argsort(entries)]
        try:
            array = np.asarray(given, dtype=float)
        except (TypeError, ValueError) as cause:
            raise DataError(
                f"Black box {self.name!r} returned a {block.name!r} that is not numbers: {cause}"
            ) from None
        if array.shape != lead + block.shape:
            raise DataError(
                f"Black box {self.name!r} returned {block.name!r} with shape {array.shape}, "
                f"but its sets give {lead + block.shape}."
            )
        return array.reshape((*lead, math.prod(block.shape)))
