"""Fractions as integers, and the proof that a continuous column needs only some fractions.

CP-SAT has only integers. It gets a continuous column as a count of 1/d, where one of these shows that some
optimum has such a value:

- The column is fixed, or its definition picks among values that are known to be such fractions.
- An equation gives it from columns that are.
- With all those held, what is left has coefficients of one size in each row, and at most two in each row
  (differences, as in a schedule) or in each column (a network). The vertices of such a program are on the
  grid of its sides, or on half of that if its signs are not balanced (Heller and Tompkins; Appa and Kotnyek).
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orlop.errors import FormError
from orlop.model.arrays import Bools, Floats, Ints, Matrix, entry_rows, ranges
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import GlobalConstraint, Rows

OTHERS = 'use "highs", "gurobi" or "scip"'
# A number counts as the fraction from which it differs by no more than the rounding of a few operations.
ROUNDING = 2e-15
# The sides of rows are often differences, which have lost more.
_CANCELLATION = 1e-11
_LARGEST_DENOMINATOR, _FINEST_GRID = 10**15, 10**9


def common_denominators(values: Floats, groups: Ints, count: int, *, sides: bool = False) -> Floats:
    """For each group, the least factor that makes its values integers. It is infinite where none is small."""
    found = np.ones(count)
    fractional = np.flatnonzero(values != np.round(values))
    if not len(fractional):
        return found
    distinct, places = np.unique(values[fractional], return_inverse=True)
    own = np.array([_denominator(value, sides) for value in distinct.tolist()], np.int64)[places]
    for group, denominator in set(zip(groups[fractional].tolist(), own.tolist(), strict=True)):
        least = 0 if found[group] == np.inf else math.lcm(int(found[group]), denominator)
        found[group] = least if 0 < least <= _LARGEST_DENOMINATOR else np.inf
    return found


@lru_cache(maxsize=4096)
def _denominator(value: float, side: bool) -> int:
    """That of the decimal, if it is short, or else of the simplest fraction near enough. 0 for none."""
    exact, allowed = Fraction(value), ROUNDING * abs(value)
    short = Fraction(f"{value:.7f}")
    if side and abs(value) > 1e-4 and abs(short - exact) <= allowed + _CANCELLATION:
        return short.denominator
    found = Fraction(f"{value:.12g}")
    rest, (last, found_before) = exact, ((1, 0), (0, 1))
    while abs(found - exact) > allowed:  # along the continued fraction
        term = math.floor(rest)
        last, found_before = (term * last[0] + found_before[0], term * last[1] + found_before[1]), last
        found, rest = Fraction(*last), 1 / (rest - term or Fraction(1))
    return found.denominator if found.denominator <= _LARGEST_DENOMINATOR else 0


def grids(model: Model) -> Floats:
    """For each column a d, such that some optimum has only multiples of 1/d."""
    columns = model.columns
    grid = np.where(columns.integer, 1.0, np.nan)
    if columns.integer.all():
        return grid
    fixed = np.flatnonzero(~columns.integer & (columns.lower == columns.upper))
    grid[fixed] = common_denominators(columns.lower[fixed], np.arange(len(fixed)), len(fixed), sides=True)
    left = len(grid) + 1
    while 0 < np.isnan(grid).sum() < left:
        left = int(np.isnan(grid).sum())
        _from_definitions(model, grid)
        _from_equations(model.rows, grid)
    if np.isnan(grid).any():
        _from_structure(model, grid)
    if (lacking := ~(grid <= _FINEST_GRID)).any():
        declared = lacking & columns.decisions()
        name = columns.blocks.describe(int(np.argmax(declared if declared.any() else lacking)))
        raise FormError(
            f"CP-SAT has only integers, and {name} is continuous, with no proof that integers or simple "
            f"fractions serve it: make it an integer variable, or {OTHERS}."
        )
    return grid


def _grid_of(matrix: Matrix, constants: Floats, grid: Floats) -> float:
    """The grid that holds these constants and every row, or NaN if a column has none yet."""
    own = grid[matrix.indices]
    if not np.isfinite(own).all():
        return math.nan
    terms = common_denominators(matrix.data / own, np.zeros(len(own), int), 1)
    rest = common_denominators(constants, np.zeros(len(constants), int), 1, sides=True)
    return _lcm(terms[0], rest[0])


def _lcm(first: float, second: float) -> float:
    return float(math.lcm(int(first), int(second))) if max(first, second) < np.inf else np.inf


def _from_definitions(model: Model, grid: Floats) -> None:
    for each in model.definitions:
        unknown, others = each.outputs[np.isnan(grid[each.outputs])], each.rule.picks_from()
        if len(unknown) and others is not None:
            grid[unknown] = _grid_of(each.operands, np.append(each.offsets, others), grid)


def _from_equations(rows: Rows, grid: Floats) -> None:
    equations = np.flatnonzero(rows.lower == rows.upper)
    matrix, sides = rows.matrix[equations], rows.lower[equations]
    unknown = np.bincount(entry_rows(matrix), np.isnan(grid[matrix.indices]), len(sides))
    by_column, ready = matrix.tocsc(), np.flatnonzero(unknown == 1)
    while len(ready):
        counts = matrix.indptr[ready + 1] - matrix.indptr[ready]
        entries, owner = ranges(matrix.indptr[ready], counts), np.repeat(np.arange(len(ready)), counts)
        at, data = matrix.indices[entries], matrix.data[entries]
        sought = np.isnan(grid[at])
        terms = np.where(sought, 0.0, data / data[sought][owner] / grid[at])
        found = common_denominators(terms, owner, len(ready))
        found[owner[np.isinf(grid[at])]] = np.inf
        rest = common_denominators(sides[ready] / data[sought], np.arange(len(ready)), len(ready), sides=True)
        grid[at[sought]] = list(map(_lcm, found, rest))
        settled = np.unique(at[sought])
        first = by_column.indptr[settled]
        touched = by_column.indices[ranges(first, by_column.indptr[settled + 1] - first)]
        np.subtract.at(unknown, touched, 1)
        ready = np.unique(touched[unknown[touched] == 1])


def _from_structure(model: Model, grid: Floats) -> None:
    columns, width, unknown = model.columns, len(grid), np.isnan(grid)
    orders = [_orders(each) for each in model.global_constraints if each.kind == "no_overlap"]
    rows = Rows.join([model.rows, model.implications.rows, *orders], width)
    loose = sparse.csr_array(rows.matrix.multiply(unknown))
    loose.eliminate_zeros()
    chosen = np.flatnonzero((np.diff(loose.indptr) > 0) & (np.isfinite(rows.lower) | np.isfinite(rows.upper)))
    loose, matrix = loose[chosen], rows.matrix[chosen]
    owner, sizes, leading = entry_rows(loose), np.diff(loose.indptr), loose.indices[loose.indptr[:-1]]
    size = np.abs(loose.data[loose.indptr[:-1]])
    count, part = _components(leading[owner], loose.indices, width)

    def parts_of(some: Ints | Bools) -> Bools:
        return np.bincount(part[some], minlength=count) > 0

    failed = parts_of(loose.indices[np.abs(loose.data) != size[owner]])
    for each in model.global_constraints:
        first = 2 * len(each.offsets) // 3 if each.kind == "no_overlap" else 0
        failed |= parts_of(each.operands[first:].indices)
    coupling = sparse.csr_array(loose[sizes > 1].T)
    differences, network = ~parts_of(leading[sizes > 2]), ~parts_of(np.diff(coupling.indptr) > 2)
    halves = ~(differences & ~parts_of(_unbalanced(loose)))
    halves &= ~(network & ~parts_of(leading[sizes > 1][_unbalanced(coupling)]))

    row, own = entry_rows(matrix), grid[matrix.indices]
    failed |= parts_of(leading[row[np.isinf(own)]])
    terms = common_denominators(np.nan_to_num(matrix.data / size[row] / own), part[leading][row], count)
    limits = [rows.lower[chosen] / size, rows.upper[chosen] / size, columns.lower, columns.upper]
    owners = np.concatenate([part[leading], part[leading], part, part])
    rest = common_denominators(np.concatenate(limits), owners, count, sides=True)
    found = np.array(list(map(_lcm, terms, rest))) * (1 + halves)
    grid[unknown] = np.where(failed | ~(differences | network), np.inf, found)[part[unknown]]


def _orders(tasks: GlobalConstraint) -> Rows:
    """That one task ends before another starts, for every two of a group."""
    count = len(tasks.offsets) // 3
    sizes = np.diff(tasks.starts, append=count)
    others = np.repeat(sizes, sizes)
    first, second = np.repeat(np.arange(count), others), ranges(np.repeat(tasks.starts, sizes), others)
    first, second = first[first != second], second[first != second]
    matrix = tasks.operands[first] + tasks.operands[count + first] - tasks.operands[second]
    upper = tasks.offsets[second] - tasks.offsets[first] - tasks.offsets[count + first]
    return Rows(matrix, np.full(len(upper), -np.inf), upper, Blocks([Block.numbered(tasks.name, len(upper))]))


def _components(first: Ints, second: Ints, count: int) -> tuple[int, Ints]:
    links = sparse.coo_array((np.ones(len(first)), (first, second)), (count, count))
    found: tuple[int, Ints] = connected_components(links, directed=False)
    return found


def _unbalanced(matrix: Matrix) -> Bools:
    """The columns for which no change of signs makes a difference of every row with two entries."""
    at, count = matrix.indptr[:-1][np.diff(matrix.indptr) == 2], matrix.shape[1]
    first, second = 2 * matrix.indices[at], 2 * matrix.indices[at + 1]
    second = second + ((matrix.data[at] > 0) == (matrix.data[at + 1] > 0))
    # Each column stands twice, once for each sign.
    side = _components(np.append(first, first ^ 1), np.append(second, second ^ 1), 2 * count)[1]
    return np.asarray(side[::2] == side[1::2])
