"""Names for rows and columns that read well and never collide.

A library gets `make[bolts,3]`. A file gets `make(bolts,3)`, with whatever a reader could misread written as
`%` and its UTF-8 bytes in hex, as in a URL: the labels "x+" and "x-" become `x%2B` and `x%2D`.
"""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from orlop.model.blocks import Block, Blocks, label_text

_LONGEST = 240
_UNSAFE = re.compile(r"[^A-Za-z0-9_.]")
_BLANK = re.compile(r"[\s\x00-\x1f\x7f\ud800-\udfff]")
# What a reader would take for a number or a keyword.
_MISLEADING = re.compile(
    r"[0-9.]|inf|nan|(min|max)(imi[sz]e|imum)?$|(st|s\.t\.|st\.|subject|such|to|that|free|end|endata|bounds?|gen"
    r"|generals?|int|integers?|bin|binary|binaries|semis?|sos|s1|s2|lazy|user|name|rows|columns|rhs|ranges|marker"
    r"|objsense|objname|constant)$",
    re.IGNORECASE,
)


def library_names(blocks: Blocks) -> list[str]:
    return distinct(
        [name for block in blocks for name in _names(block, readable(block.name), readable, "[]")]
    )


def file_names(blocks: Blocks, longest: int = _LONGEST) -> list[str]:
    return distinct(
        [name for block in blocks for name in _names(block, file_word(block.name), escaped, "()")], longest
    )


def readable(text: str) -> str:
    return _BLANK.sub("_", text)


def escaped(text: str) -> str:
    return _UNSAFE.sub(lambda found: _hex(found[0]), text)


def file_word(text: str) -> str:
    """Text that can stand alone as a name in a file."""
    return _hex(text[0]) + escaped(text[1:]) if _MISLEADING.match(text) else escaped(text) or "_"


def shortened(name: str, longest: int = _LONGEST) -> str:
    return name.encode()[:longest].decode(errors="ignore")


def distinct(names: list[str], longest: int | None = _LONGEST) -> list[str]:
    """The names, cut to `longest` bytes, with `#2`, `#3` and so on after any repeat."""
    if longest is not None and max(map(len, names), default=0) > longest // 4:
        names = [shortened(name, longest) for name in names]
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    made = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}#{seen[name]}" in taken:
            seen[name] += 1
        made.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return made


def _hex(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode(errors="replace"))


def _names(block: Block, stem: str, spelling: Callable[[str], str], brackets: str) -> list[str]:
    if not block.axes:
        return [stem]
    names = np.array(stem + brackets[0], object)
    for number, axis in enumerate(block.axes):
        end = "," if number + 1 < len(block.axes) else brackets[1]
        if axis.members.dtype.kind in "iu" and (not len(axis.members) or axis.members.min() >= 0):
            labels = np.array([f"{label}{end}" for label in axis.members.tolist()], object)
        else:
            labels = np.array([spelling(label_text(label)) + end for label in axis.members], object)
        names = (
            names[..., None] + labels if block.positions is None else names + labels[block.positions[number]]
        )
    made: list[str] = names.ravel().tolist()
    return made
