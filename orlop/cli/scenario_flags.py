"""The flags of the commands that decide under uncertainty."""

import argparse
from pathlib import Path
from typing import Any

import orlop as ol
from orlop.cli import flags
from orlop.errors import DataError


def add_scenarios(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The spec and its data, and what `scenarios` reads."""
    flags.add_spec(parser)
    flags.add_data(parser)
    group = parser.add_argument_group("scenarios")
    group.add_argument(
        "--scenarios",
        type=Path,
        metavar="PATH",
        help="tables with a scenario column, a folder with an entry for each scenario, or a data file",
    )
    group.add_argument("--low", type=Path, metavar="PATH", help="instead: the low ends of intervals")
    group.add_argument("--high", type=Path, metavar="PATH", help="and their high ends")
    return group


def add_first_stage(group: argparse._ArgumentGroup, *, required: bool) -> None:
    add_names(group, "--first-stage", "the variables that are decided before the scenario is known", required)


def add_names(group: argparse._ArgumentGroup, flag: str, purpose: str, required: bool = False) -> None:
    """A flag that `names` reads: its names are apart by spaces or commas."""
    group.add_argument(
        flag,
        type=lambda text: [name.strip() for name in text.split(",")],
        nargs="+",
        action="extend",
        required=required,
        metavar="NAME",
        help=purpose,
    )


def scenarios(args: argparse.Namespace) -> Any:
    ends = [end for end in (args.low, args.high) if end is not None]
    if len(ends) != (2 if args.scenarios is None else 0):
        raise DataError("Give either --scenarios PATH, or both --low PATH and --high PATH.")
    return ol.intervals(*ends) if ends else args.scenarios


def names(given: list[list[str]] | None) -> Any:
    return given and [name for word in given for name in word]
