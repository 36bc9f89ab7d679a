"""The marks that formulas are made of, each spelt in both TeX and MathML. Users' text enters only escaped."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from html import escape
from typing import TypeAlias


@dataclass(frozen=True)
class Mark:
    """`width` is in characters, roughly. A line may break before a mark with a `penalty`; low is best."""

    tex: str
    mathml: str
    width: float
    tall: bool = False
    penalty: int | None = None


Math: TypeAlias = tuple[Mark, ...]

# Each sign's TeX, and the penalty for a break before it.
_SIGNS = {
    "⟹": (r"\implies", -1),
    "∧": (r"\land", 0),
    "∨": (r"\lor", 0),
    "=": ("=", 1),
    "≠": (r"\neq", 1),
    "≤": (r"\leq", 1),
    "≥": (r"\geq", 1),
    "<": ("<", 1),
    ">": (">", 1),
    ":": (":", -1),
    "+": ("+", 2),
    "−": ("-", 2),
    "⋅": (r"\cdot", 4),
    "/": ("/", 2),
    "∈": (r"\in", None),
    "∉": (r"\notin", None),
    "⊆": (r"\subseteq", None),
    "×": (r"\times", None),
    "¬": (r"\lnot", None),
    "∀": (r"\forall", None),
    "∑": (r"\sum", None),
    "⋁": (r"\bigvee", None),
    "∪": (r"\cup", None),
    ",": (",", None),
    ";": (";", None),
}
_CONSTANTS = {"ℝ": r"\mathbb{R}", "ℤ": r"\mathbb{Z}", "∞": r"\infty", "…": r"\ldots", "𝟏": r"\mathbf{1}"}
_BRACKETS = {
    "{": r"\lbrace",
    "}": r"\rbrace",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
    "⌈": r"\lceil",
    "⌉": r"\rceil",
    "‖": r"\Vert",
}
_ITALIC = "font-style:italic;font-family:Latin Modern Roman,Cambria,STIX Two Text,Times New Roman,serif"
_WIDEST_FRACTION = 60
_BARS = (r"\lvert", r"\rvert")


def _greek(letters: str) -> dict[str, str]:
    names = {letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA") for letter in letters}
    return {name.lower() if letter.islower() else name.title(): letter for letter, name in names.items()}


_GREEK = _greek("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ")

# Spelt so that neither TeX nor a Markdown reader that knows no mathematics finds markup in them.
_TEX_TEXT = str.maketrans(
    {
        **{special: f"\\{special}" for special in "{}_%&#"},
        **{plain: f"{{{plain}}}" for plain in "[]*"},
        **{letter: rf"\ensuremath{{\{name}}}" for name, letter in _GREEK.items()},
        **{letter: rf"\ensuremath{{{_SIGNS[letter][0]}}}" for letter in "≠≤≥−⋅∈∑"},
        "\\": r"\textbackslash{}",
        "$": r"\textdollar{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
        **{low: rf"\textsubscript{{{digit}}}" for digit, low in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    }
)


def flat(text: str) -> str:
    """Text on one line, with no control characters."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def tex_text(text: str) -> str:
    return flat(text).translate(_TEX_TEXT)


def tex(marks: Math) -> str:
    return " ".join(mark.tex for mark in marks)


def mathml(marks: Math) -> str:
    return f"<mrow>{''.join(mark.mathml for mark in marks)}</mrow>"


def width(marks: Math) -> float:
    return sum(mark.width for mark in marks)


def sign(character: str) -> Math:
    spelling, penalty = _SIGNS[character]
    return (
        Mark(
            spelling,
            f'<mo stretchy="false">{escape(character)}</mo>',
            1 + (penalty is not None) * 1.5,
            penalty=penalty,
        ),
    )


def minus() -> Math:
    """The sign of a negation, which sits close to what follows."""
    return (Mark("{-}", '<mo form="prefix">−</mo>', 1.5),)


def constant(character: str) -> Math:
    return (Mark(_CONSTANTS[character], f'<mi mathvariant="normal">{character}</mi>', 1.5),)


def gap(penalty: int | None = -2) -> Math:
    return (Mark(r"\quad", '<mspace width="1.2em"></mspace>', 2, penalty=penalty),)


def words(text: str) -> Math:
    """Upright text. A space at either end is kept."""
    before, after = " " * text.startswith(" "), " " * text.endswith(" ")
    unbreakable = escape(before + flat(text) + after).replace(" ", "\xa0")
    upright = f'<mi mathvariant="normal">{unbreakable}</mi>'
    return (Mark(rf"\text{{{before}{tex_text(text)}{after}}}", upright, len(text)),)


def name(text: str, *, italic: bool = False) -> Math:
    """A declared name. One letter is always italic, and `alpha` is α."""
    letter = _GREEK.get(text, text)
    if letter in _GREEK.values():
        spelling = next(word for word, each in _GREEK.items() if each == letter)
        return (Mark(f"\\{spelling}", f"<mi>{letter}</mi>", 1),)
    if re.fullmatch("[A-Za-z]'*", text):
        return (Mark(text, f"<mi>{text}</mi>" if len(text) == 1 else _primed(text), 1),)
    if not re.fullmatch(r"\w+", text, re.ASCII):
        return words(text)
    font, style = ("mathit", f' style="{_ITALIC}"') if italic else ("mathrm", "")
    return (Mark(rf"\{font}{{{tex_text(text)}}}", f"<mi{style}>{text}</mi>", len(text)),)


