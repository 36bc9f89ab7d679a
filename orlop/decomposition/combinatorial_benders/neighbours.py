"""A tabu search for good points, next to those that the master proposes.

Under a cut-off the master has no objective, so its points are arbitrary, while a cut is only as strong as
the best point is good. The duals say which switches hold the cost up, and changing one costs a single LP.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from orlop.decomposition.combinatorial_benders.conflicts import ConflictFinder, Proof
from orlop.decomposition.common.cutting.switches import Switches
from orlop.model.arrays import Floats, Ints
from orlop.model.check import check
from orlop.model.model import Model

_STEPS_A_ROUND = 2
_MOST_STEPS_AFTER_A_GAIN = 40
_MOVES_A_STEP = 8
_TENURE = 7


class Neighbours:
    def __init__(self, master: Model, switches: Switches, groups: Ints, finder: ConflictFinder) -> None:
        self._master, self._switches, self._finder = master, switches, finder
        self._groups = np.pad(groups, (0, len(master.columns) - len(groups)), constant_values=-1)
        self._random = np.random.default_rng(0)
        self._tabu: deque[Ints] = deque(maxlen=_TENURE)
        self._here: tuple[Floats, Proof] | None = None
        self._least = np.inf

    def improvements(self, point: Floats, proof: Proof) -> Iterator[tuple[Floats, Proof]]:
        """Walk on, from the master's point if it is the better place, and yield each new best point."""
        patience, steps = min(len(self._switches.columns) // 2, _MOST_STEPS_AFTER_A_GAIN), _STEPS_A_ROUND
        if proof.point is not None and (self._here is None or proof.least < self._here[1].least):
            self._here = point, proof
        if self._is_gain(proof):
            steps = patience
        while steps and self._here is not None:
            self._here, steps = self._step(*self._here), steps - 1
            if self._here is not None and self._is_gain(self._here[1]):
                steps = patience
                yield self._here

    def _is_gain(self, proof: Proof) -> bool:
        gain = proof.point is not None and proof.least + 1e-9 * abs(proof.least) < self._least
        self._least = min(self._least, proof.least)
        return bool(gain)

    def _step(self, point: Floats, proof: Proof) -> tuple[Floats, Proof] | None:
        """The first better neighbour, or else the best of a few. None if there is nowhere to go."""
        best = None
        for moved in islice(self._moves(point, proof), _MOVES_A_STEP):
            found = self._finder.certify(self._switches.at(moved), proof.held)
            if found.point is not None and (best is None or found.least < best[1].least):
                best = moved, found
            if found.least < proof.least:
                break
        if best is None:
            self._tabu.clear()
        else:
            self._tabu.append(np.flatnonzero(best[0] != point))
        return best

    def _moves(self, point: Floats, proof: Proof) -> Iterator[Floats]:
        """Points of the master with one switch changed, and a partner too where they are one-hot."""
        if proof.gains is None:
            return
        free = np.ones(len(point), bool)
        for changed in self._tabu:
            free[changed] = False
        columns = self._switches.columns[proof.gains > 0]
        for column in self._random.permutation(columns[free[columns]]):
            group = self._groups[column]
            partners = np.flatnonzero((self._groups == group) & (point != point[column]))
            for both in (
                [[column]] if group < 0 else [[column, each] for each in self._random.permutation(partners)]
            ):
                moved = point.copy()
                moved[both] = 1.0 - moved[both]
                if check(self._master, moved).fault is None:
                    yield moved
