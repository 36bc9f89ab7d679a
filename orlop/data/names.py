"""Recognising a spec's names in headers, whatever their case and spacing."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from orlop.data.schema import Schema
from orlop.errors import DataError, suggestion

# Headers that say nothing of their own, for the one column of a set or of values.
PLAIN = ("value", "values", "name", "names", "label", "member", "members", "id", "parameter", "param", "key")
# Sheets that hold prose for people, such as a template's guide.
NOTES = ("readme", "read_me")
VALUE = ("value", "values")
_UNIT = re.compile(r"(.+?)\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]:?", re.DOTALL)


def folded(name: Any) -> str:
    text = unicodedata.normalize("NFKC", str(name)).strip("\ufeff\u200b").strip().casefold()
    return re.sub(r"[\s_-]+", "_", text)


def is_plural(table: str, name: str) -> bool:
    stem = folded(name)
    return folded(table) in (f"{stem}s", f"{stem}es", f"{stem[:-1]}ies")


def _split(header: Any) -> re.Match[str] | None:
    return _UNIT.fullmatch(header.strip()) if isinstance(header, str) and len(header) < 200 else None


def unit_of(header: Any) -> str:
    """The "MW" of "capacity (MW)"."""
    found = _split(header)
    return found[2].strip() if found else ""


def stem_of(header: Any) -> str:
    """The "capacity" of "Capacity (MW)"."""
    found = _split(header)
    return folded(found[1] if found else header)


class Names:
    """The inputs and indices of one spec, and the user's own words for them."""

    def __init__(self, names: Iterable[str] = (), own_words: Iterable[tuple[str, str]] = ()) -> None:
        self._exact = set(names)
        self._folded: dict[str, str | None] = {}
        for name in self._exact:
            # Where `d` and `D` are both declared, only the exact spelling will do.
            self._folded[folded(name)] = None if folded(name) in self._folded else name
        self._own_words = {folded(word): meant for word, meant in own_words}
        self.unmet = {folded(word): word for word, _ in own_words}
        self.indices: set[str] = set()
        self._keys: Mapping[str | None, tuple[str, ...]] = {}
        self._sets: Mapping[str, str] = {}

    @classmethod
    def of(cls, schema: Schema, own_words: Iterable[tuple[str, str]] = ()) -> "Names":
        names = cls([*schema.fields, *schema.index_sets], own_words)
        names.indices, names._sets = set(schema.index_sets), schema.index_sets
        names._keys = {name: each.indices for name, each in schema.fields.items() if each.kind != "set"}
        for word, meant in own_words:
            if names._declared(meant) is None and stem_of(meant) not in (
                *PLAIN,
                "unit",
                "scenario",
                "probability",
            ):
                near = suggestion(meant, names._exact)
                raise DataError(f"names (--name) calls {word!r} {meant!r}, which is not in the spec.{near}")
        return names

    def renamed(self, header: Any) -> Any:
        """The header in the spec's words, with its unit."""
        if not self._own_words or not isinstance(header, str):
            return header
        for word in (folded(header), stem_of(header)):
            if (meant := self._own_words.get(word)) is not None:
                self.unmet.pop(word, None)
                return meant if unit_of(meant) or not unit_of(header) else f"{meant} ({unit_of(header)})"
        return header

    def find(self, header: Any) -> str | None:
        """The declared name that a header stands for."""
        return self._declared(self.renamed(header))

    def _declared(self, header: Any) -> str | None:
        if not isinstance(header, str) or len(header) >= 200:
            return None
        if header in self._exact:
            return header
        found = self._folded.get(folded(header))
        if found is None and (split := _split(header)):
            return self._declared(split[1])
        return found

    def heads(self, cell: Any) -> bool:
        """Whether a cell looks like part of a header."""
        if not isinstance(cell, str):
            return False
        return self.find(cell) is not None or folded(self.renamed(cell)) in PLAIN or self.is_value(cell)

    def is_value(self, cell: Any) -> bool:
        return isinstance(cell, str) and stem_of(self.renamed(cell)) in VALUE

    def titled(self, cell: Any) -> str | None:
        """The name in a title such as "Demand:", "Demand in kW" or "Table 2: Demand by week"."""
        if not isinstance(cell, str) or len(cell) >= 200:
            return None
        text = re.sub(r"(?i)^(?:#+|table \d+\W)\s*", "", cell)
        return self.find(text) or self.find(re.split(r"(?i)[:,]| (?:in|by|per) ", text)[0])

    def mentioned(self, text: Any) -> set[str]:
        """The names that occur in a line of prose."""
        words = "_" + re.sub(r"[\W_]+", "_", folded(str(text)[:300])) + "_"
        spelt = {**self._folded, **{word: self._declared(meant) for word, meant in self._own_words.items()}}
        return {
            name for word, name in spelt.items() if name and (f"_{word}_" in words or f"_{word}s_" in words)
        }

    def is_scalar(self, cell: Any) -> bool:
        return self._keys.get(self.find(cell)) == ()

    def keys_of(self, name: str | None) -> tuple[str, ...]:
        return self._keys.get(name, ())

    def lacks_keys(self, named: set[str]) -> bool:
        """Whether some input among these names has an index that is not among them."""
        sets = [self._sets[name] for name in named & self.indices]
        needs = ([self._sets[key] for key in self.keys_of(name)] for name in named)
        return any(each.count(one) > sets.count(one) for each in needs for one in each)
