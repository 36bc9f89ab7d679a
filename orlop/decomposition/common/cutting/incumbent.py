"""The best checked point and the best proved bound of a run, and the Solution that they make."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.backends.certificates import duality_gap, reduced_costs
from orlop.backends.protocol import DEFAULT_GAP
from orlop.backends.starts import checked_start, start_point
from orlop.decomposition.common.cutting.part import cheapest
from orlop.decomposition.common.names import unused
from orlop.decomposition.common.run import Run
from orlop.decomposition.common.units import column_units, cost_factor, holds_in_units, objective_unit
from orlop.model.arrays import Floats
from orlop.model.from_arrays import numbered_rows
from orlop.model.inputs import Start
from orlop.model.model import Model
from orlop.model.parts import Rows
from orlop.model.solution import Solution, checked_solution

_ABSOLUTE_GAP = 1e-6


def proved_bound(found: Solution, scale: float = 1.0) -> float:
    """The bound that a solve proves on `scale` times its objective, as a minimisation."""
    bound = found.objective if found.status == "optimal" and found.bound is None else found.bound
    return np.inf if found.status == "infeasible" else -np.inf if bound is None else scale * bound


class Incumbent:
    """Values, bounds and `costs` are those of a minimisation, scaled so that 1e-6 is small beside them.

    The master and the subproblems count the columns in `units`, if there are any.
    `has_ray` says that the objective improves without end, provided that the model has a point at all.
    `needs_full_model` says that cuts can go no further. `duals` are those of the bound, for a linear program.
    """

    def __init__(self, model: Model, run: Run, start: Start = None, *, probe: bool = False) -> None:
        objective = model.objective
        self.model, self.run, self.probe = model, run, probe
        unit, plain = objective_unit(model), cost_factor(objective)
        wanted: dict[str, Any] = {"factor": plain if unit == 1 else 1 / unit, "columns": column_units(model)}
        units = wanted if probe else run.units(wanted)
        self.scale: float = objective.sign * units.get("factor", plain)
        self.units: Floats | None = units.get("columns")
        self.costs: Floats = self.scale * objective.coefficients
        self.constant = self.scale * objective.constant
        self.gap = DEFAULT_GAP if run.gap is None else run.gap
        self.best: Solution | None = None
        self.value, self.bound = np.inf, -np.inf
        self.iteration, self.cuts = len(run.history), 0
        self.start = start_point(model, start)
        self._settled: Solution | None = None
        self._message = self._fault = ""
        self._allowance, self.has_ray, self._refuted = 0.0, False, False
        self.needs_full_model = False
        self.duals: Floats | None = None
        if (known := self.feasible_start(self.start)) is not None:
            self.offer(known)

    @property
    def tolerance(self) -> float:
        """How far under the best value a bound may lie and still prove it."""
        absolute = _ABSOLUTE_GAP * min(max(abs(self.scale), 1e-3), 1.0)
        return max(max(self.gap, 1e-9) * abs(self.value), absolute) if self.best else 0.0

    @property
    def closed(self) -> bool:
        """Whether the best point is proved optimal, or the model infeasible."""
        return bool(self.bound >= self.value - self.tolerance - self._allowance)

    @property
    def halted(self) -> bool:
        """Whether the search can go no further. What the round in hand has derived is then void."""
        return self.has_ray or self.needs_full_model or bool(self._message)

    @property
    def done(self) -> bool:
        return self.halted or self.closed

    @property
    def _users_bound(self) -> float | None:
        least = min(self.bound, self.value)
        return float(least / self.scale) + 0.0 if np.isfinite(least) else None

    def feasible_start(self, start: Start) -> Floats | None:
        """A start as a point, if it is complete and passes the check."""
        point = start_point(self.model, start)
        known = None if point is None else checked_start(self.model, point)
        return None if known is None else known.point

    def bounded(self, master: Model) -> bool:
        """Whether a master is known not to be unbounded, as it has to be for a search tree with lazy rows."""
        costs, columns = master.objective.sign * master.objective.coefficients, master.columns
        return bool(self.bound > -np.inf or cheapest(costs, columns.lower, columns.upper).sum() > -np.inf)

    def offer(self, point: Floats) -> None:
        """Keep a point of the full model, if it passes the check and is the best so far."""
        found = checked_solution(self.model, point)
        if found.status != "feasible":
            self._fault = f" A point failed the check: {found.message}"
        elif (value := self.scale * (found.objective or 0.0)) < self.value and holds_in_units(
            self.model, point, self.units
        ):
            self.best, self.value = found, value
            if not self.probe:
                self.run.offer(replace(found, bound=self._users_bound))

    def prove(self, bound: float) -> None:
        """Take a bound. One that a checked point refutes means that no proof of this run can be trusted."""
        self.bound = max(self.bound, bound)
        if self._refuted or self.bound > self.value + 1e-4 * max(abs(self.value), 1.0):
            self.bound, self._refuted = -np.inf, True
            self.halt("The cuts exclude a point that passes the check: the solver's answers are inaccurate.")

    def halt(self, why: str) -> None:
        self._message = self._message or self.run.stopped or why.strip()

    def require(self, status: str, message: str, what: str) -> None:
        """Halt unless a solve ended with a proof of its optimum or of its infeasibility."""
        if status not in ("optimal", "infeasible"):
            self.halt(f"The solver did not settle {what}. {message}")

    def solve_undecomposed(self, tightened: Model | None = None) -> None:
        """For a model with nothing to split off, or that cuts cannot finish. The answer keeps its duals.

        `tightened` is the model less only points that are no better than the best.
        """
        self._message, self.needs_full_model = "", False
        if (saved := None if self.probe else self.run.load("whole")) is not None:
            self.offer(saved["point"])
        start = self.start if self.best is None else self.best.point

        def heard(found: Solution) -> str:
            assert found.point is not None
            self.offer(found.point)
            return self.run.stopped

        relay = self.run.relay and heard
        found = self.run.solve(tightened or self.model, start=start, callback=relay)
        if found.point is not None:
            self.offer(found.point)
        if self.best is not None and not self.probe:
            self.run.save("whole", {"point": self.best.point})
        self.prove(min(proved_bound(found, self.scale), self.value))
        if found.status in ("feasible", "unknown"):
            self._message = self.run.stopped or found.message or "The solver gave no proof."
        elif tightened is None or found.status == "unbounded":
            self._settled = replace(found, model=self.model)

    def within_cutoff(self, value: float, model: Model) -> Model:
        """The model with a row that keeps its objective from being worse than `value`."""
        room = 1e-9 * abs(value) + 1e-9
        row = numbered_rows(
            unused("cut-off", model.rows.blocks), self.costs[None], upper=value - self.constant + room
        )
        return model.derive(rows=Rows.join([model.rows, row], len(model.columns)))

    def solve(self, search: Callable[["Incumbent"], None]) -> Solution:
        """Run a search to whichever end it comes to."""
        with self.run:
            self._carry_out(search)
        self.log()
        return replace(self._outcome(), history=self.run.history, interrupted=self.run.interrupted)

    def _carry_out(self, search: Callable[["Incumbent"], None]) -> None:
        search(self)
        if self.needs_full_model:
            self.solve_undecomposed()
        if not self.halted:
            # No cut moves the master on. What the solver's tolerances alone explain is no gap.
            self._allowance = 1e-5 + min(1e-6 * abs(self.value), 1e-2)
            self.halt(f"No cut narrows the gap: the solver gave no proof, or scaling is bad.{self._fault}")
        if self.has_ray:
            self.bound = -np.inf
            probe = Incumbent(self.model.derive(objectives=()), self.run, probe=True)
            if self.best is None:
                probe._carry_out(search)
            if self.best or probe.best:
                self._settled = Solution(self.model, "unbounded")
            elif probe.closed:
                self.bound = np.inf
            else:
                self._message = f"The model is infeasible or unbounded. {probe._message}".strip()

    def log(self) -> None:
        """Count one round, and add it to the history."""
        self.iteration += 1
        if self.probe:
            return
        both = np.array([self.value, min(self.bound, self.value)]) / self.scale
        value, bound = np.where(np.isfinite(both), both, np.nan).tolist()
        self.run.log(iteration=self.iteration, objective=value, bound=bound, cuts=self.cuts)
        self.run.show(self.iteration, note=f"best {value:.8g}, bound {bound:.8g}, {self.cuts:,} cuts")

    def _outcome(self) -> Solution:
        if self._settled is not None:
            return self._settled
        bound, message = self._users_bound, self._message or self.run.stopped
        if self.closed:
            proved = self.best and replace(self.best, status="optimal", bound=bound)
            return Solution(self.model, "infeasible") if proved is None else self._with_duals(proved)
        return replace(self.best or Solution(self.model, "unknown"), bound=bound, message=message)

    def _with_duals(self, proved: Solution) -> Solution:
        """The duals count only if they prove the gap on the full model."""
        duals, point = self.duals, proved.point
        if duals is None or point is None or self.model.columns.integer.any():
            return proved
        linear = self.model.linearized()
        allowed = 2 * (self.tolerance + self._allowance) / abs(self.scale) + 1e-7 * (
            np.abs(linear.objective.coefficients) @ np.abs(point)
        )
        if duality_gap(linear, point, duals) > allowed:
            return proved
        return replace(proved, duals=duals, reduced_costs=reduced_costs(linear, duals))
