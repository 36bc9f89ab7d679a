"""pymoo's operators, taught about integers and categories. On continuous genes they are pymoo's own."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair as PymooRepair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from orlop.model.arrays import Floats, Ints
from orlop.search.genome import Genome
from orlop.search.repair import Repair

_GAUSSIAN_SPREAD = 0.1


class FirstDesigns(Sampling):  # type: ignore[misc]
    def __init__(self, genome: Genome, starts: Floats) -> None:
        super().__init__()
        self.genome, self.starts = genome, starts

    def _do(self, problem: Any, count: int, *, random_state: np.random.Generator, **_: Any) -> Floats:
        return np.vstack([self.starts, self.genome.sample(count, random_state)])[:count]


class Crossover(SBX):  # type: ignore[misc]
    """Simulated binary crossover, except that each gene of `uniform` comes unchanged from either parent."""

    def __init__(self, genome: Genome, kind: str, **settings: Any) -> None:
        super().__init__(**settings)
        self.uniform = genome.nominal | (kind == "uniform")

    def _do(self, problem: Any, parents: Floats, *, random_state: np.random.Generator, **_: Any) -> Floats:
        children = parents
        if not self.uniform.all():
            children = super()._do(problem, parents, random_state=random_state)
        if not self.uniform.any():
            return children
        exchanged = np.where(random_state.random(parents.shape[1:]) < 0.5, parents[::-1], parents)
        return np.where(self.uniform, exchanged, children)


class Mutation(PM):  # type: ignore[misc]
    """Polynomial or Gaussian mutation. An integer gene that is chosen always takes another value."""

    def __init__(self, genome: Genome, kind: str, **settings: Any) -> None:
        super().__init__(**settings)
        self.genome, self.kind = genome, kind

    def _do(self, problem: Any, designs: Floats, *, random_state: np.random.Generator, **_: Any) -> Floats:
        genome = self.genome
        if self.kind == "polynomial":
            moved = super()._do(problem, designs, random_state=random_state)
        else:
            chosen = random_state.random(designs.shape) < self.get_prob_var(problem)
            spread = _GAUSSIAN_SPREAD * (genome.upper - genome.lower)
            moved = designs + chosen * spread * random_state.normal(size=designs.shape)
        before, after = genome.snapped(designs), genome.snapped(moved)
        rows, genes = np.nonzero(genome.integer & (moved != designs) & (genome.nominal | (after == before)))
        after[rows, genes] = genome.other_values(before[rows, genes], genes, random_state)
        return after


class Mending(PymooRepair):  # type: ignore[misc]
    def __init__(self, repair: Repair) -> None:
        super().__init__()
        self.mend = repair

    def _do(self, problem: Any, designs: Floats, *, random_state: np.random.Generator, **_: Any) -> Floats:
        return self.mend(designs, random_state)


def less_violated(population: Any, pairs: Ints, *, random_state: np.random.Generator, **_: Any) -> Ints:
    """NSGA-III's tournament. pymoo's own breaks a tie between infeasible designs without its seed."""
    first, second = population.get("CV")[pairs.T, 0]
    winners = np.where(first == second, random_state.integers(2, size=len(pairs)), second < first)
    return np.take_along_axis(pairs, winners[:, None], axis=1)
