"""The data sections of AMPL and GNU MathProg, which Pyomo reads too.

Such a file does not say how many indices a name has, so it is read against the spec.
"""

import bisect
import dataclasses
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from orlop.data import limits
from orlop.data.entries import Entries, objects
from orlop.data.files.decoding import utf8
from orlop.data.layer import Layer
from orlop.data.layouts.objects import add_entries
from orlop.data.origin import Cells, Origin, shown
from orlop.data.schema import Field
from orlop.errors import DataError

_TOKEN = re.compile(
    r"""[\s,]+|\#[^\n]*|/\*.*?\*/|(?P<sign>:=|[:;()\[\]*=])|(?P<word>[^\s,:;()\[\]*='"\#/{}]+(?:/(?!\*)[\w.+-]*)*)"""
    r"""|(?P<quoted>'[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*(?:""[^"\n]*)*")|(?P<stray>.)""",
    re.DOTALL,
)
_DATA = re.compile(r"^[ \t]*data[ \t]*;", re.MULTILINE)
_MOST_CELLS = 20_000_000


class _Token(NamedTuple):
    """`sign` is the text of anything that may be syntax, and "" for what is in quotes."""

    text: str
    sign: str
    is_label: bool
    offset: int


# The labels that a slice fixes, with None for each that the records give.
_Slice = list[_Token | None]


@dataclass
class _Given:
    field: Field
    keys: list[list[_Token]] = dataclasses.field(default_factory=list)
    values: list[_Token] = dataclasses.field(default_factory=list)
    default: _Token | None = None


def read_mathprog(layer: Layer, path: Path) -> None:
    limits.check_file(path, ".dat")
    parser = _Parser(layer, path.name, utf8(path, layer.options, layer.notices).decode())
    parser.read()
    for given in parser.given.values():
        add_entries(layer, parser.entries(given))


