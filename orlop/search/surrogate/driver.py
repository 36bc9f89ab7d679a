"""Surrogate search, run to its end or by ask and tell."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypedDict, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orlop.backends.starts import start_point
from orlop.errors import DataError, SolverError
from orlop.model.arrays import Floats
from orlop.model.definitions import Definition
from orlop.model.inputs import Callback, FilePath, Start
from orlop.model.model import Model
from orlop.model.simulator import Simulator
from orlop.model.solution import Solution
from orlop.runtime.arguments import check_model, checked_limit
from orlop.runtime.fingerprint import fingerprint
from orlop.runtime.progress import Bar
from orlop.search.calls import Calls, checked
from orlop.search.incumbents import Incumbents
from orlop.search.log import call_key
from orlop.search.problem import UNSCORED, Problem, Scores, Simulate
from orlop.search.results import leaders
from orlop.search.surrogate.estimators import Classifier, Regressor
from orlop.search.surrogate.outcome import SurrogateFront, SurrogateSolution, outcome
from orlop.search.surrogate.plan import make_plan
from orlop.search.surrogate.refine import distances
from orlop.search.surrogate.rounds import SAME, Batch, Rounds
from orlop.search.surrogate.tables import design_columns, read_runs


class SurrogateSearch:
    """`surrogate_search` for simulators that run elsewhere: `ask`, run the designs, `tell`, and again.

    `surrogate` is "gaussian_process", "forest", "network" or any scikit-learn regressor, and `budget` the
    most true runs. docs/drivers/surrogate.md describes the other keywords.

    Examples:
        >>> spec = ol.Spec("Kiln")
        >>> heat = spec.var("heat", lb=0, ub=1)
        >>> kiln = spec.black_box("kiln", lambda heat: {"loss": (heat - 0.6) ** 2}, [heat], {"loss": ()})
        >>> spec.minimize("waste", kiln["loss"])
        >>> search = ol.SurrogateSearch(spec.compile(), budget=8, initial=4)
    """

    def __init__(
        self,
        model: Model,
        surrogate: str | Regressor | None = None,
        budget: int = 100,
        *,
        solver: str | Callable[..., Solution] | None = None,
        options: Mapping[str, object] | None = None,
        design: str = "latin",
        initial: int | None = None,
        validation: int | None = None,
        refine: str = "best",
        batch: int | None = None,
        tolerance: float | None = None,
        classifier: bool | Classifier = True,
        seed: int = 0,
        start: Start = None,
        checkpoint: FilePath | None = None,
    ) -> None:
        check_model("surrogate_search", model)
        if not any(isinstance(each.rule, Simulator) for each in model.definitions):
            raise SolverError(
                f"{model.name!r} has no black box, so there is nothing to learn. Solve it with ol.solve."
            )
        self._plan = make_plan(
            model,
            surrogate=surrogate,
            budget=budget,
            solver=solver,
            options=options,
            design=design,
            initial=initial,
            validation=validation,
            refine=refine,
            batch=batch,
            tolerance=tolerance,
            classifier=classifier,
            seed=seed,
        )
        self._problem = Problem(model, every_objective=self._plan.wants_front)
        self._calls = Calls(self._problem, checkpoint)
        self._rounds = Rounds(self._problem, self._plan, self._calls)
        self._key, self._start = fingerprint(model)[:16], start_point(model, start)
        for after, variables in self._calls.log.told(self._key):
            point = np.zeros(len(model.columns))
            point[model.columns.decisions()] = variables
            self._rounds.told.append((after, self._problem.genome.design(point, np.random.default_rng(0))))
        self._begin()

    def ask(self) -> pd.DataFrame:
        """The designs to run next, a row each; the same ones until they are told. Empty at the end.

        Examples:
            >>> search.ask().columns.tolist()
            ['heat']
        """
        runs = self._advance(self._calls.logged)
        return pd.DataFrame(design_columns(self._problem, runs.points[runs.violation == UNSCORED]))

    def tell(
        self, runs: pd.DataFrame | Mapping[str, ArrayLike] | Iterable[Mapping[str, object] | pd.Series]
    ) -> None:
        """Record finished runs: the columns of `ask` and one for each output, NaN where the run failed.

        They may come in any order, a few at a time, and need not have been asked for.

        Examples:
            >>> designs = search.ask()
            >>> search.tell(designs.assign(loss=(designs["heat"] - 0.6) ** 2))
        """
        problem, rounds = self._problem, self._rounds
        designs, outputs = read_runs(problem, runs)
        for row in np.flatnonzero(problem.screen(designs).violation != UNSCORED)[:1]:
            raise DataError(f"Row {row + 1} of the runs breaks a constraint that needs no black box.")
        # An earlier process may have asked for them.
        asked = self._advance(self._calls.logged).designs
        known = np.vstack([asked, rounds.runs.designs, *(design for _, design in rounds.told)])
        before = len(known)
        for design, point in zip(designs, outputs, strict=True):
            gaps = distances(problem.genome, known, design[None])
            if not (gaps <= SAME).any():
                known, gaps = np.vstack([known, design]), np.append(gaps, 0.0)
            problem.score(known[[gaps.argmin()]], partial(self._recorded, point))
        # Until a run of the first sample is told, runs that the user already has can take their place.
        unbegun = all(purpose == "told" or not size for purpose, size, _ in rounds.added)
        unbegun &= bool((problem.score(asked, self._calls.logged).violation == UNSCORED).all())
        after = 0 if unbegun else len(rounds.runs) + len(asked)
        for design, point in zip(known[before:], problem.closed_points(known[before:]), strict=True):
            rounds.told.append((after, design))
            self._calls.log.record_told(
                self._key, after, np.nan_to_num(point[problem.model.columns.decisions()])
            )
        if unbegun:
            self._begin()

    def result(self) -> SurrogateSolution | SurrogateFront:
        """The best of the runs told so far.

        Examples:
            >>> search.tell(pd.DataFrame({"heat": [0.2, 0.5], "loss": [0.16, 0.01]}))
            >>> search.result()["heat"]
            0.5
        """
        if self._open is None and not self._calls.ending:
            self._advance(self._calls.logged)
        unfinished = [] if self._open is None else [self._open]
        if self._rounds.told:
            unfinished.append(Batch(np.array([design for _, design in self._rounds.told]), "told"))
        return outcome(self._problem, self._rounds, self._calls, unfinished)

    def _begin(self) -> None:
        self._batches = self._rounds.batches(self._start)
        self._open: Batch | None = None

    def _recorded(self, point: Floats, box: Definition, operands: Floats) -> tuple[Floats, list[str]]:
        """Log the outputs that `point` holds. What was told stays: later rounds rest on it."""
        simulator, log = cast(Simulator, box.rule), self._calls.log
        earlier, given = (
            log.results(simulator).get(call_key(operands[0])),
            checked(simulator, point[box.outputs]),
        )
        if earlier is None:
            log.record(simulator, operands[0], given, None)
        elif not isinstance(given, str) and (isinstance(earlier, str) or not np.allclose(earlier, given)):
            raise DataError(
                f"A run of {simulator.name!r} was told before with another result. "
                "To correct one, start a new search and tell it all the runs."
            )
        return self._calls.logged(box, operands)

    def _advance(self, simulate: Simulate, note: Callable[[Scores], None] | None = None) -> Scores:
        """Go on for as long as `simulate` answers, and give the batch that it left unfinished, if any."""
        problem, rounds = self._problem, self._rounds
        while not self._calls.stopped:
            batch = self._open = self._open or next(self._batches, None)
            if batch is None:
                break
            runs = problem.score(batch.designs, simulate, self._calls.together)
            if (runs.violation == UNSCORED).any():
                return runs
            self._open = None
            rounds.add(batch, runs)
            if note is not None:
                note(rounds.runs)
        return rounds.runs.take(slice(0))

    def _run(self, progress: bool, callback: Callback | None, **running: Any) -> None:
        incumbents, bar = Incumbents(self._problem, self._calls, callback), Bar("surrogate_search", progress)

        def note(runs: Scores) -> None:
            incumbents.offer(runs)
            best = leaders(runs).objectives * self._problem.signs
            text = f"best {best[0, 0]:.6g}" if best.size == 1 else f"{len(best)} on the front"
            bar.show(len(runs), self._plan.budget, text if len(best) else "none feasible")

        try:
            with self._calls.running(**running):
                self._advance(self._calls.simulate, note)
        finally:
            bar.close()


class SurrogateSettings(TypedDict, total=False):
    """The keywords that `surrogate_search` hands to `SurrogateSearch`."""

    options: Mapping[str, object] | None
    design: str
    initial: int | None
    validation: int | None
    refine: str
    batch: int | None
    tolerance: float | None
    classifier: bool | Classifier
    seed: int


def surrogate_search(
    model: Model,
    surrogate: str | Regressor | None = None,
    budget: int = 100,
    *,
    solver: str | Callable[..., Solution] | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    start: Start = None,
    progress: bool = False,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
    timeout: float | None = None,
    callback: Callback | None = None,
    **settings: Unpack[SurrogateSettings],
) -> SurrogateSolution | SurrogateFront:
    """The best design, or the front, that `budget` true runs of the black boxes find.

    A regressor learns the black boxes, a search on it proposes designs, and those are run and learned from.
    Every point returned was truly run, and `.accuracy` scores the surrogate on runs it had not seen.
    `timeout` limits one run, in seconds. A search proves no bound, so `gap` has no effect. The other
    keywords are those of `SurrogateSearch`.

    Examples:
        >>> spec = ol.Spec("Kiln")
        >>> heat = spec.var("heat", lb=0, ub=1)
        >>> kiln = spec.black_box("kiln", lambda heat: {"loss": (heat - 0.6) ** 2}, [heat], {"loss": ()})
        >>> spec.minimize("waste", kiln["loss"])
        >>> best = ol.surrogate_search(spec.compile(), budget=6, options={"budget": 100})
        >>> best.status, len(best.history)
        ('feasible', 6)
    """
    checked_limit("gap", gap)
    seconds = checked_limit("time_limit", time_limit)
    search = SurrogateSearch(
        model, surrogate, budget, solver=solver, start=start, checkpoint=checkpoint, **settings
    )
    search._run(progress, callback, time_limit=seconds, workers=workers, executor=executor, timeout=timeout)
    return search.result()
