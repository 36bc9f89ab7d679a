"""The forward and backward passes, and what a policy of cuts costs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orlop.decomposition.multi_stage.nested_risk import NestedRisk
from orlop.decomposition.multi_stage.program import Outcome, Program
from orlop.decomposition.multi_stage.sddp.cuts import Cuts
from orlop.decomposition.multi_stage.sddp.loaded import Solved
from orlop.decomposition.multi_stage.sddp.subproblem import NoPolicy, Setup, Subproblem
from orlop.model.arrays import Floats
from orlop.runtime.budget import Budget

_NO_STATE: Floats = np.empty(0)
_MOST_REVISITS = 60


class Visit(NamedTuple):
    """A state on its way into a branching."""

    future: int
    state: Floats


@dataclass(frozen=True, eq=False)
class Job:
    """`batches` are all the cuts so far, by the number of the job that found them."""

    number: int
    batches: Mapping[int, Floats]
    seconds: float
    budget: Budget


class Passes:
    """A process's subproblems and cuts. Cuts travel in batches: runs of (branching, cut, state)."""

    def __init__(self, program: Program, risk: NestedRisk, setup: Setup) -> None:
        self._program, self._risk, self._setup = program, risk, setup
        stages = program.layout.stages
        self.cuts = [Cuts(int(stages[each.stage].incoming.sum())) for each in program.branchings]
        sharing: dict[tuple[int, int | None], list[Outcome]] = {}
        for branching in program.branchings:
            for outcome in branching.outcomes:
                sharing.setdefault((branching.stage, outcome.future), []).append(outcome)
        self._sharing, self._subproblems = sharing, dict[tuple[int, int | None], Subproblem]()
        self._known: set[int] = set()
        self._new: list[Floats] = []
        # Outcomes that are alike follow each other, so that each starts from a close basis.
        self._orders = [
            np.argsort(
                [sum(v[np.isfinite(v)].sum() for _, v in o.change.vectors.values()) for o in each.outcomes]
            )
            for each in program.branchings
        ]

    def work(self, job: Job) -> tuple[Floats, int]:
        """Forward and backward passes for a while. Gives the new cuts and the number of iterations."""
        self.learn(job.batches)
        random, share, count = np.random.default_rng(job.number), Budget(job.seconds), 0
        while not (count and (share.spent or job.budget.spent)):
            self.backward(self.forward(self._program.sample(random), lenient=True)[0][::-1], job.budget)
            count += 1
        return self.batch(job.number), count

    def learn(self, batches: Mapping[int, Floats]) -> None:
        for number in sorted(batches.keys() - self._known):
            batch, at = batches[number], 0
            while at < len(batch):
                cuts = self.cuts[int(batch[at])]
                width = cuts.table.shape[1]
                cuts.add(batch[at + 1 : at + 1 + width], batch[at + 1 + width : at + 2 * width - 1])
                at += 2 * width - 1
            self._known.add(number)

    def batch(self, number: int) -> Floats:
        """The cuts that were found since the last batch."""
        found, self._new = np.concatenate([_NO_STATE, *self._new]), []
        self._known.add(number)
        return found

    def find_floors(self, budget: Budget) -> None:
        """Bound each future cost by its least over all states, from the last stage back."""
        for future in range(len(self.cuts) - 1, 0, -1):
            branching, dimension = self._program.branchings[future], self.cuts[future].table.shape[1] - 2
            values = np.array(
                [self.subproblem(branching.stage, each).least(each) for each in branching.outcomes]
            )
            if budget.spent:
                return
            if np.isfinite(values).all():
                floor = self._risk.weights(branching.probabilities, values) @ values
                self._add(future, np.append([1.0, floor], np.zeros(dimension)), np.zeros(dimension))

    def root(self, *, checked: bool = False) -> Solved:
        root = self._program.root
        if (found := self.subproblem(0, root).solve(root, _NO_STATE, checked=checked)) is None:
            raise NoPolicy("infeasible", "No first stage is feasible for all that may follow.")
        return found

    def forward(
        self, path: Iterable[tuple[int, Outcome]], first: Solved | None = None, *, lenient: bool = False
    ) -> tuple[list[Visit], list[Solved]]:
        """Decide along a path, as far as that is feasible: if `lenient`, as far as the relaxation is."""
        solved, visits, last = [first or self.root()], [], (0, self._program.root)
        for stage, outcome in path:
            visits.append(self.leaving(*last, solved[-1]))
            subproblem, state = self.subproblem(stage, outcome), visits[-1].state
            found = subproblem.solve(outcome, state)
            if found is None and lenient and subproblem.integer:
                found = subproblem.solve(outcome, state, relax=True)
            if found is None:
                break
            solved.append(found)
            last = stage, outcome
        return visits, solved

    def backward(self, visits: Iterable[Visit], budget: Budget) -> None:
        for visit in visits:
            if not budget.spent:
                self._cut(*visit)

    def evaluate(self, first: Solved, budget: Budget) -> tuple[float | None, list[Visit]]:
        """The policy's cost over the entire tree, and the visits whose future cost is furthest off.

        The cost is None if time runs out, and infinite if some node is infeasible.
        """
        program = self._program
        nodes, parents = [(0, program.root, first, 1.0)], []
        for number, (stage, outcome, solved, probability) in enumerate(nodes):
            if outcome.future is None:
                break
            visit, branching = self.leaving(stage, outcome, solved), program.branchings[outcome.future]
            parents.append((number, visit, len(nodes), self._orders[visit.future]))
            for k in self._orders[visit.future]:
                child = branching.outcomes[k]
                if (found := self.subproblem(branching.stage, child).solve(child, visit.state)) is None:
                    return np.inf, [visit]
                # A leaf is needed only for its value.
                found = found._replace(point=found.point[-1:]) if child.future is None else found
                nodes.append((branching.stage, child, found, probability * branching.probabilities[k]))
            if budget.spent:
                return None, []
        estimates = np.array([each[2].value for each in nodes])
        values, errors = estimates - [each[2].point[-1] for each in nodes], []
        for number, visit, start, order in parents[::-1]:
            chances, children = (
                program.branchings[visit.future].probabilities[order],
                slice(start, start + len(order)),
            )
            values[number] += self._risk.weights(chances, values[children]) @ values[children]
            error = (
                self._risk.weights(chances, estimates[children]) @ estimates[children]
                - nodes[number][2].point[-1]
            )
            errors.append(((nodes[number][3] + 1e-9) * error, number, visit))
        worst = sorted(errors, key=lambda each: -each[0])[:_MOST_REVISITS]
        return float(values[0]), [visit for _, _, visit in sorted(worst, key=lambda each: -each[1])]

    def leaving(self, stage: int, outcome: Outcome, solved: Solved) -> Visit:
        assert outcome.future is not None
        return Visit(outcome.future, solved.point[:-1][self._program.layout.stages[stage].outgoing])

    def subproblem(self, stage: int, outcome: Outcome) -> Subproblem:
        key = stage, outcome.future
        if key not in self._subproblems:
            cuts = Cuts(0) if outcome.future is None else self.cuts[outcome.future]
            self._subproblems[key] = Subproblem(self._program, stage, self._sharing[key], cuts, self._setup)
        return self._subproblems[key]

    def _cut(self, future: int, state: Floats) -> None:
        """Solve every outcome at the state, and add the cut that their values and slopes give."""
        branching = self._program.branchings[future]
        values, slopes = np.empty(len(branching.outcomes)), np.empty((len(branching.outcomes), len(state)))
        for k in self._orders[future].tolist():
            outcome = branching.outcomes[k]
            subproblem = self.subproblem(branching.stage, outcome)
            found = subproblem.solve(outcome, state, relax=True)
            if found is None or (subproblem.integer and subproblem.solve(outcome, state) is None):
                if (cut := subproblem.feasibility_cut(outcome, state)) is not None:
                    return self._add(future, cut, state)
                if found is None:
                    return None
            values[k], slopes[k] = found.bound, found.slopes
            if subproblem.integer:
                # The same slopes, raised until they touch the integer problem (strengthened Benders).
                values[k] = max(values[k], subproblem.least(outcome, found.slopes) + found.slopes @ state)
        if np.isfinite(values).all():
            weights = self._risk.weights(branching.probabilities, values)
            value, slope = weights @ values, weights @ slopes
            if value > self.cuts[future].height(state) + 1e-10 * (1 + abs(value)):
                slope[np.abs(slope) < 1e-12 * np.abs(slope).max(initial=0.0)] = 0.0
                self._add(future, np.append([1.0, value - slope @ state], slope), state)
        return None

    def _add(self, future: int, cut: Floats, state: Floats) -> None:
        self.cuts[future].add(cut, state)
        self._new.append(np.concatenate([[future], cut, state]))
