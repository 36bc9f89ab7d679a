"""What a solver or driver returns."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from orlop.errors import DataError, SolverError, suggestion
from orlop.model import display, focus, soft
from orlop.model.arrays import Floats
from orlop.model.check import check, rounded
from orlop.model.definitions import complete, recomputed, term_columns
from orlop.model.inputs import Name
from orlop.model.matching import find_variable, name_of

if TYPE_CHECKING:
    from orlop.model.model import Model

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A status and, where one was found, a checked point.

    `point`, `duals` and `reduced_costs` are in the model's own order; `duals` may run on past the
    model's rows into those of `model.linearized()`. `message` says why there is no proof or no point.

    Examples:
        >>> from examples.transport.spec import spec
        >>> model = spec.compile("examples/transport/data")
        >>> plan = ol.solve(model)
        >>> plan.status, plan.objective
        ('optimal', 33570.0)
        >>> plan["ship"]["Porto"].to_dict()
        {'Dublin': 0.0, 'Lyon': 300.0, 'Milan': 0.0, 'Utrecht': 0.0}
    """

    model: "Model"
    status: Status
    point: Floats | None = None
    bound: float | None = None
    violation: float | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    message: str = ""
    history: pd.DataFrame | None = None
    interrupted: bool = False

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", {self.model.objective.name} = {self.objective:.10g}"
        return f"<Solution {self.status}{value}{': ' + self.message if self.message else ''}>"

    def _repr_html_(self) -> str:
        return display.solution_html(self)

    @property
    def objective(self) -> float | None:
        """The value of the objective that was optimised, or None where there is no point."""
        return None if self.point is None else self.model.objective.value(self.point)

    @property
    def gap(self) -> float | None:
        """|objective − bound| / |objective|, or None where either is missing."""
        objective = self.objective
        if objective is None or self.bound is None:
            return None
        distance = abs(objective - self.bound)
        if distance <= 1e-9 or (distance <= 1e-6 and self.status == "optimal"):
            return 0.0
        return distance / abs(objective) if objective else float("inf")

    def keys(self) -> list[str]:
        """The names that can be read: variables, black-box outputs, named expressions and objectives.

        Examples:
            >>> plan.keys()
            ['ship', 'cost']
        """
        model = self.model
        names = [block.name for block in model.columns.blocks if block.role != "helper"]
        names += [] if model.source is None else list(model.source.expressions)
        return list(dict.fromkeys(names + [objective.name for objective in model.objectives]))

    def __contains__(self, name: object) -> bool:
        blocks, name = self.model.columns.blocks, name_of(name)
        return (name in blocks and blocks[str(name)].role != "helper") or name in self.keys()

    def __getitem__(self, name: Name) -> Any:
        """A Series by label, or a float where there is no index."""
        if isinstance(name, tuple):
            raise DataError("Read a name first, and then its labels, as in plan['make']['bolts', 3].")
        model, name = self.model, str(name_of(name))
        if name not in self:
            raise DataError(f"The solution has nothing named {name!r}.{self._where_else(name)}")
        blocks, point = model.columns.blocks, self._point(f"value of {name!r}")
        if name in blocks:
            return blocks[name].labelled(point[blocks.span(name)])
        if model.source is not None and name in model.source.expressions:
            return model.source.expressions[name].labelled(model.source.expression_values(name, point))
        objective = next(each for each in model.objectives if each.name == name)
        if objective is model.objective or not getattr(model, "definitions", ()):
            return objective.value(point)
        return focus.reported_value(model, objective, point)

    def slack(self, name: Name) -> Any:
        """The distance of each row of a constraint to its limit: negative where a soft row is broken.

        Examples:
            >>> plan.slack("within_supply").to_dict()
            {'Bergen': 0.0, 'Gdansk': 110.0, 'Porto': 0.0}
        """
        name = str(name_of(name))
        block = soft.find_constraint(self.model, name).blocks[name]
        return block.labelled(soft.slacks(self.model, name, self._point(f"slack of {name!r}")))

    def ranging(self, name: Name) -> pd.DataFrame | pd.Series:
        """`lower` and `upper`, by label: the right-hand sides of a constraint over which its shadow price
        holds, or the costs of a variable over which the plan stays optimal, while all else stays the same.

        Examples:
            >>> plan.ranging("meet_demand").loc["Milan"].to_dict()
            {'lower': 0.0, 'upper': 380.0}
        """
        self._marginals(self.duals)
        return import_module("orlop.backends.ranging").ranging(self, name)

    def dual(self, name: Name) -> Any:
        """The change of the objective per unit of the constraint's right-hand side.

        Examples:
            >>> plan.dual("meet_demand").to_dict()
            {'Dublin': 33.0, 'Lyon': 43.0, 'Milan': 36.0, 'Utrecht': 29.0}
        """
        blocks, name = self.model.rows.blocks, str(name_of(name))
        if name in self.model.implications.rows.blocks:
            raise SolverError(f"{name!r} is an implication, which has no dual.")
        if name not in blocks:
            known = [block.name for block in blocks if block.role != "helper"]
            raise DataError(f"The model has no constraint {name!r}.{suggestion(name, known)}")
        return blocks[name].labelled(self._marginals(self.duals)[blocks.span(name)])

    def reduced_cost(self, name: Name) -> Any:
        """The change of the objective per unit of the bound that the variable rests on.

        Examples:
            >>> plan.reduced_cost("ship")["Porto"].to_dict()
            {'Dublin': 12.0, 'Lyon': 0.0, 'Milan': 21.0, 'Utrecht': 25.0}
        """
        blocks = self.model.columns.blocks
        block = find_variable(blocks, name)
        return block.labelled(self._marginals(self.reduced_costs)[blocks.span(block.name)])

    def _point(self, wanted: str) -> Floats:
        if self.point is None:
            raise SolverError(f"There is no {wanted}: the status is {self.status}. {self.message}".strip())
        return self.point

    def _where_else(self, name: str) -> str:
        if any(block.name == name for block in soft.constraints(self.model)):
            return f" It is a constraint: read .slack({name!r}) or .dual({name!r})."
        if name in getattr(self.model, "data", ()):
            return f" It is data: read model.data[{name!r}]."
        return suggestion(name, self.keys())

    def _marginals(self, values: Floats | None) -> Floats:
        if values is not None:
            return values + 0.0
        if self.model.columns.integer.any():
            raise SolverError(
                "A model with integer variables has no duals. Solve model.relax(), or "
                "model.fix({...}).relax() to price one integer plan."
            )
        raise SolverError(f"This solve gave no duals (its status is {self.status}).")


