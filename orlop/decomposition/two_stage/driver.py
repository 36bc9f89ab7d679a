"""Two-stage stochastic programming: decide the first stage, see the scenario, then decide the rest."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.backends.starts import start_point
from orlop.decomposition.benders.driver import benders
from orlop.decomposition.common.inputs import Executor, Probabilities, ScenarioData, Variables
from orlop.decomposition.common.run import Run, pack
from orlop.decomposition.common.scenarios.decision import Decision
from orlop.decomposition.common.scenarios.differences import mean_model
from orlop.decomposition.common.scenarios.equivalent import DeterministicEquivalent
from orlop.decomposition.common.scenarios.intervals import Intervals
from orlop.decomposition.common.scenarios.solves import ScenarioSolver, solve_first_objective, value_of
from orlop.decomposition.common.units import objective_unit
from orlop.decomposition.extensive_form.driver import expected_model, weighted_scenarios
from orlop.decomposition.hedging.loop import hedge
from orlop.decomposition.hedging.problem import Hedged, Shared
from orlop.decomposition.two_stage.risk import THRESHOLD, Risk
from orlop.errors import DataError, SolverError, suggestion
from orlop.model.arrays import Floats
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, checked_solution
from orlop.runtime.arguments import check_model
from orlop.runtime.checkpoint import written_for

_METHODS = ("extensive", "benders", "hedging")


@dataclass(frozen=True, eq=False, repr=False)
class TwoStage(Decision):
    """EVPI and VSS, and the values behind them, are solved for when they are first read."""

    _equivalent: DeterministicEquivalent
    _risk: Risk
    _new_run: Callable[[], Run]

    @property
    def objective(self) -> float | None:
        """The expected objective, blended with its CVaR where that has a weight."""
        return self.solution.objective

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each scenario's probability, and the full objective should it come about."""
        values = np.nan if self.solution.point is None else self._values("table")
        return pd.DataFrame(
            {"probability": self._risk.probabilities, "value": values}, index=self._equivalent.scenarios.names
        )

    @property
    def cvar(self) -> float:
        """The mean objective over the worst 1 − `cvar_level` of the probability."""
        return self._sign * self._risk.cvar(self._sign * self._values("CVaR"))

    @property
    def evpi(self) -> float:
        """What knowing the scenario beforehand would be worth."""
        return max(self._measure(self._values("EVPI")) - self._measure(self.optima.to_numpy()), 0.0)

    @property
    def vss(self) -> float:
        """What this plan gains over the plan for the mean data; infinite if that fails in a scenario."""
        own, theirs = self._values("VSS"), self.mean_plan_values.to_numpy()
        fails = (self._sign * theirs == np.inf).any()
        return np.inf if fails else max(self._measure(theirs) - self._measure(own), 0.0)

    @cached_property
    def optima(self) -> pd.Series:
        """The objective of each scenario, had it been known beforehand."""
        own, scenarios = self._values("EVPI"), self._equivalent.scenarios
        with self._new_run() as run:
            solutions = ScenarioSolver(run, scenarios).optima(scenarios)
        found = self._established("EVPI", run, solutions)
        return pd.Series(self._sign * np.minimum(self._sign * found, self._sign * own), scenarios.names)

    @cached_property
    def mean_plan_values(self) -> pd.Series:
        """The objective of each scenario under the first stage that is best for the mean data."""
        scenarios = self._equivalent.scenarios
        try:
            mean = scenarios.place("mean", None, mean_model(scenarios, self._risk.probabilities))
        except DataError as cause:
            raise DataError(f"There is no VSS, since the scenarios have no mean. {cause}") from cause
        with self._new_run() as run:
            solver = ScenarioSolver(run, scenarios)
            (best,) = solver.optima([mean], share=0.5)
            if best.point is not None:
                solutions = solver.outcomes(scenarios, best.point[mean.shared])
        if run.interrupted:
            raise KeyboardInterrupt
        if best.point is None or best.status == "unbounded":
            raise SolverError(
                f"There is no VSS: with the mean data the status is {best.status}. {best.message}".strip()
            )
        return pd.Series(self._established("VSS", run, solutions, best), scenarios.names)

    @property
    def _sign(self) -> float:
        return self.solution.model.objective.sign

    def _values(self, wanted: str) -> Floats:
        point, equivalent = self.solution.point, self._equivalent
        if point is None:
            raise SolverError(
                f"There is no {wanted}: the status is {self.status}. {self.solution.message}".strip()
            )
        return np.array(
            [m.objective.value(point[at]) for m, at in zip(equivalent.models, equivalent.places, strict=True)]
        )

    def _measure(self, values: Floats) -> float:
        """The risk measure, as a loss. Only a gain can be infinite here."""
        losses = np.where(self._risk.probabilities > 0, self._sign * values, 0.0)
        if np.isinf(losses).any() and self._risk.weight < 1:
            return -np.inf
        return self._risk.measure(np.maximum(losses, -1e100))

    def _established(self, wanted: str, run: Run, solutions: list[Solution], *others: Solution) -> Floats:
        """The solutions' values, infinite where infeasible or unbounded; it warns of any without proof."""
        if run.interrupted:
            raise KeyboardInterrupt
        endless = {"infeasible": self._sign * np.inf, "unbounded": -self._sign * np.inf}
        values = np.array([endless.get(each.status, value_of(each)) for each in solutions])
        if np.isnan(values).any():
            lost = int(np.argmax(np.isnan(values)))
            name, reason = self._equivalent.scenarios[lost].name, solutions[lost].message
            raise SolverError(
                f"There is no {wanted}: no point was found in scenario {name!r}. {reason}".strip()
            )
        if any(each.status == "feasible" for each in (self.solution, *solutions, *others)):
            warnings.warn(
                f"The {wanted} is an estimate: a solve behind it was not proved optimal.", stacklevel=5
            )
        return values


