"""Rows of totals, which would pass for members of a set that is taken from a table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.cells.numbers import blanks, numbers
from orlop.data.origin import Cells, shown
from orlop.errors import DataError

_PLAINLY = re.compile(
    r"\W*(?:(?:grand|sub)[ _-]?)?(?:totals?|sum|summe|gesamt|totaal|totale|totalt)\W*", re.I
)
_PERHAPS = re.compile(r"(?<![a-z])(?:(?:sub)?total[set]?|sum|summe|gesamt|totaal|all|overall)(?![a-z])", re.I)


def is_total(label: Any) -> bool:
    return isinstance(label, str) and _PLAINLY.fullmatch(label) is not None


def suspects(labels: Cells) -> list[int]:
    items = np.asarray(labels.items)
    if labels.codes is not None or items.dtype != object:
        return []
    text = "".join(items if pd.api.types.infer_dtype(items) == "string" else map(str, items)).lower()
    if not any(word in text for word in ("tota", "sum", "gesamt", "all")):
        return []
    return [k for k, label in enumerate(items) if isinstance(label, str) and _PERHAPS.search(label)]


def refuse_totals(labels: Cells, values: Cells, entries: list[int]) -> None:
    """Refuse one of these rows if it holds the sum of the others, or of those since the last such row."""
    filled = np.flatnonzero(~blanks(values))
    amounts = np.zeros(len(values))
    try:
        amounts[filled] = numbers(values.take(filled), "")
    except DataError:
        return
    parts = amounts.copy()
    parts[entries] = 0
    for before, entry in zip([-1, *entries], entries, strict=False):
        for some in (parts, parts[before + 1 : entry]):
            plain = is_total(labels[entry])
            # The parts may have been rounded after they were added.
            slack = min(0.5 * (len(some) + 1), 0.05 * abs(amounts[entry])) + 1e-3 * abs(amounts[entry])
            adds_up = np.isfinite(amounts[entry]) and abs(some.sum() - amounts[entry]) <= slack
            if amounts[entry] and adds_up and (plain or np.count_nonzero(some) > 1):
                raise labels.error(
                    entry, f"{shown(labels[entry])} is a row of totals, which is not data. Remove it."
                )