class Facts(TypedDict, total=False):
    """What a solver or driver knows beside its point."""

    bound: float | None
    duals: Floats | None
    reduced_costs: Floats | None
    message: str
    history: pd.DataFrame | None
    interrupted: bool


def checked_solution(
    model: "Model",
    point: Floats,
    status: Status = "feasible",
    *,
    recompute: Literal["all", "helpers"] = "helpers",
    **facts: Unpack[Facts],
) -> Solution:
    """Round a point's integers, recompute its helpers from the declared variables, and check it.

    A point that fails comes back with status "infeasible" and the fault as its message: the caller
    repairs it or reports it, and must not pass that on as the status of the model. Black boxes are
    called only with `recompute="all"`. A relaxed model keeps a solver's helpers, which are the relaxation,
    but for its nonlinear terms.

    Examples:
        >>> from orlop.extend import checked_solution
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> checked_solution(model, np.zeros(8)).status, checked_solution(model, np.ones(8)).status
        ('feasible', 'infeasible')
    """
    aimed = model.focused()
    point = rounded(point, aimed.columns.integer) if aimed.columns.any_integer else point + 0.0
    if recompute == "all":
        complete(aimed.definitions, point[None])
    else:
        complete(recomputed(aimed.definitions, relaxed=model.relaxed), point[None])
    if aimed.definitions and np.isinf(point).any():
        _drop_outweighed(aimed, point)
    verdict = check(aimed, point)
    point.flags.writeable = False
    if verdict.fault is not None:
        return Solution(model, "infeasible", point, violation=verdict.violation, message=f"{verdict.fault}.")
    return Solution(model, status, point, violation=verdict.violation, **facts)


def _drop_outweighed(model: "Model", point: Floats) -> None:
    """An infinite term that only other terms read is no fault in itself, so it becomes 0."""
    inner = term_columns(model.definitions, len(point))
    for rows in (model.rows, model.implications.rows):
        inner[rows.matrix.indices] = False
    for objective in model.objectives:
        inner &= objective.coefficients == 0
    point[inner & np.isinf(point)] = 0.0
