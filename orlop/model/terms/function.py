"""Arithmetic with no linear form, one output for each group of operands: y = f(a) or y = f(a, b)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.definitions import Term
from orlop.model.terms import intervals

# A solver leaves the operand of a root this far below 0, where it means 0.
_BELOW_ZERO = 1e-7

# The derivative by each operand. A function that is missing here has jumps, and only a search takes it.
_SLOPES: dict[str, Callable[..., tuple[Floats, ...]]] = {
    "multiply": lambda a, b: (b, a),
    "divide": lambda a, b: (1 / b, -a / b**2),
    "power": lambda a, b: (b * a ** (b - 1), np.where(a > 0, a**b * np.log(a), 0.0)),
    "square": lambda a: (2 * a,),
    "sqrt": lambda a: (0.5 / np.sqrt(a),),
    "cbrt": lambda a: (1 / (3 * np.cbrt(a) ** 2),),
    "hypot": lambda a, b: (a / np.hypot(a, b), b / np.hypot(a, b)),
    "exp": lambda a: (np.exp(a),),
    "log": lambda a: (1 / a,),
    "log2": lambda a: (1 / (a * np.log(2)),),
    "log10": lambda a: (1 / (a * np.log(10)),),
    "xlogx": lambda a: (np.log(a) + 1,),
    "sin": lambda a: (np.cos(a),),
    "cos": lambda a: (-np.sin(a),),
    "tan": lambda a: (1 / np.cos(a) ** 2,),
    "tanh": lambda a: (1 - np.tanh(a) ** 2,),
    "arcsin": lambda a: (1 / np.sqrt(1 - a**2),),
    "arccos": lambda a: (-1 / np.sqrt(1 - a**2),),
    "arctan": lambda a: (1 / (1 + a**2),),
}
_WORDS = {
    "multiply": "has a nonlinear product of variables",
    "divide": "is nonlinear: it divides by a variable",
    "power": "is nonlinear: it has a variable in a power",
}


def in_words(name: str) -> str:
    """What to tell the user about a constraint or objective that holds this function."""
    return _WORDS.get(name, f"is nonlinear: it takes the {name} of a variable")


def _ufunc(name: str) -> Callable[..., Floats]:
    """NumPy's function of that name, or x·log(x) with its limit at 0."""
    return _xlogx if name == "xlogx" else getattr(np, name)


def _xlogx(a: Floats) -> Floats:
    return a * np.log(np.where(a == 0, 1.0, a))


def applied(name: str, *arguments: Floats | float) -> Floats:
    """A NumPy ufunc of variables' values."""
    first, *others = arguments
    if name == "multiply" and np.isnan(values := np.multiply(first, others[0])).any():
        # As in x·log(x) at 0, a factor of 0 outweighs an infinite one.
        return np.where(np.isinf(np.add(first, others[0])) & np.isnan(values), 0.0, values)
    if name in ("sqrt", "xlogx", "power"):
        fractional = name != "power" or others[0] != np.round(others[0])
        first = np.where(fractional & (first < 0) & (first >= -_BELOW_ZERO), 0.0, first)
    return _ufunc(name)(first, *others)


@dataclass(frozen=True)
class Function(Term):
    """A NumPy ufunc of each group of `arity` operands."""

    name: str
    arity: int

    @property
    def smooth(self) -> bool:
        return self.name in _SLOPES

    def values(self, operands: Floats) -> Floats:
        return applied(self.name, *self._split(operands))

    def owners(self, count: int) -> Ints:
        return np.arange(count) // self.arity

    def slopes(self, operands: Floats) -> Floats:
        return np.stack(_SLOPES[self.name](*self._split(operands)), axis=1).ravel()

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        return intervals.image(self.name, *zip(self._split(lower), self._split(upper), strict=True))

    def trends(self, lower: Floats, upper: Floats) -> tuple[Bools, Bools]:
        pairs = intervals.trends(self.name, *zip(self._split(lower), self._split(upper), strict=True))
        rising, falling = (np.stack(each, axis=1).ravel() for each in zip(*pairs, strict=True))
        return rising, falling

    def turns(self, lower: Floats) -> Bools:
        turning = np.full(len(lower), self.name in ("square", "hypot", "multiply"))
        if self.name == "power":
            turning[::2] = (lower[1::2] > 0) & (np.nan_to_num(lower[1::2]) % 2 == 0)
        return turning

    def _split(self, operands: Floats) -> list[Floats]:
        return [operands[..., k :: self.arity] for k in range(self.arity)]
