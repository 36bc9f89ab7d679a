"""`orlop pareto`: the trade-offs between a model's objectives."""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_model

if TYPE_CHECKING:
    from orlop.model.front import Front


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    group = parser.add_argument_group("the front")
    form = group.add_mutually_exclusive_group()
    form.add_argument(
        "--points", type=flags.at_least(2), metavar="N", help="levels of each later objective (8)"
    )
    form.add_argument(
        "--exact", action="store_true", help="the whole front, of objectives that move in steps"
    )
    group.add_argument("--objectives", nargs="+", metavar="NAME", help="those to trade, in order (all)")
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    grid = {} if args.points is None else {"points": args.points}
    model = flags.load_model(args)
    front = ol.epsilon_constraint(
        model, **grid, exact=args.exact, objectives=args.objectives, **flags.solving(args)
    )
    return from_front(front, {"solves": 0 if front.history is None else len(front.history)})


def from_front(front: "Front", summary: Mapping[str, Any]) -> Found:
    """The front, its holes and history, and each variable's values at every point."""
    from orlop.data.results.tables import safe_names

    tables = [("front", front.table), ("history", front.history)]
    tables += [("holes", front.holes)] if len(front.holes) else []
    tables = [(name, table) for name, table in (*tables, *_values(front).items()) if table is not None]
    names = safe_names([name for name, _ in tables], 60)

    def figures() -> dict[str, Any]:
        from orlop.report.plots.front import front_figure

        return {"front": front_figure(front)} if front.solutions else {}

    facts = {"status": front.status, "points": len(front.solutions), "complete": front.complete}
    return from_model(
        front.model,
        {**facts, **summary},
        tables={name: table for name, (_, table) in zip(names, tables, strict=True)},
        shown=["front", "holes"] if len(front.holes) else ["front"],
        figures=figures,
        notes=[front.message],
        interrupted=front.interrupted,
    )


def _values(front: "Front") -> dict[str, Any]:
    """The tables of all the solutions, stacked. `point` is the row of the front, from 0."""
    import pandas as pd

    from orlop.data.results.tables import solution_tables

    each = [solution_tables(solution) for solution in front.solutions]
    stacked = {}
    for name in each[0] if each else ():
        table = pd.concat([tables[name] for tables in each], keys=range(len(each)))
        heading = "front_point" if "point" in table.columns else "point"
        table.insert(0, heading, table.index.get_level_values(0), allow_duplicates=True)
        stacked[name] = table.reset_index(drop=True)
    return stacked
