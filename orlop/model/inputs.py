"""The types of what users pass to a model, a solver or a driver."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

import pandas as pd

from orlop.model.arrays import Floats

if TYPE_CHECKING:
    from orlop.model.solution import Solution


class _Connection(Protocol):
    def commit(self) -> None: ...


class _Engine(Protocol):
    def raw_connection(self) -> object: ...


# A connection of sqlite3 or SQLAlchemy, or an engine.
Database: TypeAlias = _Connection | _Engine


class Named(Protocol):
    """What a declaration of a spec returns."""

    @property
    def name(self) -> str: ...


class Statement(Protocol):
    """A relation in a spec's symbols, such as `x[i] <= 5`."""

    @property
    def has_variables(self) -> bool: ...


@dataclass(frozen=True)
class Fallback:
    """A layer of `data` that is read only if no other layer gives the set or relation called `name`."""

    name: str
    data: "Data"


Name: TypeAlias = str | Named
Relations: TypeAlias = Statement | Iterable[Statement]
# Keys are names or symbols. A Mapping is invariant in its keys, so no one type would take both.
_ByName: TypeAlias = Mapping[Any, Any]
FilePath: TypeAlias = str | os.PathLike[str]
# One layer of data, or a list of layers in which the later wins.
Data: TypeAlias = FilePath | Database | _ByName | pd.DataFrame | Fallback | Sequence["Data"] | None
# By variable: a number for all entries, a Series or dict by label, or an array in set order.
Values: TypeAlias = _ByName
Start: TypeAlias = Union["Solution", Values, Floats, None]
# Gets each new checked incumbent, and stops the solve by returning true.
Callback: TypeAlias = Callable[["Solution"], object]
