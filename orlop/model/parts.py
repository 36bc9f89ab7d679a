"""The arrays that a model is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from orlop.model.arrays import Bools, Floats, Ints, Matrix, freeze, stack
from orlop.model.blocks import DECIDED, Blocks

Sense: TypeAlias = Literal["minimize", "maximize"]


@dataclass(frozen=True, eq=False)
class Columns:
    """The variables. A missing bound is infinite.

    Examples:
        >>> from examples.lot_sizing.spec import spec
        >>> model = spec.compile("examples/lot_sizing/data")
        >>> columns = model.columns
        >>> len(columns)
        90
    """

    lower: Floats
    upper: Floats
    integer: Bools
    blocks: Blocks

    def __post_init__(self) -> None:
        freeze(self.lower, self.upper, self.integer)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def any_integer(self) -> bool:
        """Whether some column is integer.

        Examples:
            >>> columns.any_integer
            True
        """
        return bool(np.count_nonzero(self.integer))  # On a short array this is far quicker than any().

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        """All the columns, one part after another.

        Examples:
            >>> from orlop.extend import Columns
            >>> from examples.knapsack.spec import spec as knapsack
            >>> len(Columns.join([columns, knapsack.compile("examples/knapsack/data").columns]))
            98
        """
        return cls(
            _joined([part.lower for part in parts]),
            _joined([part.upper for part in parts]),
            np.concatenate([np.empty(0, bool), *(part.integer for part in parts)]),
            Blocks(block for part in parts for block in part.blocks),
        )

    def take(self, numbers: Ints) -> "Columns":
        """The given columns, which must be in increasing order.

        Examples:
            >>> columns.take(np.arange(3)).upper.tolist()
            [160.0, 160.0, 160.0]
        """
        return Columns(
            self.lower[numbers], self.upper[numbers], self.integer[numbers], self.blocks.take(numbers)
        )

    def decisions(self) -> Bools:
        """Which columns the spec declares, as against helpers and black-box outputs.

        Examples:
            >>> bool(columns.decisions().all())
            True
        """
        chosen = np.zeros(len(self), bool)
        for block, span in self.blocks.spans():
            chosen[span] = block.role in DECIDED
        return chosen


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower <= matrix @ x <= upper`. The matrix is CSR, with no duplicate and no stored zero.

    Examples:
        >>> from orlop.extend import Rows
        >>> from examples.transport.spec import spec
        >>> model = spec.compile("examples/transport/data")
        >>> model.rows.matrix.shape
        (7, 12)
    """

    matrix: Matrix
    lower: Floats
    upper: Floats
    blocks: Blocks

    def __post_init__(self) -> None:
        freeze(self.lower, self.upper)

    def __len__(self) -> int:
        return len(self.lower)

    @classmethod
    def none(cls, width: int) -> "Rows":
        """No rows, over `width` columns.

        Examples:
            >>> Rows.none(12).matrix.shape
            (0, 12)
        """
        return cls(sparse.csr_array((0, width)), np.empty(0), np.empty(0), Blocks())

    @classmethod
    def join(cls, parts: Sequence["Rows"], width: int) -> "Rows":
        """All the rows, widened to `width` columns.

        Examples:
            >>> Rows.join([model.rows, Rows.none(12)], width=15).matrix.shape
            (7, 15)
        """
        return cls(
            stack([part.matrix for part in parts], width),
            _joined([part.lower for part in parts]),
            _joined([part.upper for part in parts]),
            Blocks(block for part in parts for block in part.blocks),
        )

    def take(self, numbers: Ints) -> "Rows":
        """The given rows, which must be in increasing order.

        Examples:
            >>> model.rows.take(np.array([0, 2])).upper.tolist()
            [350.0, 300.0]
        """
        return Rows(self.matrix[numbers], self.lower[numbers], self.upper[numbers], self.blocks.take(numbers))


@dataclass(frozen=True, eq=False)
class Implications:
    """Row k must hold when the binary column `trigger[k]` equals `when[k]`."""

    rows: Rows
    trigger: Ints
    when: Bools

    def __len__(self) -> int:
        return len(self.trigger)

    @classmethod
    def none(cls, width: int) -> "Implications":
        return cls(Rows.none(width), np.empty(0, np.intp), np.empty(0, bool))

    @classmethod
    def join(cls, parts: Sequence["Implications"], width: int) -> "Implications":
        return cls(
            Rows.join([part.rows for part in parts], width),
            np.concatenate([np.empty(0, np.intp), *(part.trigger for part in parts)]),
            np.concatenate([np.empty(0, bool), *(part.when for part in parts)]),
        )

    def take(self, numbers: Ints) -> "Implications":
        """The given implications, which must be in increasing order."""
        return Implications(self.rows.take(numbers), self.trigger[numbers], self.when[numbers])


@dataclass(frozen=True, eq=False)
class GlobalConstraint:
    """A constraint as it was written, for a solver that has its kind. The model also holds its rewrite.

    `operands @ x + offsets` gives the members, in groups that begin at `starts`. For "no_overlap" it gives
    all the starts, then all the lengths, then whether each is present. A solver that takes the constraint
    may leave out the blocks of rows and implications named in `rewrite`.
    """

    kind: Literal["sos1", "sos2", "all_different", "no_overlap"]
    name: str
    starts: Ints
    operands: Matrix
    offsets: Floats
    rewrite: frozenset[str]


@dataclass(frozen=True, eq=False)
class Objective:
    """`coefficients @ x + constant`, with one coefficient for each column.

    A rewrite may encode only the side that the sense needs. A driver may therefore optimise an
    objective, or demand that it be good enough, but never the reverse.

    Examples:
        >>> from orlop.extend import Objective
        >>> gain = Objective("gain", "maximize", np.array([3.0, 1.0]), constant=10)
    """

    name: str
    sense: Sense
    coefficients: Floats
    constant: float = 0.0
    doc: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        freeze(self.coefficients)

    @property
    def sign(self) -> float:
        """The factor that turns this objective into one to minimise."""
        return 1.0 if self.sense == "minimize" else -1.0

    def value(self, point: Floats) -> float:
        """Its value at a point.

        Examples:
            >>> gain.value(np.array([2, 1]))
            17.0
        """
        return float(self.coefficients.dot(point) + self.constant)

    def widened(self, width: int) -> "Objective":
        """The same objective over `width` columns, of which the new ones cost nothing.

        Examples:
            >>> gain.widened(3).coefficients.tolist()
            [3.0, 1.0, 0.0]
        """
        extra = width - len(self.coefficients)
        return replace(self, coefficients=np.pad(self.coefficients, (0, extra))) if extra else self


def _joined(vectors: list[Floats]) -> Floats:
    return np.ascontiguousarray(vectors[0]) if len(vectors) == 1 else np.concatenate([np.empty(0), *vectors])
