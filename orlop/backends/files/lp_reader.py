"""LP files, in CPLEX's format as the common solvers and modelling libraries write it.

HiGHS's reader does not serve here: it refuses names such as `x[a,1]` and Gurobi's lazy rows, takes a
variable called `bin` for a section, lets `free` erase a bound, and drops small coefficients.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.files.discrete import SWITCHED_PRODUCT, Indicators, ListedSet, lp_sets
from orlop.backends.files.listing import Listing, Numbering
from orlop.backends.files.lp_terms import Signed, without_products
from orlop.backends.files.lp_tokens import (
    ARROW,
    COMPARISONS,
    GREATER,
    LABEL,
    LESS,
    NAME,
    POWER,
    TIMES,
    Tokens,
    sections,
)
from orlop.backends.files.terms import OBJECTIVE
from orlop.backends.files.words import LineError, Texts, among, refuse, run_starts
from orlop.backends.nonlinear.program import Products
from orlop.model.arrays import Floats, Ints
from orlop.model.parts import Objective, Sense

# The grammar, over the kinds of tokens: v is a name, n a number, l a label, i an arrow and q a bracket
# of products. A capital has a sign.
_TERMS = rb"(?:[nN]v?+|[vVqQ])?+(?:Nv?+|[VQ])*+"
_EXPRESSION, _LEFT_SIDE = b"l?+" + _TERMS, b"l?+(?:v=ni)?+" + _TERMS
_ROW = _LEFT_SIDE + rb"[<>=][nNvV]"
_BOUND = rb"[nNvV](?:f|[<>=][nNvV](?:[<>=][nNvV])?+)"
_FREE = ord("f")
# GLPK writes the objective's constant in a comment alone.
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = (-?[0-9]+\.?[0-9]*(?:e[-+][0-9]+)?) \*\\")


def read_lp(content: bytes) -> Listing:
    found = list(sections(content))
    reader = _LpReader(found[0][2] if found else Tokens.none())
    for name, line, tokens in found:
        reader.take(name, line, tokens)
    listing, hidden = reader.listing(), _GLPK_CONSTANT.search(content) if content.startswith(b"\\*") else None
    if hidden is None:
        return listing
    constant = listing.objective.constant + float(hidden[1])
    return replace(listing, objective=replace(listing.objective, constant=constant))


def _are_indicators(tokens: Tokens) -> bool:
    return bool(among(tokens.kinds, COMPARISONS).sum() == 2 * (tokens.kinds == ARROW).sum())


def _expressions(tokens: Tokens) -> tuple[Signed, Products]:
    signed, products = without_products(tokens)
    left = signed.tokens
    refuse(
        (left.kinds == POWER) | (left.kinds == TIMES), left.lines, "products go in brackets, as in [ x * y ]"
    )
    return signed, products


class _LpReader:
    """Gathers the sections by the codes of their names. Columns are numbered as they first appear."""

    def __init__(self, tokens: Tokens) -> None:
        self._vocabulary, size = tokens.vocabulary, len(tokens.vocabulary)
        self._columns = Numbering(tokens.vocabulary)
        self._sense: Sense | None = None
        self._goal, self._constant, self._costs = "", 0.0, np.zeros(size)
        self._lower, self._upper = np.full((2, size), np.nan)
        self._listed = {name: np.zeros(size, bool) for name in ("general", "binary", "semi", "free")}
        self._rows: list[tuple[Texts, Floats, Floats, Ints, Ints, Floats]] = []
        self._indicators: list[Indicators] = []
        self._sets: list[ListedSet] = []
        self._products: list[Products] = []
        self._take_rows(tokens.take(slice(0)))

    def take(self, section: str, line: int, tokens: Tokens) -> None:
        readers: dict[str, Callable[[Tokens], None]] = {"rows": self._take_rows, "bounds": self._take_bounds}
        if section in ("minimize", "maximize"):
            if self._sense is not None:
                raise LineError(line, "the file has a second objective")
            self._sense = "minimize" if section == "minimize" else "maximize"
            self._take_objective(tokens)
        elif section in self._listed:
            refuse(
                tokens.kinds != NAME, tokens.lines, lambda k: f"expected a variable, found {tokens.text(k)!r}"
            )
            self._columns.add(tokens.codes)
            self._listed[section][tokens.codes] = True
        elif section in readers:
            readers[section](tokens)
        elif section == "sets":
            self._sets += lp_sets(tokens)
        elif section == "general constraints" and _are_indicators(tokens):
            self._take_rows(tokens)
        else:
            raise LineError(line, f"{section} are not read by Orlop")

    def listing(self) -> Listing:
        codes = self._columns.codes
        general, binary, semi, free = (
            self._listed[name][codes] for name in ("general", "binary", "semi", "free")
        )
        lower, upper = self._lower[codes], self._upper[codes]
        lower = np.where(np.isnan(lower), np.where(free, -np.inf, 0.0), lower)
        upper = np.where(np.isnan(upper), np.inf, upper)
        names, row_lower, row_upper, sizes, columns, values = map(
            np.concatenate, zip(*self._rows, strict=True)
        )
        unnamed = np.flatnonzero(names == "")
        names[unnamed] = list(map("row{}".format, (unnamed + 1).tolist()))
        return Listing(
            self._columns.names(),
            np.where(binary, np.maximum(lower, 0.0), lower),
            np.where(binary, np.minimum(upper, 1.0), upper),
            general | binary,
            semi,
            names,
            sparse.csr_array(
                (values, columns, np.append(0, np.cumsum(sizes))), shape=(len(names), len(codes))
            ),
            row_lower,
            row_upper,
            Objective(self._goal, self._sense or "minimize", self._costs[codes], self._constant),
            indicators=Indicators(*map(np.concatenate, zip(*self._indicators, strict=True))),
            sets=self._sets,
            products=Products.join(self._products),
        )

    def _take_objective(self, tokens: Tokens) -> None:
        signed, products = _expressions(tokens)
        signed.expect(_EXPRESSION, b"", "+ or - and a term")
        tokens = signed.tokens
        places, coefficients, constants = signed.terms(np.ones(len(tokens), bool))
        self._columns.add(tokens.codes[places])
        self._take_products(products, np.full(len(products.row), OBJECTIVE))
        self._costs = np.bincount(tokens.codes[places], coefficients, len(self._costs)).astype(float)
        self._constant = sum(signed.numbers(constants).tolist(), 0.0)
        self._goal = tokens.text(0).removesuffix(":") if signed.grammar.startswith(b"l") else ""

    def _take_products(self, products: Products, rows: Ints) -> None:
        if len(rows):
            first, second = self._columns.add(np.column_stack(products[1:3]).ravel()).reshape(-1, 2).T
            self._products.append(Products(rows, first, second, products.value))

    def _take_rows(self, tokens: Tokens) -> None:
        signed, products = _expressions(tokens)
        tokens = signed.tokens
        signed.expect(
            b"(?:%s)*+" % _ROW, _LEFT_SIDE + b"[<>=]?", "+ or - and a term, or a comparison and a number"
        )
        arrows, body = np.flatnonzero(tokens.kinds == ARROW), np.ones(len(tokens), bool)
        body[arrows[:, None] - np.arange(4)] = False
        sides = np.flatnonzero(among(tokens.kinds, COMPARISONS) & body) + 1
        rhs, comparisons, firsts = (
            signed.numbers(sides),
            tokens.kinds[sides - 1],
            np.append(0, sides + 1)[:-1],
        )
        refuse(
            tokens.lines[firsts[1:]] == tokens.lines[sides[:-1]],
            tokens.lines[sides],
            lambda k: (
                f"expected a new line, found {tokens.text(sides[k] + 1)!r}: put the variables on the left"
            ),
        )
        body[sides] = False
        places, coefficients, constants = signed.terms(body)
        what = "a constant is on the left, and solvers disagree on that: move it to the right"
        refuse(signed.numbers(constants) != 0, tokens.lines[constants], what)
        names, labelled = np.array([""], object).repeat(len(sides)), tokens.kinds[firsts] == LABEL
        labels = self._vocabulary.texts[tokens.codes[firsts[labelled]]]
        names[labelled] = "\n".join([*labels, ""]).replace(":\n", "\n").split("\n")[:-1]
        lower, upper = (
            np.where(comparisons == LESS, -np.inf, rhs),
            np.where(comparisons == GREATER, np.inf, rhs),
        )
        sizes = np.diff(np.searchsorted(places, sides), prepend=0)
        earlier = sum(len(each[0]) for each in self._rows)
        switched, quadratic = (earlier + np.searchsorted(sides, each) for each in (arrows, products.row))
        refuse(np.isin(quadratic, switched), tokens.lines[products.row], SWITCHED_PRODUCT)
        self._rows.append((names, lower, upper, sizes, self._columns.add(tokens.codes[places]), coefficients))
        self._take_products(products, quadratic)
        when, triggers = signed.numbers(arrows - 1), tokens.codes[arrows - 3]
        refuse((when != 0) & (when != 1), tokens.lines[arrows], "expected 0 or 1 before ->")
        self._columns.add(triggers)
        self._indicators.append(
            Indicators(switched, self._vocabulary.texts[triggers], when == 1, tokens.lines[arrows])
        )

    def _take_bounds(self, tokens: Tokens) -> None:
        signed = Signed.of(tokens)
        tokens, grammar = signed.tokens, np.frombuffer(signed.grammar, np.uint8).copy()
        compared = among(grammar, COMPARISONS)
        free = self._vocabulary.matches("free")[tokens.codes] & (grammar == NAME) & ~run_starts(tokens.lines)
        free &= (np.roll(grammar, 1) == NAME) & ~np.roll(compared, -1)
        grammar[free] = _FREE
        what = "a bound such as 0 <= x <= 5, x >= 2 or x free"
        replace(signed, grammar=grammar.tobytes()).expect(b"(?:%s)*+" % _BOUND, b"[nNvV]?[<>=]?", what)
        # Of the two sides of a comparison, the variable is the one that is less like a number.
        at, freed = np.flatnonzero(compared), np.flatnonzero(free) - 1
        likeness = np.where(grammar == NAME, self._vocabulary.matches("inf", "infinity")[tokens.codes], 2)
        on_left = likeness[at - 1] <= likeness[at + 1]
        variables, numbers = np.where(on_left, at - 1, at + 1), np.where(on_left, at + 1, at - 1)
        refuse((grammar[variables] != NAME) | ~run_starts(numbers), tokens.lines[at], f"expected {what}")
        values, codes = signed.numbers(numbers), tokens.codes[variables]
        self._columns.add(tokens.codes[np.sort(np.append(variables, freed))])
        below = tokens.kinds[at] != np.where(on_left, LESS, GREATER)
        above = tokens.kinds[at] != np.where(on_left, GREATER, LESS)
        self._lower[codes[below]], self._upper[codes[above]] = values[below], values[above]
        # `free` lifts the default lower bound and no other: CBC writes `x <= 6` and then `x free`.
        self._listed["free"][tokens.codes[freed]] = True
        last_lower = np.full(len(self._lower), -1)
        last_lower[codes[below]] = at[below]
        refuse(
            np.isfinite(self._lower[tokens.codes[freed]]) & (last_lower[tokens.codes[freed]] < freed),
            tokens.lines[freed],
            lambda k: f"{tokens.text(freed[k])!r} is free and has a lower bound: keep the one that is meant",
        )
