"""The comparisons that the study's cases make, each as tables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from orlop.formulations.queue_time.inputs import Inputs
from orlop.formulations.queue_time.rules import Fifo, ReactionChain, Threshold
from orlop.formulations.queue_time.runner import Runner, Trial
from orlop.formulations.queue_time.trials import Dispatched, Optimised, PhaseStepCheck, Tuning

POLICIES = ("optimised", "fifo", "threshold", "reaction-chain")
TUNING_SEEDS = 3
SHARES = (1.0, 0.2, 0.15, 0.1)


def compare_policies(
    inputs: Inputs, seed: int, optimised: Optimised, runner: Runner
) -> dict[str, pd.DataFrame]:
    """The four policies on the same seeds. The rules are tuned on the seeds that come after those."""
    seeds = range(seed, seed + inputs.seeds)
    others = range(seeds.stop, seeds.stop + TUNING_SEEDS)
    tunings = runner.run(
        [Tuning(case, others, inputs.kept_throughput) for case in inputs.cases.values()], "tuning"
    )
    tuned = {name: found for name, found in zip(inputs.cases, tunings, strict=True) if found is not None}
    trials: dict[tuple[Any, ...], Trial] = {}
    for each, name in product(seeds, tuned):
        case, settings = inputs.cases[name], tuned[name]
        rules = (Fifo(), Threshold(settings["threshold"]), ReactionChain(settings["reaction_chain"]))
        four: tuple[Trial, ...] = (
            replace(optimised, case=case, seed=each),
            *(Dispatched(case, each, rule) for rule in rules),
        )
        trials |= {(name, each, policy): trial for policy, trial in zip(POLICIES, four, strict=True)}
    runs = _table(trials, ["case", "seed", "policy"], runner)
    # Only runs that all four policies finished are on common random numbers.
    runs = runs[runs.groupby(["case", "seed"])["policy"].transform("size") == len(POLICIES)]
    settings_table = pd.DataFrame([{"case": name, **found} for name, found in tuned.items()])
    return {"policies": summarise(runs), "runs": runs, "tuning": settings_table}


def compare_shares(
    inputs: Inputs, seed: int, optimised: Optimised, runner: Runner
) -> dict[str, pd.DataFrame]:
    """The optimised policy with each share of the limits, beside FIFO."""
    trials: dict[tuple[Any, ...], Trial] = {}
    for each, (name, case) in product(range(seed, seed + inputs.seeds), inputs.cases.items()):
        trials[name, each, "fifo"] = Dispatched(case, each, Fifo())
        for share in SHARES:
            planner = replace(optimised.planner, share=share)
            trials[name, each, f"share {share:g}"] = replace(optimised, case=case, seed=each, planner=planner)
    runs = _table(trials, ["case", "seed", "policy"], runner)
    runs = runs[runs.groupby(["case", "seed"])["policy"].transform("size") == len(SHARES) + 1]
    return {"shares": summarise(runs), "runs": runs}


def check_phase_steps(
    inputs: Inputs, seed: int, optimised: Optimised, runner: Runner
) -> dict[str, pd.DataFrame]:
    """How often the phase-step reduction changes the next starts, with full limits and with a share."""
    trials: dict[tuple[Any, ...], Trial] = {
        (name, each, share): PhaseStepCheck(
            case, each, replace(optimised.planner, share=share), optimised.solver or "highs"
        )
        for each, (name, case), share in product(
            range(seed, seed + inputs.seeds), inputs.cases.items(), (1.0, inputs.share)
        )
    }
    return {"phase_steps": _table(trials, ["case", "seed", "share"], runner)}


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over the seeds, each with half its 95% interval. The comparisons with FIFO pair the seeds."""
    rows = []
    for (case, policy), own in runs.groupby(["case", "policy"], sort=False):
        base = runs[(runs["case"] == case) & (runs["policy"] == "fifo")]
        row = {"case": case, "policy": policy}
        for name in ("scrap", "throughput"):
            row |= {name: own[name].mean(), f"{name}_ci": _half_width(own[name].to_numpy(float))}
        for name in ("scrap", "throughput"):
            ratio, half_width = _ratio(own[name].to_numpy(float), base[name].to_numpy(float))
            row |= {f"{name}_of_fifo": ratio, f"{name}_of_fifo_ci": half_width}
        rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else ["case", "policy", "scrap", "throughput"]).round(4)


def _table(trials: dict[tuple[Any, ...], Trial], keys: Sequence[str], runner: Runner) -> pd.DataFrame:
    results = runner.run(list(trials.values()), "runs")
    rows = [
        {**dict(zip(keys, key, strict=True)), **found}
        for key, found in zip(trials, results, strict=True)
        if found
    ]
    return pd.DataFrame(rows, columns=None if rows else keys)


def _half_width(values: Any) -> float:
    """By Student's t."""
    count = len(values)
    return (
        float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count))
        if count > 1
        else np.nan
    )


def _ratio(own: Any, base: Any) -> tuple[float, float]:
    """A ratio of means and half its interval, by the delta method."""
    if not base.any():
        return np.nan, np.nan
    ratio = own.mean() / base.mean()
    return ratio, _half_width(own - ratio * base) / base.mean()
