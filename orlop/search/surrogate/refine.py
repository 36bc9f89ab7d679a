"""The rules that choose which predicted designs are worth a true run."""

import numpy as np

from orlop.model.arrays import Bools, Floats
from orlop.search.genome import Genome
from orlop.search.problem import Scores
from orlop.search.results import leaders

RULES = ("best", "outliers")
# Picks keep these distances, in turn, from every design that was run. Each range counts as 1.
_RADII = (1e-4, 0.03, 0.1, 0.3)
_NEIGHBOURS = 20
_RANDOM_EVERY, _RANDOM_SHARE = 5, 0.1


def distances(genome: Genome, designs: Floats, others: Floats) -> Floats:
    """From each design to the nearest of the others."""
    from sklearn.metrics import pairwise_distances_argmin_min

    if not len(designs) or not len(others) or not len(genome):
        return np.full(len(designs), 0.0 if len(others) else np.inf)
    nearest: Floats = pairwise_distances_argmin_min(genome.features(designs), genome.features(others))[1]
    return nearest


def best(genome: Genome, predicted: Scores, runs: Scores, count: int, first_radius: int) -> Floats:
    """The designs that promise most: the predicted optimum, or the points furthest ahead of the front.

    A design's lead is the least by which it beats, in some objective, each design of the true front and
    each one already picked. Those predicted to be infeasible come last, the least violated first.
    """
    front = leaders(runs).objectives
    known = np.vstack([front, predicted.objectives[predicted.feasible]])
    widths = np.ptp(front if len(front) > 1 else known, axis=0) if len(known) else np.ones(1)
    widths = np.where(widths > 0, widths, 1.0)

    def lead_over(rival: Floats) -> Floats:
        lead: Floats = ((rival - predicted.objectives) / widths).max(axis=1)
        return lead

    rivals = front if len(front) else known.max(axis=0, initial=-np.inf)[None]
    lead = np.min([lead_over(rival) for rival in rivals], axis=0)
    features = genome.features(predicted.designs)
    room = distances(genome, predicted.designs, runs.designs)
    picked = []
    for turn in range(count):
        radius = _RADII[(first_radius + turn) % len(_RADII)]
        order = np.lexsort([-lead, predicted.violation, room < radius])
        order = order[room[order] >= _RADII[0]]
        if not len(order):
            break
        picked.append(order[0])
        room = np.minimum(room, np.linalg.norm(features - features[order[0]], axis=1))
        if predicted.feasible[order[0]]:
            lead = np.minimum(lead, lead_over(predicted.objectives[order[0]]))
    return predicted.designs[picked]


def outliers(
    genome: Genome, designs: Floats, runs: Scores, generation: int, random: np.random.Generator
) -> Bools:
    """The local outliers among a population, and in every fifth generation a random tenth of it."""
    from sklearn.neighbors import LocalOutlierFactor

    detector = LocalOutlierFactor(min(_NEIGHBOURS, len(runs) - 1), novelty=True)
    chosen: Bools = detector.fit(genome.features(runs.designs)).predict(genome.features(designs)) < 0
    if generation % _RANDOM_EVERY == 0:
        chosen[random.choice(len(designs), int(np.ceil(_RANDOM_SHARE * len(designs))), replace=False)] = True
    return chosen
