"""A search on the true model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from orlop.backends.registry import FRONT_METHODS
from orlop.errors import require
from orlop.model.arrays import Floats
from orlop.model.front import Front
from orlop.model.inputs import Callback
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.progress import LiveLine
from orlop.search.anneal import anneal
from orlop.search.calls import Calls
from orlop.search.incumbents import Incumbents
from orlop.search.moves import anneal_by_moves
from orlop.search.problem import Problem, Scores
from orlop.search.repair import Repair
from orlop.search.results import history_table, result
from orlop.search.sampling import exhaustive, random_search
from orlop.search.settings import Settings, read_settings
from orlop.search.tally import Tally


def generations(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    """The designs that the method holds on to, the best among them, as it goes along."""
    if not len(tally.problem.genome):
        return iter([tally.score(np.empty((1, 0)))])
    if settings.method == "anneal":
        return (anneal if settings.moves is None else anneal_by_moves)(tally, repair, settings, starts)
    if settings.method in ("exhaustive", "random"):
        return (exhaustive if settings.method == "exhaustive" else random_search)(
            tally, repair, settings, starts
        )
    require("pymoo", "search")
    from orlop.search.evolve import evolve

    return evolve(tally, repair, settings, starts)


def search(
    model: Model,
    method: str,
    *,
    time_limit: float | None = None,
    start: Floats | None = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = False,
    callback: Callback | None = None,
) -> Solution | Front:
    settings = read_settings(method, options)
    problem = Problem(model, every_objective=method in FRONT_METHODS)
    genome = problem.genome
    starts = np.empty((0, len(genome)))
    if start is not None:
        starts = genome.design(start, np.random.default_rng(settings.seed))[None]
    held = problem.screen(starts[:0])
    noted = [held.without_points()]
    calls = Calls(problem, settings.checkpoint)
    incumbents = Incumbents(problem, calls, callback)
    running = calls.running(
        time_limit=time_limit, workers=settings.workers, executor=settings.executor, timeout=settings.timeout
    )

    def note(scores: Scores) -> None:
        noted.append(scores.without_points())
        incumbents.offer(scores)
        line.show(f"{tally.spent:,} of {settings.budget:,} evaluations")

    with running, LiveLine(method, progress) as line:
        tally = Tally(problem, calls.simulate, settings.budget, calls, note, together=calls.together)
        for latest in generations(tally, Repair(problem), settings, starts):
            held = latest
    runs = Scores.join(noted)
    history = history_table(problem, runs, {}, {})
    return result(problem, held, runs, history, calls.ending, calls.interrupted)
