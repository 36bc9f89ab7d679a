"""What `ol.load` returns: results that read as they did, with no spec, data or matrix behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NoReturn

from orlop.errors import SolverError, suggestion
from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks
from orlop.model.inputs import Name
from orlop.model.parts import Columns, Objective
from orlop.model.solution import Solution


class NotSaved(SolverError, AttributeError):
    """Also an AttributeError, as `getattr` and `hasattr` expect."""


@dataclass(frozen=True)
class Unavailable:
    """An attribute that raised when the result was saved."""

    message: str


@dataclass(frozen=True, eq=False)
class Reported:
    """The named expressions of one solution, in place of the compiler that worked them out."""

    expressions: Mapping[str, Block]
    values: Mapping[str, Floats]

    def expression_values(self, name: str, point: Floats) -> Floats:
        return self.values[name]


@dataclass(frozen=True, eq=False, repr=False)
class Outline:
    """The names, labels and objectives of a model. It is no `Model`, so no solver can take it for one."""

    name: str
    columns: Columns
    row_blocks: Blocks
    implication_blocks: Blocks
    objectives: tuple[Objective, ...]
    objective: Objective
    source: Reported | None = None

    def __repr__(self) -> str:
        return f"<Outline of the model {self.name!r}>"

    @property
    def rows(self) -> Any:
        return SimpleNamespace(blocks=self.row_blocks)

    @property
    def implications(self) -> Any:
        return SimpleNamespace(rows=SimpleNamespace(blocks=self.implication_blocks))

    def __getattr__(self, name: str) -> Any:
        raise NotSaved(f"A saved result keeps only its model's labels. For {name!r}, compile the spec again.")


def _kept(owner: Any, name: str) -> Any:
    attributes = vars(owner).get("_attributes", {})
    if name not in attributes:
        raise NotSaved(f"The saved result has no {name!r}.{suggestion(name, attributes)}")
    if isinstance(attributes[name], Unavailable):
        raise SolverError(attributes[name].message)
    return attributes[name]


@dataclass(frozen=True, eq=False, repr=False)
class LoadedSolution(Solution):
    """A solution, with any further attributes that its driver gave it."""

    _attributes: Mapping[str, Any] = field(default_factory=dict)

    __getattr__ = _kept

    def slack(self, name: Name) -> NoReturn:
        raise NotSaved(
            "A saved result keeps no matrix, so it has no slacks or ranges: solve the model again."
        )

    ranging = slack


@dataclass(frozen=True, eq=False, repr=False)
class LoadedResult:
    """A driver's result: each public attribute that it had, under the same name."""

    _text: str
    _attributes: Mapping[str, Any]

    __getattr__ = _kept

    def __repr__(self) -> str:
        return self._text

    def __dir__(self) -> list[str]:
        return list(self._attributes)