def two_stage(
    model: Model,
    scenarios: ScenarioData | Intervals,
    first_stage: Variables,
    probabilities: Probabilities | None = None,
    method: Literal["extensive", "benders", "hedging"] = "extensive",
    *,
    cvar_weight: float = 0.0,
    cvar_level: float = 0.95,
    solver: SolverLike = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    start: Start = None,
    progress: bool = False,
    callback: Callback | None = None,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> TwoStage:
    """The first stage that is best on average, when all other variables may adapt to the scenario.

    The first four arguments are those of `extensive_form`. The methods "benders" and "hedging" decompose that
    form by scenario. The objective is (1 − `cvar_weight`) × the mean + `cvar_weight` × the mean of the worst
    1 − `cvar_level` of the probability.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> result = ol.two_stage(model, "examples/farmer/scenarios.csv", first_stage=["plant"])
        >>> result.solution["plant"].round().to_dict()
        {'wheat': 170.0, 'corn': 80.0, 'beets': 250.0}
        >>> round(result.objective), round(result.evpi)
        (-108390, 7016)
    """
    check_model("two_stage", model)
    if method not in _METHODS:
        raise SolverError(f"two_stage has no method {method!r}.{suggestion(method, _METHODS)}")
    compiled, weights = weighted_scenarios(model, scenarios, first_stage, probabilities)
    risk, equivalent = Risk(weights, cvar_weight, cvar_level), DeterministicEquivalent(compiled)
    averse = bool(risk.weight and model.objectives)
    extensive = _with_cvar(risk, equivalent, checkpoint) if averse else expected_model(equivalent, weights)

    limits: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "gap": gap, "workers": workers}
    limits["threads"] = threads
    stored = None if method == "benders" else checkpoint
    if method == "hedging":
        if averse:
            raise SolverError(
                'Hedging splits a mean over scenarios, and CVaR is none. Use "benders" or "extensive".'
            )
        limits |= {"progress": progress, "settings": {"method": method}}
    # A scenario that the objective does not weigh has a recourse that is feasible, but not its best.
    unweighed = [each for each, p in zip(compiled, weights, strict=True) if p == 0 or risk.weight == 1]
    solution = Solution(extensive, "unknown", message="The run was interrupted.")
    with Run(
        "two_stage", extensive, **limits, callback=callback, executor=executor, checkpoint=stored
    ) as run:
        seconds = run.budget.share(1.25 if unweighed else 1).left
        if method == "benders":
            given: dict[str, Any] = {"time_limit": seconds, "progress": progress, "checkpoint": checkpoint}
            given |= {"start": start, "callback": run.relay}
            solution = _solve_l_shaped(extensive, equivalent, averse, executor=executor, **(limits | given))
            run.interrupted |= solution.interrupted
        elif method == "hedging":
            solution = hedge(_hedged(extensive, equivalent, weights), run, start_point(extensive, start))
        else:
            solution = solve_extensive(run, extensive, seconds, start, progress)
        if unweighed and solution.point is not None:
            outcomes = ScenarioSolver(run, compiled).outcomes(unweighed, solution.point[equivalent.shared])
            solution = _with_recourse(solution, equivalent, dict(zip(unweighed, outcomes, strict=True)))
    history = run.history if solution.history is None else solution.history
    solution = replace(solution, history=history, interrupted=run.interrupted)
    # The executor may have closed by the time that EVPI or VSS is read.
    return TwoStage(solution, history, equivalent, risk, partial(Run, "two_stage", model, **limits))


