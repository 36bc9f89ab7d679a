"""`orlop surrogate`."""

import argparse
from pathlib import Path
from typing import Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_model, from_solution
from orlop.errors import DataError

_SETTINGS = ("surrogate", "budget", "design", "initial", "validation", "refine", "batch", "tolerance")


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_spec(parser)
    flags.add_data(parser)
    group = parser.add_argument_group("surrogate search")
    count = {"type": flags.at_least(1), "metavar": "N"}
    options: dict[str, dict[str, Any]] = {
        "budget": {**count, "help": "the most true runs (100)"},
        "surrogate": {"choices": ("gaussian_process", "forest", "network")},
        "design": {"choices": ("latin", "factorial", "random"), "help": "of the first sample"},
        "initial": {**count, "help": "runs in the first sample"},
        "validation": {**count, "type": flags.at_least(0), "help": "runs that test the first surrogate"},
        "refine": {"choices": ("best", "outliers"), "help": "the rule that picks the next runs"},
        "batch": {**count, "help": "runs in each round"},
        "tolerance": {
            "type": flags.at_least(0.0),
            "metavar": "FRACTION",
            "help": "stop at this surrogate error",
        },
        "timeout": {"type": flags.at_least(0.0), "metavar": "SECONDS", "help": "for each true run"},
        "seed": {**count, "type": flags.at_least(0), "help": "for its random numbers"},
    }
    for name, keywords in options.items():
        group.add_argument(f"--{name}", **keywords)
    group.add_argument(
        "--runs",
        type=Path,
        metavar="FILE.csv",
        help="your finished runs: simulate none, and write next_runs.csv",
    )
    flags.add_solving(parser, solver=None)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    if args.threads is not None:
        raise DataError("A search takes no --threads. --workers makes its runs in parallel.")
    model = flags.load_model(args)
    given = {name: getattr(args, name) for name in (*_SETTINGS, "timeout", "seed", "solver")}
    given["options"] = dict(args.option) or None
    keywords = {name: value for name, value in given.items() if value is not None}
    if args.runs is not None:
        return _ask_and_tell(model, args, keywords)
    found = ol.surrogate_search(model, **keywords, **flags.running(args))
    assert found.history is not None
    summary, tables = {"runs": len(found.history)}, {"accuracy": found.accuracy}
    if isinstance(found, ol.Solution):
        return from_solution(found, summary=summary, tables=tables)
    return from_model(
        model,
        {"status": found.status, "points": len(found.solutions), **summary},
        tables={
            "front": found.table.reset_index(names="point"),
            **tables,
            "history": found.history.reset_index(),
        },
        shown=["front"],
        notes=[found.message, "history.csv has the variables of every run, those of the front among them."],
        interrupted=found.interrupted,
    )


def _ask_and_tell(model: "ol.Model", args: argparse.Namespace, keywords: dict[str, Any]) -> Found:
    """The file is the campaign's entire state: each call tells a new search all of its runs."""
    from orlop.search.surrogate.tables import runs_in

    if args.timeout is not None or args.checkpoint is not None:
        raise DataError("With --runs nothing is simulated, so there is no --timeout and no --checkpoint.")
    search, runs = ol.SurrogateSearch(model, **keywords), runs_in(args.runs, flags.reading(args))
    if len(runs):
        search.tell(runs)
    asked, found = search.ask(), search.result()
    outputs = [model.columns.blocks.describe(k) for box in search._problem.boxes for k in box.outputs]
    tables = {"next_runs": asked.assign(**dict.fromkeys(outputs)), "accuracy": found.accuracy}
    assert found.history is not None
    tables["history"] = found.history.reset_index()
    advice = (
        f"Make the {len(asked)} runs of next_runs.csv, fill in their outputs, and add them to {args.runs}."
    )
    best = (
        {"objective": found.objective} if isinstance(found, ol.Solution) else {"points": len(found.solutions)}
    )
    summary = {"status": found.status if len(runs) else "waiting", **best, "runs": len(runs)}
    notes = [advice] if len(asked) else []
    return from_model(
        model, {**summary, "runs_to_make": len(asked)}, tables=tables, shown=["next_runs"], notes=notes
    )
