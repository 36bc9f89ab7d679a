"""y = f(a) for exp, the logarithms, a·log(a) and the trigonometric functions, within the domain."""

from typing import cast

import numpy as np

from orlop.backends.nonlinear.lifting.context import Lifting, Operand, Results
from orlop.backends.nonlinear.lifting.log_sum_exp import log_sum_exp
from orlop.backends.nonlinear.program import CurveName

_BASES = {"log": np.e, "log2": 2.0, "log10": 10.0}
_DOMAINS = {"arcsin": (-1.0, 1.0), "arccos": (-1.0, 1.0), "xlogx": (0.0, np.inf)}


def curve(name: str, lifting: Lifting, results: Results, a: Operand) -> None:
    if name in _BASES:
        natural = lifting.multiple(results, np.full(len(a.floored), 1 / np.log(_BASES[name])))
        rest = np.flatnonzero(~log_sum_exp(lifting, natural, a))
        lifting.curve("log", natural.take(rest), lifting.plain(a.take(rest), 0.0))
    else:
        domain = _DOMAINS.get(name, (-np.inf, np.inf))
        lifting.curve(cast(CurveName, name), results, lifting.plain(a, *domain))
