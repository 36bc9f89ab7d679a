"""`orlop structure`: the blocks of a model along each of its sets."""

import argparse
from typing import Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_model

_MOST_DRAWN = 8


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    model = flags.load_model(args)
    found = ol.structure(model)

    def figures() -> dict[str, Any]:
        return {f"matrix by {name}": found.figure(name) for name in found.table.index[:_MOST_DRAWN]}

    return from_model(
        model,
        {**model.size._asdict(), "integers": int(model.columns.integer.sum())},
        tables={"structure": found.table.reset_index()},
        shown=["structure"],
        figures=figures,
        notes=[] if len(found.table) else [repr(found)],
    )
