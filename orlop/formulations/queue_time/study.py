"""The experiments of the thesis's chapter 2."""

import time
from pathlib import Path
from typing import Any

import pandas as pd

import orlop as ol
from orlop.formulations.added import Added
from orlop.formulations.base import Outcome, Request, Study
from orlop.formulations.queue_time import experiments
from orlop.formulations.queue_time.control import Planner
from orlop.formulations.queue_time.inputs import read_inputs
from orlop.formulations.queue_time.spec import printed, spec
from orlop.formulations.queue_time.trials import Optimised

DATA = Path(__file__).parent / "data"
_BENDERS_SECONDS = 0.5
# For each of the study's cases: the plant's cases (None for all), the minutes and the number of seeds.
_SIZES = {
    "short": (["LL", "LH", "HL", "HH"], 8_000, 3),
    "thesis": (None, 200_000, 5),
    "benders": (["HH"], 1_500, 1),
    "shares": (["HL"], 50_000, 3),
    "phase-step": (["LL", "HH"], 20_000, 1),
}
_EXPERIMENTS = {"shares": experiments.compare_shares, "phase-step": experiments.check_phase_steps}


def run(request: Request) -> Outcome:
    began = time.monotonic()
    by_benders = request.case == "benders"
    if by_benders and (request.solver or request.threads or request.options):
        raise ol.SolverError(
            "The benders case has its own solver, ol.combinatorial_benders: leave out --solver, "
            "--threads and --option."
        )
    own = printed if by_benders else spec
    used = request.spec or own
    if ("works" in used.schema().fields) != by_benders:
        raise ol.SpecError(
            "The benders case runs the printed model, and the others the compact one. Copy this case."
        )
    sizes = {"case": _cases(request.case), **_settings(request.case)}
    inputs = read_inputs([DATA, sizes, *request.data], Added(used, own))
    planner = Planner(
        inputs.interval,
        inputs.share,
        inputs.alpha,
        by_benders,
        by_benders,
        edited=request.spec,
        added=inputs.added,
    )
    limits = {"gap": request.gap, "step_time_limit": _BENDERS_SECONDS if by_benders else None}
    # The default share was chosen on seeds that the comparison of policies does not report.
    seed = (6 if request.case == "shares" else 1) if request.seed is None else request.seed
    solver = None if by_benders else request.solver_or("highs")
    case = next(iter(inputs.cases.values()))
    optimised = Optimised(case, planner, solver, limits, request.spec.to_markdown() if request.spec else "")

    experiment = experiments.Experiment(inputs, seed, optimised, lambda: request.running(began))
    tables = _EXPERIMENTS.get(request.case, experiments.compare_policies)(experiment)
    finished = len(tables.get("runs", next(iter(tables.values())))[["case", "seed"]].drop_duplicates())
    wanted = len(inputs.cases) * inputs.seeds
    summary: dict[str, Any] = {"status": "feasible" if finished else "unknown", "runs": finished}
    summary |= {"minutes": case.minutes, "share": None if inputs.tune_share else inputs.share}
    summary |= {"interrupted": True} if experiment.interrupted else {}
    notes = [f"Stopped after {finished} of {wanted} runs; the rest are left out."] * (finished < wanted)
    if "runs" in tables and (failed := tables["runs"].get("no_plan", pd.Series()).sum()):
        notes.append(f"{failed:g} decisions found no plan, and kept the last; runs.csv counts them.")
    if request.checkpoint is not None and Path(request.checkpoint, "queue-time.jsonl").is_file():
        notes.append(
            "queue-time.jsonl holds runs of a policy that has since been corrected. They were made again."
        )
    figures = {}
    if finished and "runs" in tables:
        from orlop.formulations.queue_time.chart import policies_figure

        name = "shares" if "shares" in tables else "policies"
        figures[name] = policies_figure(tables[name])
        notes += experiments.verdicts(tables["runs"], inputs) if name == "policies" else []
    return Outcome(summary, tables, figures, used, notes)


def _settings(case: str) -> dict[str, int]:
    _, minutes, seeds = _SIZES[case]
    return {"minutes": minutes, "seeds": seeds, "tune_share": int(case == "thesis")}


def copy(case: str) -> dict[str, Any]:
    settings = pd.read_csv(DATA / "settings.csv").assign(**_settings(case))
    source = Path(__file__).with_name("spec.py").read_text(encoding="utf-8")
    return {
        "spec.py": source + "spec = printed\n" * (case == "benders"),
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
        "thesis": "the four cases and three failure variants, for 200,000 minutes on five seeds (35 minutes)",
        "benders": "the thesis's method, combinatorial Benders on the phase-step model, for 1,500 minutes",
        "shares": "scrap against throughput for every policy, over a range of its settings",
        "phase-step": "how often the phase-step reduction changes the first decisions",
    },
    run,
    copy,
    takes_spec=True,
)
