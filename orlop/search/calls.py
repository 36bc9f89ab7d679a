"""Calling black boxes: never twice for the same inputs, on workers, and surviving what goes wrong."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from orlop.errors import OrlopError, SolverError
from orlop.model.arrays import Floats
from orlop.model.blocks import Blocks
from orlop.model.cells import is_number
from orlop.model.definitions import Definition
from orlop.model.simulator import Simulator
from orlop.runtime.workers import Pool, TaskFailed
from orlop.search.log import EvaluationLog, Result, call_key
from orlop.search.problem import NOT_RUN, Problem

# So many failures before the first success point to a fault in the function, not in the designs.
_HOPELESS = 50
# Workers wait for each other between two boxes, so each has this many turns at one.
_TURNS = 8


@dataclass(frozen=True)
class _TimedResult:
    values: Result
    seconds: float | None = None


def _call(simulators: list[Simulator], task: tuple[int, Floats]) -> _TimedResult:
    number, operands = task
    begun = time.perf_counter()
    try:
        values: Result = simulators[number].values(operands)
    except OrlopError as cause:
        values = str(cause)
    except (Exception, SystemExit) as cause:
        values = f"{type(cause).__name__}: {cause}{_place(cause)}"
    return _TimedResult(values, time.perf_counter() - begun)


def _place(cause: BaseException) -> str:
    """The line of the user's function that an error passed through."""
    trace = cause.__traceback__
    while trace is not None and trace.tb_frame.f_globals.get("__name__") in (__name__, Simulator.__module__):
        trace = trace.tb_next
    return "" if trace is None else f" ({trace.tb_frame.f_code.co_filename}, line {trace.tb_lineno})"


def checked(simulator: Simulator, values: Floats) -> Result:
    """One point's outputs, or the failure that an output with no finite value is."""
    if np.isfinite(values).all():
        return values
    bad = int(np.argmin(np.isfinite(values)))
    return f"{Blocks(simulator.outputs).describe(bad)} is {values[bad]}."


class Calls:
    """The true black boxes of one search, with its log and its clock."""

    def __init__(self, problem: Problem, checkpoint: Any = None) -> None:
        self.log = EvaluationLog(checkpoint)
        self.time_limit = math.inf
        self.interrupted = self.stop_requested = False
        self.ending = ""
        self._begun = time.monotonic()
        self._simulators = [cast(Simulator, each.rule) for each in problem.boxes]
        self._working: set[Simulator] = set()
        # Where every variable is fixed, a failure speaks of that one design and not of the function.
        self._searching = len(problem.genome) > 0
        # How many designs go through several boxes at a time. A stop wastes those that are part way.
        self.together: int | None = None

    @contextmanager
    def running(
        self, *, time_limit: float | None, workers: int | None, executor: Any, timeout: float | None
    ) -> Iterator[None]:
        """Within this block `simulate` may be used. Ctrl-C ends it quietly and loses no finished call."""
        if timeout is not None and not (is_number(timeout) and timeout > 0):
            raise SolverError(f"timeout must be a number of seconds above 0, not {timeout!r}.")
        self.time_limit = math.inf if time_limit is None else time_limit
        self._pool: Pool[list[Simulator]] = Pool(
            self._simulators.copy, workers=workers, executor=executor, timeout=timeout, keep_going=True
        )
        if len(self._simulators) > 1 and not any(each.batch for each in self._simulators):
            self.together = 1 if self._pool.size == 1 else _TURNS * self._pool.size
        try:
            with self._pool:
                yield
        except KeyboardInterrupt:
            self.interrupted = True
        self.ending = self.stopped
        for simulator in self._simulators if self._searching and not self.interrupted else ():
            self._give_up_on(simulator, after=1)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._begun

    @property
    def stopped(self) -> str:
        """Why the run has to end, as a sentence; empty while it may go on."""
        if self.interrupted:
            return "The search was interrupted."
        if self.stop_requested:
            return "The callback stopped the search."
        return "The time limit was reached." if self.elapsed >= self.time_limit else ""

    def simulate(self, definition: Definition, operands: Floats) -> tuple[Floats, list[str]]:
        simulator = cast(Simulator, definition.rule)
        known = self.log.results(simulator)
        new = {key: row for row, each in enumerate(operands) if (key := call_key(each)) not in known}
        try:
            self._run(simulator, operands[list(new.values())])
        except KeyboardInterrupt:
            self.interrupted = True
        return self.logged(definition, operands)

    def logged(self, definition: Definition, operands: Floats) -> tuple[Floats, list[str]]:
        """As `simulate`, but from the log alone."""
        simulator = cast(Simulator, definition.rule)
        known = self.log.results(simulator)
        values, reasons = np.zeros((len(operands), len(definition.outputs))), [""] * len(operands)
        for row, each in enumerate(operands):
            result = known.get(call_key(each), NOT_RUN)
            if isinstance(result, str):
                reasons[row] = result
            elif len(result) != values.shape[1]:
                raise SolverError(f"The evaluation log has outputs of the wrong size for {simulator.name!r}.")
            else:
                values[row] = result
        return values, reasons

    def _run(self, simulator: Simulator, operands: Floats) -> None:
        pool, number = self._pool, self._simulators.index(simulator)
        parts = min(pool.size, len(operands)) if simulator.batch else len(operands)
        waiting = deque(np.array_split(operands, parts) if parts else ())
        while (waiting or pool.pending) and not self.stopped:
            while waiting and pool.pending < pool.size:
                pool.submit(_call, (number, waiting[0]), waiting.popleft())
            finished = pool.collect(self.time_limit - self.elapsed)
            if finished is None:
                continue
            part, answer = finished
            if isinstance(answer, TaskFailed):
                answer = _TimedResult(str(answer))
            if isinstance(answer.values, str) and len(part) > 1:
                # One bad point spoils an entire batch. Halving finds it.
                waiting.extendleft(reversed(np.array_split(part, 2)))
                continue
            seconds = None if answer.seconds is None else answer.seconds / len(part)
            for row, each in enumerate(part):
                failed = isinstance(answer.values, str)
                result = answer.values if failed else checked(simulator, answer.values[row])
                self.log.record(simulator, each, result, seconds)
            self._give_up_on(simulator, after=_HOPELESS)

    def _give_up_on(self, simulator: Simulator, after: int) -> None:
        if simulator in self._working:
            return
        results = list(self.log.results(simulator).values())
        if not all(isinstance(each, str) for each in results):
            self._working.add(simulator)
        elif len(results) >= after:
            self.log.forget_failures(simulator)
            raise SolverError(
                f"Black box {simulator.name!r} failed on every design it was given ({len(results)}). "
                f"The first failure: {results[0]}"
            )
