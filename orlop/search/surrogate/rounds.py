"""Which designs to run next: the first sample, its validation, then round after round of refinement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orlop.backends.solving import solve
from orlop.model.arrays import Floats
from orlop.search.calls import Calls
from orlop.search.direct import generations
from orlop.search.problem import FAILED, UNSCORED, Problem, Scores
from orlop.search.repair import Repair
from orlop.search.results import leaders, ranked
from orlop.search.surrogate import refine
from orlop.search.surrogate.accuracy import Trial
from orlop.search.surrogate.designs import factorial, spread
from orlop.search.surrogate.learned import Learned
from orlop.search.surrogate.plan import Plan
from orlop.search.tally import Tally

# A design that has been through a text file may differ by this much of its range.
SAME = 1e-5
_DRAWS = 20
_FEWEST_TO_LEARN_FROM = 2


@dataclass(frozen=True, eq=False)
class Batch:
    """Designs to run, why, and the surrogate that chose them or that they test."""

    designs: Floats
    purpose: str
    learned: Learned | None = None


class Rounds:
    """`batches` expects each batch to be passed to `add` before the next is drawn."""

    def __init__(self, problem: Problem, plan: Plan, calls: Calls) -> None:
        self._problem, self._genome, self._plan, self._calls = problem, problem.genome, plan, calls
        self._repair = Repair(problem)
        self._grid = factorial(self._genome, plan.initial) if plan.design == "factorial" else None
        self.runs = problem.screen(np.empty((0, len(self._genome))))
        self.added: list[tuple[str, int, Trial | None]] = []
        self.told: list[tuple[int, Floats]] = []
        self.ending = ""

    def add(self, batch: Batch, runs: Scores) -> None:
        trial = None if batch.learned is None or not len(runs) else self.trial(batch.learned, runs)
        self.runs, self.added = (
            Scores.join([self.runs, runs]),
            [*self.added, (batch.purpose, len(runs), trial)],
        )

    def trial(self, learned: Learned, runs: Scores) -> Trial:
        predicted = self._problem.score(runs.designs, learned.simulate)
        return Trial(runs, predicted.points, learned.chance(predicted))

    def learn(self, runs: Scores) -> Learned | None:
        if (runs.violation < FAILED).sum() < _FEWEST_TO_LEARN_FROM:
            return None
        return Learned(self._problem, runs, self._plan.surrogate, self._plan.classifier, self._plan.seed)

    def batches(self, start: Floats | None) -> Iterator[Batch]:
        self._admit_told()
        plan, random = self._plan, np.random.default_rng(self._plan.seed)
        sample, between = self._grid or (spread(self._genome, plan.design, plan.initial, random), None)
        size, starts = len(sample), [] if start is None else [self._genome.design(start, random)]
        if between is None:
            yield Batch(
                self._topped_up(np.vstack([*starts, sample]), size - len(self.runs), random), "sample"
            )
            tests = spread(self._genome, plan.design, plan.validation, random)
        else:
            size += len(starts)
            yield Batch(self._new(np.vstack([*starts, sample]), size - len(self.runs), random), "sample")
            tests = random.permutation(between)[: plan.validation]
        self._admit_told()
        # Runs that were told beforehand count towards the sample and its validation.
        tests = self._new(tests, size + len(tests) - len(self.runs), random)
        while len(tests):
            yield Batch(tests, "validation", self.learn(self.runs))
            if plan.tolerance is None or self._within_tolerance() or not self._may_run(3 * plan.validation):
                break
            tests = self._topped_up(tests[:0], plan.validation, random)
        yield from self._refinements()

    @property
    def _left(self) -> int:
        return self._plan.budget - len(self.runs)

    def _admit_told(self) -> None:
        """Runs told unasked join at a set place, so that a replay meets them where the first run did."""
        due = [design for after, design in self.told if after <= len(self.runs)]
        self.told = [each for each in self.told if each[0] > len(self.runs)]
        if due:
            runs = self._problem.score(np.array(due), self._calls.logged)
            runs = runs.take(runs.violation != UNSCORED)
            self.add(Batch(runs.designs, "told"), runs)

    def _refinements(self) -> Iterator[Batch]:
        plan = self._plan
        if plan.refine == "outliers":
            yield from self._generations()
        misses = 0
        while self._may_run(1):
            random = np.random.default_rng([plan.seed, len(self.runs)])
            learned = self.learn(self.runs)
            designs, purpose = self.runs.designs[:0], "best"
            if learned is not None:
                predicted = self._search(learned, designs, plan.inner.budget, random)[1]
                # After a round that brought nothing, look further afield, unless the optimum is on trial.
                radius = misses if plan.tolerance is None else 0
                designs = refine.best(self._genome, predicted, self.runs, min(plan.batch, self._left), radius)
            if not len(designs):
                designs, purpose = self._topped_up(designs, plan.batch, random), "sample"
            if not len(designs):
                self.ending = "No design that has not been run could be found."
                return
            before = leaders(self.runs).objectives
            yield Batch(designs, purpose, learned)
            misses = misses + 1 if np.array_equal(before, leaders(self.runs).objectives) else 0
            if purpose == "best" and self.runs.feasible[-len(designs)] and self._within_tolerance():
                self.ending = "The surrogate is within the tolerance at its optimum."
                return

    def _generations(self) -> Iterator[Batch]:
        """One search on the surrogate, which learns between generations. It leaves a batch for its front."""
        plan, size = self._plan, self._plan.inner.population
        random = np.random.default_rng([plan.seed, len(self.runs)])
        population, learned = self.runs.designs[:0], None
        for generation in range(1, plan.inner.budget // size + 1):
            if not self._may_run(plan.batch + 1):
                return
            learned = learned or self.learn(self.runs)
            if learned is None:
                return
            population = self._search(learned, population, 2 * size, random)[0].designs
            unusual = population[refine.outliers(self._genome, population, self.runs, generation, random)]
            designs = self._new(unusual, self._left - plan.batch, random)
            if len(designs):
                yield Batch(designs, "outliers", learned)
                learned = None

    def _may_run(self, count: int) -> bool:
        self._admit_told()
        return self._left >= count and not self._calls.stopped

    def _within_tolerance(self) -> bool:
        trial, tolerance = self.added[-1][2], self._plan.tolerance
        errors = np.empty(0) if trial is None else trial.errors(self._problem)
        errors = errors[~np.isnan(errors)]
        return tolerance is not None and len(errors) > 0 and bool(errors.mean() <= tolerance)

    def _search(
        self, learned: Learned, population: Floats, budget: int, random: np.random.Generator
    ) -> tuple[Scores, Scores]:
        """The last population of a search on the surrogate, and every design that it predicted."""
        problem, plan = self._problem, self._plan
        held = self.runs.take(slice(0))
        if plan.function is not None:
            point = solve(learned.model(), plan.function).point
            if point is not None:
                held = problem.score(self._genome.design(point, random)[None], learned.simulate)
            return held, held
        predicted = [held]
        tally = Tally(problem, learned.simulate, budget, self._calls, predicted.append, learned.doubt)
        settings = replace(plan.inner, budget=budget, seed=int(random.integers(2**31)))
        if not len(population):
            # With one objective, half is left to chance so that the search sees beyond what is known.
            known = settings.population // (1 if len(problem.objectives) > 1 else 2)
            population = self.runs.designs[ranked(self.runs, max(known, 1))]
        for latest in generations(tally, self._repair, settings, population):
            held = latest
        return held, Scores.join(predicted)

    def _new(self, designs: Floats, count: int, random: np.random.Generator) -> Floats:
        """At most `count` of the designs, repaired: those that can be feasible and have not been run."""
        designs = self._repair(designs, random)
        designs = (
            designs[np.sort(np.unique(designs, axis=0, return_index=True)[1])]
            if designs.size
            else designs[:1]
        )
        designs = designs[self._problem.screen(designs).violation == UNSCORED]
        designs = designs[refine.distances(self._genome, designs, self.runs.designs) > SAME]
        kept: Floats = designs[: max(min(count, self._left), 0)]
        return kept

    def _topped_up(self, designs: Floats, count: int, random: np.random.Generator) -> Floats:
        """As `_new`, with random designs in place of those that were dropped."""
        designs = self._new(designs, count, random)
        for _ in range(_DRAWS):
            if len(designs) >= min(count, self._left):
                break
            designs = self._new(
                np.vstack([designs, self._genome.sample(max(count, 50), random)]), count, random
            )
        return designs
