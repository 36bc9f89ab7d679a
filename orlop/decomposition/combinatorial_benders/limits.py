"""Continuous master variables that only limit the subproblems, as a makespan does.

Each subproblem gets a copy of its limit and makes that as tight as it can. Its cuts then bound the master's
variable as they would an estimate of its cost.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from orlop.decomposition.common.cutting.part import loosening
from orlop.decomposition.common.cutting.split import Split, holds_any
from orlop.model.arrays import Bools, Floats, Ints, entry_rows
from orlop.model.model import Model
from orlop.model.parts import Rows


@dataclass(frozen=True, eq=False)
class Limits:
    """For each subproblem, the master's column that limits it or -1, and the sign that loosens it."""

    columns: Ints
    signs: Floats

    def raised(self, point: Floats, parts: Split, values: Floats) -> Floats:
        """A point of the full model, with each limit as loose as the master's `point` and all its copies."""
        full, limited = parts.joined(point, values), self.columns >= 0
        needs = parts.rest.each_sum(parts.rest.costs * values)
        for column in np.unique(self.columns[limited]):
            own, number = self.columns == column, parts.numbers[column]
            sign = self.signs[own][0]
            full[number] = sign * max(needs[own].max(), sign * point[column]) * parts.units[number]
        return full


def shared_limit(model: Model, in_master: Bools) -> Bools:
    """The one column outside the master that has a cost, if it is continuous and only limits the others."""
    costs = model.objective.sign * model.objective.coefficients
    chosen: Bools = ~in_master & (costs != 0)
    if np.count_nonzero(chosen) != 1 or model.columns.integer[chosen].any():
        return np.zeros(len(costs), bool)
    rows = Rows.join([model.rows, model.implications.rows], len(costs))
    rows = rows.take(np.flatnonzero(holds_any(rows.matrix, ~in_master & ~chosen)))
    chosen &= loosening(rows.matrix, rows.lower, rows.upper) == np.sign(costs)
    return chosen


def find_limits(parts: Split, wanted: Bools) -> Limits:
    """Those of the `wanted` columns that are limits: bounded on the tight side, of one sign in all
    subproblems, and alone in subproblems that have no cost."""
    rest, own = parts.rest, parts.columns
    signs = loosening(rest.link, rest.row_lower, rest.row_upper)
    able = wanted & ~own.integer & (signs != 0) & np.isfinite(np.where(signs > 0, own.lower, own.upper))
    at = wanted[rest.link.indices]
    owners, columns = np.unique([rest.row_owner[entry_rows(rest.link)][at], rest.link.indices[at]], axis=1)
    crowded = (np.bincount(owners, minlength=rest.count) > 1) | (rest.each_sum(rest.costs != 0) > 0)
    able[columns[crowded[owners]]] = False
    found = np.full(rest.count, -1)
    found[owners[able[columns]]] = columns[able[columns]]
    return Limits(found, np.where(found >= 0, signs[found], 0.0))


def with_copies(parts: Split, limits: Limits) -> Split:
    """The split in which each subproblem reads a copy of its limit, which has the cost."""
    rest, limited = parts.rest, np.flatnonzero(limits.columns >= 0)
    if not len(limited):
        return parts
    columns, link, rows = limits.columns[limited], rest.link.copy(), entry_rows(rest.link)
    moved = link.indices == limits.columns[rest.row_owner[rows]]
    where = rows[moved], limited.searchsorted(rest.row_owner[rows[moved]])
    copies = sparse.csr_array((link.data[moved], where), (link.shape[0], len(limited)))
    link.data[moved] = 0.0
    link.eliminate_zeros()
    added = {
        "column_owner": limited,
        "numbers": parts.numbers[columns],
        "lower": parts.columns.lower[columns],
        "upper": parts.columns.upper[columns],
        "integer": np.zeros(len(limited), bool),
        "costs": limits.signs[limited],
    }
    arrays: dict[str, Any] = {name: np.append(getattr(rest, name), values) for name, values in added.items()}
    order = np.lexsort((arrays["numbers"], arrays["column_owner"]))
    matrix = sparse.hstack([rest.matrix, copies], format="csr")[:, order].sorted_indices()
    return replace(
        parts, rest=replace(rest, matrix=matrix, link=link, **{n: each[order] for n, each in arrays.items()})
    )
