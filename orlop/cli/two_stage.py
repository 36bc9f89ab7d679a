"""`orlop two-stage`."""

import argparse
import math
import warnings
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags, scenario_flags
from orlop.cli.found import Found, from_solution

if TYPE_CHECKING:
    from orlop.decomposition.two_stage.driver import TwoStage


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_first_stage(scenario_flags.add_scenarios(parser), required=True)
    parser.add_argument("--method", choices=["extensive", "benders", "hedging"], default="extensive")
    parser.add_argument(
        "--cvar-weight", type=flags.at_least(0.0), default=0.0, metavar="W", help="from 0 (the mean) to 1"
    )
    parser.add_argument(
        "--cvar-level",
        type=flags.at_least(0.0),
        default=0.95,
        metavar="ALPHA",
        help="CVaR is the mean of the worst 1 - ALPHA; by default 0.95",
    )
    parser.add_argument("--plan-only", action="store_true", help="skip the solves for EVPI and VSS")
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    scenarios, first_stage = scenario_flags.scenarios(args), scenario_flags.names(args.first_stage)
    model, risk = flags.load_model(args), {"cvar_weight": args.cvar_weight, "cvar_level": args.cvar_level}
    result = ol.two_stage(model, scenarios, first_stage, method=args.method, **risk, **flags.solving(args))
    table, solved = result.table, result.solution.point is not None
    summary: dict[str, Any] = {"evpi": None, "vss": None}
    if solved:
        summary |= {"mean": float(table["probability"] @ table["value"]), "cvar": result.cvar}
    plans, notes = {}, []
    if solved and not args.plan_only:
        if result.solution.interrupted or (args.time_limit is not None and result.status != "optimal"):
            notes.append("EVPI and VSS were not computed, since the solve was stopped.")
        else:
            plans = _compare(result, summary, notes)

    def figures() -> dict[str, Any]:
        from orlop.report.plots.scenarios import outcomes_figure

        values = {
            name.replace("_", " "): each for name, each in {"this plan": table["value"], **plans}.items()
        }
        return (
            {"outcomes": outcomes_figure(values, table["probability"], model.objective.name)}
            if solved
            else {}
        )

    tables = {"scenarios": table.assign(**plans).reset_index()}
    return from_solution(
        result.solution, summary=summary, tables=tables, shown=["scenarios"], figures=figures, notes=notes
    )


def _compare(result: "TwoStage", summary: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """The outcomes behind EVPI and VSS. Each goes in the summary, or the reason why not in the notes."""
    plans = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for key, column, values in (
            ("evpi", "foresight", "optima"),
            ("vss", "mean_plan", "mean_plan_values"),
        ):
            try:
                plans[column], summary[key] = getattr(result, values), getattr(result, key)
            except ol.OrlopError as error:
                notes.append(str(error))
            except KeyboardInterrupt:
                notes.append(f"Interrupted before the {key.upper()} was known.")
                break
    notes += [str(each.message) for each in caught]
    if summary["evpi"] == math.inf:
        notes.append("The EVPI is infinite: a scenario that is known beforehand is unbounded.")
    if summary["vss"] == math.inf:
        notes.append("The VSS is infinite: the plan for the mean data is infeasible in some scenario.")
    return plans