def _primed(text: str) -> str:
    return f"<msup><mi>{text[0]}</mi><mo>{'′' * (len(text) - 1)}</mo></msup>"


def operator(text: str) -> Math:
    """The name of a function of the language, such as max."""
    spelling = f"\\{text}" if text in ("max", "min") else rf"\operatorname{{{text}}}"
    return (Mark(spelling, f"<mi>{text}</mi>", len(text)),)


def number(value: float) -> Math:
    """A number, with every digit that it has."""
    if value < 0:
        return minus() + number(-value)
    if math.isinf(value):
        return constant("∞")
    digits, _, power = f"{value + 0.0:.15g}".partition("e")
    mantissa = (Mark(digits, f"<mn>{digits}</mn>", len(digits)),)
    if not power:
        return mantissa
    scale = superscript(number(10), number(int(power)))
    return scale if digits == "1" else mantissa + sign("×") + scale


def joined(parts: Iterable[Math], between: Math) -> Math:
    first, *rest = [*parts] or [()]
    return first + tuple(mark for part in rest for mark in between + part)


def listed(parts: Iterable[Math]) -> Math:
    """The parts between commas, after any of which a line may break."""
    first, *rest = [*parts] or [()]
    return joined([first, *((replace(part[0], penalty=2), *part[1:]) for part in rest)], sign(","))


def bracketed(inner: Math, pair: str = "()") -> Math:
    """Brackets of a fixed size, so that a line can still break between them."""
    tall = any(mark.tall for mark in inner)
    spellings = _BARS if pair == "||" else [_BRACKETS.get(each, each) for each in pair]
    size = 'minsize="1.8em" maxsize="1.8em"' if tall else 'stretchy="false"'
    left, right = (
        Mark(f"\\Big{side}{spelling}" if tall else spelling, f'<mo form="{form}" {size}>{character}</mo>', 1)
        for character, spelling, side, form in zip(pair, spellings, "lr", ("prefix", "postfix"), strict=True)
    )
    deeper = (mark if mark.penalty is None else replace(mark, penalty=mark.penalty + 4) for mark in inner)
    return (left, *deeper, right)


def subscript(base: Math, below: Math) -> Math:
    if not below:
        return base
    both = f"<msub>{mathml(base)}{mathml(below)}</msub>"
    return (Mark(f"{tex(base)}_{{{tex(below)}}}", both, width(base) + 0.6 * width(below)),)


def superscript(base: Math, above: Math) -> Math:
    both = f"<msup>{mathml(base)}{mathml(above)}</msup>"
    tall = any(mark.tall for mark in base)
    return (Mark(f"{{{tex(base)}}}^{{{tex(above)}}}", both, width(base) + 0.6 * width(above), tall),)


def fraction(above: Math, below: Math) -> Math:
    if max(width(above), width(below)) > _WIDEST_FRACTION:  # a line cannot break inside a fraction
        return bracketed(above) + sign("/") + bracketed(below)
    both = f"<mfrac>{mathml(above)}{mathml(below)}</mfrac>"
    return (Mark(rf"\frac{{{tex(above)}}}{{{tex(below)}}}", both, max(width(above), width(below)), True),)


def root(inner: Math) -> Math:
    tall = any(mark.tall for mark in inner)
    return (Mark(rf"\sqrt{{{tex(inner)}}}", f"<msqrt>{mathml(inner)}</msqrt>", width(inner) + 2, tall),)


def under(base: Math, lines: list[Math]) -> Math:
    """A large operator with lines stacked beneath it."""
    stack = r" \\ ".join(tex(line) for line in lines)
    below = stack if len(lines) == 1 else rf"\substack{{{stack}}}"
    rows = "".join(f'<mtr><mtd style="padding:.1em 0">{mathml(line)}</mtd></mtr>' for line in lines)
    both = f'<munder>{base[0].mathml}<mtable>{rows}</mtable></munder><mspace width=".15em"></mspace>'
    return (Mark(f"{tex(base)}_{{{below}}}", both, max(3, *(0.7 * width(line) for line in lines)), True),)


def lines(marks: Math, most: float) -> list[Math]:
    """The formula in lines of about `most` characters, broken where its structure is loosest."""
    found = []
    while width(marks) > most:
        reached = 0.0
        breaks: list[tuple[float, int]] = []
        for place, mark in enumerate(marks):
            if reached > most and breaks:
                break
            if mark.penalty is not None and reached > most / 5:
                breaks.append((mark.penalty - 3 * reached / most, place))
            reached += mark.width
        if not breaks:
            break
        place = min(breaks)[1]
        found.append(marks[:place])
        marks = marks[place:]
    return [*found, marks]
