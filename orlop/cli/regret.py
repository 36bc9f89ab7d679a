"""`orlop regret`."""

import argparse
import time
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags, scenario_flags
from orlop.cli.found import Found, from_solution

if TYPE_CHECKING:
    from orlop.decomposition.minmax_regret.driver import Regret

# Each rival costs a solve in every scenario.
_MOST_RIVALS = 12


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_first_stage(scenario_flags.add_scenarios(parser), required=False)
    parser.add_argument("--relative", action="store_true", help="divide each regret by its optimum")
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    scenarios, first_stage = scenario_flags.scenarios(args), scenario_flags.names(args.first_stage)
    model, keywords, begun = flags.load_model(args), flags.solving(args), time.monotonic()
    result = ol.minmax_regret(model, scenarios, first_stage, args.relative, **keywords)
    summary = {
        "regret": result.regret,
        "relative": args.relative,
        "estimate": result.estimate,
        "worst_scenario": None if result.regret is None else str(result.table["regret"].idxmax()),
    }
    tables, scores = {"scenarios": result.table.reset_index()}, None
    if result.regret is not None and (args.out or args.report):
        keywords.pop("checkpoint", None)
        if args.time_limit is not None:
            keywords["time_limit"] = max(args.time_limit - (time.monotonic() - begun), 0.0)
        scores = _scores(model, result, first_stage, args.relative, keywords)
        tables["scores"] = scores.reset_index()

    def figures() -> dict[str, Any]:
        from orlop.report.plots.scenarios import regret_figure

        return {} if scores is None else {"regret": regret_figure(scores, args.relative)}

    return from_solution(
        result.solution, summary=summary, tables=tables, shown=["scenarios"], figures=figures
    )


def _scores(model: "ol.Model", result: "Regret", first_stage: Any, relative: bool, keywords: Any) -> Any:
    """In every scenario: the robust decision, and the best ones for those where it has most regret."""
    import pandas as pd

    worst = set(result.table["regret"].nlargest(_MOST_RIVALS).index)
    rivals = {f"best for {name}": each for name, each in result.optima.items() if name in worst}
    robust = pd.concat({"robust": result.table.assign(status=result.status)}, names=["decision"])
    if not result.solution.interrupted:
        try:
            others = ol.score_decisions(
                model, result.scenarios, rivals, first_stage, relative, optima=result.optima, **keywords
            )
            return pd.concat([robust[others.columns], others])
        except KeyboardInterrupt:
            pass  # The decision itself is found, and must not be lost.
    return robust
