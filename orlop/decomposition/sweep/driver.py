"""What-if runs: the model solved once for each scenario."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.inputs import Executor, ScenarioData
from orlop.decomposition.common.run import Run, pack
from orlop.decomposition.common.scenarios.compiled import Scenario, Scenarios
from orlop.decomposition.common.scenarios.intervals import Intervals
from orlop.decomposition.common.scenarios.reading import read_scenarios
from orlop.decomposition.common.scenarios.solves import ScenarioSolver, reusable, solver_mark, value_of
from orlop.decomposition.sweep.scalars import reported_names, scalar
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, Status
from orlop.runtime.arguments import check_model, for_one_objective
from orlop.runtime.fingerprint import fingerprint


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """`table` has a row for each scenario, and `solutions` a Solution under each scenario's name."""

    table: pd.DataFrame
    solutions: Mapping[Hashable, Solution]
    history: pd.DataFrame
    message: str = ""
    interrupted: bool = False

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {name}" for name, count in self.table["status"].value_counts().items())
        return f"<Sweep {counts}{': ' + self.message if self.message else ''}>"

    def _repr_html_(self) -> str:
        return str(self.table.to_html(max_rows=50))

    @property
    def status(self) -> Status:
        """The status of all scenarios if they agree; else "feasible" if any has a plan, or "unknown"."""
        statuses = {each.status for each in self.solutions.values()}
        if len(statuses) == 1:
            return statuses.pop()
        return "feasible" if statuses & {"optimal", "feasible"} else "unknown"


@for_one_objective
def sweep(
    model: Model,
    scenarios: ScenarioData | Intervals,
    report: str | Iterable[str] = (),
    *,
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
) -> Sweep:
    """Solve the model for each scenario's data, on a solver that stays loaded.

    `report` names the variables, expressions, objectives and parameters, each with no index, that get a
    column in the table beside `status` and `objective`.

    Examples:
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> ol.sweep(model, {"light": {"limit": 30}, "heavy": {"limit": 50}}).table["objective"].to_dict()
        {'light': 76.0, 'heavy': 122.0}
    """
    check_model("sweep", model)
    names = reported_names(model, report)
    run = Run(
        "sweep",
        model,
        solver=solver,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        callback=callback,
        checkpoint=checkpoint,
        workers=workers,
        executor=executor,
    )
    compiled = Scenarios.compile(model, read_scenarios(scenarios, model)[0], ())
    found: dict[Scenario, Solution] = {}
    with run:
        # Saved by content, so that scenarios may be added, changed or reordered between runs.
        records = {} if checkpoint is None else {s: f"solution {fingerprint(s.model)}" for s in compiled}
        for each, name in records.items():
            if (record := reusable(run, name)) and record["gap"] == run.gap:
                _note(run, found, each, run.unpack(each.model, record))
        left = [each for each in compiled if each not in found]
        for each, solution, finished in ScenarioSolver(run, compiled, warm=True).solves(left, None, 1, start):
            run.log(scenario=each.name, status=solution.status, objective=value_of(solution))
            if records and finished and solution.status != "unknown":
                run.save(records[each], {**pack(solution), "by": solver_mark(run), "gap": run.gap})
            _note(run, found, each, solution)
            run.show(len(found), len(compiled), "scenarios")
    return _result(run, compiled, found, names)


def _note(run: Run, found: dict[Scenario, Solution], scenario: Scenario, solution: Solution) -> None:
    found[scenario] = solution
    if solution.status in ("optimal", "feasible"):
        run.announce(solution)


def _result(
    run: Run, scenarios: Scenarios, found: Mapping[Scenario, Solution], names: Sequence[str]
) -> Sweep:
    reason = run.stopped
    solutions = {
        each.name: found.get(each)
        or Solution(each.model, "unknown", message=reason, interrupted=run.interrupted)
        for each in scenarios
    }
    columns = {
        "status": [each.status for each in solutions.values()],
        "objective": np.array([value_of(each) for each in solutions.values()]),
        **{name: np.array([scalar(each, name) for each in solutions.values()]) for name in names},
    }
    unproved = sum(each.status in ("feasible", "unknown") for each in solutions.values())
    message = (
        f"{unproved} of {len(solutions)} scenarios ended with no proof. {reason}".strip() if unproved else ""
    )
    return Sweep(pd.DataFrame(columns, scenarios.names), solutions, run.history, message, run.interrupted)
