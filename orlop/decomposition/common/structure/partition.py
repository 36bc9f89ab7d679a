"""A model's columns and rows, shared out among the members of one set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.likeness import like_classes
from orlop.model.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Partition:
    """`columns` holds each column's position among `members`, or -1 where it has none.

    A column with two indices over the set belongs to the first, and `second` holds the other.
    Arrays over rows cover the model's rows and then its implications. Fixed columns link nothing.
    """

    name: str
    members: pd.Index
    columns: Ints
    incidence: Incidence
    second: Ints | None = None

    def __len__(self) -> int:
        return len(self.members)

    def columns_of(self, members: Ints) -> Bools:
        """The columns that have any of these members as an index."""
        chosen = np.zeros(len(self) + 1, bool)
        chosen[members] = True
        return chosen[self.columns] if self.second is None else chosen[self.columns] | chosen[self.second]

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """The first and last member that each row touches; both -1 where it touches none."""
        return self.incidence.spans(self.columns)

    @cached_property
    def rows(self) -> Ints:
        """Each row's member, or -1 where it touches several or none. It may hold shared columns too."""
        first, last = self.spans
        return np.where(first == last, first, -1)

    @cached_property
    def linking_rows(self) -> Bools:
        """The rows that touch several members."""
        linking: Bools = self.spans[0] != self.spans[1]
        return linking

    @cached_property
    def shared_columns(self) -> Bools:
        """The free columns of no member."""
        return (self.columns < 0) & self.incidence.free

    @cached_property
    def linking_columns(self) -> Bools:
        """The shared columns that appear in some member's rows."""
        return self.shared_columns & self.incidence.touched(self.rows >= 0)

    @cached_property
    def own_rows(self) -> Ints:
        """As `rows`, but -1 too where a row holds a shared column: the blocks of Dantzig-Wolfe."""
        return np.where(self.incidence.touching(self.shared_columns), -1, self.rows)

    @cached_property
    def sizes(self) -> Ints:
        """How many free columns each member has."""
        return np.bincount(self.columns[(self.columns >= 0) & self.incidence.free], minlength=len(self))

    @cached_property
    def lagged(self) -> bool:
        """Whether some constraint joins most members to a near neighbour, or to all before or after."""
        count, linking = int((self.sizes > 0).sum()), self.linking_rows
        if count < 3 or not linking.any():
            return False
        first, last = (ends[linking] for ends in self.spans)
        families = self.incidence.families[linking]
        totals = np.bincount(families)
        near = np.where(last - first <= max(1, count // 4), last - first, -1)
        # Rows of one constraint that share a short lag, or a first member, or a last.
        for shared, moving, least in ((near, last, 2), (first, last, 3), (last, first, 3)):
            kinds, kind = np.unique(families * (len(self) + 1) + shared + 1, return_inverse=True)
            usual = np.bincount(kind) >= 0.75 * totals[kinds // (len(self) + 1)]
            reached = np.bincount(np.unique(kind * len(self) + moving) // len(self))
            if (usual & (kinds % (len(self) + 1) > 0) & (reached >= max(least, count / 2))).any():
                return True
        return False

    @cached_property
    def classes(self) -> Ints:
        """For each member, the first one that is like it; -1 where it has no free column.

        Like members can trade places in any plan: the k-th column of one for the k-th of the other.
        """
        classes = like_classes(self.incidence, self.columns, self.rows, len(self))
        return np.where(self.sizes > 0, classes, -1)
