"""Improving the greedy layout by annealing, with moves that suit a farm.

A wake reaches little beyond its own row, so most good moves rearrange one row, or two that are side by
side. The general `anneal` takes them through its option `moves`.
"""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

import orlop as ol
from orlop.formulations.tidal_layout.greedy import greedy
from orlop.formulations.tidal_layout.wakes import Floats

_MOVES_A_STEP = 64
_FIRST_TEMPERATURE = 3e-4  # As a share of the objective.
_SLIDES, _FLIPS = 0.5, 0.3  # The other moves copy a row.
_PAIRED = 0.4


def greedy_then_anneal(
    model: ol.Model, seed: int = 0, steps: int = 200, time_limit: float | None = None, **_: Any
) -> ol.Solution:
    """Where no greedy layout is feasible, the general "anneal" looks for one."""
    end = time.monotonic() + (math.inf if time_limit is None else time_limit)

    def anneal(start: ol.Solution | None, **options: Any) -> ol.Solution:
        left = None if time_limit is None else max(end - time.monotonic(), 0.0)
        return ol.solve(model, "anneal", time_limit=left, start=start, options=options)

    first = greedy(model, time_limit)
    if first.objective is None:
        first = anneal(None, seed=seed, budget=10 * steps)
    if first.objective is None or first.interrupted or time.monotonic() >= end or not steps:
        return first
    # Scenarios that differ only in scale would otherwise all take the same walk.
    seed += round(abs(first.objective) * 1e6)
    return anneal(
        first, moves=row_moves, temperature=_FIRST_TEMPERATURE, budget=_MOVES_A_STEP * steps, seed=seed
    )


def row_moves(values: Mapping[str, Floats], random: np.random.Generator) -> dict[str, Floats]:
    """Layouts that differ in one row, or in that and the next."""
    layout = values["install"]
    height = layout.shape[1]
    moved = np.repeat(layout[None], _MOVES_A_STEP, axis=0)
    everyone, rows = np.arange(_MOVES_A_STEP), random.integers(height, size=_MOVES_A_STEP)
    paired = everyone[random.random(_MOVES_A_STEP) < _PAIRED]
    beside = np.clip(rows[paired] + random.integers(-1, 2, len(paired)), 0, height - 1)
    for which, row in ((everyone, rows), (paired, beside)):
        others = layout.T[random.integers(height, size=len(which))]
        moved[which, :, row] = _rearranged(moved[which, :, row], others, random)
    return {"install": moved[(moved != layout).any(axis=(1, 2))]}


def _rearranged(rows: Floats, others: Floats, random: np.random.Generator) -> Floats:
    """Each row with a turbine slid one cell along, or with a cell flipped, or as a copy of another row."""
    count, width = rows.shape
    each, kind = np.arange(count), random.random((count, 1))
    turbine = (rows * random.random(rows.shape)).argmax(axis=1)
    beside = np.clip(turbine + random.choice([-1, 1], count), 0, width - 1)
    slid, flipped, cell = rows.copy(), rows.copy(), random.integers(width, size=count)
    slid[each, turbine], slid[each, beside] = rows[each, beside], rows[each, turbine]
    flipped[each, cell] = 1 - rows[each, cell]
    return np.select([kind < _SLIDES, kind < _SLIDES + _FLIPS], [slid, flipped], others)
