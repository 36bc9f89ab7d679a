"""The terms of an LP file's expressions: signs, coefficients, and products in brackets."""

import re
from dataclasses import dataclass

import numpy as np

from orlop.backends.files.lp_tokens import CLOSE, MINUS, NAME, NUMBER, OPEN, PLUS, POWER, TIMES, Tokens
from orlop.backends.files.words import LineError, among, refuse
from orlop.backends.nonlinear.program import Products
from orlop.model.arrays import Bools, Floats, Ints

# In a grammar over the kinds of tokens, v is a name, n a number and p a power, and q and c are brackets.
# A capital has a sign.
_CAPITAL = ord("a") - ord("A")
_PRODUCTS = rb"q(?:(?:[nN]v|[vV])(?:pn|\*?v))?+(?:(?:Nv|V)(?:pn|\*?v))*+"


@dataclass(frozen=True, eq=False)
class Signed:
    """Tokens with each run of signs taken into the token after it."""

    tokens: Tokens
    negative: Bools
    grammar: bytes

    @classmethod
    def of(cls, tokens: Tokens) -> "Signed":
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


def without_products(tokens: Tokens) -> tuple[Signed, Products]:
    """The tokens with only its `[` left of each `[ ... ] / 2`, and the products, by the codes of their names.

    The row of a product is the place of its `[`.
    """
    opening, closing = tokens.kinds == OPEN, tokens.kinds == CLOSE
    if not opening.any():
        return Signed.of(tokens), Products.join([])
    inside = (np.cumsum(opening) > np.cumsum(closing)) | closing
    products = _products(Signed.of(tokens.take(inside)))
    halved, divisors = _halved(tokens, np.flatnonzero(closing))
    kept = ~inside | opening
    kept[divisors] = False
    signed = Signed.of(tokens.take(kept))
    places = np.flatnonzero(signed.tokens.kinds == OPEN)
    factors = np.where(signed.negative[places], -1.0, 1.0) / (1 + halved)
    return signed, products._replace(row=places[products.row], value=products.value * factors[products.row])


def _products(signed: Signed) -> Products:
    """Of brackets and nothing else. The row of a product is the number of its bracket."""
    what = "+ or - and a product such as 2 x * y or x ^ 2, or ]"
    signed.expect(b"(?:%sc)*+" % _PRODUCTS, _PRODUCTS + b"(?:Nv?|V)?", what)
    tokens = signed.tokens
    first, second = np.flatnonzero((tokens.kinds == NAME) | (tokens.kinds == POWER)).reshape(-1, 2).T
    squared = tokens.kinds[second] == POWER
    exponents = second[squared] + 1
    refuse(signed.numbers(exponents) != 2, tokens.lines[exponents], "the only power in an LP file is ^ 2")
    leading = np.zeros(len(tokens), bool)
    leading[first], leading[first - 1] = True, tokens.kinds[first - 1] == NUMBER
    _, values, _ = signed.terms(leading)
    brackets = np.cumsum(tokens.kinds == OPEN)[first] - 1
    return Products(brackets, tokens.codes[first], tokens.codes[np.where(squared, first, second)], values)


def _halved(tokens: Tokens, ends: Ints) -> tuple[Bools, Ints]:
    """Which brackets `/ 2` follows, and the places of those tokens."""
    after = np.minimum(ends + 1, len(tokens) - 1)
    halved = tokens.vocabulary.initials[tokens.codes[after]] == ord("/")
    slashes = after[halved]
    texts = tokens.vocabulary.texts[tokens.codes[slashes]]
    apart = texts == "/"
    numbers = np.minimum(slashes + apart, len(tokens) - 1)
    is_two = np.where(apart, tokens.values[tokens.codes[numbers]] == 2, (texts == "/2") | (texts == "/2.0"))
    refuse(~is_two, tokens.lines[slashes], "expected / 2 or no divisor after ]")
    return halved, np.append(slashes, numbers)
