"""A closed loop's checkpoint: each plan is stored before the world acts on it, and each record after."""

import json
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orlop.decomposition.common.run import Run, pack
from orlop.errors import DataError
from orlop.model.model import Model
from orlop.model.solution import Solution
from orlop.runtime.fingerprint import fingerprint

Row = tuple[Mapping[str, Any], Mapping[str, Any]]

# For each world that is still alive in this process, and its folder, the last step and model that it saw.
_LAST_SEEN: dict[tuple[int, Path], tuple[int, Model]] = {}


@dataclass(frozen=True)
class Plan:
    """`facts` are the solve's columns of the log. A plan `is_foreign` when it was a fallback's, for a model
    with other variables, and so could not be stored."""

    solution: Solution
    facts: Mapping[str, Any]
    is_foreign: bool = False


def observed(model: Model, changes: Any, step: int) -> Model:
    if changes is None or (isinstance(changes, Mapping) and not changes):
        return model
    try:
        return model.with_data(changes)
    except DataError as cause:
        raise DataError(f"In what the world observed at step {step}: {cause}") from cause


class Journal:
    """With no folder it stores nothing and costs nothing."""

    def __init__(self, run: Run, folder: Any, world: Any) -> None:
        self._run, self._world = run, world
        self._folder = None if folder is None else Path(folder).expanduser().resolve()
        self._key = None if self._folder is None else (id(world), self._folder)
        self._stored = len(run.saved("plan "))
        self._replayed = self._confirmed = 0
        self._may_part = False

    def resume(
        self, model: Model, steps: int | None, how: str | None
    ) -> tuple[Model, Callable[[], Any], list[Row]]:
        """The model to go on from, the function that observes, and the rows of the steps to leave out."""
        observe = self._world.observe
        if not self._stored:
            return model, observe, []
        self._confirmed = len(self._run.saved("record "))
        if how in ("replay", "reuse"):
            self._replayed, self._may_part = self._stored, how == "reuse"
            return model, observe, []
        plans = [self._load("plan", step) for step in range(self._stored)]
        known = None if self._key is None else _LAST_SEEN.get(self._key)
        rows = [(plans[step]["facts"], self._load("record", step)) for step in range(self._confirmed)]
        if (how or known) and steps is not None and len(rows) >= steps:
            return model, observe, rows[:steps]
        try:
            changes = observe()
        except StopIteration:
            return model, iter(()).__next__, rows[:steps]
        pending = [changes]

        def again() -> Any:
            return pending.pop() if pending else observe()

        if how is None:
            digests = [plan["model"] for plan in plans]
            # Only a first observation that never came again shows that the world has started afresh.
            at_start = _digest(observed(model, changes, 0), changes) == digests[0]
            if known is None and at_start and digests.count(digests[0]) == 1 < len(digests):
                self._replayed = self._stored
                return model, again, []
            if known is None or at_start or known[0] < len(rows) - 1:
                raise DataError(
                    f"The checkpoint {self._folder} holds {self._stored} step(s). It is not evident whether "
                    'this world has been through them. If it has, pass resume="continue". If it is the same '
                    'simulation started afresh, pass resume="replay". For a new run, give another folder.'
                )
        if known is None:
            self._check_complete(changes, plans)
        else:
            model = known[1]
        if (
            len(rows) < self._stored
            and _digest(observed(model, changes, len(rows)), changes) != plans[-1]["model"]
        ):
            # The run died while the world was acting, and the world has moved on since.
            rows.append((plans[-1]["facts"], {}))
            self.applied(len(rows) - 1, {})
        return model, again, rows[:steps]

    def saw(self, step: int, model: Model) -> None:
        if self._key is None:
            return
        if self._key not in _LAST_SEEN:
            try:
                weakref.finalize(self._world, _LAST_SEEN.pop, self._key, None)
            except TypeError:
                return  # It takes no weak reference, so its id could pass to another object unseen.
        _LAST_SEEN[self._key] = step, model

    def stored_plan(self, step: int, model: Model, changes: Any) -> Plan | None:
        if step >= self._replayed:
            return None
        stored = self._load("plan", step)
        if stored["model"] != _digest(model, changes):
            if self._may_part:
                self._confirmed = min(self._confirmed, step)
                return None
            raise DataError(
                f"At step {step} the world observed other data than in the run that wrote {self._folder}, so "
                "its plans do not apply. Start the world as it was started then (with the same seed), or "
                "give another folder."
            )
        if stored["solution"] is None:
            return Plan(Solution(model, stored["facts"]["status"]), stored["facts"], is_foreign=True)
        return Plan(self._run.unpack(model, stored["solution"]), stored["facts"])

    def planned(self, step: int, model: Model, changes: Any, plan: Plan) -> None:
        if self._folder is None:
            return
        own = plan.solution.model
        fits = own is model or (
            len(own.columns) == len(model.columns)
            and fingerprint(own.columns.blocks) == fingerprint(model.columns.blocks)
        )
        stored = {
            "model": _digest(model, changes),
            "observed": [str(name) for name in changes] if isinstance(changes, Mapping) else [],
            "solution": pack(plan.solution) if fits else None,
            "facts": plan.facts,
        }
        self._run.save(f"plan {step}", stored)

    def applied(self, step: int, record: Mapping[str, Any]) -> None:
        if self._folder is not None and step >= self._confirmed:
            self._run.save(f"record {step}", {str(name): _storable(value) for name, value in record.items()})

    def _load(self, kind: str, step: int) -> Any:
        stored = self._run.load(f"{kind} {step}")
        if stored is None:
            raise DataError(f"The checkpoint {self._folder} has lost the {kind} of step {step}.")
        return stored

    def _check_complete(self, changes: Any, plans: list[Any]) -> None:
        """Earlier observations are not stored, so the first one after a break has to make up for them."""
        earlier = {name for plan in plans for name in plan["observed"]}
        missing = sorted(earlier.difference(changes or ())) if isinstance(changes, Mapping | None) else []
        if missing:
            raise DataError(
                "To continue, the world's first observation must give all the data that has changed since "
                f"step 0, but it lacks {', '.join(missing)}."
            )


def _digest(model: Model, changes: Any) -> str:
    """The observation counts too, since two states can give one model: more stock and as much more demand."""
    return fingerprint([model, changes if isinstance(changes, Mapping) and changes else None])


def _storable(value: Any) -> Any:
    """A value as JSON: arrays and Series as lists, and what has no JSON form as its text."""

    def plain(item: Any) -> Any:
        return (
            item.tolist() if isinstance(item, np.generic | np.ndarray | pd.Series | pd.Index) else str(item)
        )

    try:
        return json.loads(json.dumps(value, default=plain))
    except (TypeError, ValueError):
        return str(value)
