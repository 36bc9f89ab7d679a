"""One run of a driver: its limits, workers, checkpoint, progress bar and history."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from orlop.backends.live import LiveSolver
from orlop.backends.solver import Solver, SolverLike, for_driver
from orlop.backends.solving import solve
from orlop.decomposition.common.inputs import Executor
from orlop.errors import SolverError
from orlop.model.inputs import Callback, FilePath
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, check_settings, checked_limit
from orlop.runtime.budget import Budget
from orlop.runtime.checkpoint import Checkpoint
from orlop.runtime.interrupts import called_off
from orlop.runtime.progress import Bar
from orlop.runtime.workers import Pool, State, check_workers

# How long past the time limit a worker may take to hand in its best point.
_GRACE_SECONDS = 5.0
_PACKED = ("status", "point", "bound", "violation", "duals", "reduced_costs", "message", "interrupted")


class Stopped(Exception):
    """The run has to end, from deep inside a driver."""


class Run:
    """Used as `with Run(...) as run:`. Ctrl-C ends the block quietly and sets `interrupted`, so the
    driver builds its result after the block from what was finished.

    `settings` holds, by the name of its argument, whatever the saved records rest on besides the model.
    `threads` becomes the count for a worker's solves: a Solver's own, the one given, or 1 in parallel.

    Examples:
        >>> from orlop.extend import Run, pack
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
    """

    def __init__(
        self,
        driver: str,
        model: Model,
        *,
        solver: SolverLike = "highs",
        time_limit: float | None = None,
        gap: float | None = None,
        threads: int | None = None,
        progress: bool = False,
        callback: Callback | None = None,
        checkpoint: FilePath | None = None,
        workers: int | None = 1,
        executor: Executor | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        check_model(driver, model)
        if not isinstance(solver, str) and not callable(solver):
            raise SolverError(f"solver must be a name or a function, not {solver!r}.")
        if callback is not None and not callable(callback):
            raise SolverError(f"callback must be a function of a solution, not {callback!r}.")
        check_settings(threads, None)
        time_limit, gap = checked_limit("time_limit", time_limit), checked_limit("gap", gap)
        check_workers(workers, executor)
        self.solver, self.gap = for_driver(solver, model), gap
        self.budget = Budget(time_limit)
        self.parallel = executor is not None or (workers or 1) > 1
        self.own_threads = (solver.threads if isinstance(solver, Solver) else None) or threads
        self.threads = self.own_threads or (1 if self.parallel else None)
        self._callback, self._best_offered, self._asked_to_stop = callback, math.inf, False
        self.interrupted = False
        self._driver, self._progress, self._workers, self._executor = driver, progress, workers, executor
        self._store = None if checkpoint is None else Checkpoint(checkpoint, driver, model, settings or {})
        self._rows: list[dict[str, Any]] = [] if self._store is None else self._store.history()
        self._rows_saved, self._saving = len(self._rows), threading.Lock()
        self._earlier_seconds = self._rows[-1].get("seconds", 0.0) if self._rows else 0.0
        self._exits, self._called_off = ExitStack(), called_off()

    def __enter__(self) -> Self:
        self._bar = Bar(self._driver, self._progress)
        self._exits.callback(self._bar.close)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._exits.close()
        pressed = kind is not None and issubclass(kind, KeyboardInterrupt)
        self.interrupted |= pressed
        return pressed

    @property
    def stopped(self) -> str:
        """Why the run has to end, as a sentence for the result; empty while it may go on."""
        if self.interrupted:
            return "The run was interrupted."
        if self._asked_to_stop:
            return "The callback asked to stop."
        return "The time limit was reached." if self.budget.spent or self._called_off() else ""

    def announce(self, solution: Solution) -> bool:
        """Show the callback a checked solution. True once it has asked to stop, as `stopped` then says.

        Examples:
            >>> with Run("mine", model, callback=lambda plan: plan.objective > 100) as run:
            ...     run.announce(run.solve(model)), run.stopped
            (True, 'The callback asked to stop.')
        """
        if self._callback is not None and not self._asked_to_stop:
            self._asked_to_stop = bool(self._callback(solution))
        return self._asked_to_stop

    def offer(self, solution: Solution) -> bool:
        """As `announce`, but only if the solution is feasible and beats all that were offered before.

        Examples:
            >>> seen = []
            >>> with Run("mine", model, callback=seen.append) as run:
            ...     stops = [run.offer(found) for found in (run.solve(model), model.evaluate({"take": 0}))]
            >>> [each.objective for each in seen]
            [122.0]
        """
        if self._callback is not None and solution.status in ("optimal", "feasible"):
            value = solution.model.objective.sign * (solution.objective or 0.0)
            if value + 1e-9 * abs(value) < self._best_offered:
                self._best_offered = value
                return self.announce(solution)
        return self._asked_to_stop

    @property
    def relay(self) -> Callback | None:
        """The callback for a solve of the user's own model. It is None where the user gave none."""
        return None if self._callback is None else self.offer

    def live(self, model: Model, solver: SolverLike | None = None) -> LiveSolver:
        """The model kept loaded, in the run's solver unless another is given.

        Examples:
            >>> with Run("mine", model) as run:
            ...     found = run.solve(run.live(model))
            >>> found.objective
            122.0
        """
        return LiveSolver(model, solver or self.solver, threads=self.own_threads)

    def solve(self, target: Model | LiveSolver, **limits: Any) -> Solution:
        """Solve in this process with the time that is left and the run's gap, unless `limits` differ.

        Examples:
            >>> with Run("mine", model, time_limit=60) as run:
            ...     found = run.solve(model, gap=0)
            >>> found.objective
            122.0
        """
        limits = {"time_limit": self.budget.left, "gap": self.gap, **limits}
        if self.stopped:
            model = target if isinstance(target, Model) else target.model
            return Solution(model, "unknown", message=self.stopped, interrupted=self.interrupted)
        if isinstance(target, Model):
            solver = unloaded(limits.pop("solver", self.solver))
            solution = solve(target, solver, **{"threads": self.own_threads, **limits})
        else:
            solution = target.solve(**limits)
        self.interrupted |= solution.interrupted
        return solution

    def solve_unchecked(self, live: LiveSolver, *, duals: bool = False) -> Solution:
        """As `LiveSolver.solve_unchecked`, with the time that is left.

        Examples:
            >>> with Run("mine", model) as run:
            ...     found = run.solve_unchecked(run.live(model.relax()))
            >>> round(found.objective, 1)
            123.6
        """
        if self.stopped:
            return self.solve(live)
        found = live.solve_unchecked(time_limit=self.budget.left, gap=self.gap, duals=duals)
        self.interrupted |= found.interrupted
        return found

    def pool(self, setup: Callable[[], State]) -> Pool[State]:
        """The run's workers, each with its own `setup()`. They end with the run.

        Examples:
            >>> with Run("mine", model) as run:
            ...     pool = run.pool(lambda: model)
            ...     dict(run.each(pool, lambda own, name: own.data[name], ["limit"]))
            {0: 50.0}
        """
        return self._exits.enter_context(Pool(setup, workers=self._workers, executor=self._executor))

    def collect(self, pool: Pool[Any]) -> tuple[Any, Any] | None:
        """The next key and result; None when nothing is pending or the workers overran the time limit.

        Examples:
            >>> with Run("mine", model) as run:
            ...     pool = run.pool(lambda: 10)
            ...     pool.submit(lambda state, item: state * item, 4, "key")
            ...     run.collect(pool), run.collect(pool)
            (('key', 40), None)
        """
        left = self.budget.left
        return None if self.interrupted else pool.collect(None if left is None else left + _GRACE_SECONDS)

    def each(
        self, pool: Pool[State], function: Callable[[State, Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each item's position and result as they finish. Some are missing only if the run `stopped`.

        Examples:
            >>> with Run("mine", model) as run:
            ...     dict(run.each(run.pool(lambda: 10), lambda state, item: state * item, [1, 2, 3]))
            {0: 10, 1: 20, 2: 30}
        """
        for position, item in enumerate(items):
            if self.stopped:
                break
            pool.submit(function, item, position)
            if pool.pending >= pool.size and (finished := self.collect(pool)):
                yield finished
        while finished := self.collect(pool):
            yield finished

    def unpack(self, model: Model, record: Mapping[str, Any]) -> Solution:
        """The solution that `pack` took apart, noting a Ctrl-C that ended its solve.

        Examples:
            >>> with Run("mine", model) as run:
            ...     run.unpack(model, pack(run.solve(model))).objective
            122.0
        """
        self.interrupted |= record.get("interrupted", False)
        return Solution(model, **{name: record[name] for name in _PACKED if name in record})

    @property
    def saves(self) -> bool:
        return self._store is not None

    def save(self, name: str, record: object) -> None:
        """Write a record of JSON values and arrays, and the history so far, if there is a checkpoint.

        Examples:
            >>> with Run("mine", model, checkpoint="saved") as run:
            ...     run.save("best", pack(run.solve(model)))
        """
        if self._store is None:
            return
        with self._saving:
            self._store.save(name, _uninterrupted(record))
            unsaved = self._rows[self._rows_saved :]
            self._store.extend_history(unsaved)
            self._rows_saved += len(unsaved)

    def load(self, name: str) -> Any:
        """The record of that name, or None.

        Examples:
            >>> with Run("mine", model, checkpoint="saved") as run:
            ...     run.save("state", {"round": 3})
            >>> Run("mine", model, checkpoint="saved").load("state")
            {'round': 3}
        """
        return None if self._store is None else self._store.load(name)

    def saved(self, prefix: str = "") -> list[str]:
        """The names of the records that start with `prefix`, sorted as text.

        Examples:
            >>> with Run("mine", model, checkpoint="saved") as run:
            ...     run.save("cut 1", {"row": np.ones(8)})
            ...     run.saved("cut")
            ['cut 1']
        """
        return [] if self._store is None else [n for n in self._store.names() if n.startswith(prefix)]

    def units(self, wanted: dict[str, Any]) -> dict[str, Any]:
        """The units that the saved records are in, or else `wanted`. Empty for records that name none.

        Examples:
            >>> Run("mine", model, checkpoint="saved").units({"cost": 1000})
            {'cost': 1000}
            >>> Run("mine", model, checkpoint="saved").units({"cost": 1})
            {'cost': 1000}
        """
        if self.saved():
            return self.load("units") or {}
        self.save("units", wanted)
        return wanted

    def log(self, /, **row: object) -> None:
        """Add a row to the history; `seconds` is added to it.

        Examples:
            >>> with Run("mine", model) as run:
            ...     run.log(round=1, bound=130.0)
            >>> run.history.columns.tolist()
            ['round', 'bound', 'seconds']
        """
        self._rows.append({**row, "seconds": self._earlier_seconds + self.budget.elapsed})

    @property
    def history(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=None if self._rows else ["seconds"])

    def show(self, done: int, total: int | None = None, note: str = "") -> None:
        """Move the progress bar, where there is one.

        Examples:
            >>> with Run("mine", model, progress=True) as run:
            ...     run.show(3, total=10, note="pricing")
        """
        self._bar.show(done, total, note)


def unloaded(solver: SolverLike) -> SolverLike:
    """The solver with nothing loaded, so that not even a tie depends on what was solved before."""
    return replace(solver) if isinstance(solver, Solver) else solver


def pack(solution: Solution) -> dict[str, Any]:
    """A solution without its model, to return from a worker or to save.

    Examples:
        >>> from orlop.extend import pack
        >>> from examples.knapsack.spec import spec
        >>> model = spec.compile("examples/knapsack/data")
        >>> record = pack(ol.solve(model))
        >>> record["status"], record["point"].shape
        ('optimal', (8,))
    """
    return {name: getattr(solution, name) for name in _PACKED}


def _uninterrupted(record: Any) -> Any:
    """A Ctrl-C belongs to the run that met it: one read back would stop the resumed run too."""
    if isinstance(record, Mapping):
        return {key: _uninterrupted(value) for key, value in record.items() if key != "interrupted"}
    return [_uninterrupted(each) for each in record] if isinstance(record, list | tuple) else record
