"""Taking a model from another library, and giving it a solution back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from orlop.backends.importing.reading import Reading
from orlop.errors import DataError, SolverError
from orlop.model.arrays import Floats
from orlop.model.blocks import Block
from orlop.model.model import Model
from orlop.model.solution import Solution

# By the package and the name of a model's class, the module and the function that read it.
_READERS = {
    ("pyomo", "BlockData"): ("pyomo", "read_pyomo"),
    ("linopy", "Model"): ("linopy", "read_linopy"),
    ("gurobipy", "Model"): ("flat", "read_gurobi"),
    ("mip", "Model"): ("flat", "read_mip"),
    ("pulp", "LpProblem"): ("flat", "read_pulp"),
    ("pyscipopt", "Model"): ("flat", "read_scip"),
    ("highspy", "Highs"): ("flat", "read_highs"),
}


def is_native(value: object) -> bool:
    return _reader(value) is not None


def import_model(native: object) -> Model:
    """A Pyomo, linopy, gurobipy, python-mip, PuLP, PySCIPOpt or highspy model, with its names and labels.

    What cannot be carried over is refused by name. The library's model is left as it was.

    Examples:
        >>> import pyomo.environ as pyo
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(["a", "b"], bounds=(1, 5))
        >>> m.gain = pyo.Objective(expr=m.x["b"] - m.x["a"], sense=pyo.maximize)
        >>> model = ol.import_model(m)
        >>> ol.solve(model)["x"].to_dict()
        {'a': 1.0, 'b': 5.0}
    """
    model = _read(native).model()
    return replace(model, source=Imported(model))


def load_solution(native: object, solution: Solution) -> None:
    """Put a solution's values, and its duals if it has any, into the model that it was imported from.

    Examples:
        >>> import pyomo.environ as pyo
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(["a", "b"], bounds=(1, 5))
        >>> m.gain = pyo.Objective(expr=m.x["b"] - m.x["a"], sense=pyo.maximize)
        >>> ol.load_solution(m, ol.solve(ol.import_model(m)))
        >>> m.x["b"].value
        5.0
    """
    if not isinstance(solution, Solution):
        raise SolverError(f"load_solution takes the library's model and then a Solution, not {solution!r}.")
    if solution.point is None:
        raise SolverError(f"There are no values to load: the status is {solution.status}.")
    reading, blocks = _read(native), solution.model.columns.blocks
    for block, span in reading.columns.blocks.spans():
        if block.name not in blocks or blocks.span(block.name) != span:
            raise DataError(f"The solution is of another model: it has no {block.name!r} of this size.")
    point, duals = solution.point[: len(reading.columns)], solution.duals
    if duals is not None and len(solution.model.rows) < len(reading.rows):
        duals = None
    reading.load(point, None if duals is None else duals[: len(reading.rows)], solution.status == "optimal")


@dataclass(frozen=True, eq=False)
class Imported:
    """Stands in for a spec. Its only data is another model of the same kind, as a scenario is."""

    model: Model

    @property
    def data(self) -> Mapping[str, Any]:
        return {}

    @property
    def expressions(self) -> Mapping[str, Block]:
        return {}

    def expression_values(self, name: str, point: Floats) -> Floats:
        return np.empty(0)

    def with_data(self, data: Any) -> Model:
        if isinstance(data, Model):
            return data
        if is_native(data):
            return import_model(data)
        if isinstance(data, Mapping) and not data:
            return replace(self.model, source=self)
        raise SolverError("An imported model holds numbers and no data: change it in its own library.")

    def with_rows(self, name: str, relations: Any) -> Model:
        raise SolverError("An imported model has no symbols to write rows in: add them in its own library.")


def _reader(value: object) -> tuple[str, str] | None:
    kinds = ((each.__module__.partition(".")[0], each.__name__) for each in type(value).__mro__)
    return next((_READERS[each] for each in kinds if each in _READERS), None)


def _read(native: object) -> Reading:
    if (reader := _reader(native)) is None:
        raise SolverError(
            "Orlop imports a model of Pyomo, linopy, gurobipy, python-mip, PuLP, PySCIPOpt or highspy, "
            f"not a {type(native).__name__}."
        )
    reading: Reading = getattr(import_module(f"orlop.backends.importing.{reader[0]}"), reader[1])(native)
    return reading
