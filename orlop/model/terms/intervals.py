"""What is known of a function while its operands lie in intervals: its range, and which way it moves."""

from typing import TypeAlias

import numpy as np

from orlop.model.arrays import Bools, Floats

Interval: TypeAlias = tuple[Floats, Floats]

# The functions that only rise, each with its domain.
_RISING = {
    **dict.fromkeys(("exp", "cbrt", "tanh", "arctan", "floor", "ceil", "rint", "sign"), (-np.inf, np.inf)),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, np.inf)),
    "arcsin": (-1.0, 1.0),
}


def image(name: str, a: Interval, b: Interval | None = None) -> Interval | None:
    with np.errstate(all="ignore"):
        if name in _RISING:
            least, most = (getattr(np, name)(np.clip(end, *_RISING[name])) for end in a)
            return least, most
        if name in ("sin", "cos", "arccos"):
            limits = (0.0, np.pi) if name == "arccos" else (-1.0, 1.0)
            return np.full(len(a[0]), limits[0]), np.full(len(a[0]), limits[1])
        if name == "square":
            return magnitude(a)[0] ** 2, magnitude(a)[1] ** 2
        if name == "xlogx":
            low, high = np.maximum(a, 1e-300)
            ends = np.array([each * np.log(each) for each in (low, np.clip(1 / np.e, low, high), high)])
            return ends.min(axis=0), np.where(a[0] <= 0, np.maximum(ends.max(axis=0), 0.0), ends.max(axis=0))
        if b is None:
            return None
        if name == "hypot":
            return np.hypot(magnitude(a)[0], magnitude(b)[0]), np.hypot(magnitude(a)[1], magnitude(b)[1])
        if name in ("multiply", "divide"):
            return _product(a, b if name == "multiply" else _reciprocal(b))
        return _power(a, b) if name == "power" else None


def trends(name: str, a: Interval, b: Interval | None = None) -> list[tuple[Bools, Bools]]:
    """For each operand, where the function never falls as that rises, and where it never rises.

    Neither holds where the operand may leave the domain on the side that this would let a solver ignore.
    """
    never = np.zeros(len(a[0]), bool)
    if name in ("square", "hypot"):
        return [_signs(each) for each in (a, b) if each is not None]
    if b is None:
        return [(~never if name in _RISING and name != "arcsin" else never, never)]
    if name == "multiply":
        return [_signs(b), _signs(a)]
    if name == "divide":
        one_signed, (positive, negative) = np.logical_or(*_signs(b)), _signs(a)
        return [_signs(b), (negative & one_signed, positive & one_signed)]
    if name != "power":
        return [(never, never)] * 2
    fixed, p = b[0] == b[1], np.where(b[0] == b[1], b[0], 0.5)
    positive = (a[0] >= 0) | (p != np.round(p))
    rising = (p > 0) & (positive | (p % 2 == 1))
    falling = np.where(p > 0, (p % 2 == 0) & (a[1] <= 0), positive)
    return [(fixed & rising, fixed & falling), (a[0] >= 1, (a[0] >= 0) & (a[1] <= 1))]


def magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _signs(a: Interval) -> tuple[Bools, Bools]:
    return a[0] >= 0, a[1] <= 0


def _product(a: Interval, b: Interval) -> Interval:
    corners = np.array([one * other for one in a for other in b])
    corners[np.isnan(corners)] = 0.0
    return corners.min(axis=0), corners.max(axis=0)


def _reciprocal(a: Interval) -> Interval:
    positive, negative = _signs(a)
    least = np.where(positive | (a[1] < 0), 1 / a[1], -np.inf)
    return least, np.where((negative & ~positive) | (a[0] > 0), 1 / a[0], np.inf)


def _power(a: Interval, b: Interval) -> Interval:
    integer = (b[0] == b[1]) & (b[0] == np.round(b[0]))
    signed = integer & (a[0] < 0)
    base = np.where(signed, magnitude(a), np.maximum(a, 0.0) + 0.0)
    corners = np.array([one**other for one in base for other in b])
    least, most = corners.min(axis=0), corners.max(axis=0)
    odd = signed & (b[0] % 2 == 1)
    known = (a[0] >= 0) | (b[0] == b[1])
    least = np.where(odd, np.where(b[0] > 0, a[0] ** b[0], -most), least)
    most = np.where(odd & (b[0] > 0), a[1] ** b[0], most)
    return np.where(known, least, -np.inf), np.where(known, most, np.inf)
