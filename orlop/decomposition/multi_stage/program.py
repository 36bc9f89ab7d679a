"""A stochastic program in stages: what may happen in each, and what may follow that."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from orlop.decomposition.common.names import spelled_out
from orlop.decomposition.common.scenarios.numbers import Change, Numbers
from orlop.decomposition.multi_stage.layout import Layout
from orlop.model.arrays import Floats
from orlop.model.model import Model


@dataclass(frozen=True, eq=False)
class Outcome:
    """`change` is numbered within the stage. `future` is the number of the branching that follows."""

    name: Any
    change: Change
    future: int | None


@dataclass(frozen=True, eq=False)
class Branching:
    """What may happen in a stage, given all that is known before it. Independent stages have one each."""

    stage: int
    outcomes: Sequence[Outcome]
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """The first branching has one outcome, and each leads only to later ones."""

    model: Model
    layout: Layout
    branchings: Sequence[Branching]
    independent: bool
    _pieces: dict[Outcome, Model] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (replace(self.model, source=None), self.layout, self.branchings, self.independent)

    @property
    def root(self) -> Outcome:
        return self.branchings[0].outcomes[0]

    @cached_property
    def node_counts(self) -> list[int]:
        """The nodes of the scenario tree in each stage."""
        ways, counts = [1] + [0] * (len(self.branchings) - 1), [0] * len(self.layout.stages)
        for number, branching in enumerate(self.branchings):
            counts[branching.stage] += ways[number] * len(branching.outcomes)
            for outcome in branching.outcomes:
                if outcome.future is not None:
                    ways[outcome.future] += ways[number]
        return counts

    @cached_property
    def nominal(self) -> list[Numbers]:
        """Each stage's own model. The incoming state may take any value that some outcome allows it."""
        model, stages = spelled_out(self.model), self.layout.stages
        lower, upper = model.columns.lower.copy(), model.columns.upper.copy()
        for branching in self.branchings:
            for outcome in branching.outcomes:
                for name, bounds, widest in (("lower", lower, np.minimum), ("upper", upper, np.maximum)):
                    if name in outcome.change.vectors:
                        places, values = outcome.change.vectors[name]
                        widest.at(bounds, stages[branching.stage].columns[places], values)
        pieces = []
        for number, stage in enumerate(stages):
            piece = stage.piece(model, first=number == 0)
            own = piece.columns
            columns = replace(
                own,
                lower=np.where(stage.incoming, lower[stage.columns], own.lower),
                upper=np.where(stage.incoming, upper[stage.columns], own.upper),
            )
            pieces.append(Numbers.of(replace(piece, columns=columns)))
        return pieces

    def piece(self, stage: int, outcome: Outcome) -> Model:
        if outcome not in self._pieces:
            self._pieces[outcome] = self.nominal[stage].changed(outcome.change)
        return self._pieces[outcome]

    def sample(self, random: np.random.Generator) -> Iterator[tuple[int, Outcome]]:
        """A path through all the stages after the first."""
        future = self.root.future
        while future is not None:
            branching = self.branchings[future]
            drawn = int(self._cumulative[future].searchsorted(random.random(), "right"))
            outcome = branching.outcomes[min(drawn, len(branching.outcomes) - 1)]
            yield branching.stage, outcome
            future = outcome.future

    @cached_property
    def _cumulative(self) -> Mapping[int, Floats]:
        return {number: np.cumsum(each.probabilities) for number, each in enumerate(self.branchings)}
