"""MPS files, free or in fixed columns.

HiGHS's reader does not serve here: it reads `OBJSENSE MAXIMIZE` as minimise, passes over OBJNAME and small
coefficients, and names no line.
"""

import re
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from orlop.backends.files.discrete import SWITCHED_PRODUCT, Indicators, mps_sets
from orlop.backends.files.listing import Listing, Numbering
from orlop.backends.files.mps_cards import SENSES, Cards, sections
from orlop.backends.files.mps_quadratic import mps_products
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.files.words import LineError, refuse
from orlop.backends.nonlinear.program import Products
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.parts import Objective, Sense

_WITH_VALUE, _WITHOUT_VALUE = ("UP", "LO", "FX", "LI", "UI", "SI"), ("FR", "MI", "PL", "BV", "SC")
_OPENING_COMMENTS = re.compile(rb"(?:\*.*\n|\s)*+")
_GLPK = re.compile(rb"^\* Format: +(?:Free|Fixed) MPS", re.MULTILINE)


def read_mps(content: bytes) -> Listing:
    errors = []
    for fixed in (False, True):
        try:
            return _MpsReader(content, fixed).listing()
        except LineError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.line)


class _MpsReader:
    """Takes the sections in the order in which each needs the one before, whatever the file's order."""

    def __init__(self, content: bytes, fixed: bool) -> None:
        opening = _OPENING_COMMENTS.match(content)
        comments = opening[0] if opening else b""
        # PuLP records the sense in a comment alone, and GLPK alone does not negate the constant.
        self._sense: Sense = "maximize" if b"*SENSE:Max" in comments else "minimize"
        self._constant_sign = 1.0 if _GLPK.search(comments) else -1.0
        self._sections: dict[str, Cards] = {}
        for name, cards in sections(content, fixed):
            key = {"LAZYCONS": "ROWS", "USERCUTS": "ROWS", "OBJSENS": "OBJSENSE"}.get(name, name)
            self._sections[key] = self._sections[key].followed_by(cards) if key in self._sections else cards
        self._none = next(iter(self._sections.values()), Cards.none()).take(slice(0))
        self._vocabulary = self._none.vocabulary
        self._rows, self._columns = Numbering(self._vocabulary), Numbering(self._vocabulary)

    def listing(self) -> Listing:
        cards = self._cards
        refuse(cards("NAME").sizes > 0, cards("NAME").lines, "expected ROWS")
        sense = self._objective_sense(cards("OBJSENSE"))
        kinds = self._row_kinds(cards("ROWS"))
        goal = self._objective_row(cards("OBJNAME"), kinds)
        matrix, marked = self._matrix(cards("COLUMNS"))
        rhs = np.nan_to_num(self._vector("RHS", cards("RHS")), posinf=np.inf, neginf=-np.inf)
        row_lower, row_upper = _row_limits(kinds, rhs, self._vector("RANGES", cards("RANGES")))
        bounds = self._bounds(cards("BOUNDS"), marked)
        objective, row_names = Objective("", sense, np.zeros(len(marked))), self._rows.names()
        if goal is not None:
            constant = 0.0 + self._constant_sign * float(rhs[goal])
            objective = Objective(row_names[goal], sense, matrix[[goal]].toarray()[0], constant)
        kept = np.flatnonzero(kinds != "N")
        indicators = self._indicators(cards("INDICATORS"), kept)
        return Listing(
            self._columns.names(),
            *bounds,
            row_names[kept],
            matrix[kept],
            row_lower[kept],
            row_upper[kept],
            objective,
            rhs[kept],
            indicators,
            mps_sets(cards("SOS"), set(self._columns.names())) if len(cards("SOS")) else (),
            self._products(cards("QUADRATIC"), goal, kept, indicators.rows),
        )

    def _products(self, cards: Cards, goal: int | None, kept: Ints, switched: Ints) -> Products:
        if not len(cards):
            return Products.join([])
        products, lines = mps_products(cards, self._rows, self._columns, goal)
        refuse(np.isin(products.row, kept[switched]), lines, SWITCHED_PRODUCT)
        products = products.take(np.isin(products.row, [OBJECTIVE, *kept]))
        return products._replace(
            row=np.where(products.row < 0, OBJECTIVE, np.searchsorted(kept, products.row))
        )

    def _indicators(self, cards: Cards, kept: Ints) -> Indicators:
        what = "expected IF, a row, a binary column and 0 or 1"
        refuse((cards.sizes != 4) | ~self._vocabulary.matches("IF")[cards.word(0)], cards.lines, what)
        rows, when = self._known_rows(cards.after(1)), cards.numbers(3)
        refuse(((when != 0) & (when != 1)) | ~np.isin(rows, kept), cards.lines, what)
        refuse(
            pd.Index(rows).duplicated(),
            cards.lines,
            lambda k: f"the row {cards.text(k, 1)!r} has two indicators",
        )
        return Indicators(
            np.searchsorted(kept, rows), self._vocabulary.texts[cards.word(2)], when == 1, cards.lines
        )

    def _cards(self, section: str) -> Cards:
        return self._sections.get(section, self._none)

    def _objective_sense(self, cards: Cards) -> Sense:
        refuse(~self._vocabulary.matches(*SENSES)[cards.word(0)], cards.lines, "expected MIN or MAX")
        if not len(cards):
            return self._sense
        return "maximize" if cards.text(-1).upper().startswith("MAX") else "minimize"

    def _row_kinds(self, cards: Cards) -> np.ndarray:
        kinds = self._types(cards, ("N", "L", "G", "E"))
        refuse(
            (cards.sizes != 2) | (kinds == ""),
            cards.lines,
            "expected a row's type (N, L, G or E) and its name",
        )
        repeated = self._rows.add(cards.word(1)) != np.arange(len(cards))
        refuse(repeated, cards.lines, lambda card: f"the row {cards.text(card, 1)!r} is declared twice")
        return kinds

    def _objective_row(self, cards: Cards, kinds: np.ndarray) -> int | None:
        free, named = np.flatnonzero(kinds == "N"), self._rows.find(cards.word(0))
        refuse(
            ~np.isin(named, free), cards.lines, lambda k: f"the objective {cards.text(k)!r} is not an N row"
        )
        return next(map(int, [*named[-1:], *free[:1]]), None)

    def _matrix(self, cards: Cards) -> tuple[sparse.csr_array, Bools]:
        """The coefficients of every row, and which columns stand between integer markers."""
        cards, inside = self._without_markers(cards)
        columns = self._columns.add(cards.word(0))
        marked = np.zeros(len(self._columns), bool)
        marked[columns[inside]] = True
        pairs, owners = cards.after(1).pairs()
        rows, values = self._known_rows(pairs), pairs.numbers(1)
        matrix = sparse.csr_array((values, (rows, columns[owners])), shape=(len(self._rows), len(marked)))
        if matrix.nnz < len(values) or np.isinf(values).any():
            # SCIP lists a 0 for each product that holds the column.
            repeated = pd.Index((rows * len(marked) + columns[owners] + 1) * (values != 0)).duplicated()
            refuse(
                np.isinf(values) | (repeated & (values != 0)),
                pairs.lines,
                lambda k: (
                    f"{cards.text(owners[k])!r} needs one finite coefficient in the row {pairs.text(k)!r}"
                ),
            )
        return matrix, marked

    def _without_markers(self, cards: Cards) -> tuple[Cards, Bools]:
        word = self._vocabulary.matches("'MARKER'")
        is_marker = (cards.sizes > 2) & (word[cards.word(1)] | word[cards.word(2)])
        if not is_marker.any():
            return cards, is_marker
        markers = cards.take(is_marker)
        markers = markers.after(markers.sizes - 1)
        kinds = self._types(markers, ("'INTORG'", "'INTEND'"))
        refuse(kinds == "", markers.lines, lambda k: f"the marker {markers.text(k)} is not read by Orlop")
        inside = np.append(False, kinds == "'INTORG'")[np.cumsum(is_marker)]
        return cards.take(~is_marker), inside[~is_marker]

    def _vector(self, section: str, cards: Cards) -> Floats:
        """A value for each row, NaN where the section gives none."""
        pairs, _ = _after_set_name(section, cards, cards.sizes % 2 == 1).pairs()
        rows, values = self._known_rows(pairs), pairs.numbers(1)
        vector = np.full(len(self._rows), np.nan)
        vector[rows[::-1]] = values[::-1]
        refuse(vector[rows] != values, pairs.lines, f"a row has two different values in {section}")
        return vector

    def _bounds(self, cards: Cards, marked: Bools) -> tuple[Floats, Floats, Bools, Bools]:
        """Lower and upper bounds, and which columns are integer and semi-continuous. The last card wins."""
        kinds, cards = self._types(cards, _WITH_VALUE + _WITHOUT_VALUE), cards.after(1)
        what = "expected a bound's type (such as UP, LO or FR), its set, a column and a value"
        refuse((kinds == "") | (cards.sizes < 1) | (cards.sizes > 3), cards.lines, what)
        of_kind = partial(np.isin, kinds)
        valueless = of_kind(_WITHOUT_VALUE) & (self._columns.find(cards.word(1)) >= 0)
        named = (cards.sizes == 3) | (cards.sizes == 2) & (
            valueless | (self._columns.find(cards.word(0)) < 0)
        )
        cards = _after_set_name("BOUNDS", cards, named)
        columns, valued = self._columns.find(cards.word(0)), cards.sizes == 2
        refuse(columns < 0, cards.lines, lambda k: f"the column {cards.text(k)!r} is not in COLUMNS")
        refuse(
            ~valued & of_kind(_WITH_VALUE),
            cards.lines,
            lambda k: f"the bound on {cards.text(k)!r} has no value",
        )
        values = np.full(len(cards), np.inf)
        values[valued] = cards.take(valued).numbers(1)

        lower, upper = np.full((2, len(marked)), np.nan)
        below, above = of_kind(["LO", "LI", "FX", "FR", "MI", "BV"]), ~of_kind(["LO", "LI", "MI"])
        lower[columns[below]] = np.select([of_kind(["FR", "MI"]), kinds == "BV"], [-np.inf, 0.0], values)[
            below
        ]
        endless = of_kind(["FR", "PL"]) | (kinds == "SC") & (values == 0)
        upper[columns[above]] = np.select([endless, kinds == "BV"], [np.inf, 1.0], values)[above]
        refuse(
            above & (upper[columns] < 0) & np.isnan(lower[columns]),
            cards.lines,
            lambda k: (
                f"solvers disagree on a negative upper bound alone: give {cards.text(k)!r} an MI or LO too"
            ),
        )
        # By the format's oldest rule, a marked integer with no bound at all is binary.
        upper = np.where(np.isnan(upper), np.where(marked & np.isnan(lower), 1.0, np.inf), upper)
        integer, semi = marked.copy(), np.zeros(len(marked), bool)
        integer[columns[of_kind(["LI", "UI", "BV", "SI"])]] = True
        semi[columns[of_kind(["SC", "SI"])]] = True
        return np.where(np.isnan(lower), 0.0, lower), upper, integer, semi

    def _types(self, cards: Cards, known: tuple[str, ...]) -> np.ndarray:
        """Each card's first word as it is spelled in `known`, or "" if it is not there."""
        found = self._vocabulary.keywords(known)
        places = np.zeros(len(self._vocabulary), np.int8)
        places[list(found)] = [known.index(word) + 1 for word in found.values()]
        return np.array(["", *known])[places[cards.word(0)]]

    def _known_rows(self, cards: Cards) -> Ints:
        rows = self._rows.find(cards.word(0))
        refuse(rows < 0, cards.lines, lambda card: f"the row {cards.text(card)!r} is not in ROWS")
        return rows


def _after_set_name(section: str, cards: Cards, named: Bools) -> Cards:
    sets = cards.take(named)
    refuse(
        sets.word(0) != sets.word(0)[:1],
        sets.lines,
        lambda card: f"{section} holds a second set, {sets.text(card)!r}: keep only the one that is meant",
    )
    return cards.after(named)


def _row_limits(kinds: np.ndarray, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    span = np.where(np.isnan(ranges), np.where(kinds == "E", 0.0, np.inf), np.abs(ranges))
    downward = (kinds == "L") | ((kinds == "E") & (ranges < 0))
    with np.errstate(over="ignore"):
        far = np.where(np.isinf(span), 0.0, rhs) + np.where(downward, -span, span)
    return np.where(downward, far, rhs), np.where(downward, rhs, far)
