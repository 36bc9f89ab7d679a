"""Column generation at one node, stabilised by a box around the best duals and by smoothing towards them.

Blocks are priced between the master's duals and those of the best bound (Wentges, 1997), at a share that
follows the subgradient (Pessoa and others, 2018).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orlop.decomposition.column_generation.context import Context, Stuck
from orlop.decomposition.column_generation.lagrangian import Lagrangian, Round
from orlop.decomposition.column_generation.master import Column, Master, Mixture, suits
from orlop.decomposition.column_generation.nodes import Node
from orlop.model.arrays import Floats
from orlop.runtime.budget import Budget

_BOX, _WIDENING = 0.05, 4.0
# The box also grows after a round that gains this share of what the master promised.
_GOOD_STEP = 0.4
_WIDENINGS_BEFORE_PHASE_ONE, _MOST_WIDENINGS = 4, 25
_INFEASIBLE = 1e-7


@dataclass(eq=False)
class Centre:
    """The best bound that is known of a node, and the duals that gave it."""

    bound: float
    duals: Floats


class Generation:
    def __init__(self, context: Context) -> None:
        self._context, self.rounds = context, 0
        self.master = Master(context.problem, context.run.own_threads)
        self.lagrangian = Lagrangian(context)
        self._smoothing, self._last = 0.5, list[Column]()

    def solve(
        self,
        node: Node,
        centre: Centre,
        enough: Callable[[Mixture], bool],
        pause: Budget,
        heard: Callable[[], object] = bool,
    ) -> Mixture | None:
        """The master's last mixture, or None once the node is pruned. `centre` follows the best bound.

        It ends when no column is left to find, or when `enough` says so. The mixture is then feasible,
        but may not be once `pause` is spent. `heard` is called every round.
        """
        tight, master = node.tightened(), self.master
        if tight is None:
            centre.bound = math.inf
            return None
        self._inherit(tight)
        if not master.move_to(tight) or not self.rounds:
            master.add(self._price(tight, centre, centre.duals, exact=True).columns)
        sizes = np.abs(centre.duals)
        widths, widenings = _BOX * (sizes + (sizes.mean() if sizes.any() else 1.0)), 0
        while not self._context.prunes(centre.bound):
            heard()
            master.set_box(centre.duals, widths)
            mixture = self._mixture()
            master.purge()
            before = centre.bound
            if pause.spent:
                return mixture
            if not self._meets(mixture, centre) and not enough(mixture) and self._improve(mixture, centre):
                if not mixture.feasible and centre.bound - before > _GOOD_STEP * (mixture.value - before):
                    widths = widths * 2
                continue
            if mixture.feasible:
                self._last = [column for column, _ in mixture.used]
                return None if self._context.prunes(centre.bound) else mixture
            widths, widenings = widths * _WIDENING, widenings + 1
            if widenings == _WIDENINGS_BEFORE_PHASE_ONE and self._infeasible(tight):
                centre.bound = math.inf
            if widenings > _MOST_WIDENINGS:
                raise Stuck
        return None

    def _meets(self, mixture: Mixture, centre: Centre) -> bool:
        return mixture.value - centre.bound <= self._context.noise / 10 + 1e-10 * abs(mixture.value)

    def _improve(self, mixture: Mixture, centre: Centre) -> bool:
        """Price ever nearer to the master's duals until a column improves it. False if none can."""
        own_pricing = self._context.pricing is not None
        for miss in range(1, 100):
            share = max(1 - miss * (1 - self._smoothing), 0.0) if miss < 4 else 0.0
            inner, duals = centre.duals, share * centre.duals + (1 - share) * mixture.duals
            found = self._price(mixture.node, centre, duals, exact=not own_pricing)
            if miss == 1:
                self._adapt(mixture, duals, found, mixture.duals - inner)
            if self.master.add(found.columns, mixture) or self._context.prunes(centre.bound):
                return True
            if self._meets(mixture, centre) or not share:
                break
        if own_pricing and not self._meets(mixture, centre):
            # It may be a heuristic, whose failure proves nothing.
            found = self._price(mixture.node, centre, mixture.duals, exact=True)
            if self.master.add(found.columns, mixture):
                return True
        if found.cut_short:
            self.lagrangian.seconds *= 2
        return found.cut_short

    def _adapt(self, mixture: Mixture, duals: Floats, found: Round, direction: Floats) -> None:
        """Smooth less if the bound still rises towards the master's duals, and otherwise more."""
        lower, upper = mixture.node.sides
        activity = found.activity + self._context.problem.kinds[0].link @ mixture.shared
        sides = np.where(duals > 0, lower, np.where(duals < 0, upper, np.clip(activity, lower, upper)))
        if (sides - activity) @ direction > 0:
            self._smoothing = max(self._smoothing - 0.1, 0.0)
        else:
            self._smoothing = min(self._smoothing + 0.1 * (1 - self._smoothing), 0.9)

    def _price(self, node: Node, centre: Centre, duals: Floats, exact: bool) -> Round:
        found = self.lagrangian.at(node, duals, exact=exact)
        self.rounds += 1
        if found.bound > centre.bound:
            centre.bound, centre.duals = found.bound, duals
        return found

    def _infeasible(self, node: Node) -> bool:
        """Phase one: with no costs, a positive Lagrangian bound is a Farkas proof."""
        master, height = self.master, len(node.activity)
        master.set_weight(0.0)
        master.set_box(np.zeros(height), np.ones(height))
        try:
            while not (mixture := self._mixture()).feasible:
                found = self.lagrangian.at(node, mixture.duals, weight=0.0)
                if found.bound > _INFEASIBLE:
                    return True
                if not master.add(found.columns, mixture):
                    break
            return False
        finally:
            master.set_weight(1.0)

    def _mixture(self) -> Mixture:
        mixture = self.master.solve(self._context.budget.left)
        self._context.check()
        if mixture is None:
            raise Stuck
        return mixture

    def _inherit(self, node: Node) -> None:
        """Give each group that was split off the columns of its kind that were last in use."""
        for group in node.groups:
            if group.number and group.size:
                own = [
                    column._replace(slot=group.slot) for column in self._last if column.slot[0] == group.kind
                ]
                self.master.add(column for column, fits in zip(own, suits(own, group), strict=True) if fits)
