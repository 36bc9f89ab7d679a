"""Converting between the unit that a file states and the one that is wanted, with Pint."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

_MONEY = {
    "€": "EUR",
    "$": "USD",
    "£": "GBP",
    "euro": "EUR",
    "euros": "EUR",
    "dollar": "USD",
    "dollars": "USD",
}
_CURRENCIES = "EUR|USD|GBP|NOK|SEK|DKK|CHF|JPY|CNY|INR|CAD|AUD|BRL|PLN|ZAR|€|\\$|£"
_SCALED_MONEY = re.compile(rf"(k|m|mm|mn|bn)?({_CURRENCIES})(k|m|mm|mn|bn)?", re.IGNORECASE)
_SCALES = {"k": "thousand", "m": "million", "mm": "million", "mn": "million", "bn": "billion"}
_DEFINED = ("thousand = 1e3", "million = 1e6 = mio", "billion = 1e9 = bn", "MMBtu = 1e6 * Btu", "dozen = 12")
_SPELLINGS = {
    "kn": "knot",
    "kts": "knot",
    "kph": "km/h",
    "kmh": "km/h",
    "mps": "m/s",
    "hrs": "hour",
    "°C": "degC",
    "°F": "degF",
    "%": "percent",
    "°": "degree",
    "per": "/",
    "y": "year",
    "of": "",
}
# Pint knows these, but people often mean something else: a metric or a long ton, a nautical mile, pieces.
_DOUBTFUL = {"ton", "tons", "mt", "nm", "pc", "pcs", "pu", "u", "ea", "mW", "mWh", "gal", "gallon", "gallons"}
_WORD = re.compile(r"((?:[^\W\d]|[€$£%°])+)(?:(?:\^|\*\*)?(-?\d)(?!\d))?")
_SHAPE = re.compile(r"(?:(?:1|10{1,9}) ?)?(?:W|[ */()])*")


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Any) -> Any:
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        inverse = round(1 / self.scale, 6)
        exact = self.scale < 1 and abs(inverse * self.scale - 1) < 1e-13
        return (values / inverse if exact else values * self.scale) + self.offset


@lru_cache(maxsize=256)
def conversion(stated: str, wanted: str) -> Conversion | None:
    """What takes values from one unit to the other, or None if nothing does."""
    if stated.replace(" ", "") == wanted.replace(" ", ""):
        return Conversion()
    for kt in ("knot", "kilotonne"):
        source, target = (_quantity(re.sub(r"\bkt\b", kt, each)) for each in (stated, wanted))
        if source is None or target is None or source.dimensionality != target.dimensionality:
            continue
        try:
            zero, far = (
                type(source)(value * source.magnitude, source.units).m_as(target.units) / target.magnitude
                for value in (0.0, 1e6)
            )
        except (TypeError, ArithmeticError):
            return None
        return Conversion(float(f"{(far - zero) / 1e6:.14g}"), float(f"{zero:.14g}"))
    # `mw` is MW in a hurry, but `mW` may be meant.
    same = stated.casefold() == wanted.casefold() and (stated.islower() or stated.isupper())
    return Conversion() if same else None


@lru_cache(maxsize=256)
def is_unit(text: str) -> bool:
    """Whether some of the text is a unit of measure or of money."""
    found = _quantity(text)
    return found is not None and any(not name.startswith("own_") for name, _ in found.unit_items())


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINED:
        registry.define(definition)
    return registry


def _quantity(text: str) -> Any:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("·", "*").replace("mp/h", "mph")
    text = re.sub(r"^'?000s?\b|^1[,.' ]000\b", "1000", text.strip().rstrip("."))
    # Only words, small powers and products reach Pint's parser, which would also work out 9**9**9.
    if not 0 < len(text) <= 60 or "**" in _WORD.sub("W", text) or not _SHAPE.fullmatch(_WORD.sub("W", text)):
        return None
    registry = _registry()  # If Pint itself is broken, that must not pass for text with no unit.
    try:
        expression = _WORD.sub(lambda word: _known(word[1]) + (f"**{word[2]}" if word[2] else ""), text)
        if expression in ("degC", "degF"):
            return registry.Quantity(1.0, expression)
        return registry.Quantity(1.0) * registry.parse_expression(expression)
    except Exception:  # Pint's parser raises errors of many types.
        return None


def _known(word: str) -> str:
    """The word as Pint knows it. One that it does not know becomes a dimension of its own."""
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    if money := _SCALED_MONEY.fullmatch(_MONEY.get(word.lower(), word)):
        scale = _SCALES.get((money[1] or money[3] or "").lower(), "1")
        return f" ({scale} * {_base('money_' + _MONEY.get(money[2], money[2].upper()))})"
    if word.isascii() and word.isalpha() and word.lower() not in ("nan", "inf", "infinity", "dimensionless"):
        for spelt in (word, word.lower()) if len(word) > 3 and not word.lower().endswith("wh") else (word,):
            if spelt not in _DOUBTFUL and _registry().parse_unit_name(spelt):
                return spelt
    return _base("own_" + word.casefold().removesuffix("s").encode().hex())


@cache
def _base(name: str) -> str:
    _registry().define(f"{name} = [{name}]")
    return name
