"""A variable that is 0 or between its bounds l and u. Its column spans both, and where l > 0:

    z = 0 → x ≤ 0,   z = 1 → x ≥ l,   z binary

Where u < 0 it is the mirror image.
"""

from typing import TYPE_CHECKING

import numpy as np

from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear
from orlop.dsl.nodes import Read
from orlop.dsl.symbols import Variable
from orlop.model.arrays import Floats
from orlop.model.semicontinuous import NearerTo, has_gap

if TYPE_CHECKING:
    from orlop.dsl.compiler.builder import Builder
    from orlop.dsl.compiler.scope import Scope


def semicontinuous(
    scope: "Scope", builder: "Builder", variable: Variable, frame: Frame, lower: Floats, upper: Floats
) -> None:
    at = np.flatnonzero(has_gap(lower, upper))
    if not len(at):
        return
    frame, positive = frame.take(at), lower[at] > 0
    value: Linear = scope.linear(Read(variable, variable.indices), frame)
    nearest = np.where(positive, lower[at], upper[at])
    used = builder.helpers(builder.helper_block(scope, "used", frame), binary=True)
    builder.define(used, value, NearerTo(nearest))
    off = np.where(positive, -np.inf, 0.0), np.where(positive, 0.0, np.inf)
    on = np.where(positive, nearest, -np.inf), np.where(positive, np.inf, nearest)
    builder.implications(builder.helper_block(scope, "unused", frame), used, False, value, *off)
    builder.implications(builder.helper_block(scope, "in_range", frame), used, True, value, *on)
