"""The two baselines: every design in turn, and designs drawn at random."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.search.problem import Scores
from orlop.search.repair import Repair
from orlop.search.settings import Settings
from orlop.search.tally import Tally

_BATCH = 1024


def exhaustive(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    genome = tally.problem.genome
    for column in genome.columns[~genome.integer[: len(genome.columns)]][:1]:
        name = tally.problem.model.columns.blocks.describe(column)
        raise SolverError(f'"exhaustive" needs integer variables, but {name} is continuous.')
    sizes = [int(size) for size in genome.upper - genome.lower + 1]
    count = math.prod(sizes)
    if count > settings.budget:
        raise SolverError(
            f"Some 10^{math.log10(count):.1f} designs are more than the budget of {settings.budget:,}. "
            'Raise the option "budget", or use "anneal".'
        )
    places = np.cumprod([1, *sizes[:-1]])
    numbers = (np.arange(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))
    return _best(tally, (genome.lower + each[:, None] // places % sizes for each in numbers))


def random_search(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    """The budget counts draws, repeated designs included."""
    genome, random = tally.problem.genome, np.random.default_rng(settings.seed)

    def batches() -> Iterator[Floats]:
        if len(starts):
            yield starts
        for first in range(len(starts), settings.budget, _BATCH):
            yield repair(genome.sample(min(_BATCH, settings.budget - first), random), random)

    return _best(tally, batches())


def _best(tally: Tally, batches: Iterable[Floats]) -> Iterator[Scores]:
    held: list[Scores] = []
    for designs in batches:
        known = Scores.join([*held, tally.score(designs)])
        held = [known.take(known.ranking()[:1])]
        yield held[0]
        if tally.calls.stopped:
            return
