"""One affine expression for each row of a frame, held as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from orlop.model.arrays import Floats, Ints, Matrix, entry_rows, ranges

# A float stands for the same number in every row.
Numbers: TypeAlias = Floats | float
_FEW_TERMS, _MANY_ENTRIES = 4, 10_000


class Terms(NamedTuple):
    """Entries of a matrix. `rows` is None when there is exactly one for each row, in order."""

    rows: Ints | None
    columns: Ints
    coefficients: Numbers


def pick(numbers: Numbers, rows: Ints | None) -> Numbers:
    return numbers[rows] if isinstance(numbers, np.ndarray) and rows is not None else numbers


def times(left: Numbers, right: Numbers) -> Numbers:
    if isinstance(left, float) and left == 1:
        return right
    return left if isinstance(right, float) and right == 1 else left * right


def is_zero(numbers: Numbers) -> bool:
    return isinstance(numbers, float) and numbers == 0


@dataclass(frozen=True)
class Linear:
    size: int
    terms: tuple[Terms, ...] = ()
    constant: Numbers = 0.0

    @classmethod
    def of(cls, columns: Ints) -> "Linear":
        """One column for each row."""
        return cls(len(columns), (Terms(None, columns, 1.0),))

    @classmethod
    def from_matrix(cls, matrix: Matrix, constant: Numbers = 0.0) -> "Linear":
        return cls(matrix.shape[0], (Terms(entry_rows(matrix), matrix.indices, matrix.data),), constant)

    @classmethod
    def total(cls, parts: Sequence["Linear"]) -> "Linear":
        constants = [part.constant for part in parts if not is_zero(part.constant)]
        constant = sum(constants[1:], constants[0]) if constants else 0.0
        return cls(parts[0].size, tuple(terms for part in parts for terms in part.terms), constant)

    @classmethod
    def interleaved(cls, parts: Sequence["Linear"]) -> "Linear":
        """Row 0 of every part, then row 1 of every part, and so on."""
        count, size = len(parts), parts[0].size
        if all(len(part.terms) == 1 and part.terms[0].rows is None for part in parts):
            _, columns, factors = zip(*(part.terms[0] for part in parts), strict=True)
            terms = Terms(None, np.stack(columns, axis=1).ravel(), _woven(factors, size))
            return cls(size * count, (terms,), _woven([part.constant for part in parts], size))
        return cls.total(
            [part.summed(np.arange(size) * count + k, size * count) for k, part in enumerate(parts)]
        )

    @classmethod
    def stacked(cls, parts: Sequence["Linear"]) -> "Linear":
        """The rows of all the parts, one under the other."""
        ends = np.cumsum([0, *(part.size for part in parts)])
        moved = [part.summed(np.arange(part.size) + ends[k], int(ends[-1])) for k, part in enumerate(parts)]
        return cls.total(moved) if moved else cls(0)

    def __add__(self, other: "Linear") -> "Linear":
        return Linear.total([self, other])

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other.scaled(-1.0)

    def plus(self, constant: Numbers) -> "Linear":
        return self + Linear(self.size, (), constant)

    def constants(self) -> Floats:
        """The constant of each row. The array may be a read-only view."""
        return np.broadcast_to(self.constant, self.size)

    def scaled(self, factor: Numbers) -> "Linear":
        terms = tuple(
            Terms(t.rows, t.columns, times(t.coefficients, pick(factor, t.rows))) for t in self.terms
        )
        unchanged = bool(terms) and is_zero(self.constant)
        return Linear(self.size, terms, 0.0 if unchanged else times(self.constant, factor))

    def summed(self, target: Ints, size: int) -> "Linear":
        """`size` rows, with row k of this one added into row `target[k]`."""
        terms = tuple(
            Terms(target if t.rows is None else target[t.rows], t.columns, t.coefficients) for t in self.terms
        )
        if is_zero(self.constant):
            return Linear(size, terms)
        return Linear(size, terms, np.bincount(target, self.constants(), size).astype(float, copy=False))

    def gathered(self, rows: Ints) -> "Linear":
        """The given rows, which may repeat."""
        terms = []
        for own, columns, coefficients in self.terms:
            entries, new_rows = rows, None
            if own is not None:
                counts = np.bincount(own, minlength=self.size)
                starts = np.cumsum(counts) - counts
                entries = np.argsort(own, kind="stable")[ranges(starts[rows], counts[rows])]
                new_rows = np.repeat(np.arange(len(rows)), counts[rows])
            terms.append(Terms(new_rows, columns[entries], pick(coefficients, entries)))
        return Linear(len(rows), tuple(terms), pick(self.constant, rows))

    def vector(self, width: int) -> Floats:
        """The coefficients of all rows added up, for each column."""
        total = np.zeros(width)
        for _, columns, coefficients in self.terms:
            np.add.at(total, columns, coefficients)
        return total

    def matrix(self, width: int) -> Matrix:
        """The coefficients in CSR form, with repeated entries added up and zeros dropped."""
        count = sum(len(terms.columns) for terms in self.terms)
        index: Any = np.int32 if max(count, width, self.size) < 2**31 else np.int64
        # Terms taken in the order of their columns mostly leave each row sorted already.
        ordered = sorted((t for t in self.terms if len(t.columns)), key=lambda t: int(t.columns[-1]))
        shape = self.size, width
        matrix = None
        if all(terms.rows is None for terms in ordered):
            matrix = _side_by_side(ordered, shape, index)
        elif 1 < len(ordered) <= _FEW_TERMS and count > _MANY_ENTRIES:
            matrix = _merged(ordered, shape, index)
        if matrix is None:
            matrix = _end_to_end(ordered, shape, index)
        matrix.sum_duplicates()
        if not matrix.data.all():
            matrix.eliminate_zeros()
        return matrix


def _woven(parts: Sequence[Numbers], size: int) -> Numbers:
    if all(isinstance(each, float) and each == parts[0] for each in parts):
        return parts[0] + 0.0
    woven: Floats = np.stack([np.broadcast_to(each, size) for each in parts], axis=1).ravel() + 0.0
    return woven


def _side_by_side(parts: Sequence[Terms], shape: tuple[int, int], index: Any) -> Matrix:
    """Terms that each have one entry in every row."""
    step = len(parts)
    columns, data = np.empty(step * shape[0], index), np.empty(step * shape[0])
    for k, terms in enumerate(parts):
        columns[k::step], data[k::step] = terms.columns, terms.coefficients
    starts = np.arange(shape[0] + 1, dtype=index)
    starts *= step
    return sparse.csr_array((data, columns, starts), shape=shape)


def _end_to_end(parts: Sequence[Terms], shape: tuple[int, int], index: Any) -> Matrix:
    count = sum(len(terms.columns) for terms in parts)
    rows, columns, data, start = np.empty(count, index), np.empty(count, index), np.empty(count), 0
    for terms in parts:
        span = slice(start, start + len(terms.columns))
        rows[span] = np.arange(shape[0]) if terms.rows is None else terms.rows
        columns[span], data[span], start = terms.columns, terms.coefficients, span.stop
    if not (rows[1:] >= rows[:-1]).all():
        return sparse.csr_array((data, (rows, columns)), shape=shape)
    starts = np.zeros(shape[0] + 1, index)
    if count > 8 * shape[0]:
        starts[1:] = np.searchsorted(rows, np.arange(shape[0], dtype=index), side="right")
    else:
        np.cumsum(np.bincount(rows, minlength=shape[0]), out=starts[1:])
    return sparse.csr_array((data, columns, starts), shape=shape)


def _merged(parts: Sequence[Terms], shape: tuple[int, int], index: Any) -> Matrix | None:
    """Merging sorted terms is quicker than sorting long rows. None where it could change a sum's last bit."""
    count = sum(len(terms.columns) for terms in parts)
    if count < 16 * shape[0]:
        return None
    first, *others = matrices = [_end_to_end([terms], shape, index) for terms in parts]
    if sum(each.nnz for each in matrices) < count or not all(each.has_canonical_format for each in matrices):
        return None
    total = sum(others, first)
    return total if len(parts) == 2 or total.nnz == count else None
