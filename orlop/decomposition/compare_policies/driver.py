"""Running each policy on each seed."""

import inspect
import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd

from orlop.decomposition.common.inputs import Executor
from orlop.decomposition.compare_policies.comparison import Comparison
from orlop.errors import SolverError
from orlop.model.inputs import FilePath
from orlop.runtime.arguments import check_count, checked_limit
from orlop.runtime.budget import Budget
from orlop.runtime.checkpoint import Checkpoint
from orlop.runtime.fingerprint import fingerprint
from orlop.runtime.progress import Bar
from orlop.runtime.workers import Pool

Measures = Mapping[str, float]
Policy = Callable[..., Measures | None]
# How long past the time limit a worker may take to hand in its run.
_GRACE_SECONDS = 5.0


def compare_policies(
    policies: Mapping[str, Policy] | Mapping[Hashable, Policy],
    seeds: int | Iterable[int] = 10,
    *,
    time_limit: float | None = None,
    progress: bool = False,
    checkpoint: FilePath | None = None,
    workers: int | None = 1,
    executor: Executor | None = None,
) -> Comparison:
    """Call each policy with each seed. It simulates a run, and returns a dict of the numbers to compare.

    A policy with a parameter `time_limit` is told the seconds that are left, and returns None if they do not
    suffice. An integer for `seeds` stands for that many, from 0.

    Examples:
        >>> def order(amount):
        ...     return lambda seed: {"lost": max(np.random.default_rng(seed).poisson(10) - amount, 0)}
        >>> ol.compare_policies({"lean": order(5), "ample": order(15)}, seeds=10).best("lost")
        'ample'
    """
    names, functions = _checked_policies(policies)
    trials = [(seed, number) for seed in _checked_seeds(seeds) for number in range(len(names))]
    budget = Budget(checked_limit("time_limit", time_limit))
    store = None if checkpoint is None else Checkpoint(checkpoint, "compare_policies", None, {})
    # Saved by content, so that policies and seeds may be added or changed between runs.
    marks = [fingerprint(each) for each in zip(names, functions, strict=True)] if store else []
    records = {(seed, number): f"run {seed} {marks[number]}" for seed, number in trials if store}
    found = {trial: stored for trial, name in records.items() if store and (stored := store.load(name))}
    waiting, interrupted = [trial for trial in trials if trial not in found], False
    pool: Pool[list[Policy]] = Pool(partial(list, functions), workers=workers, executor=executor)
    try:
        with pool, closing(Bar("compare_policies", progress)) as bar:
            for trial, returned in _finished(pool, waiting, budget):
                if returned is not None:
                    found[trial] = _checked_measures(returned, names[trial[1]])
                    if store is not None:
                        store.save(records[trial], found[trial])
                bar.show(len(found), len(trials), "runs")
    except KeyboardInterrupt:
        interrupted = True

    unfinished = {seed for seed, number in trials if (seed, number) not in found}
    rows = [
        {"seed": seed, "policy": names[n], **found[seed, n]} for seed, n in trials if seed not in unfinished
    ]
    reason = "The run was interrupted." if interrupted else "The time limit was reached." * budget.spent
    message = f"{reason} Seeds left out, as not every policy finished them: {len(unfinished)}.".strip()
    runs = pd.DataFrame(rows, columns=None if rows else ["seed", "policy"])
    return Comparison(runs, message if unfinished else "", interrupted)


def _finished(
    pool: Pool[list[Policy]], trials: list[tuple[int, int]], budget: Budget
) -> Iterator[tuple[tuple[int, int], object]]:
    def collected() -> tuple[tuple[int, int], object] | None:
        return pool.collect(None if budget.left is None else budget.left + _GRACE_SECONDS)

    for trial in trials:
        if budget.spent:
            break
        pool.submit(_run, (*trial, budget), trial)
        if pool.pending >= pool.size and (done := collected()):
            yield done
    while done := collected():
        yield done


def _run(functions: list[Policy], trial: tuple[int, int, Budget]) -> object:
    seed, number, budget = trial
    timed = "time_limit" in inspect.signature(functions[number]).parameters
    return functions[number](seed, **({"time_limit": budget.left} if timed else {}))


def _checked_policies(policies: object) -> tuple[list[Hashable], list[Policy]]:
    if not isinstance(policies, Mapping) or not policies:
        raise SolverError(f"policies must be a dict of names and functions of a seed, not {policies!r}.")
    for name, function in policies.items():
        if not callable(function):
            raise SolverError(f"The policy {name!r} must be a function of a seed, not {function!r}.")
    return list(policies), list(policies.values())


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        check_count("seeds", seeds, 1)
        return list(range(seeds))
    listed = list(seeds)
    for seed in listed:
        check_count("A seed", seed, 0)
    if not listed or len(set(listed)) < len(listed):
        raise SolverError(f"seeds must hold at least one seed, and none twice, not {listed!r}.")
    return [int(seed) for seed in listed]


def _checked_measures(returned: object, policy: Hashable) -> dict[str, float]:
    if not isinstance(returned, Mapping | pd.Series) or not len(returned):
        raise SolverError(
            f"The policy {policy!r} must return a dict of numbers, such as {{'cost': log['cost'].sum()}}, "
            f"not this {type(returned).__name__}."
        )
    for name, value in returned.items():
        if name in ("seed", "policy"):
            raise SolverError(
                f"The policy {policy!r} returned {name!r}, which is a column of the runs. Rename it."
            )
        if not isinstance(value, numbers.Real | np.bool_):
            raise SolverError(f"The policy {policy!r} returned {value!r} for {name!r}, which is no number.")
    return {str(name): np.asarray(value).item() for name, value in returned.items()}
