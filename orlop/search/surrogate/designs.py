"""The first sample, and the runs that test what was learned from it."""

import itertools
import math

import numpy as np

from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.search.genome import Genome

DESIGNS = ("latin", "factorial", "random")


def spread(genome: Genome, design: str, count: int, random: np.random.Generator) -> Floats:
    """A Latin hypercube, or with "random" independent draws."""
    if design == "random":
        return genome.sample(count, random)
    strata = random.permuted(np.tile(np.arange(count), (len(genome), 1)), axis=1).T
    return genome.from_unit((strata + random.random(strata.shape)) / max(count, 1))


def factorial(genome: Genome, most: int) -> tuple[Floats, Floats]:
    """The largest grid of at most `most` designs, and the middles of its cells.

    Ranges share one number of levels, ends included. A binary or a choice takes all its values.
    """
    values = np.where(genome.integer, genome.upper - genome.lower + 1, np.inf)

    def counts(levels: int) -> list[int]:
        return [int(each) for each in np.where(genome.nominal, values, np.minimum(values, levels))]

    if math.prod(counts(2)) > most:
        raise SolverError(
            f"The smallest factorial design of this model has {math.prod(counts(2)):,} runs, but the first "
            f'sample may have {most}. Raise budget and initial, or use design="latin".'
        )
    levels = 2
    while counts(levels + 1) != counts(levels) and math.prod(counts(levels + 1)) <= most:
        levels += 1
    axes = [np.linspace(*each) for each in zip(genome.lower, genome.upper, counts(levels), strict=True)]
    middles = [
        axis if nominal else (axis[1:] + axis[:-1]) / 2
        for axis, nominal in zip(axes, genome.nominal, strict=True)
    ]
    grid, between = (genome.snapped(np.array(list(itertools.product(*each)))) for each in (axes, middles))
    return grid, between
