"""Dynamic programming for a block that is one knapsack row, perhaps once a binary that opens it is set."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlop.model.arrays import Bools, Floats
from orlop.model.model import Model
from orlop.model.propagation import activity_bounds, propagate

# Past so many cells in its table, a solver is likely to be quicker.
_MOST_CELLS = 2e7
_MOST_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Knapsack:
    """`least <= weights @ x <= most` within finite bounds. Weights are integers of either sign."""

    weights: Floats
    least: float
    most: float
    lower: Floats
    upper: Floats

    def cheapest(self, costs: Floats, lower: Floats, upper: Floats, count: int, beat: float) -> list[Floats]:
        """An optimal point, and then the best of other total weights, up to `count` in all.

        There may be none if no point costs less than `beat`.
        """
        lower, upper = np.maximum(lower, self.lower), np.minimum(upper, self.upper)
        if (lower > upper).any():
            return []
        if self._is_one_point:
            return [lower]
        signs, sizes, spans = self._signs, self._sizes, upper - lower
        lightest = np.where(np.where(signs == 0, costs, signs) < 0, upper, lower)
        load = float(self.weights @ lightest)
        room, need = self.most - load, self.least - load
        if room < max(need, 0):
            return []
        wanted = signs != 0 if need > 0 else costs * signs < 0
        items = (wanted & (sizes <= room) & (spans > 0)).nonzero()[0]
        copies = np.minimum(spans[items], room // sizes[items])
        if copies.max(initial=0) > 1:
            # Bundles of 1, 2, 4, ... copies make up any number.
            powers = 2.0 ** np.arange(int(copies.max()).bit_length())
            bundles = np.clip(copies[:, None] - (powers - 1), 0, powers)
            items, copies = items[bundles.nonzero()[0]], bundles[bundles > 0]
        steps, loads = signs[items] * copies, sizes[items] * copies
        if need <= 0:
            sure, core, most = _core(loads, -costs[items] * steps, room)
            if costs @ lightest - most >= beat:
                return []
            lightest += np.bincount(items[sure], steps[sure], len(costs))
            room -= loads[sure].sum()
            core &= loads <= room
            items, steps, loads = items[core], steps[core], loads[core]
        weights, prices = loads.astype(np.int64).tolist(), (costs[items] * steps).tolist()
        chosen = _fillings(weights, prices, int(max(need, 0)), int(room), count)
        return [lightest + np.bincount(items[each], steps[each], len(costs)) for each in chosen]

    @cached_property
    def _is_one_point(self) -> bool:
        return bool((self.lower == self.upper).all())

    @cached_property
    def _signs(self) -> Floats:
        return np.sign(self.weights)

    @cached_property
    def _sizes(self) -> Floats:
        return np.abs(self.weights)


def _core(loads: Floats, gains: Floats, room: float) -> tuple[Bools, Bools, float]:
    """The items that every optimum takes, those in doubt (Dembo and Hammer, 1980), and the LP's gain."""
    if loads.sum() <= room:
        return np.ones(len(loads), bool), np.zeros(len(loads), bool), float(gains.sum())
    order = np.argsort(-gains / loads)
    critical = int(loads[order].cumsum().searchsorted(room, "right"))
    left, rate = room - loads[order[:critical]].sum(), gains[order[critical]] / loads[order[critical]]
    filler = gains[order[critical:]][loads[order[critical:]] <= left].max(initial=0.0)
    margins = gains - rate * loads
    core = np.abs(margins) <= rate * left - filler + 1e-9 * rate * room
    return (margins > 0) & ~core, core, float(gains[order[:critical]].sum() + rate * left)


