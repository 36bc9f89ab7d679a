"""The types of what users pass to a model, a solver or a driver."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import pandas as pd

from orlop.model.arrays import Floats

if TYPE_CHECKING:
    from orlop.model.solution import Solution

FilePath: TypeAlias = str | os.PathLike[str]
# One layer of data, or a list of layers in which the later wins.
Data: TypeAlias = FilePath | Mapping[str, Any] | pd.DataFrame | Sequence["Data"] | None
# By variable: a number for all entries, a Series or dict by label, or an array in set order.
Values: TypeAlias = Mapping[str, Any]
Start: TypeAlias = Union["Solution", Values, Floats, None]
# Gets each new checked incumbent, and stops the solve by returning true.
Callback: TypeAlias = Callable[["Solution"], object]
