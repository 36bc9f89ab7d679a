"""Fast forward selection (Heitsch and Römisch 2003)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orlop.decomposition.common.inputs import Probabilities, ScenarioData
from orlop.decomposition.common.scenarios.compiled import naming
from orlop.decomposition.common.scenarios.numbers import COLUMN_VECTORS, Change, Numbers
from orlop.decomposition.common.scenarios.reading import read_weighted
from orlop.errors import SolverError
from orlop.model.arrays import Floats
from orlop.model.model import Model
from orlop.runtime.arguments import check_count, check_model

_MOST_SCENARIOS = 10_000


def reduce_scenarios(
    model: Model, scenarios: ScenarioData, count: int, probabilities: Probabilities | None = None
) -> tuple[dict[Any, Any], dict[Any, float]]:
    """`count` of the scenarios that best stand for all, and their probabilities.

    Each scenario that is left out gives its probability to the nearest that is kept. Distance is measured in
    the model's numbers, with each variable's and each constraint's in units of their own spread.

    Examples:
        >>> from examples.farmer.spec import spec
        >>> model = spec.compile("examples/farmer/data")
        >>> prices = {price: {"price": {"wheat": price}} for price in (100, 101, 102, 200)}
        >>> few, probabilities = ol.reduce_scenarios(model, prices, 2)
        >>> sorted(probabilities.values())
        [0.25, 0.75]
    """
    from scipy.spatial.distance import cdist

    check_model("reduce_scenarios", model)
    check_count("count", count, 1)
    _refuse_many(getattr(scenarios, "combinations", 0))
    data, weights = read_weighted(scenarios, probabilities, model)
    _refuse_many(len(data))
    names, numbers, changes = list(data), Numbers.of(model), []
    for name in names:
        with naming(name):
            changes.append(numbers.change_to(model.with_data({} if data[name] is None else data[name])))
    points = _coordinates(numbers, changes)
    distances, nearest, kept = cdist(points, points), np.full(len(names), np.inf), list[int]()
    for _ in range(min(count, len(names))):
        left = weights @ np.minimum(distances, nearest[:, None])
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        nearest = np.minimum(nearest, distances[:, kept[-1]])
    kept.sort()
    owners = distances[:, kept].argmin(axis=1)
    owners[kept] = np.arange(len(kept))
    shares = np.bincount(owners, weights, len(kept)).tolist()
    return {names[k]: data[names[k]] for k in kept}, {names[k]: p for k, p in zip(kept, shares, strict=True)}


def _refuse_many(count: int) -> None:
    if count > _MOST_SCENARIOS:
        raise SolverError(f"reduce_scenarios takes up to {_MOST_SCENARIOS:,} scenarios: draw a sample first.")


def _coordinates(numbers: Numbers, changes: Sequence[Change]) -> Floats:
    """A row for each scenario, with every number that differs in any."""
    model, width = numbers.model, len(numbers.model.columns)
    row_starts = np.append(model.rows.blocks.starts, len(model.rows) + model.implications.rows.blocks.starts)
    parts = [np.zeros((len(changes), 1))]
    for name in (*numbers.vectors, "matrix"):
        if name == "matrix":
            given = [(each.entries[0] * width + each.entries[1], each.entries[2]) for each in changes]
        else:
            given = [each.vectors.get(name, (np.empty(0, np.intp), np.empty(0))) for each in changes]
        if not len(places := np.unique(np.concatenate([at for at, _ in given]))):
            continue
        owners = places // width if name == "matrix" else places
        nominal = (
            numbers.matrix[owners, places % width] if name == "matrix" else numbers.vectors[name][places]
        )
        values = np.tile(nominal, (len(changes), 1))
        for row, (at, new) in zip(values, given, strict=True):
            row[places.searchsorted(at)] = new
        # No limit at all counts as a far one.
        reach = 2 * np.abs(values[np.isfinite(values)]).max(initial=1.0)
        values = np.clip(values, -reach, reach)
        blocks = (model.columns.blocks.starts if name in COLUMN_VECTORS else row_starts).searchsorted(
            owners, "right"
        )
        spreads = np.sqrt(np.bincount(blocks, values.var(axis=0)))[blocks]
        parts.append(values / np.where(spreads > 0, spreads, 1.0))
    return np.hstack(parts)
