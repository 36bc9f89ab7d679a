"""Taking a model from another library, and giving it a solution back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from orlop.backends.files.terms import Terms, with_terms
from orlop.backends.importing.reading import Reading, RelationRows, check_numbers
from orlop.errors import DataError, SolverError
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model, NoSpec
from orlop.model.parts import Rows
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
    reading = _read(native)
    return Imported(reading.model(), reading.relation_rows).sourced()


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
class Imported(NoSpec):
    """Its only data is another model of the same kind, as a scenario is.

    `added` has the rows that came after the import, each block with its terms.
    """

    model: Model
    relation_rows: RelationRows | None
    added: tuple[tuple[Rows, Terms | None], ...] = ()

    def sourced(self) -> Model:
        model, first = self.model, len(self.model.rows)
        if self.added:
            model = replace(
                model, rows=Rows.join([model.rows, *(r for r, _ in self.added)], len(model.columns))
            )
        for rows, terms in self.added:
            model = with_terms(model, terms and replace(terms, rows=terms.rows + first), model.name)
            first += len(rows)
        return replace(model, source=self, _derived=self.model._derived)

    def with_data(self, data: Any) -> Model:
        if isinstance(data, Mapping) and not data:
            return self.sourced()
        if not (isinstance(data, Model) or is_native(data)):
            raise SolverError("An imported model holds numbers and no data: change it in its own library.")
        other = data if isinstance(data, Model) else import_model(data)
        if not self.added:
            return other
        if _labels(other) != _labels(self.model):
            raise DataError("Rows that were added to an imported model fit only one with the same variables.")
        lacking = tuple(
            each for each in self.added if next(iter(each[0].blocks)).name not in other.rows.blocks
        )
        return Imported(other, self.relation_rows, lacking).sourced()

    def with_rows(self, name: str, relations: Any) -> Model:
        if self.relation_rows is None:
            raise SolverError(
                "Only a model from Pyomo or linopy takes more rows: add them to this one in its own library."
            )
        if any(name in each.blocks for each in (self.model.rows, *(rows for rows, _ in self.added))):
            raise DataError(f"The model already has rows named {name!r}.")
        listed = relations if isinstance(relations, list | tuple | Iterator) else [relations]
        rows, terms = self.relation_rows(listed, self.model.columns.blocks)
        rows = replace(rows, blocks=Blocks([Block.numbered(name, len(rows))]))
        check_numbers(rows)
        return replace(self, added=(*self.added, (rows, terms))).sourced()


def _labels(model: Model) -> list[tuple[str, list[Any]]]:
    declared = (each for each in model.columns.blocks if each.role == "declared")
    return [(each.name, each.index().tolist() if each.axes else []) for each in declared]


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
