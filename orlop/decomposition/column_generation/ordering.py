"""Rows that only put like blocks in order, such as `used[b] <= used[b - 1]`.

They help a solver, but make every block unlike the others. So they are left out, and each plan is sorted.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.partition import Partition
from orlop.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Ordering:
    """`columns` has a row for each block, and `key` times a block's values never falls along them."""

    columns: Ints
    key: Floats

    def sorted(self, point: Floats) -> Floats:
        blocks, point = point[self.columns], point.copy()
        point[self.columns] = blocks[np.argsort(blocks @ self.key, kind="stable")]
        return point


def without_ordering(partition: Partition) -> tuple[Partition, Ordering | None]:
    """The partition of the model without such a constraint, if it has one and all its blocks are alike."""
    model, count, (first, last) = partition.incidence.model, len(partition), partition.spans
    rows, widths = model.rows, np.bincount(partition.columns + 1, minlength=count + 1)
    if count < 2 or np.ptp(widths[1:]):
        return partition, None
    families = partition.incidence.families[: len(rows)]
    sign = ((rows.lower == 0) & (rows.upper == np.inf)) * 1.0 - ((rows.lower == -np.inf) & (rows.upper == 0))
    steps = (last - first == 1)[: len(rows)] & (sign != 0)
    for family in np.flatnonzero(np.bincount(families[steps]) == count - 1):
        columns = np.argsort(partition.columns, kind="stable")[widths[0] :].reshape(count, -1)
        chosen = steps & (families == family)
        matrix = sparse.csr_array(sparse.diags_array(sign[chosen]) @ rows.matrix[np.flatnonzero(chosen)])
        key = matrix[[0]].toarray()[0, columns[1]]
        rises = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
        expected = sparse.kron(rises, sparse.csr_array(key[None]), format="csr")
        if matrix.nnz == expected.nnz and not (matrix[:, columns.ravel()] != expected).nnz:
            rest = replace(
                partition, incidence=Incidence(model.derive(rows=rows.take(np.flatnonzero(~chosen))))
            )
            if not rest.classes.any() and not (
                len(model.implications) and len(rest.incidence.model.big_m.unbounded)
            ):
                return rest, Ordering(columns, key)
    return partition, None
