"""A model as a search sees it: designs in, scores out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import Definition, complete
from orlop.model.model import Model
from orlop.model.propagation import propagate
from orlop.model.simulator import Simulator
from orlop.search.dependence import defined_columns, simulated_columns, with_solved_equalities
from orlop.search.genome import Genome
from orlop.search.limits import Limits

Texts: TypeAlias = NDArray[np.object_]
# Gives a black box's outputs for its operands and, for each point, why it has none or else "".
Simulate: TypeAlias = Callable[[Definition, Floats], tuple[Floats, Sequence[str]]]

NOT_RUN = "not run"
# Bands of `Scores.violation`, each wider than the logarithm of any float.
FAILED, RULED_OUT, UNSCORED = 1e3, 2e3, 3e3


@dataclass(frozen=True, eq=False)
class Scores:
    """Designs, their completed points, and their objectives turned into ones to minimise.

    `violation` orders them by promise: 0 is feasible; then come those that a simulation showed to be
    infeasible, those whose simulation failed, those ruled out without one, and those never looked at.
    """

    designs: Floats
    points: Floats
    objectives: Floats
    violation: Floats
    failures: Texts

    def __len__(self) -> int:
        return len(self.designs)

    @property
    def feasible(self) -> Bools:
        return self.violation == 0  # type: ignore[no-any-return]

    def ranking(self) -> Ints:
        """The rows from best to worst, by violation and then by the first objective."""
        return np.lexsort([self.objectives[:, 0], self.violation])

    def take(self, rows: Any) -> "Scores":
        return Scores(*(getattr(self, each.name)[rows] for each in fields(self)))

    def without_points(self) -> "Scores":
        """What a history needs, at a fraction of the memory."""
        nothing = np.empty((len(self), 0))
        return Scores(nothing, nothing, self.objectives, self.violation, self.failures)

    @classmethod
    def join(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


class Problem:
    """`closed_limits` are those that can be tested without calling a black box."""

    def __init__(self, model: Model, *, every_objective: bool) -> None:
        self.model = model
        columns = model.columns
        # A variable that only names a nonlinear term must count as unbounded, so that it is computed.
        encoded = [each for each in model.definitions if each.nonlinearity is None]
        lower, upper = propagate(columns, model.rows, encoded)
        definitions = with_solved_equalities(model, np.isinf(upper - lower))
        self.defined = defined_columns(definitions, len(columns))
        self.genome = Genome(columns, ~self.defined, lower, upper)
        simulated = self.simulated = simulated_columns(definitions, len(columns))
        self.closed = [each for each in definitions if not simulated[each.outputs].any()]
        self._open = [each for each in definitions if simulated[each.outputs].any()]
        self.boxes = [each for each in definitions if isinstance(each.rule, Simulator)]
        # A fix outside a variable's bounds crosses them, and no gene keeps to those.
        limits = Limits.of(model, self.defined | (lower >= upper))
        waiting = limits.reading(simulated)
        self.closed_limits, self._open_limits = limits.take(~waiting), limits.take(waiting)
        self.objectives = model.objectives if every_objective and model.objectives else (model.objective,)
        self.signs = np.array([each.sign for each in self.objectives])
        self._weights = np.stack([each.coefficients for each in self.objectives], axis=1) * self.signs
        self._constants = np.array([each.constant for each in self.objectives]) * self.signs

    def closed_points(self, designs: Floats) -> Floats:
        """The points as far as no black box is needed."""
        points = self.genome.points(designs)
        complete(self.closed if len(points) else (), points)
        return points

    def screen(self, designs: Floats) -> Scores:
        """Scores with each design either RULED_OUT or still UNSCORED."""
        points = self.closed_points(designs)
        violation = _violation(self.closed_limits, points)
        band = np.where(violation > 0, RULED_OUT + np.log1p(violation), UNSCORED)
        objectives = np.zeros((len(designs), len(self.objectives)))
        return Scores(designs, points, objectives, band, np.full(len(designs), "", object))

    def finish(self, scores: Scores, wanted: Bools, simulate: Simulate, together: int | None = None) -> None:
        """Score, in place, the `wanted` designs that `screen` let through, `together` at a time."""
        rows = np.flatnonzero(wanted & (scores.violation == UNSCORED))
        for part in np.split(rows, range(together, len(rows), together)) if together else [rows]:
            self._finish(scores, part, simulate)

    def _finish(self, scores: Scores, rows: Ints, simulate: Simulate) -> None:
        points = scores.points[rows]
        for definition in self._open:
            if not len(rows):
                return
            if not isinstance(definition.rule, Simulator):
                complete([definition], points)
                continue
            points[:, definition.outputs], reasons = simulate(definition, definition.operand_values(points))
            if any(reasons):
                said = np.array(reasons, object)
                failed = (said != "") & (said != NOT_RUN)
                scores.violation[rows[failed]], scores.failures[rows[failed]] = FAILED, said[failed]
                rows, points = rows[said == ""], points[said == ""]
        scores.violation[rows] = np.log1p(_violation(self._open_limits, points))
        scores.points[rows] = points
        scores.objectives[rows] = points @ self._weights + self._constants

    def score(self, designs: Floats, simulate: Simulate, together: int | None = None) -> Scores:
        scores = self.screen(designs)
        self.finish(scores, np.ones(len(designs), bool), simulate, together)
        return scores


def _violation(limits: Limits, points: Floats) -> Floats:
    """A term with no value, such as a ratio to zero, counts as a violation and is then set to 0."""
    undefined = ~np.isfinite(points)
    points[undefined] = 0.0
    violation: Floats = limits.violation(points) + undefined.any(axis=1)
    return violation
