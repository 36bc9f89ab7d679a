"""Ways to choose the columns that the next subproblem may change."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from orlop.decomposition.common.relaxation import Relaxation
from orlop.decomposition.common.structure.incidence import Incidence
from orlop.decomposition.common.structure.partition import Partition
from orlop.model.arrays import Bools, Floats, Ints, Matrix, with_entries
from orlop.model.model import Model

# Up to this many continuous columns are all left free, so that they can follow the integer ones.
_FEW_CONTINUOUS = 12_000
# Of the columns at zero, this share with the least reduced costs counts as likely to enter a plan.
_LIKELY = 0.1


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """`choose(point, share)` gives the free columns, about that share of all. `least` frees one member."""

    name: str
    choose: Callable[[Floats, float], Bools]
    least: float = 0.0


class Neighbourhoods:
    def __init__(self, model: Model, relaxation: Relaxation | None) -> None:
        self._model, self._relaxation, self._random = model, relaxation, np.random.default_rng(0)
        incidence = Incidence(model)
        pattern, columns = incidence.matrix, model.columns
        self._pattern = with_entries(pattern, np.ones(pattern.nnz))
        self._movable = incidence.free
        self._decided = self._movable & columns.integer
        if not self._decided.any():
            self._decided = self._movable
        self._continuous = self._movable & ~self._decided
        self._following = self._continuous & (self._continuous.sum() <= _FEW_CONTINUOUS)
        self._regret = self._regrets()
        self._likely = self._regret <= np.quantile(self._regret, _LIKELY) if relaxation else self._movable
        self._visits: dict[str, Floats] = {}

    def along(self, sets: Iterable[Partition], *, guided: bool) -> list[Neighbourhood]:
        """Those over the sets, and with `guided` those that follow the relaxation and the matrix too."""
        sets, found = list(sets), []
        for each in sets:
            pick = self._window if each.lagged else self._related
            kind = "window of" if each.lagged else "related"
            found.append(Neighbourhood(f"{kind} {each.name}", partial(self._of, each, pick), 1 / len(each)))
            if not each.lagged and len(each) > 8:
                choose = partial(self._of, each, self._any)
                found.append(Neighbourhood(f"random {each.name}", choose, 1 / len(each)))
        for time, other in product(sets, sets):
            if time.lagged and not other.lagged and len(other) > 8:
                name = f"related {other.name} in a window of {time.name}"
                found.append(Neighbourhood(name, partial(self._crossed, time, other)))
        if guided and self._relaxation is not None and not self._relaxation.folded:
            found.append(Neighbourhood("relaxation", self._in_doubt))
        if guided and len(found) < 3:
            found.append(Neighbourhood("matrix", self._connected))
        return found

    def _of(
        self, along: Partition, pick: Callable[[Partition, Floats, int], Ints], point: Floats, share: float
    ) -> Bools:
        free = along.columns_of(pick(along, point, max(round(share * len(along)), 1))) | (along.columns < 0)
        # Where the set has no integer column, holding the continuous ones is all that makes it smaller.
        follow = (along.columns[self._decided] >= 0).any()
        free |= self._following & follow
        return np.logical_and(free, self._movable)

    def _crossed(self, time: Partition, other: Partition, point: Floats, share: float) -> Bools:
        length = share ** self._random.uniform(0.3, 0.7)
        window = self._of(time, self._window, point, length)
        return window & self._of(other, partial(self._related, within=window), point, share / length)

    def _window(self, along: Partition, point: Floats, count: int) -> Ints:
        first = self._seed(along) - self._random.integers(count)
        return self._visited(along, np.arange(count) + np.clip(first, 0, len(along) - count))

    def _any(self, along: Partition, point: Floats, count: int) -> Ints:
        return self._random.choice(len(along), count, replace=False)

    def _related(self, along: Partition, point: Floats, count: int, within: Bools | bool = True) -> Ints:
        """Members that compete for the same rows, in the plan or with columns that are likely to join it."""
        weights = np.where(point != 0, 1.0, 0.3 * self._likely) * (self._movable & within)
        live = np.flatnonzero((weights > 0) & (along.columns >= 0))
        owners = sparse.csr_array((weights[live], (live, along.columns[live])), (len(point), len(along)))
        touches = (self._pattern[np.flatnonzero(along.linking_rows)] @ owners).minimum(1.0)
        return self._visited(along, self._grown(touches, self._seed(along), count))

    def _connected(self, point: Floats, share: float) -> Bools:
        """Columns that share short rows, for a model with no sets to go by."""
        live = np.flatnonzero(self._movable)
        used = np.flatnonzero((self._decided & (point != 0))[live])
        seed = self._random.choice(used if len(used) else len(live))
        free: Bools = self._following.copy()
        free[live[self._grown(self._pattern[:, live], seed, max(round(share * len(live)), 1))]] = True
        return free

    def _grown(self, touches: Matrix, seed: int, count: int) -> Ints:
        """Columns of `touches`, drawn in rounds by how closely its rows tie them to those drawn before."""
        closeness = 1 / np.maximum(np.diff(touches.indptr) - 1, 1)
        chosen = np.arange(touches.shape[1]) == seed
        while (size := int(chosen.sum())) < count:
            ties = (closeness * (touches @ chosen)) @ touches
            keys = (ties + 1e-9) * self._random.lognormal(0, 0.6, len(ties)) * ~chosen
            chosen[np.argsort(-keys)[: min(1 + size // 2, count - size)]] = True
        return np.flatnonzero(chosen)

    def _in_doubt(self, point: Floats, share: float) -> Bools:
        """First where the plan and the relaxation differ, as in RINS, and then by least reduced cost."""
        assert self._relaxation is not None
        differs = np.abs(point - self._relaxation.point) > 1e-3
        typical = np.quantile(self._regret[self._decided], min(share, 1.0)) + 1e-9
        keys = np.where(differs, 0.0, self._regret + 0.1 * typical) * self._random.lognormal(0, 1, len(point))
        keys += 1e-3 * typical * self._random.random(len(point))
        free: Bools = self._decided & (keys <= np.quantile(keys[self._decided], min(share, 1.0)))
        return free | self._continuous

    def _regrets(self) -> Floats:
        if self._relaxation is None:
            return np.zeros(len(self._movable))
        return np.abs(self._relaxation.reduced_costs)

    def _seed(self, along: Partition) -> int:
        """One of the members that have been free least often."""
        visits = self._visits.setdefault(along.name, np.where(along.sizes > 0, 0.0, np.inf))
        return int(np.argmin(visits + 1.5 * self._random.random(len(visits))))

    def _visited(self, along: Partition, members: Ints) -> Ints:
        self._visits[along.name][members] += 1
        return members


def worth_freeing(sets: Iterable[Partition]) -> list[Partition]:
    """The sets that index most of the model, or most of its integer columns."""
    found = []
    for each in sets:
        free = each.incidence.free
        integer = free & each.incidence.model.columns.integer
        if any(2 * (each.columns[part] >= 0).sum() > part.sum() for part in (free, integer)):
            found.append(each)
    return found
