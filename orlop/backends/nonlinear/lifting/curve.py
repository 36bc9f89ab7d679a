"""y = f(a) for the exponential, the logarithms and the trigonometric functions, with a held to the domain."""

from typing import cast

import numpy as np

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.program import CurveName

_BASES = {"log": np.e, "log2": 2.0, "log10": 10.0}


def curve(name: str, lifting: Lifting, results: Results, a: Operand) -> None:
    if name in _BASES:
        natural = lifting.multiple(results, np.full(len(a.floored), 1 / np.log(_BASES[name])))
        lifting.curve("log", natural, lifting.plain(a, 0.0))
    else:
        domain = (-1.0, 1.0) if name in ("arcsin", "arccos") else (-np.inf, np.inf)
        lifting.curve(cast(CurveName, name), results, lifting.plain(a, *domain))