def _fillings(loads: list[int], costs: list[float], need: int, room: int, count: int) -> list[list[int]]:
    """The items of the cheapest choices that weigh from `need` to `room`, each of another weight."""
    size = min(room, sum(loads)) + 1
    least, took = np.full(size, np.inf), np.zeros((len(loads), size), bool)
    least[0] = 0.0
    for item, (load, cost) in enumerate(zip(loads, costs, strict=True)):
        with_it, without = least[: size - load] + cost, least[load:]
        np.less(with_it, without, out=took[item, load:])
        np.minimum(with_it, without, out=without)
    fillings = []
    for total in (np.argsort(least[need:], kind="stable")[:count] + need).tolist():
        if least[total] < np.inf:
            chosen = []
            for item in range(len(loads) - 1, -1, -1):
                if took[item, total]:
                    chosen.append(item)
                    total -= loads[item]
            fillings.append(chosen)
    return fillings


def knapsacks(block: Model) -> list[Knapsack] | None:
    """Knapsacks whose points together are the block's, or None where it is no such block."""
    columns = block.columns
    if not (columns.integer | (columns.lower == columns.upper)).all():
        return None
    linear = block.linearized()
    if (alone := _knapsack(linear)) is not None:
        return alone
    binary = (columns.lower == 0) & (columns.upper == 1)
    # The binary that opens a block stands against the other columns, or outweighs them, or is in most rows.
    matrix = linear.rows.matrix
    scores = (
        np.bincount(matrix.indices, each, len(columns)) for each in (matrix.data < 0, abs(matrix.data), None)
    )
    for opener in {int((each * binary).argmax()) for each in scores}:
        if binary[opener]:
            closed, opened = (_knapsack(_holding(linear, opener, value)) for value in (0, 1))
            if closed is not None and opened is not None:
                return closed + opened
    return None


def _holding(block: Model, column: int, value: float) -> Model:
    lower, upper = block.columns.lower.copy(), block.columns.upper.copy()
    lower[column] = upper[column] = value
    return replace(block, columns=replace(block.columns, lower=lower, upper=upper))


def _knapsack(block: Model) -> list[Knapsack] | None:
    """The one knapsack that is left once rows have become bounds, or none if the block has no point."""
    rows = block.rows
    lower, upper = propagate(block.columns, rows)
    if not np.isfinite(upper - lower).all():
        return None
    least, most = activity_bounds(rows.matrix, lower, upper)
    slack = 1e-9 * np.minimum(np.abs(rows.matrix.data).min(initial=1.0), 1.0)
    if ((least > rows.upper + 1e-6) | (most < rows.lower - 1e-6)).any():
        return []
    floored, capped = least < rows.lower - slack, most > rows.upper + slack
    binding = np.flatnonzero(floored | capped)
    if len(binding) != 1:
        return None if len(binding) else [Knapsack(np.zeros(len(lower)), 0, 0, lower, upper)]
    row = int(binding[0])
    entries = rows.matrix[[row]].toarray()[0]
    held, entries = entries @ np.where(lower == upper, lower, 0), np.where(lower == upper, 0, entries)
    if not (step := common_step(entries)):
        return None
    weights = np.round(entries / step)
    low = np.ceil((rows.lower[row] - held) / step - 1e-7) if floored[row] else -np.inf
    high = np.floor((rows.upper[row] - held) / step + 1e-7) if capped[row] else np.inf
    if not capped[row]:
        weights, low, high = -weights, -high, -low
    room = high - np.minimum(weights * lower, weights * upper).sum()
    cells = room * np.log2(upper - lower + 1).sum()
    return [Knapsack(weights, low, high, lower, upper)] if cells <= _MOST_CELLS else None


def common_step(values: Floats) -> float:
    """The largest number of few decimals that all the values are multiples of, or 0 if there is none."""
    for decimals in range(_MOST_DECIMALS + 1):
        shifted = values * 10**decimals
        if np.allclose(shifted.round(), shifted, rtol=1e-14, atol=0) and np.abs(shifted).max() < 1e12:
            return float(np.gcd.reduce(shifted.round().astype(np.int64))) / 10.0**decimals
    return 0.0
