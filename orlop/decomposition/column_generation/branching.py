"""What to branch on."""

import numpy as np

from orlop.decomposition.column_generation.master import Mixture
from orlop.decomposition.column_generation.nodes import Branch
from orlop.decomposition.column_generation.plans import INTEGER, Projection


def branching(mixture: Mixture, projection: Projection) -> Branch:
    """The upward branch on a count that is both fractional and costly."""
    node, problem = mixture.node, mixture.node.problem
    costs = np.abs(np.concatenate([kind.costs[kind.integer] for kind in problem.kinds]))
    usual, candidates = (costs.mean() or 1.0) / 10, []
    for number in np.unique(projection.groups[projection.fractional]).tolist():
        group = node.groups[number]
        columns = np.flatnonzero(projection.fractional & (projection.groups == number))
        places, values = projection.places[columns], projection.point[columns]
        floors = np.floor(values)
        counts = values - floors
        if group.size > 1:
            used = [
                (column.values, weight) for column, weight in mixture.by_slot[group.slot] if not column.ray
            ]
            points, weights = (np.array(each) for each in zip(*used, strict=True))
            counts = weights @ (points[:, places] > floors + 0.5)
        # A count that is integer cuts nothing off, but splits the group.
        distances = np.maximum(np.abs(counts - np.round(counts)), INTEGER)
        scores = distances * (np.abs(problem.kinds[group.kind].costs[places]) + usual)
        best = int(scores.argmax())
        blocks = min(int(counts[best] + INTEGER), group.size - 1)
        candidates.append((scores[best], Branch(number, int(places[best]), int(floors[best]), blocks, True)))
    return max(candidates)[1]
