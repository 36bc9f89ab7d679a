"""Annealing by the user's own moves: each step scores a batch and takes one, by Boltzmann's weights."""

from collections.abc import Iterator, Mapping

import numpy as np

from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.matching import find_variable
from orlop.search.batch import entries_of
from orlop.search.problem import Problem, Scores
from orlop.search.repair import Repair
from orlop.search.settings import Settings
from orlop.search.tally import Tally


def anneal_by_moves(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    """The best design so far, whenever it changes. Until one is feasible, the least violated is taken."""
    assert settings.moves is not None
    problem, random = tally.problem, np.random.default_rng(settings.seed)
    first = tally.score(
        repair(starts if len(starts) else problem.genome.sample(settings.population, random), random)
    )
    current = best = first.take(first.ranking()[:1])
    yield best
    tried = 0
    while not tally.over:
        hurry = 2 * tally.calls.elapsed / max(tally.calls.time_limit, 1e-9) - 1
        progress = max(tried / settings.budget, hurry)
        if progress >= 1:
            return
        point = problem.genome.points(current.designs)[0]
        designs = _designs(problem, point, settings.moves(_values(problem, point), random))
        tried += max(len(designs), 1)
        if not len(designs):
            continue
        trial = tally.score(designs)
        known = Scores.join([best, trial])
        if leader := known.ranking()[0]:
            best = known.take([leader])
            yield best
        if trial.feasible.any():
            temperature = settings.temperature * abs(best.objectives[0, 0]) * (1 - progress)
            noisy = trial.objectives[:, 0] - temperature * random.gumbel(size=len(trial))
            current = trial.take([np.where(trial.feasible, noisy, np.inf).argmin()])
        elif not current.feasible[0]:
            current = trial.take(trial.ranking()[:1])


def _values(problem: Problem, point: Floats) -> dict[str, Floats]:
    """Each searched variable as an array over its sets, with 0 where it does not exist."""
    values = {}
    for block, span in problem.model.columns.blocks.spans():
        if not problem.defined[span].all():
            array = values[block.name] = np.zeros(block.shape)
            if block.positions is None:
                array[...] = point[span].reshape(block.shape)
            else:
                array[tuple(block.positions)] = point[span]
    return values


def _designs(problem: Problem, point: Floats, moved: object) -> Floats:
    if not isinstance(moved, Mapping) or not moved:
        raise SolverError(f"moves must return a dict of arrays by variable, not this {type(moved).__name__}.")
    blocks = problem.model.columns.blocks
    given = {name: entries_of(find_variable(blocks, name), each) for name, each in moved.items()}
    counts = {len(each) for each in given.values()}
    if len(counts) > 1:
        raise SolverError(f"moves must give as many neighbours for each variable, but gave {sorted(counts)}.")
    points = np.tile(point, (counts.pop(), 1))
    for name, entries in given.items():
        if np.isnan(entries).any():
            raise SolverError(f"moves gave NaN for {name!r}.")
        points[:, blocks.span(name)] = entries
    return problem.genome.designs(points)
