"""Models made directly from arrays, such as a driver's master problem."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks, Role
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Objective, Rows


def numbered_columns(
    name: str,
    count: int,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    integer: ArrayLike = False,
    role: Role = "declared",
) -> Columns:
    """One block of columns, labelled by number. Bounds and integrality may be scalars."""
    integral = np.broadcast_to(integer, count).astype(bool)
    return Columns(
        _filled(lower, count), _filled(upper, count), integral, Blocks([Block.numbered(name, count, role)])
    )


def numbered_rows(
    name: str,
    matrix: ArrayLike | sparse.sparray,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    role: Role = "declared",
) -> Rows:
    """One block of rows, labelled by number, from a dense or sparse matrix."""
    entries = sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    count = entries.shape[0]
    return Rows(
        entries, _filled(lower, count), _filled(upper, count), Blocks([Block.numbered(name, count, role)])
    )


def linear_model(name: str, columns: Columns, rows: Rows, *objectives: Objective) -> Model:
    """A model with no implication and no definition."""
    return Model(name, columns, rows, objectives, Implications.none(len(columns)))


def _filled(values: ArrayLike, count: int) -> Floats:
    return np.broadcast_to(values, count).astype(float)
