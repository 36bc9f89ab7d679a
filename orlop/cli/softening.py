"""`orlop solve --soften`: let constraints give way, so that an infeasible model has a plan."""

import argparse
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import orlop as ol

if TYPE_CHECKING:
    from orlop.model.solution import Solution

_EVERY = ("", None)


def configure(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--soften",
        type=_priced,
        nargs="?",
        const=_EVERY,
        action="append",
        default=[],
        metavar="NAME[=PRICE]",
        help="let a constraint be broken, at a price for each unit or else as little as can be; "
        "repeat it for more, or give no name for all",
    )


def _priced(text: str) -> tuple[str, float | None]:
    name, equals, price = text.rpartition("=")
    if not equals:
        return text, None
    try:
        if name and 0 <= float(price) < math.inf:
            return name, float(price)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME, or NAME=PRICE with a price of 0 or more")


def solve(model: "ol.Model", given: list[tuple[str, float | None]], **solving: Any) -> "Solution":
    """Rows with no price give first of all the least in sum that they can. The objective comes second."""
    import numpy as np

    from orlop.model import soft
    from orlop.model.parts import Objective
    from orlop.model.solution import checked_solution

    prices = {name: price for name, price in given if name}
    if _EVERY in given:
        hard = (each.name for each in soft.constraints(model) if not soft.is_soft(model, each.name))
        prices = dict.fromkeys(hard) | prices
    model = model.soften({name: price or 0.0 for name, price in prices.items()})
    blocks = model.columns.blocks
    unpriced = np.repeat(
        [prices.get(each.origin or "", 0) is None for each in blocks], np.diff(blocks.starts)
    )
    unpriced &= soft.violation_columns(model)
    if not unpriced.any():
        return ol.solve(model, **solving)
    total = Objective("total of violations", "minimize", unpriced.astype(float))
    ranked = replace(model, objectives=(total, *model.objectives))
    if len(model.implications) and len(model.big_m.unbounded):
        # A big-M may have rested on a row that is now soft. No violation exceeds the total of any one plan.
        columns = model.columns
        nearest = np.clip(0.0, columns.lower, columns.upper)
        plain = checked_solution(
            ranked, np.where(columns.integer, np.sign(nearest) * np.ceil(abs(nearest)), nearest)
        )
        if plain.status == "feasible":
            upper = np.where(unpriced, plain.objective or 0.0, columns.upper)
            ranked = replace(ranked, columns=replace(columns, upper=upper))
    found = ol.lexicographic(ranked, [total.name, model.objective.name], **solving)
    return replace(found, model=model, bound=None, history=None)
