"""The comparisons that the study's cases make, each as tables."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.queue_time.inputs import Inputs
from orlop.formulations.queue_time.rules import Fifo, ReactionChain, Threshold
from orlop.formulations.queue_time.trials import Dispatched, Optimised, PhaseStepCheck, Tuning

_SHARES, _THRESHOLDS, _CHAINS = (
    (0.02, 0.04, 0.08, 0.15, 0.3, 1.0),
    (7, 8, 9, 11, 14),
    (0.2, 0.3, 0.4, 0.6, 1.0),
)
_MEASURES = ["scrap", "scrap_ci", "throughput", "throughput_ci"]


@dataclass
class Experiment:
    """`running` gives the driver's keywords, with the time that is left."""

    inputs: Inputs
    first_seed: int
    optimised: Optimised
    running: Callable[[], dict[str, Any]]
    interrupted: bool = False

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.inputs.seeds)

    def runs(
        self, policies: Mapping[Hashable, Any], seeds: Iterable[int], key: str = "policy"
    ) -> pd.DataFrame:
        """A row for each seed and each (case, policy)."""
        if self.interrupted or not policies:
            return pd.DataFrame(columns=["case", "seed", key])
        found = ol.compare_policies(policies, seeds, **self.running())
        self.interrupted = found.interrupted
        keys = pd.DataFrame(list(found.runs["policy"]), columns=["case", key])
        keys.insert(1, "seed", found.runs["seed"])
        return keys.join(found.runs.drop(columns=["seed", "policy"]))


def compare_policies(experiment: Experiment) -> dict[str, pd.DataFrame]:
    """The four policies on the same seeds. They are tuned on the seeds that come after those."""
    inputs = experiment.inputs
    plans = {name: replace(experiment.optimised, case=case) for name, case in inputs.cases.items()}
    tunings: dict[Hashable, Any] = {
        (name, "tuning"): Tuning(plan.case, inputs.kept_throughput, plan if inputs.tune_share else None)
        for name, plan in plans.items()
    }
    tuned = experiment.runs(tunings, [experiment.seeds.stop]).drop(columns=["seed", "policy"])
    policies: dict[Hashable, Any] = {}
    for settings in tuned.to_dict("records"):
        name, case = settings["case"], inputs.cases[settings["case"]]
        policies |= {
            (name, "optimised"): plans[name].with_share(settings.get("share", inputs.share)),
            (name, "fifo"): Dispatched(case, Fifo()),
            (name, "threshold"): Dispatched(case, Threshold(settings["threshold"])),
            (name, "reaction-chain"): Dispatched(case, ReactionChain(settings["reaction_chain"])),
        }
    runs = experiment.runs(policies, experiment.seeds)
    return {"overview": overview(runs), "policies": summarise(runs), "runs": runs, "tuning": tuned}


def compare_shares(experiment: Experiment) -> dict[str, pd.DataFrame]:
    """Every policy over a range of its settings."""
    policies: dict[Hashable, Any] = {}
    for name, case in experiment.inputs.cases.items():
        plan = replace(experiment.optimised, case=case)
        policies |= {(name, f"share {share:g}"): plan.with_share(share) for share in _SHARES}
        policies[name, "fifo"] = Dispatched(case, Fifo())
        policies |= {(name, f"threshold {jobs}"): Dispatched(case, Threshold(jobs)) for jobs in _THRESHOLDS}
        policies |= {
            (name, f"reaction-chain {each:g}"): Dispatched(case, ReactionChain(each)) for each in _CHAINS
        }
    runs = experiment.runs(policies, experiment.seeds)
    return {"overview": overview(runs, "fifo"), "shares": summarise(runs), "runs": runs}


def check_phase_steps(experiment: Experiment) -> dict[str, pd.DataFrame]:
    """How often the phase-step reduction changes the next starts, with full limits and with a share."""
    plan = experiment.optimised
    checks: dict[Hashable, Any] = {
        (name, share): PhaseStepCheck(
            case, plan.with_share(share).planner, plan.solver or "highs", plan.formulation
        )
        for name, case in experiment.inputs.cases.items()
        for share in (1.0, experiment.inputs.share)
    }
    return {"phase_steps": experiment.runs(checks, experiment.seeds, "share")}


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over the seeds, each with half its 95% interval. The comparisons with FIFO pair the seeds."""

    def table(compared: ol.Comparison) -> pd.DataFrame:
        ratios = compared.against("fifo", relative=True)[_MEASURES]
        names = ["scrap_of_fifo", "scrap_of_fifo_ci", "throughput_of_fifo", "throughput_of_fifo_ci"]
        return compared.table[_MEASURES].join(ratios.set_axis(names, axis=1)).round(4)

    return _by_case(runs, table)


def overview(runs: pd.DataFrame, baseline: str = "optimised") -> pd.DataFrame:
    def table(compared: ol.Comparison) -> pd.DataFrame:
        def text(means: pd.DataFrame, name: str, sign: str = "") -> list[str]:
            pairs = zip(means[name], means[f"{name}_ci"], strict=True)
            return [f"{mean:{sign}.1f}" + ("" if pd.isna(ci) else f" ± {ci:.1f}") for mean, ci in pairs]

        columns = {
            "scrapped [jobs]": text(compared.table, "scrap"),
            f"over {baseline} [jobs]": text(compared.against(baseline), "scrap", "+"),
            "finished [jobs]": text(compared.table, "throughput"),
        }
        return pd.DataFrame(columns, compared.table.index)

    return _by_case(runs, table)


def verdicts(runs: pd.DataFrame, inputs: Inputs) -> list[str]:
    """What each case is, and which policy scraps least in it, if the seeds can tell."""
    lines = []
    for name, own in runs.groupby("case", sort=False):
        case, best = inputs.cases[name], ol.Comparison(own).best("scrap")
        limits = f"the shortest limit {min(stage.limit for stage in case.stages):g} min"
        verdict = f"{best} scraps least" if best else "no policy scraps least beyond the noise"
        lines.append(f"{name} ({case.jobs_a_day:g} jobs a day, {limits}): {verdict}.")
    return lines


def _by_case(runs: pd.DataFrame, table: Callable[[ol.Comparison], pd.DataFrame]) -> pd.DataFrame:
    if runs.empty:
        return pd.DataFrame(columns=["case", "policy", "scrap", "throughput"])
    tables = {
        case: table(ol.Comparison(own.drop(columns="case"))) for case, own in runs.groupby("case", sort=False)
    }
    return pd.concat(tables, names=["case"]).reset_index()
