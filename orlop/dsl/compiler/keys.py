"""Tuples of positions as single integers, for sorting, finding and joining them."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from orlop.data.keys import ranks
from orlop.model.arrays import Ints

_LARGEST_KEY = 2**63


def flatten(columns: Sequence[Ints], shape: Sequence[int]) -> tuple[Ints, int]:
    """A key for each tuple that sorts as the tuples do, and a bound on the keys.

    The key is the tuple's place in the product of the sets. Where that would overflow, keys from
    separate calls no longer compare.
    """
    return columns[0] if len(columns) == 1 else ranks(columns, shape), math.prod(shape)


def flatten_both(left: Sequence[Ints], right: Sequence[Ints], shape: Sequence[int]) -> tuple[Ints, Ints, int]:
    """Keys for two lists of tuples that compare with each other."""
    if math.prod(shape) < _LARGEST_KEY:
        return flatten(left, shape)[0], *flatten(right, shape)
    keys, span = flatten([np.concatenate(pair) for pair in zip(left, right, strict=True)], shape)
    return keys[: len(left[0])], keys[len(left[0]) :], span


def is_small(span: int, rows: int) -> bool:
    """Whether an array with a slot for every key costs no more than the rows at hand."""
    return span <= 4 * rows + 1024


def increasing(keys: Ints) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


def stable_order(keys: Ints, span: int) -> Ints | None:
    """The order that sorts the keys, or None if they are sorted already."""
    if (keys[1:] >= keys[:-1]).all():
        return None
    return np.argsort(
        keys.astype(np.uint16) if span <= 2**16 else keys, kind="stable"
    )  # 16 bits sort by radix


def distinct(columns: Sequence[Ints], shape: Sequence[int]) -> tuple[Ints, Ints] | None:
    """A row for each distinct tuple and each row's number among those; None if nothing would change."""
    keys, span = flatten(columns, shape)
    if increasing(keys):
        return None
    if not is_small(span, len(keys)):
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return first, inverse
    example = np.full(span, -1)
    example[keys] = np.arange(len(keys))
    return example[example >= 0], (np.cumsum(example >= 0) - 1)[keys]


class Tuples:
    """Sorted, distinct tuples of positions. `positions` is None for the full product of `shape`."""

    def __init__(self, shape: tuple[int, ...], positions: Sequence[Ints] | None) -> None:
        self.shape = shape
        self.positions = positions
        self.size = math.prod(shape) if positions is None else len(positions[0])

    @cached_property
    def columns(self) -> Sequence[Ints]:
        return (
            np.unravel_index(np.arange(self.size), self.shape) if self.positions is None else self.positions
        )

    @cached_property
    def _keys(self) -> Ints:
        return flatten(self.columns, self.shape)[0]

    def find(self, wanted: Sequence[Ints]) -> Ints:
        """The number of each wanted tuple among these, or -1. Its positions must lie within the sets."""
        if self.size == 0:
            return np.full(len(wanted[0]), -1)
        if math.prod(self.shape) < _LARGEST_KEY:
            keys, span = flatten(wanted, self.shape)
            if self.positions is None:
                return keys
            own = self._keys
        else:
            keys, own, span = flatten_both(wanted, self.columns, self.shape)
        if is_small(span, len(keys)):
            numbers = np.full(span, -1)
            numbers[own] = np.arange(self.size)
            return numbers[keys]
        found = np.minimum(np.searchsorted(own, keys), self.size - 1)
        return np.where(own[found] == keys, found, -1)
