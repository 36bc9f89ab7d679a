"""LP files, in CPLEX's format as the common solvers and modelling libraries write it.

HiGHS's reader does not serve here: it refuses names such as `x[a,1]` and Gurobi's lazy rows, takes a
variable called `bin` for a section, lets `free` erase a bound, and drops small coefficients.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orlop.backends.files.discrete import Indicators, ListedSet, lp_sets
from orlop.backends.files.listing import Listing, Numbering
from orlop.backends.files.lp_tokens import (
    ARROW,
    COMPARISONS,
    GREATER,
    LABEL,
    LESS,
    MINUS,
    NAME,
    NUMBER,
    OTHER,
    PLUS,
    TIMES,
    Tokens,
    sections,
)
from orlop.backends.files.words import LineError, Texts, among, refuse, run_starts
from orlop.model.arrays import Bools, Floats, Ints
from orlop.model.parts import Objective, Sense

# The grammar, over the kinds of tokens: v is a name, n a number, l a label and i an arrow.
# A capital has a sign.
_TERMS = rb"(?:[nN]v?+|[vV])?+(?:Nv?+|V)*+"
_EXPRESSION, _LEFT_SIDE = b"l?+" + _TERMS, b"l?+(?:v=ni)?+" + _TERMS
_ROW = _LEFT_SIDE + rb"[<>=][nNvV]"
_BOUND = rb"[nNvV](?:f|[<>=][nNvV](?:[<>=][nNvV])?+)"
_FREE, _CAPITAL = ord("f"), ord("a") - ord("A")
_REFUSED = {"[": "quadratic terms", "^": "quadratic terms"}
# GLPK writes the objective's constant in a comment alone.
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = (-?[0-9]+\.?[0-9]*(?:e[-+][0-9]+)?) \*\\")


@dataclass(frozen=True, eq=False)
class _Signed:
    """Tokens with each run of signs taken into the token after it."""

    tokens: Tokens
    negative: Bools
    grammar: bytes

    @classmethod
    def of(cls, tokens: Tokens) -> "_Signed":
        kinds, vocabulary = tokens.kinds, tokens.vocabulary
        signs, times = (kinds == PLUS) | (kinds == MINUS), kinds == TIMES
        if times.any():
            times &= (np.roll(kinds, 1) == NUMBER) & (np.roll(kinds, -1) == NAME)
        refuse(signs[-1:], tokens.lines[-1:], "expected a term after the sign")
        kept = np.flatnonzero(~(signs | times))
        odd = np.logical_xor.accumulate(kinds == MINUS)[kept]
        negative, after_sign = odd ^ np.append(False, odd)[:-1], np.roll(signs, 1)[kept]
        tokens = tokens.take(kept)
        own_sign = among(vocabulary.initials, b"+-")[tokens.codes] & (tokens.kinds == NUMBER)
        # A sign before anything else gives a character that no grammar has.
        return cls(tokens, negative, (tokens.kinds - np.uint8(_CAPITAL) * (after_sign | own_sign)).tobytes())

    def expect(self, statement: bytes, beginning: bytes, what: str) -> None:
        """The tokens must be statements. `beginning` matches as much of a broken one as is right."""
        sound = re.compile(statement).match(self.grammar)
        if sound is None or sound.end() == len(self.grammar):
            return
        begun = re.compile(beginning).match(self.grammar, sound.end())
        at, tokens = begun.end() if begun else sound.end(), self.tokens
        if at == len(tokens):
            raise LineError(tokens.lines[-1], f"expected {what}, but the section ends")
        raise LineError(tokens.lines[at], f"expected {what}, found {tokens.text(at)!r}")

    def numbers(self, places: Ints) -> Floats:
        """The numbers at these places, where `inf` is one."""
        tokens, codes = self.tokens, self.tokens.codes[places]
        values = np.where(tokens.vocabulary.matches("inf", "infinity")[codes], np.inf, tokens.values[codes])
        refuse(
            np.isnan(values),
            tokens.lines[places],
            lambda k: f"expected a number, found {tokens.text(places[k])!r}",
        )
        return np.where(self.negative[places], -values, values) + 0.0

    def terms(self, body: Bools) -> tuple[Ints, Floats, Ints]:
        """Within `body`: the places of variables, their coefficients, and the places of constants."""
        tokens = self.tokens
        numbers = (tokens.kinds == NUMBER) & body
        factors = numbers & np.roll(np.frombuffer(self.grammar, np.uint8) == NAME, -1)
        factors[-1:] = False
        places = np.flatnonzero((tokens.kinds == NAME) & body)
        scaled = factors[places - 1]
        coefficients = np.where(scaled, tokens.values[tokens.codes[places - 1]], 1.0)
        refuse(np.isinf(coefficients), tokens.lines[places], "a coefficient is not finite")
        negative = self.negative[places - scaled]
        return places, np.where(negative, -coefficients, coefficients), np.flatnonzero(numbers & ~factors)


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
        self._take_rows(tokens.take(slice(0)))

    def take(self, section: str, line: int, tokens: Tokens) -> None:
        for place in np.flatnonzero(tokens.kinds == OTHER)[:1]:
            if tokens.text(place) in _REFUSED:
                raise LineError(tokens.lines[place], f"{_REFUSED[tokens.text(place)]} are not read by Orlop")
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
        )

    def _take_objective(self, tokens: Tokens) -> None:
        signed = _Signed.of(tokens)
        signed.expect(_EXPRESSION, b"", "+ or - and a term")
        tokens = signed.tokens
        places, coefficients, constants = signed.terms(np.ones(len(tokens), bool))
        self._columns.add(tokens.codes[places])
        self._costs = np.bincount(tokens.codes[places], coefficients, len(self._costs)).astype(float)
        self._constant = sum(signed.numbers(constants).tolist(), 0.0)
        self._goal = tokens.text(0).removesuffix(":") if signed.grammar.startswith(b"l") else ""

    def _take_rows(self, tokens: Tokens) -> None:
        signed = _Signed.of(tokens)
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
        switched = sum(len(each[0]) for each in self._rows) + np.searchsorted(sides, arrows)
        self._rows.append((names, lower, upper, sizes, self._columns.add(tokens.codes[places]), coefficients))
        when, triggers = signed.numbers(arrows - 1), tokens.codes[arrows - 3]
        refuse((when != 0) & (when != 1), tokens.lines[arrows], "expected 0 or 1 before ->")
        self._columns.add(triggers)
        self._indicators.append(
            Indicators(switched, self._vocabulary.texts[triggers], when == 1, tokens.lines[arrows])
        )

    def _take_bounds(self, tokens: Tokens) -> None:
        signed = _Signed.of(tokens)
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
