"""The result of `multi_stage`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from orlop.backends.solver import SolverLike
from orlop.decomposition.common.inputs import ScenarioData
from orlop.decomposition.common.scenarios.compiled import scenario_model
from orlop.decomposition.common.scenarios.reading import read_scenarios
from orlop.decomposition.multi_stage.sddp.rule import DecisionRule
from orlop.decomposition.multi_stage.simulation import Simulation
from orlop.errors import SolverError
from orlop.model.inputs import Data, Start
from orlop.model.model import Model
from orlop.model.solution import Solution, Status
from orlop.runtime.arguments import check_count

_SAVED = ("solution", "bound", "interval", "history", "plan", "states")


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """How to decide in each stage. `solution` is the first, and its objective is that of all the stages.

    `interval` is the 95% confidence interval of a simulated objective. `plan` has the decisions at every
    node, where the method expands the tree. `states` names the variables that cross a stage's edge.

    Examples:
        >>> from examples.reservoir.spec import spec
        >>> model = spec.compile("examples/reservoir/data")
        >>> spring = {"dry": {"inflow": {3: 0}}, "wet": {"inflow": {3: 80}}}
        >>> policy = ol.multi_stage(model, over="month", outcomes={3: spring}, method="sddp")
    """

    solution: Solution
    bound: float | None
    interval: tuple[float, float] | None
    history: pd.DataFrame
    plan: Solution | None
    states: list[str]
    _rule: DecisionRule | None = None
    _model: Model | None = None
    _simulate: Callable[[int, int], Simulation] | None = None
    _score: Callable[[Any], pd.Series] | None = None
    _solver: SolverLike = "highs"

    def __repr__(self) -> str:
        return repr(self.solution).replace("Solution", "Policy", 1)

    @property
    def status(self) -> Status:
        return self.solution.status

    @property
    def objective(self) -> float | None:
        """What the policy is expected to give: exact, or a simulated mean if there is an `interval`."""
        return self.solution.objective

    @property
    def gap(self) -> float | None:
        return self.solution.gap

    @property
    def message(self) -> str:
        return self.solution.message

    @property
    def interrupted(self) -> bool:
        return self.solution.interrupted

    def simulate(self, count: int, seed: int = 0) -> Simulation:
        """Follow the policy along `count` paths that are drawn at random.

        Examples:
            >>> paths = policy.simulate(100, seed=0)
            >>> paths.interval[0] <= policy.objective <= paths.interval[1]
            True
        """
        check_count("count", count, 1)
        check_count("seed", seed, 0)
        if self._simulate is None:
            raise SolverError(f"There is nothing to simulate: {self._lack}")
        return self._simulate(count, seed)

    def score(self, scenarios: ScenarioData) -> pd.Series:
        """The objective on each of these paths, which the policy need never have seen; infinite if it fails.

        A policy of cuts decides every stage. Any other holds its first stage, and plans the rest anew.

        Examples:
            >>> policy.score(spring).round().to_dict()
            {'dry': 15000.0, 'wet': 10050.0}
        """
        if self._model is None or self._score is None:
            raise SolverError(f"There is nothing to score: {self._lack}")
        if self._rule is None:
            return self._score(scenarios)
        data, worst = read_scenarios(scenarios, self._model)[0], self._model.objective.sign * float("inf")
        plans = {name: self(scenario_model(self._model, name, each)) for name, each in data.items()}
        values = [worst if plan.objective is None else plan.objective for plan in plans.values()]
        return pd.Series(
            values, pd.Index(list(plans), name="scenario", tupleize_cols=False), name="objective"
        )

    def decide(self, member: object, state: Start = None, data: Data | Model = None) -> Solution:
        """The decisions of the stage of `member`, whose objective counts the future too.

        `state` is the solution of the stage before, or `{variable: values}`. `data` is what has come about,
        as for `with_data`, or the model compiled with it, which a loaded policy needs.

        Examples:
            >>> february = policy.decide(2, state=policy.solution)
            >>> february.status, february["gas"].index.tolist()
            ('optimal', [2])
        """
        rule = self._cuts()
        if not isinstance(data, Model):
            if self._model is None:
                raise SolverError("A loaded policy has no spec: give the compiled model as data.")
            data = self._model if data is None else self._model.with_data(data)
        return rule.decide(data, member, state, self._solver)

    def __call__(self, model: Model, *, time_limit: float | None = None, **limits: object) -> Solution:
        """As a solver: decide the stages in turn on the model's own data, each blind to the later ones."""
        return self._cuts().plan(model, self._solver, time_limit)

    def _saved_parts(self) -> tuple[str, dict[str, Any]]:
        rule = None if self._rule is None else self._rule.parts()
        return "policy", {**{name: getattr(self, name) for name in _SAVED}, "rule": rule}

    def _cuts(self) -> DecisionRule:
        if self._rule is None:
            raise SolverError(
                'Only method="sddp" with outcomes= gives a policy that can decide at any state. '
                "The decisions at the nodes of a tree are in .plan and .simulate()."
            )
        return self._rule

    @property
    def _lack(self) -> str:
        if self._model is None:
            return "a loaded policy holds its cuts, but not the model or its outcomes."
        return f"the status is {self.status}. {self.message}".strip()


def loaded_policy(rule: dict[str, Any] | None, **parts: Any) -> Policy:
    return Policy(**parts, _rule=None if rule is None else DecisionRule.from_parts(rule))
