"""`orlop solve`."""

import argparse
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags, softening
from orlop.cli.found import Found, from_solution

if TYPE_CHECKING:
    from orlop.model.solution import Solution

# The search for a conflict is an extra, and must not hold up the answer for long unless asked to.
_CONFLICT_SECONDS = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    group = flags.add_solving(parser)
    group.add_argument("--objective", metavar="NAME", help="the one to optimise, by default the first")
    softening.configure(group)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.model.front import Front

    model = flags.load_model(args)
    started = time.perf_counter()
    result: Solution | Front
    if args.soften:
        aimed = model if args.objective is None else model.aimed_at(args.objective)
        result = softening.solve(aimed, args.soften, **flags.solving(args))
    else:
        result = ol.solve(model, objective=args.objective, **flags.solving(args))
    seconds = time.perf_counter() - started
    facts = {"solver": args.solver, **model.size._asdict(), "seconds": round(seconds, 3)}
    if isinstance(result, Front):
        from orlop.cli.pareto import from_front

        return from_front(result, facts)
    facts = {"goal": f"{result.model.objective.sense} {result.model.objective.name}", **facts}
    tables, notes = _what_limits(result, sensitivity=args.report is not None)
    found = from_solution(
        result,
        summary=facts,
        tables=tables,
        notes=notes,
        shown=["broken"] * ("broken" in tables),
        figures=lambda: _figures(result) if args.report else {},
    )
    if result.status == "infeasible":
        left = _CONFLICT_SECONDS if args.time_limit is None else max(args.time_limit - seconds, 0.0)
        return _with_conflict(found, result.model, flags.solver(args), left)
    return found


def _what_limits(solution: "Solution", sensitivity: bool) -> tuple[dict[str, Any], list[str]]:
    from orlop.report.sensitivity import MOST_RANGED, broken_table, sensitivity_tables

    tables, notes = {}, []
    if solution.point is not None and len(broken := broken_table(solution)):
        tables["broken"] = broken
        notes.append(f"The plan breaks {len(broken):,} soft row{'s' * (len(broken) > 1)}.")
    if sensitivity and solution.duals is not None:
        try:
            ranged = sensitivity_tables(solution)
        except (ol.SolverError, KeyboardInterrupt) as error:
            return tables, [*notes, f"The report has no ranges. {error}".strip()]
        tables |= {name: table for name, table in ranged.items() if len(table)}
        if solution.model.focused().nonlinearity:
            notes.append("The report has prices and no ranges, since the model is not linear.")
        elif any(len(table) > MOST_RANGED for table in ranged.values()):
            notes.append(f"Tables of over {MOST_RANGED:,} rows have no ranges: ask solution.ranging(name).")
    return tables, notes


def _figures(solution: "Solution") -> dict[str, Any]:
    from orlop.report.plots.convergence import convergence_figure
    from orlop.report.plots.values import value_figures

    figures = {} if solution.point is None else value_figures(solution)
    if solution.history is not None and "by" in solution.history and len(solution.history):
        figures = {"convergence": convergence_figure(solution), **figures}
    return figures


def _with_conflict(found: Found, model: "ol.Model", solver: "ol.Solver", seconds: float) -> Found:
    from orlop.model.blocks import label_text

    try:
        conflict = ol.explain_infeasible(model, solver, time_limit=seconds)
    except (ol.OrlopError, KeyboardInterrupt) as error:
        return replace(found, notes=[*found.notes, f"No conflict was found. {error}".strip()])
    labels = [", ".join(map(label_text, each)) for each in conflict.table["labels"]]
    tables = {**found.tables, "conflict": conflict.table.assign(labels=labels)}
    opening = str(conflict).partition("\n")[0].removesuffix(":")
    notes = [*found.notes, f"{opening}.", *conflict.overview()]
    if not (conflict.table["kind"] == "bound").all():
        notes.append("--soften finds the plan that breaks the constraints least.")
    return replace(found, tables=tables, shown=["conflict"], notes=notes)
