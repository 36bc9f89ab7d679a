"""`orlop check`: compile a model without solving it."""

import argparse
from typing import TYPE_CHECKING

from orlop.cli import flags
from orlop.cli.found import Found, from_model
from orlop.errors import FormError

if TYPE_CHECKING:
    from orlop.model.model import Model


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    import pandas as pd

    from orlop.cli.ranges import widest_range
    from orlop.model.display import block_tables

    model = flags.load_model(args)
    summary = {"status": "valid", **model.size._asdict(), "integers": int(model.columns.integer.sum())}
    tables, notes = block_tables(model), _warnings(model)
    if dataset := getattr(model.source, "dataset", None):
        lines = [line._asdict() for line in dataset.account if not line.place.startswith("data[")]
        tables = {**tables, "data": pd.DataFrame(lines)} if lines else tables
    try:
        facts, remarks = widest_range(model.focused().linearized(terms=True))
    except FormError as error:
        notes.append(str(error))
        facts, remarks = widest_range(model)
    return from_model(model, summary | facts, tables=tables, shown=list(tables), notes=notes + remarks)


def _warnings(model: "Model") -> list[str]:
    """What is allowed, but is more often a mistake."""
    blocks = [*model.columns.blocks, *model.rows.blocks, *model.implications.rows.blocks]
    notes = [
        f"{each.name} is empty with this data." for each in blocks if not each.size and each.role != "helper"
    ]
    if not model.objectives:
        notes.append("There is no objective, so any feasible point is optimal.")
    return notes
