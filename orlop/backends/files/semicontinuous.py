"""Semi-continuous and semi-integer columns, exactly.

x = 0 or l ≤ x ≤ u  becomes  z = 0 → x = 0,  z = 1 → l ≤ x ≤ u,  with z binary and x in the hull of both.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.model.arrays import Bools
from orlop.model.blocks import Axis, Block, Blocks
from orlop.model.definitions import Definition
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.semicontinuous import NearerTo, has_gap, hull

_NAME = "semi-continuous"


def with_semicontinuous(model: Model, semi: Bools) -> Model:
    if not semi.any():
        return model
    columns, width = model.columns, len(model.columns)
    spanned = hull(columns.lower, columns.upper)
    lower, upper = np.where(semi, spanned[0], columns.lower), np.where(semi, spanned[1], columns.upper)
    at = np.flatnonzero(semi & has_gap(columns.lower, columns.upper))
    count, least, most = len(at), columns.lower[at], columns.upper[at]
    axis = Axis("variable", _NAME, pd.Index([columns.blocks.describe(column) for column in at.tolist()]))
    used, off, on = (
        Blocks([Block(f"{_NAME}.{part}", (axis,), role="helper", origin=_NAME)])
        for part in ("used", "off", "on")
    )
    zeros, switches = np.zeros(count), width + np.arange(count)
    picked = sparse.csr_array((np.ones(count), at, np.arange(count + 1)), shape=(count, width + count))
    cases = [
        Implications(Rows(picked, zeros, zeros, off), switches, np.zeros(count, bool)),
        Implications(Rows(picked, least, most, on), switches, np.ones(count, bool)),
    ]
    helpers = Columns(zeros, np.ones(count), np.ones(count, bool), used)
    return model.derive(
        columns=Columns.join([replace(columns, lower=lower, upper=upper), helpers]),
        implications=Implications.join(cases, width + count),
        definitions=(Definition(switches, picked, zeros, NearerTo(np.where(least > 0, least, most))),),
    )
