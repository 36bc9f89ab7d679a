"""The columns that a search moves, as genes. A design is one value for each gene."""

import numpy as np

from orlop.errors import SolverError
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.blocks import Block
from orlop.model.parts import Columns


class Genome:
    """One gene for each free column of `searched`, then one for each choice, which counts its open options.

    `lower` and `upper` bound every column of the model, and may be tighter than the declared bounds.
    """

    def __init__(self, columns: Columns, searched: Bools, lower: Floats, upper: Floats) -> None:
        free = searched & (lower < upper)
        self._fixed = np.where(searched & ~free, lower, 0.0)
        self.choices: list[Ints] = []
        for block, span in columns.blocks.spans():
            if block.role == "choice" and columns.integer[span].all():
                for options in _one_hot_groups(block, span):
                    open_options = options[free[options]]
                    if len(open_options) > 1 and not self._fixed[options].any():
                        self.choices.append(open_options)
                        free[open_options] = False
        self.columns: Ints = np.flatnonzero(free)
        for column in self.columns[np.isinf(upper - lower)[self.columns]][:1]:
            ends = [word for word, end in (("lb=", lower), ("ub=", upper)) if np.isinf(end[column])]
            raise SolverError(
                f"A search needs a finite range for every variable: bound {columns.blocks.describe(column)} "
                f"with {' and '.join(ends)}."
            )
        count = len(self.choices)
        self.lower: Floats = np.append(lower[self.columns], np.zeros(count))
        self.upper: Floats = np.append(upper[self.columns], [len(each) - 1.0 for each in self.choices])
        self.integer: Bools = np.append(columns.integer[self.columns], np.ones(count, bool))
        # The values of a binary or a choice have no order: none is nearer than another.
        self.nominal: Bools = self.integer & (self.upper - self.lower == 1)
        self.nominal[len(self.columns) :] = True

    def __len__(self) -> int:
        return len(self.lower)

    def moved(self, genes: Bools) -> Bools:
        """Which of the model's columns the given genes set."""
        marked = np.zeros(len(self._fixed), bool)
        marked[self.columns[genes[: len(self.columns)]]] = True
        for options, chosen in zip(self.choices, genes[len(self.columns) :], strict=True):
            marked[options] = chosen
        return marked

    def points(self, designs: Floats) -> Floats:
        """The designs in the model's columns. Defined columns are left at 0."""
        points = np.tile(self._fixed, (len(designs), 1))
        points[:, self.columns] = designs[:, : len(self.columns)]
        everyone = np.arange(len(designs))
        for gene, options in enumerate(self.choices, len(self.columns)):
            points[everyone, options[designs[:, gene].astype(np.intp)]] = 1.0
        return points

    def design(self, point: Floats, random: np.random.Generator) -> Floats:
        """The design nearest to a point of the model. Genes that it leaves as NaN are drawn at random."""
        picks = [np.nanargmax(point[each]) if (point[each] > 0).any() else np.nan for each in self.choices]
        design = np.append(point[self.columns], np.array(picks, float))
        return self.snapped(np.where(np.isnan(design), self.sample(1, random)[0], design))

    def designs(self, points: Floats) -> Floats:
        """The designs nearest to points that give every gene."""
        picks = [points[:, options].argmax(axis=1) for options in self.choices]
        return self.snapped(np.column_stack([points[:, self.columns], *picks]))

    def snapped(self, designs: Floats) -> Floats:
        inside = np.clip(designs, self.lower, self.upper)
        snapped: Floats = np.where(self.integer, np.round(inside), inside) + 0.0
        return snapped

    def from_unit(self, fractions: Floats) -> Floats:
        """The designs at the given fractions of each range. Every integer value has an equal share."""
        return self.snapped(
            self.lower + fractions * (self.upper - self.lower + self.integer) - self.integer / 2
        )

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        return self.from_unit(random.random((count, len(self))))

    def features(self, designs: Floats) -> Floats:
        """Each range scaled to [0, 1], and each choice one-hot."""
        scaled = ((designs - self.lower) / (self.upper - self.lower))[:, : len(self.columns)]
        one_hot = [
            designs[:, [gene]] == np.arange(len(options))
            for gene, options in enumerate(self.choices, len(self.columns))
        ]
        return np.hstack([scaled, *one_hot])

    def other_values(self, values: Floats, genes: Ints, random: np.random.Generator) -> Floats:
        """For integer genes at `values`: any other value of a nominal gene, and a neighbour of an integer."""
        lower, upper = self.lower[genes], self.upper[genes]
        drawn = random.random(len(genes))
        jumped = lower + (values - lower + 1 + np.floor(drawn * (upper - lower))) % (upper - lower + 1)
        rising = (values <= lower) | ((drawn < 0.5) & (values < upper))
        return np.where(self.nominal[genes], jumped, values + np.where(rising, 1.0, -1.0))

    def movable(self, designs: Floats, rising: Bools, among: Bools, random: np.random.Generator) -> Ints:
        """For each design, a random gene of `among` that has room to rise, or to fall, if any has."""
        room = np.where(rising[:, None], designs < self.upper, designs > self.lower)
        room[:, len(self.columns) :] = True
        picked: Ints = ((random.random(designs.shape) + room + 1) * among).argmax(axis=1)
        return picked


def _one_hot_groups(block: Block, span: slice) -> list[Ints]:
    leading = [block.positions_on(axis) for axis in range(len(block.axes) - 1)]
    keys = np.ravel_multi_index(leading, block.shape[:-1]) if leading else np.zeros(block.size, np.intp)
    order = np.argsort(keys, kind="stable")
    return np.split(order + span.start, np.flatnonzero(np.diff(keys[order])) + 1)
