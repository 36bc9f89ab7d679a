"""The types of what users pass to the drivers, besides those of `orlop.model.inputs`."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent import futures
from typing import Any, Protocol, TypeAlias

import pandas as pd

from orlop.model.inputs import Data, FilePath, Name
from orlop.model.inputs import Named as Named


class DaskClient(Protocol):
    def get_executor(self, **keywords: Any) -> futures.Executor: ...


Executor: TypeAlias = futures.Executor | DaskClient
# Members of a variable's set, tuples of them, or members by index name. None is every entry.
Labels: TypeAlias = Iterable[object] | Mapping[str, Iterable[object]] | None
Variables: TypeAlias = Name | Iterable[Name] | Mapping[Any, Labels]
# A sequence holds a model of another library for each scenario.
ScenarioData: TypeAlias = Mapping[Any, Data] | Sequence[object] | pd.DataFrame | FilePath
Probabilities: TypeAlias = Mapping[Any, float] | pd.Series
