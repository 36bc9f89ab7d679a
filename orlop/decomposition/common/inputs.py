"""The types of what users pass to the drivers, besides those of `orlop.model.inputs`."""

from collections.abc import Iterable, Mapping
from concurrent import futures
from typing import Any, Protocol, TypeAlias

import pandas as pd

from orlop.model.inputs import Data, FilePath


class DaskClient(Protocol):
    def get_executor(self, **keywords: Any) -> futures.Executor: ...


class Named(Protocol):
    """One of a spec's symbols, such as an index."""

    @property
    def name(self) -> str: ...


Executor: TypeAlias = futures.Executor | DaskClient
# Members of a variable's set, tuples of them, or members by index name. None is every entry.
Labels: TypeAlias = Iterable[object] | Mapping[str, Iterable[object]] | None
Variables: TypeAlias = str | Iterable[str] | Mapping[str, Labels]
ScenarioData: TypeAlias = Mapping[Any, Data] | pd.DataFrame | FilePath
Probabilities: TypeAlias = Mapping[Any, float] | pd.Series