class _Parser:
    def __init__(self, layer: Layer, name: str, text: str) -> None:
        self.layer, self.name = layer, name
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.breaks = [found.start() for found in re.finditer("\n", self.text)]
        self.origin = Origin(name, replace(layer.options, decimal="."), typed=True, mark=".")
        self.given: dict[str, _Given] = {}
        self.tokens: list[_Token] = []
        self.at = self.cells = 0

    def line(self, token: _Token) -> str:
        return f"line {bisect.bisect_left(self.breaks, token.offset) + 1}"

    def error(self, token: _Token, fault: str) -> DataError:
        return DataError(f"{self.name}, {self.line(token)}: {fault}.")

    def statements(self) -> Iterator[list[_Token]]:
        """The tokens of each statement, with its semicolon."""
        tokens: list[_Token] = []
        model = _DATA.search(self.text)
        start = (
            model.start()
            if model and re.search(r"(?m)^\s*(?:var|m..imize)\b", self.text[: model.start()])
            else 0
        )
        if start:
            self.layer.notices.append(f"Nothing reads the model above `data;` in {self.name}.")
        for found in _TOKEN.finditer(self.text, start):
            kind, text = found.lastgroup, found[0]
            if kind == "quoted":
                tokens.append(_Token(text[1:-1].replace(text[0] * 2, text[0]), "", True, found.start()))
            elif kind is not None:
                tokens.append(_Token(text, ":=" if text == "=" else text, kind == "word", found.start()))
            if kind == "stray":
                opened = {"/": "a comment", "'": "a quote", '"': "a quote"}.get(text)
                raise self.error(
                    tokens[-1], f"{opened} is never closed" if opened else f"{shown(text)} is not data"
                )
            if text == ";":
                yield tokens
                tokens = []
        if tokens and [each.sign for each in tokens] != ["end"]:
            raise self.error(tokens[0], "this statement never ends with a semicolon")

    def read(self) -> None:
        for tokens in self.statements():
            word, self.tokens, self.at = tokens[0], tokens, 1
            if word.sign == "end":
                if re.sub(r"(?s)#[^\n]*|/\*.*?(?:\*/|\Z)|\s", "", self.text[self.tokens[-1].offset + 1 :]):
                    self.layer.notices.append(f"Nothing reads what follows `end;` in {self.name}.")
                return
            if word.sign == "set":
                self.set()
            elif word.sign == "param":
                self.param()
            elif word.sign not in ("data", ";") or len(self.tokens) > 2:
                raise self.error(word, f"only `set` and `param` statements are read, not {shown(word.text)}")

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> bool:
        """Pass over these tokens, if they come next."""
        found = tuple(each.sign for each in self.tokens[self.at : self.at + len(signs)]) == signs
        self.at += len(signs) * found
        return found

    def label(self, wanted: str) -> _Token:
        token = self.next
        if not token.is_label:
            raise self.error(token, f"{wanted} is needed before {shown(token.text)}")
        self.at += 1
        return token

    def labels(self, end: str, wanted: str) -> list[_Token]:
        found = [self.label(wanted)]
        while not self.take(end):
            found.append(self.label(f"`{end}`"))
        return found

    def declared(self, name: _Token, kinds: tuple[str, ...], *, again: bool = False) -> _Given | None:
        """Where a name's data goes, or None if the spec has no such input."""
        found = self.layer.schema.fields.get(self.layer.names.find(name.text) or "")
        if found is None:
            self.layer.skip(
                name.text, f"{shown(name.text)} in {self.name}, {self.line(name)}", cells=len(self.tokens)
            )
            return None
        if found.kind not in kinds:
            raise self.error(name, f"{found.name!r} is a {found.kind} in the spec, but a {kinds[0]} here")
        if found.name in self.given and not again:
            raise self.error(name, f"{found.name!r} is given twice")
        return self.given.setdefault(found.name, _Given(found))

    def slice(self, end: str, width: int, name: str) -> _Slice:
        start = self.next
        found: _Slice = []
        while not self.take(end):
            found.append(None if self.take("*") else self.label(f"`{end}`"))
        if len(found) != width:
            raise self.error(
                start, f"a key of {name!r} has {width} label(s) in the spec, but {len(found)} here"
            )
        return found

    def key(self, fixed: _Slice, free: list[_Token]) -> list[_Token]:
        self.cells += len(fixed)
        limits.check(self.cells, _MOST_CELLS, self.name, "or more labels")
        rest = iter(free)
        return [each or next(rest) for each in fixed]

    def record(self, fixed: _Slice, name: str) -> list[_Token]:
        return self.key(fixed, [self.label(f"a label of {name!r}") for _ in range(fixed.count(None))])

    def matrix(self, fixed: _Slice, turned: bool, name: str) -> Iterator[tuple[list[_Token], _Token]]:
        if fixed.count(None) != 2:
            raise self.error(
                self.next, f"a table needs two open indices, but {name!r} has {fixed.count(None)}"
            )
        columns = self.labels(":=", "a column's label")
        while self.next.is_label:
            row = self.label("")
            for column in columns:
                value = self.label(f"a value in the row {shown(row.text)} of {name!r}")
                yield self.key(fixed, [column, row] if turned else [row, column]), value

    def set(self) -> None:
        name = self.label("a name")
        prefix = self.labels("]", "a label") if self.take("[") else []
        given = self.declared(name, ("set", "relation"), again=bool(prefix))
        if given is None:
            return
        width, title = (len(given.field.indices) or 1) - len(prefix), given.field.name
        if width < 1:
            raise self.error(name, f"{title!r} has an index here, so the spec needs a relation with one more")
        fixed: _Slice = [None] * width
        turned = False
        while self.next.sign != ";":
            if self.take(":="):
                continue
            if (transposed := self.take("(", "tr", ")")) or self.next.sign == ":":
                turned |= transposed
                self.take(":")
                for key, mark in self.matrix(fixed, turned, title):
                    if mark.sign not in ("+", "-"):
                        raise self.error(mark, f"a table of a set holds + and -, not {shown(mark.text)}")
                    given.keys += [[*prefix, *key]] * (mark.sign == "+")
            elif self.take("("):
                found, turned = self.slice(")", width, title), False
                fixed = found if None in found else [None] * width
                given.keys += [] if None in found else [[*prefix, *self.key(found, [])]]
            else:
                given.keys.append([*prefix, *self.record(fixed, title)])
                if ".." in given.keys[-1][-1].sign:
                    raise self.error(name, f"a range such as 1..5 is not data. List the members of {title!r}")

    def default(self) -> _Token | None:
        return self.label("a default") if self.take("default") else None

    def param(self) -> None:
        if self.next.sign in (":", "default"):
            self.several()
            return
        given = self.declared(self.label("a name"), ("param", "map", "relation"))
        if given is None:
            return
        width, title, given.default = len(given.field.indices), given.field.name, self.default()
        fixed: _Slice = [None] * width
        turned = False
        while self.next.sign != ";":
            if self.take(":="):
                continue
            if (transposed := self.take("(", "tr", ")")) or self.next.sign == ":":
                turned |= transposed
                self.take(":")
                for key, value in self.matrix(fixed, turned, title):
                    self.put(given, key, value)
            elif self.take("["):
                fixed, turned = self.slice("]", width, title), False
            else:
                key = self.keyed(fixed, title)
                self.put(given, key, self.label(f"a value of {title!r}, which has {width} index(es),"))

    def keyed(self, fixed: _Slice, name: str) -> list[_Token]:
        """A record's key, which Pyomo lets stand in brackets."""
        bracketed = self.take("(")
        key = self.record(fixed, name)
        if bracketed and not self.take(")"):
            raise self.error(self.next, f"a key of {name!r} has {fixed.count(None)} label(s) in the spec")
        return key

    def put(self, given: _Given | None, key: list[_Token], value: _Token) -> None:
        if given is not None and value.sign != ".":
            if not key and given.values:
                raise self.error(
                    value, f"{given.field.name!r} has no index in the spec, so it takes one value"
                )
            given.keys.append(key)
            given.values.append(value)

    def several(self) -> None:
        """`param : [set :] names := rows`."""
        default, members = self.default(), None
        if not self.take(":"):
            raise self.error(self.next, "`:` is needed after the default")
        if self.next.is_label and self.tokens[self.at + 1].sign == ":":
            members = self.declared(self.label(""), ("set", "relation"))
            self.take(":")
        start = self.next
        columns = [self.declared(name, ("param", "map", "relation")) for name in self.labels(":=", "a name")]
        known = [each for each in (members, *columns) if each is not None]
        widths = {len(each.field.indices) or int(each is members) for each in known}
        if len(widths) > 1:
            raise self.error(
                start, "these names share a table, but differ in their number of indices in the spec"
            )
        for each in filter(None, columns):
            each.default = default
        fixed: _Slice = [None] * max(widths, default=0)
        while known and self.next.sign != ";":
            if self.take("["):
                fixed = self.slice("]", len(fixed), known[0].field.name)
                continue
            key = self.keyed(fixed, known[0].field.name)
            if members is not None:
                members.keys.append(key)
            for column in columns:
                self.put(column, key, self.label("a value for each name of the table"))

    def entries(self, given: _Given) -> Entries:
        each = given.field

        def cells(tokens: list[_Token]) -> Cells:
            return Cells(
                objects([token.text for token in tokens]), self.origin, lambda k: self.line(tokens[k])
            )

        ground = None
        if given.default is not None:
            ground = Entries(each, self.origin, (), cells([given.default]), "everywhere")
        if each.kind != "set" and not each.indices:
            if not given.values and ground is None:
                raise DataError(f"{self.name}: {each.name!r} has no value.")
            return Entries(each, self.origin, (), cells(given.values or [given.default]), "everywhere")  # type: ignore[list-item]
        keys = [cells([key[k] for key in given.keys]) for k in range(len(each.indices) or 1)]
        valued = given.values or each.kind in ("param", "map")
        if ground is not None and each.kind == "relation" and ground.values and ground.values[0] != "0":
            raise DataError(f"{self.name}: the relation {each.name!r} takes no default but 0.")
        values = cells(given.values) if valued else None
        return Entries(each, self.origin, keys, values, table=each.name, headings=keys, ground=ground)
