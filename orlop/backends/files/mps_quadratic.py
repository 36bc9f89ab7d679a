"""The quadratic sections of an MPS file."""

import numpy as np
import pandas as pd

from orlop.backends.files.listing import Numbering
from orlop.backends.files.mps_cards import QUADRATIC, Cards
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.files.words import refuse
from orlop.backends.nonlinear.program import Products
from orlop.model.arrays import Floats, Ints


def mps_products(
    cards: Cards, rows: Numbering, columns: Numbering, goal: int | None
) -> tuple[Products, Ints]:
    """The products of all the quadratic sections, whose headers are among the cards, and the line of each.

    QUADOBJ and QSECTION list one triangle of ½ x'Qx, QMATRIX all of it, and QCMATRIX all of x'Qx.
    """
    vocabulary = cards.vocabulary
    is_header = vocabulary.matches(*QUADRATIC)[cards.word(0)] & (cards.sizes <= 2)
    refuse(~is_header[:1], cards.lines, "expected at most a row's name after the section's")
    headers, entries = cards.take(is_header), cards.take(~is_header)
    triangle, whole, unhalved = (
        vocabulary.matches(*names)[headers.word(0)]
        for names in (("QUADOBJ", "QSECTION"), ["QMATRIX"], ["QCMATRIX"])
    )
    named = (headers.sizes == 2) & ~vocabulary.matches("QUADOBJ", "QMATRIX")[headers.word(0)]
    own = np.where(named, rows.find(headers.word(1)), OBJECTIVE)
    refuse(named & (own < 0), headers.lines, lambda k: f"the row {headers.text(k, 1)!r} is not in ROWS")
    own[own == goal] = OBJECTIVE
    refuse(unhalved & (own == OBJECTIVE), headers.lines, "expected a constraint's name after QCMATRIX")
    refuse(pd.Index(own).duplicated(), headers.lines, "this is a second quadratic section for the same row")

    refuse((entries.sizes != 3) & (entries.sizes != 5), entries.lines, "expected two columns and a number")
    pairs, owners = entries.after(1).pairs()
    section, sides = (np.cumsum(is_header) - 1)[~is_header][owners], (entries.take(owners), pairs)
    first, second = (_known(each, columns) for each in sides)
    values = pairs.numbers(1)
    refuse(np.isinf(values), pairs.lines, "a coefficient is not finite")

    def pair(k: int) -> str:
        return f"{sides[0].text(k)!r} and {sides[1].text(k)!r}"

    above, below = _in_each_triangle(section, first, second, values)
    refuse(
        triangle[section] & (above != 0) & (below != 0),
        pairs.lines,
        lambda k: f"{pair(k)} are listed in both orders, and solvers disagree on that: keep one triangle",
    )
    with np.errstate(all="ignore"):
        uneven = np.abs(above - below) > 1e-9 * np.abs(above)
    refuse(
        whole[section] & uneven,
        pairs.lines,
        lambda k: f"QMATRIX needs {pair(k)} in both orders, with one value: for one triangle, use QUADOBJ",
    )
    halved = whole[section] | (triangle[section] & (first == second))
    return Products(own[section], first, second, np.where(halved, values / 2, values)), pairs.lines


def _known(cards: Cards, columns: Numbering) -> Ints:
    found = columns.find(cards.word(0))
    refuse(found < 0, cards.lines, lambda k: f"the column {cards.text(k)!r} is not in COLUMNS")
    return found


def _in_each_triangle(section: Ints, first: Ints, second: Ints, values: Floats) -> tuple[Floats, Floats]:
    """For each entry, the totals of its pair above the diagonal and below it."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    pair = pd.factorize(low * (high.max(initial=0) + 1) + high)[0]
    pair = pd.factorize(section * len(pair) + pair)[0]
    above, below = (np.bincount(pair, values * side)[pair] for side in (first < second, first > second))
    return above.astype(float), below.astype(float)
