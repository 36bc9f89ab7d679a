"""The tasks of one model, the order among them, and whether the weather leaves room for them."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.lifecycle.weather import Horizon

Pairs = list[tuple[str, str]]


def chosen(data: Mapping[str, Any], kinds: Collection[str]) -> tuple[pd.DataFrame, Pairs]:
    """The tasks of those kinds, and which precedes which.

    A task that is done several `times` becomes a chain, each link with its own name as `job`.
    """
    given = pd.DataFrame(
        {name: data[name] for name in ("kind", "hours", "wave_limit", "wind_limit", "times")}
    )
    given = given.reindex(data["task"])
    given = given[given["kind"].isin(kinds)]
    if given.empty:
        raise ol.DataError(f"This model needs a task whose kind is {' or '.join(kinds)}.")
    chains = {task: numbered(str(task), int(times), " ") for task, times in given["times"].items()}
    jobs = given.loc[given.index.repeat(given["times"].astype(int))].rename_axis("task").reset_index()
    jobs.index = distinct([job for chain in chains.values() for job in chain], "task")
    pairs = [pair for chain in chains.values() for pair in pairwise(chain)]
    pairs += [(chains[i][-1], chains[j][0]) for i, j in data["precedes"] if i in chains and j in chains]
    in_order(jobs.index, pairs)
    if "installation" in kinds:
        last = only_end(jobs, pairs, "installation")
        later = [chain[0] for task, chain in chains.items() if given["kind"][task] != "installation"]
        pairs += [(last, job) for job in later if (last, job) not in pairs]
        in_order(jobs.index, pairs)
    return jobs, pairs


def numbered(name: str, count: int, space: str = "") -> list[str]:
    return [name] if count == 1 else [f"{name}{space}{number}" for number in range(1, count + 1)]


def distinct(names: list[str], what: str) -> pd.Index:
    index = pd.Index(names, dtype=object)
    if index.has_duplicates:
        twice = index[index.duplicated()][0]
        raise ol.DataError(f"Once they are numbered, two {what}s are both named {twice!r}. Rename one.")
    return index


def in_order(jobs: Collection[str], pairs: Pairs) -> list[str]:
    graph = {job: [i for i, j in pairs if j == job] for job in jobs}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as cycle:
        raise ol.DataError(f"The tasks precede each other in a circle: {', '.join(cycle.args[1])}.") from None


def only_end(jobs: pd.DataFrame, pairs: Pairs, kind: str) -> str:
    """The installation task that all others lead to, or the decommissioning task that they all follow."""
    own: list[str] = list(jobs.index[jobs["kind"] == kind])
    side, word = (0, "last") if kind == "installation" else (1, "first")
    inner = {pair[side] for pair in pairs if set(pair) <= set(own)}
    ends = [job for job in own if job not in inner]
    if not ends:
        raise ol.DataError(f"This model needs a task whose kind is {kind}.")
    if len(ends) > 1:
        raise ol.DataError(
            f"One {kind} task must come {word}, but the table precedes leaves {ends[0]!r} and {ends[1]!r} "
            f"both {word}. Add a row that orders them."
        )
    return ends[0]


def misfit(jobs: pd.DataFrame, precedes: Pairs, horizon: Horizon, data: Mapping[str, Any]) -> str:
    """What says that a required task cannot be done even on one turbine, or nothing."""
    last, required = len(horizon.steps) - 1, set(data["required"])
    order = in_order(jobs.index, precedes)
    for job in reversed(order):
        required |= {i for i, j in precedes if j == job and job in required}
    free_from: dict[str, int] = {}
    for job in (job for job in order if job in required):
        task = jobs.loc[job]
        for vessel, needed in data["needs"][job].items():
            if needed > (most := data["charter_limit"][vessel].max()):
                return (
                    f"The task {job!r} does not fit: it needs {needed:g} of the vessel {vessel!r}, "
                    f"and at most {most:g} can be chartered."
                )
        start = max((free_from[i] for i, j in precedes if j == job), default=0)
        end = np.ceil(horizon.ends(task)[start] / horizon.step_hours)
        if end > last:
            calm = horizon.workable(task)[start * horizon.step_hours : last * horizon.step_hours].sum()
            return (
                f"The task {job!r} does not fit: it needs {task.hours:g} hours with waves up to "
                f"{task.wave_limit:g} m and wind up to {task.wind_limit:g} m/s, and there are {calm} between "
                f"its earliest start, {horizon.steps[start]:%Y-%m-%d %H:%M}, and the last step, "
                f"{horizon.steps[last]:%Y-%m-%d %H:%M}."
            )
        free_from[job] = int(end)
    return ""
