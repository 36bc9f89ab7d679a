"""The genetic algorithm, the particle swarm, NSGA-II and NSGA-III, driven through pymoo's ask and tell."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs import get_reference_directions

from orlop.model.arrays import Floats
from orlop.search.operators import Crossover, FirstDesigns, Mending, Mutation, less_violated
from orlop.search.problem import Problem, Scores
from orlop.search.repair import Repair
from orlop.search.settings import Settings
from orlop.search.tally import Tally

_MATING_ATTEMPTS = 4
_BARREN_GENERATIONS = 5
# Rounding gives the ends of an integer range their full share only if moves may pass them.
_MARGIN = 0.499


def evolve(tally: Tally, repair: Repair, settings: Settings, starts: Floats) -> Iterator[Scores]:
    """The population after each generation. It always holds the best design so far."""
    problem, genome = tally.problem, tally.problem.genome
    algorithm = _algorithm(problem, repair, settings, starts)
    shape = PymooProblem(
        n_var=len(genome),
        n_obj=len(problem.objectives),
        n_ieq_constr=1,
        xl=genome.lower - _MARGIN * genome.integer,
        xu=genome.upper + _MARGIN * genome.integer,
    )
    algorithm.setup(shape, seed=settings.seed, termination=NoTermination())
    known: list[Scores] = []
    barren = 0
    while not known or not (tally.over or barren == _BARREN_GENERATIONS):
        offspring = algorithm.ask()
        barren = barren + 1 if offspring is None else 0
        if offspring is None:
            continue
        designs = offspring.get("X")
        if settings.method == "pso":
            # Particles keep their fractions, or a slow one could never reach the next integer.
            positions, designs = designs, repair(designs, algorithm.random_state)
            offspring.set("X", np.where(designs == genome.snapped(positions), positions, designs))
        scores = tally.score(designs, repeats=settings.population - len(designs))
        first = sum(len(each) for each in known)
        offspring.set(
            "F", scores.objectives, "G", scores.violation[:, None], "row", first + np.arange(len(scores))
        )
        algorithm.tell(infills=offspring)
        known = [Scores.join([*known, scores]).take(algorithm.pop.get("row"))]
        algorithm.pop.set("row", np.arange(len(known[0])))
        yield known[0]


def _algorithm(problem: Problem, repair: Repair, settings: Settings, starts: Floats) -> Any:
    genome, count = problem.genome, len(problem.objectives)
    common = {"pop_size": settings.population, "sampling": FirstDesigns(genome, starts)}
    if settings.method == "pso":
        return PSO(**common)
    kind, spread, rate = GA, 15, 0.9
    if count > 1 and settings.method == "nsga2":
        kind = NSGA2
    elif count > 1:
        kind, spread, rate = NSGA3, 30, 1.0
        common["ref_dirs"] = _directions(count, settings.population)
        common["selection"] = TournamentSelection(func_comp=less_violated)
    crossing = rate if settings.crossover_rate is None else settings.crossover_rate
    mutating = 0.9 if settings.mutation_rate is None else settings.mutation_rate
    algorithm = kind(
        crossover=Crossover(genome, settings.crossover, eta=spread, prob=crossing),
        mutation=Mutation(genome, settings.mutation, prob=mutating),
        repair=Mending(repair),
        **common,
    )
    algorithm.mating.n_max_iterations = _MATING_ATTEMPTS
    return algorithm


def _directions(objectives: int, population: int) -> Floats:
    """Das and Dennis's evenly spaced directions: as many as the population can fill."""
    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= population:
        parts += 1
    directions: Floats = get_reference_directions("das-dennis", objectives, n_partitions=parts)
    return directions[:population]
