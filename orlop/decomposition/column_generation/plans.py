"""From a mixture of columns back to the model's own variables."""

from dataclasses import dataclass

import numpy as np

from orlop.decomposition.column_generation.master import Column, Mixture
from orlop.model.arrays import Bools, Floats, Ints

INTEGER = 1e-6


@dataclass(frozen=True, eq=False)
class Projection:
    """A point of the compact model. For each column, its group at the node and its place in the block."""

    point: Floats
    fractional: Bools
    groups: Ints
    places: Ints


def project(mixture: Mixture) -> Projection:
    node, problem = mixture.node, mixture.node.problem
    width = len(problem.model.columns)
    point, groups, places = np.zeros(width), np.zeros(width, int), np.zeros(width, int)
    filled = [0] * len(problem.kinds)

    def place(kind: int, values: Floats, group: int) -> None:
        columns = problem.kinds[kind].columns[filled[kind] : filled[kind] + len(values)]
        point[columns], groups[columns], places[columns] = values, group, np.arange(columns.shape[1])
        filled[kind] += len(values)

    place(0, (mixture.shared * problem.shared_units)[None], 0)
    for kind, values, copies in node.settled:
        place(kind, np.tile(values, (copies, 1)), -1)
    for number, group in enumerate(node.groups):
        if number and group.size:
            place(
                group.kind,
                _dealt(mixture.by_slot[group.slot], group.size, problem.kinds[group.kind].integer),
                number,
            )
    fractional = problem.model.columns.integer & (np.abs(point - np.round(point)) > INTEGER)
    return Projection(point, fractional, groups, places)


def _dealt(used: list[tuple[Column, float]], size: int, integer: Bools) -> Floats:
    """A row for each of `size` like blocks. Points with the same integers go to the same blocks."""
    points = np.array([column.values for column, _ in used if not column.ray])
    weights = np.array([weight for column, weight in used if not column.ray])
    if size == 1:
        blocks: Floats = (weights / weights.sum() @ points)[None]
    else:
        order = sorted(range(len(points)), key=lambda k: (-points[k, integer]).tolist())
        points, weights = points[order], weights[order]
        copies = np.floor(weights + 1e-8).astype(int)
        ends = np.cumsum(np.append(0.0, np.maximum(weights - copies, 0.0)))
        shares = np.diff(np.clip(ends - np.arange(size - copies.sum())[:, None], 0, 1), axis=1)
        blocks = np.vstack([np.repeat(points, copies, axis=0), shares / shares.sum(axis=1)[:, None] @ points])
    for column, weight in used:
        if column.ray:
            blocks[-1] += weight * column.values
    return blocks