def _hedged(extensive: Model, equivalent: DeterministicEquivalent, weights: Floats) -> Hedged:
    columns = np.array([each.shared for each in equivalent.scenarios])
    stage = Shared(np.zeros(len(columns), np.intp), columns, np.ones(columns.shape[1], bool))
    return Hedged(extensive, equivalent.models, weights, equivalent.places, [stage])


def _with_cvar(risk: Risk, equivalent: DeterministicEquivalent, checkpoint: FilePath | None) -> Model:
    """CVaR's columns get a moderate unit, unless the checkpoint was written with them in the user's."""
    unit = objective_unit(equivalent.models[0])
    if unit != 1 and checkpoint is not None and written_for(checkpoint, plain := risk.model(equivalent, 1.0)):
        return plain
    return risk.model(equivalent, unit)


def solve_extensive(
    run: Run, extensive: Model, seconds: float | None, start: Start, progress: bool
) -> Solution:
    """One solve. A checkpoint keeps its answer, or its best point as the next run's start."""
    record = run.load("solution") or {}
    if record.get("status") == "optimal" and record["gap"] == run.gap:
        run.offer(solution := run.unpack(extensive, record))
        return solution
    limits = {
        "time_limit": seconds,
        "gap": run.gap,
        "start": record.get("point", start),
        "progress": progress,
    }
    solution = solve_first_objective(
        extensive, run.solver, warm=False, threads=run.own_threads, callback=run.relay, **limits
    )
    run.interrupted |= solution.interrupted
    run.log(status=solution.status, objective=solution.objective, bound=solution.bound)
    if solution.point is not None:
        run.save("solution", {**pack(solution), "gap": run.gap})
    return solution


def _solve_l_shaped(
    extensive: Model, equivalent: DeterministicEquivalent, averse: bool, **keywords: Any
) -> Solution:
    """The L-shaped method. Integer cuts need an integer master, so with integer recourse CVaR's
    threshold stays out of it, and joins the scenarios into one subproblem."""
    recourse = extensive.columns.integer & extensive.columns.decisions()
    recourse[equivalent.copies] = False
    master: dict[str, Any] = dict.fromkeys(block.name for block in equivalent.scenarios.first_stage)
    for block, span in extensive.columns.blocks.spans():
        if block.name in equivalent.scenarios.partial:
            master[block.name] = block.index()[np.isin(np.arange(span.start, span.stop), equivalent.copies)]
    if averse and not recourse.any():
        master[THRESHOLD] = None
    return benders(extensive, master, **keywords)


def _with_recourse(
    solution: Solution, equivalent: DeterministicEquivalent, outcomes: dict[Any, Solution]
) -> Solution:
    assert solution.point is not None
    point = solution.point.copy()
    for scenario, places in zip(equivalent.scenarios, equivalent.places, strict=True):
        better, objective = outcomes.get(scenario), scenario.model.objective
        if better is not None and objective.sign * (value_of(better) - objective.value(point[places])) < 0:
            point[places] = better.point
    polished = checked_solution(solution.model, point)
    if polished.status == "infeasible":
        return solution
    return replace(solution, point=polished.point, violation=polished.violation)
