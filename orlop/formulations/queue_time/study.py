"""The experiments of the thesis's chapter 2."""

from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.queue_time import experiments
from orlop.formulations.queue_time.control import Planner
from orlop.formulations.queue_time.inputs import read_inputs
from orlop.formulations.queue_time.runner import Runner
from orlop.formulations.queue_time.spec import printed, spec
from orlop.formulations.queue_time.trials import Optimised

DATA = Path(__file__).parent / "data"
_BENDERS_SECONDS = 0.5
# For each of the study's cases: the plant's cases (None for all), the minutes and the number of seeds.
_SIZES = {
    "short": (["LL", "LH", "HL", "HH"], 8_000, 3),
    "thesis": (None, 200_000, 5),
    "benders": (["HH"], 1_500, 1),
    "shares": (["HL"], 200_000, 1),
    "phase-step": (["LL", "HH"], 20_000, 1),
}
_EXPERIMENTS = {"shares": experiments.compare_shares, "phase-step": experiments.check_phase_steps}


def run(request: Request) -> Outcome:
    own = {"case": _cases(request.case), "minutes": _SIZES[request.case][1], "seeds": _SIZES[request.case][2]}
    inputs = read_inputs([DATA, own, *request.data])
    by_benders = request.case == "benders"
    if by_benders and (request.solver or request.threads or request.options):
        raise ol.SolverError(
            "The benders case has its own solver, ol.combinatorial_benders: leave out --solver, "
            "--threads and --option."
        )
    planner = Planner(inputs.interval, inputs.share, inputs.alpha, printed=by_benders, phase_steps=by_benders)
    limits = {"gap": request.gap, "step_time_limit": _BENDERS_SECONDS if by_benders else None}
    # The share was chosen on a seed that the comparison of policies does not report.
    seed = (6 if request.case == "shares" else 1) if request.seed is None else request.seed
    solver = None if by_benders else request.solver_or("highs")
    optimised = Optimised(next(iter(inputs.cases.values())), seed, planner, solver, limits)

    runner = Runner(request)
    tables = _EXPERIMENTS.get(request.case, experiments.compare_policies)(inputs, seed, optimised, runner)
    name, headline = next(iter(tables.items()))
    finished = len(tables.get("runs", headline)[["case", "seed"]].drop_duplicates())
    wanted = len(inputs.cases) * inputs.seeds
    summary: dict[str, Any] = {"status": "feasible" if finished else "unknown", "runs": finished}
    summary |= {"minutes": optimised.case.minutes, "share": inputs.share}
    summary |= {"interrupted": True} if runner.interrupted else {}
    notes = [f"Stopped after {finished} of {wanted} runs; the rest are left out."] * (finished < wanted)
    figures = {}
    if finished and "policy" in headline:
        from orlop.formulations.queue_time.chart import policies_figure

        figures[name] = policies_figure(headline)
    return Outcome(summary, tables, figures, printed if by_benders else spec, notes)


def copy(case: str) -> dict[str, Any]:
    _, minutes, seeds = _SIZES[case]
    settings = pd.read_csv(DATA / "settings.csv").assign(minutes=minutes, seeds=seeds)
    return {
        "spec.py": Path(__file__).with_name("spec.py"),
        "data/stage.csv": DATA / "stage.csv",
        "data/case.csv": _cases(case),
        "data/settings.csv": settings,
        "data/job.csv": pd.DataFrame({"job": range(1, 11)}),
    }


def _cases(case: str) -> pd.DataFrame:
    table, chosen = pd.read_csv(DATA / "case.csv"), _SIZES[case][0]
    return table if chosen is None else table[table["case"].isin(chosen)]


STUDY = Study(
    "queue-time",
    "Admission control in a flow shop with waiting limits",
    {
        "short": "the four policies in the four cases, for 8,000 minutes on three seeds",
        "thesis": "the four cases and three failure variants, for 200,000 minutes on five seeds",
        "benders": "the thesis's method, combinatorial Benders on the phase-step model, for 1,500 minutes",
        "shares": "the optimised policy with more or less of each waiting limit kept in reserve",
        "phase-step": "how often the phase-step reduction changes the first decisions",
    },
    run,
    copy,
)
