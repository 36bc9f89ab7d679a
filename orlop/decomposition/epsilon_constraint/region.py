"""The part of the objective space where a nondominated point could still hide.

It is a union of boxes {score ≤ corner}: the local upper bounds of Klamroth, Lacour and Vanderpooten. A
point splits each box that holds it into one for each score that could be better, and a solve proves a
box empty. When no box is left the front is complete. The first box is infinite, so no nadir is guessed.
"""

from collections.abc import Sequence

import numpy as np

from orlop.decomposition.epsilon_constraint.scores import Scores, within
from orlop.decomposition.epsilon_constraint.solves import Answer
from orlop.model.arrays import Floats


class Region:
    def __init__(self, scores: Scores) -> None:
        self._scores = scores
        self.boxes: Floats = np.full((1, len(scores)), np.inf)
        self.empty: Floats = np.empty((0, len(scores)))

    def exclude(self, scores: Floats) -> None:
        """Take out all that a feasible point equals or dominates."""
        holds = (scores <= self.boxes).all(axis=1)
        if not holds.any():
            return
        others, better = self.boxes[~holds], self._scores.below(scores)
        parts = [others]
        for k in range(len(scores)):
            halves = self.boxes[holds]
            halves[:, k] = better[k]
            halves = np.unique(halves, axis=0)
            nested = (halves[:, None] <= halves[None]).all(axis=2).sum(axis=1) > 1
            parts.append(halves[~(nested | within(halves, others) | within(halves, self.empty))])
        self.boxes = np.concatenate(parts)

    def learn(self, answer: Answer) -> None:
        """Take out what a solve proved empty."""
        aims, corner = list(answer.query.aims), np.array(answer.query.limits)
        if answer.least == -np.inf:
            return
        if answer.least == np.inf:
            corners = corner[None]
        elif len(aims) == 1:
            under = answer.least - 1 if self._scores.integer[aims[0]] else np.nextafter(answer.least, -np.inf)
            corner[aims[0]] = min(corner[aims[0]], under)
            corners = corner[None]
        elif answer.scores is not None and answer.least == answer.scores[aims].sum():
            corners = self._betterments(answer.scores)[aims]
        else:
            return
        self.empty = np.concatenate([self.empty, corners])
        self.boxes = self.boxes[~within(self.boxes, corners)]

    def proves(self, scores: Floats) -> bool:
        """Whether nothing can dominate a point with these scores."""
        return bool(within(self._betterments(scores), self.empty).all())

    def _betterments(self, scores: Floats) -> Floats:
        return np.where(np.eye(len(scores), dtype=bool), self._scores.below(scores), scores)


def is_complete(scale: Scores, scores: Floats, answers: Sequence[Answer]) -> bool:
    """Whether the solves of a grid happen to leave no room for another point."""
    if len(scores) > 1 and np.count_nonzero(~scale.integer) > 1:
        return False
    region = Region(scale)
    for answer in answers:
        region.learn(answer)
    for each in scores:
        region.exclude(each)
    return not len(region.boxes)
