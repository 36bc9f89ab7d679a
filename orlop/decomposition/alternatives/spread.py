"""Points of a continuous model that lie far apart.

The point farthest from some others is hard to find, as distance is convex. So each round goes as far as it
can in a few directions, away from the points so far and at random, and takes the candidate whose nearest
neighbour is farthest. Each variable counts in units of the range over which it has been seen to move.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orlop.decomposition.common.sequence import Solves
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.model.parts import Objective
from orlop.model.solution import Solution, checked_solution

_RANDOM_DIRECTIONS = 2
# Where the good points have no end, they are sought within this many times the size of the best.
_REACH = 10.0
_SAME = 1e-5


def far_apart(solve: Solves, model: Model, best: Floats) -> Iterator[Solution]:
    """Each solution after the best. One with no point means that the search ended early."""
    declared, random = model.columns.decisions(), np.random.default_rng(0)
    chosen, candidates = [best], [best]
    while declared.any():
        units = _units(np.array(candidates))
        away = (random.standard_normal(len(best)) for _ in range(_RANDOM_DIRECTIONS))
        directions = [sign * each for each in away for sign in (1, -1)]
        directions.append(np.where(np.mean(chosen, axis=0) > np.mean(candidates, axis=0), -1.0, 1.0))
        for direction in directions:
            weights = declared * direction / units
            aim = Objective("distance", "maximize", weights / np.abs(weights).max())
            found = solve(model.derive(objectives=(aim,)))
            if found.status == "unbounded":
                model = _boxed(model, best)
                found = solve(model.derive(objectives=(aim,)))
            if found.point is None:
                yield found
                return
            candidates.append(found.point)
        points = np.array(candidates)
        # Midpoints serve once the corners are used up, as on a short edge.
        points = np.vstack([points, *((np.array(chosen[:k]) + chosen[k]) / 2 for k in range(1, len(chosen)))])
        scaled = declared / _units(points)
        nearest = np.min([np.abs(points - each) @ scaled for each in chosen], axis=0)
        ranked = (points[k] for k in np.argsort(-nearest, kind="stable") if nearest[k] > _SAME)
        checked = (checked_solution(model, point) for point in ranked)
        farthest = next((each for each in checked if each.status == "feasible"), None)
        if farthest is None or farthest.point is None:
            return
        chosen.append(farthest.point)
        yield farthest


def _units(points: Floats) -> Floats:
    """How far each variable has moved. One that has not is so heavy that its rounding errors do not count."""
    spread, size = np.ptp(points, axis=0), np.maximum(np.abs(points).max(axis=0), 1.0)
    units: Floats = np.where(spread > _SAME * size, spread, size)
    return units


def _boxed(model: Model, middle: Floats) -> Model:
    columns, reach = model.columns, _REACH * max(np.abs(middle).max(), 1.0)
    declared = columns.decisions()
    lower = np.where(declared & np.isinf(columns.lower), middle - reach, columns.lower)
    upper = np.where(declared & np.isinf(columns.upper), middle + reach, columns.upper)
    return model.derive(columns=replace(columns, lower=lower, upper=upper))
