"""The search for the plan of least worst regret, which takes in a scenario only once it binds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orlop.decomposition.common.run import Run
from orlop.decomposition.common.scenarios.compiled import Scenarios
from orlop.decomposition.common.scenarios.equivalent import DeterministicEquivalent
from orlop.decomposition.common.scenarios.solves import (
    ScenarioSolver,
    has_recourse,
    is_proved,
    solver_mark,
    value_of,
)
from orlop.decomposition.minmax_regret.adversary import Adversary
from orlop.decomposition.minmax_regret.master import regret_model
from orlop.decomposition.minmax_regret.measure import RegretMeasure, refuse_unbounded
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats
from orlop.model.solution import Solution, Status, checked_solution

# Shares of the time that is left. A master leaves some for scoring its plan.
_OPTIMA_SHARE, _MASTER_SHARE = 0.7, 0.8
_MOST_EXCHANGED = 32


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan and its outcome in each scenario known at the time. `worst_known` is false where a
    worse corner than those may exist."""

    plan: Floats
    outcomes: list[Solution]
    worst_known: bool

    @property
    def values(self) -> Floats:
        return np.array([value_of(each) for each in self.outcomes])


class ScenarioGeneration:
    """Its state is sound at any moment, so that a result can be made of it after Ctrl-C."""

    def __init__(self, scenarios: Scenarios, relative: bool, adversary: Adversary | None) -> None:
        self.scenarios, self.relative, self.adversary = scenarios, relative, adversary
        self.optima: list[Solution] = []
        self.best: Candidate | None = None
        self.bound = 0.0
        self.proved = False
        self.failure: tuple[Status, str] = ("unknown", "")
        self._active = [0]
        self._corners: list[Bools] = []

    @property
    def measure(self) -> RegretMeasure:
        return RegretMeasure.of(
            self.scenarios, [value_of(each) for each in self.optima], self.relative, self.optima
        )

    def regrets(self, candidate: Candidate) -> Floats:
        """Infinite where the plan has no known outcome."""
        return np.nan_to_num(self.measure.regrets(candidate.values), nan=np.inf)

    def solution(self, candidate: Candidate) -> Solution:
        """A candidate as a checked point of the model of regret, over the scenarios that it has met."""
        known = range(len(candidate.outcomes))
        equivalent = DeterministicEquivalent(self.scenarios.having(self.scenarios[each] for each in known))
        model = regret_model(equivalent, self.measure.take(list(known)))
        return checked_solution(model, equivalent.joined(candidate.outcomes, len(model.columns)))

    def run(self, run: Run, start: Floats | None) -> None:
        """The first scenario's own plan completes a `start` where that is NaN."""
        self._run, self._solver = run, ScenarioSolver(run, self.scenarios)
        if not self._find_optima():
            return
        assert self.optima[0].point is not None
        state, first = run.load("state"), self.optima[0].point[self.scenarios[0].shared]
        if start is not None:
            self._try(np.where(np.isnan(start), first, start), {})
        settled = self._step(first, 0.0, {}) if state is None else self._resume(state)
        while not settled and not run.stopped:
            self._save(settled=False)
            settled = self._solve_master()
        if settled and (self.proved or (run.budget.left is None and not run.stopped)):
            self._save(settled=True)

    def _find_optima(self) -> bool:
        self.optima = self._solver.optima(self.scenarios, _OPTIMA_SHARE)
        refuse_unbounded(self.scenarios, self.optima)
        heuristic = any(each.status == "feasible" for each in self.optima)
        if heuristic and self.adversary is None and not any(map(has_recourse, self.scenarios)):
            self._exchange_plans()
        for status in ("infeasible", "unknown"):
            for scenario, optimum in zip(self.scenarios, self.optima, strict=True):
                if optimum.status == status:
                    words = "is infeasible" if status == "infeasible" else "gave no point"
                    self.failure = optimum.status, f"Scenario {scenario.name!r} {words}. {optimum.message}"
                    return False
        if self.relative and self.adversary is not None and np.ptp(np.sign(self.measure.optima)):
            raise DataError(
                "Relative regret divides by the optimum, which passes through 0 within the intervals. "
                "Use absolute regret."
            )
        return True

    def _exchange_plans(self) -> None:
        """A heuristic's answer to one scenario is often beaten by its answer to another."""
        pairs = zip(self.scenarios, self.optima, strict=True)
        plans = [optimum.point[each.shared] for each, optimum in pairs if optimum.point is not None]
        for plan in list({each.tobytes(): each for each in plans}.values())[:_MOST_EXCHANGED]:
            if not self._run.stopped:
                self._try(plan, {})

    def _solve_master(self) -> bool:
        """Whether the search is over."""
        run, active, full = self._run, self._active, self.measure
        equivalent = DeterministicEquivalent(
            self.scenarios.having(self.scenarios[number] for number in active)
        )
        measure, factor = full.take(active).in_solver_units()
        start = None if self.best is None else self.scenarios.labelled(self.best.plan)
        start = start and {name: start[name] for name in start if name not in self.scenarios.partial}
        seconds = run.budget.share(1 / _MASTER_SHARE).left
        found = run.solve(
            regret_model(equivalent, measure), time_limit=seconds, gap=run.gap or 0.0, start=start
        )
        if found.bound is not None:
            self.bound = max(self.bound, found.bound / factor)
        if found.point is None or np.isnan(value_of(found)):
            names = ", ".join(repr(each.name) for each in equivalent.scenarios)
            words = "is" if found.status == "infeasible" else "was found that is"
            self.failure = found.status, f"No first stage {words} feasible in all of the scenarios {names}."
            return True
        parts = zip(active, equivalent.models, equivalent.places, strict=True)
        own = {number: Solution(model, "feasible", found.point[places]) for number, model, places in parts}
        settled = self._step(found.point[equivalent.shared], value_of(found) / factor, own)
        self.proved |= settled and found.status == "optimal" and self._within(value_of(found) / factor)
        return settled

    def _step(self, plan: Floats, promised: float, own: dict[int, Solution]) -> bool:
        """Score a plan, and take in the scenario that most exceeds the regret that the master promised."""
        candidate = self._try(plan, own)
        regrets = self.regrets(candidate)
        self.proved = self._within(self.bound / max(1 - (self._run.gap or 0.0), 1e-9))
        binding = np.flatnonzero(regrets > promised + self.measure.tolerance)
        worst = max(
            (int(number) for number in binding if number not in self._active),
            key=lambda number: (regrets[number], candidate.outcomes[number].violation or 0.0),
            default=None,
        )
        least = np.inf if self.best is None else float(self.regrets(self.best).max())
        added = None if self.proved or worst is None else self.scenarios[worst].name
        self._run.log(step="plan", scenario=added, value=regrets.max(), regret=least, bound=self.bound)
        self._run.show(len(self._active), None, f"scenarios bind; regret {least:.6g}, bound {self.bound:.6g}")
        if self.proved or worst is None:
            return True
        self._active.append(worst)
        return False

    def _within(self, regret: float) -> bool:
        best = self.best
        return best is not None and bool(self.regrets(best).max() <= regret + self.measure.tolerance)

    def _try(self, plan: Floats, own: dict[int, Solution]) -> Candidate:
        """`own` holds outcomes that are known already, in case a solve does worse."""
        outcomes = self._solver.outcomes(self.scenarios, plan)
        sign = self.scenarios.base.objective.sign
        for number, known in own.items():
            if not sign * value_of(outcomes[number]) <= sign * value_of(known) + self.measure.noise[number]:
                outcomes[number] = known
        candidate = Candidate(plan, outcomes, self.adversary is None)
        feasible = not np.isnan(candidate.values).any()
        if self.adversary is not None and feasible:
            candidate = self._with_worst_case(candidate, self.adversary)
        for number, value in enumerate(candidate.values):
            optimum = self.optima[number]
            if not np.isnan(value) and not sign * value_of(optimum) <= sign * value + 1e-12 * abs(value):
                status: Status = "optimal" if optimum.status == "optimal" else "feasible"
                better = candidate.outcomes[number]
                self.optima[number] = Solution(
                    better.model, status, better.point, optimum.bound, better.violation
                )
        if feasible and (self.best is None or self._rank(candidate) < self._rank(self.best)):
            self.best = candidate
            if self._run.relay and (found := self.solution(candidate)).status == "feasible":
                self._run.announce(found)
        return candidate

    def _rank(self, candidate: Candidate) -> tuple[bool, float]:
        return not candidate.worst_known, float(self.regrets(candidate).max())

    def _with_worst_case(self, candidate: Candidate, adversary: Adversary) -> Candidate:
        """The candidate, carried on into new corners until the plan's worst is among them."""
        run, point = self._run, candidate.outcomes[0].point
        assert point is not None
        plan, loss = adversary.chosen(point), self.measure.sign * self.measure.optima[0]
        iterates, shares_dear = self.relative and loss > 0, self.relative and loss < 0
        while True:
            before = max(float(self.regrets(candidate).max()), 0.0)
            rival = run.solve(adversary.rival_model(plan, 1 + before if iterates else 1), gap=run.gap or 0.0)
            if rival.point is None or not self._add(
                adversary.corner(~adversary.chosen(rival.point) | (plan & shares_dear))
            ):
                return candidate
            # Corners differ in first-stage costs alone, so one point is the plan's best in all.
            newer = self.scenarios[len(candidate.outcomes) :]
            outcomes = [replace(candidate.outcomes[0], model=each.model, bound=None) for each in newer]
            candidate = replace(candidate, outcomes=candidate.outcomes + outcomes)
            after = float(self.regrets(candidate).max())
            if not iterates or after <= before + self.measure.tolerance:
                return replace(candidate, worst_known=is_proved(rival) and not (shares_dear and after > 1))

    def _add(self, corner: Bools) -> bool:
        """Whether the corner is now a scenario with an optimum."""
        assert self.adversary is not None
        if any(np.array_equal(corner, known) for known in self._corners):
            return True
        box, name = self.adversary.box, f"worst case {len(self._corners) + 1}"
        scenario = self.scenarios.place(name, box.data(corner), box.low.with_data(box.changes(corner)))
        (optimum,) = self._solver.optima([scenario])
        if optimum.point is None:
            return False
        self.scenarios = self.scenarios.having([*self.scenarios, scenario])
        self.optima.append(optimum)
        self._corners.append(corner)
        return True

    def _save(self, settled: bool) -> None:
        plan = None if self.best is None else self.best.plan
        by = solver_mark(self._run) if settled and plan is not None else None
        found = {"active": self._active, "corners": self._corners, "plan": plan}
        known = {
            "optima": self.measure.optima,
            "bound": self.bound,
            "proved": self.proved,
            "settled_by": by,
        }
        self._run.save("state", found | known)

    def _resume(self, state: dict[str, Any]) -> bool:
        if not all(map(self._add, state["corners"])):
            return True
        self._active = state["active"]
        if state["plan"] is not None:
            self._try(state["plan"], {})
        # What was known of the regret holds only against the same optima, and another solver may find others.
        optima = self.measure.optima[: len(state["optima"])]
        if self.best is None or not np.allclose(optima, state["optima"], rtol=1e-10, atol=1e-9):
            return False
        self.bound, self.proved = state["bound"], state["proved"]
        return bool(self.proved or state["settled_by"] == solver_mark(self._run))
