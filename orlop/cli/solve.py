"""`orlop solve`."""

import argparse
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_solution

if TYPE_CHECKING:
    from orlop.model.solution import Solution

# The search for a conflict is an extra, and must not hold up the answer for long unless asked to.
_CONFLICT_SECONDS = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    group = flags.add_solving(parser)
    group.add_argument("--objective", metavar="NAME", help="the one to optimise, by default the first")
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.model.front import Front

    model = flags.load_model(args)
    started = time.perf_counter()
    result: Solution | Front = ol.solve(model, objective=args.objective, **flags.solving(args))
    seconds = time.perf_counter() - started
    facts = {"solver": args.solver, **model.size._asdict(), "seconds": round(seconds, 3)}
    if isinstance(result, Front):
        from orlop.cli.pareto import from_front

        return from_front(result, facts)
    facts = {"goal": f"{result.model.objective.sense} {result.model.objective.name}", **facts}
    found = from_solution(result, summary=facts, figures=lambda: _figures(result) if args.report else {})
    if result.status == "infeasible":
        left = _CONFLICT_SECONDS if args.time_limit is None else max(args.time_limit - seconds, 0.0)
        return _with_conflict(found, model, flags.solver(args), left)
    return found


def _figures(solution: "Solution") -> dict[str, Any]:
    from orlop.report.plots.values import value_figures

    return {} if solution.point is None else value_figures(solution)


def _with_conflict(found: Found, model: "ol.Model", solver: "ol.Solver", seconds: float) -> Found:
    from orlop.model.blocks import label_text

    try:
        conflict = ol.explain_infeasible(model, solver, time_limit=seconds)
    except (ol.OrlopError, KeyboardInterrupt) as error:
        return replace(found, notes=[*found.notes, f"No conflict was found. {error}".strip()])
    labels = [", ".join(map(label_text, each)) for each in conflict.table["labels"]]
    tables = {**found.tables, "conflict": conflict.table.assign(labels=labels)}
    opening = str(conflict).partition("\n")[0].removesuffix(":")
    return replace(found, tables=tables, shown=["conflict"], notes=[*found.notes, f"{opening}."])
