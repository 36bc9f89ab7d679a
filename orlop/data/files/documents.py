"""JSON, TOML and YAML files, each read as the dict that `spec.compile` takes."""

import json
import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from orlop.data import limits
from orlop.data.files.decoding import utf8
from orlop.data.origin import Options, shown
from orlop.errors import DataError

_KINDS = {".json": "JSON", ".toml": "TOML", ".yaml": "YAML", ".yml": "YAML"}
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{limits.DEPTH + 1}}}")


def parse(path: Path, options: Options, notices: list[str]) -> dict[Any, Any]:
    kind = _KINDS[path.suffix.lower()]
    limits.check_file(path, kind)
    raw = utf8(path, options, notices)
    try:
        document = {"JSON": _json, "TOML": _toml, "YAML": _yaml}[kind](raw, path.name)
    except ValueError as cause:
        raise DataError(f"{path.name} is not valid {kind}: {cause}.") from None
    # A list of records is one table, named as its file.
    if isinstance(document, list):
        return {path.stem: document}
    if not document:
        notices.append(f"{path.name} is empty.")
    if not isinstance(document, dict):
        raise DataError(f"{path.name} must map names to values, but it holds {shown(document)}.")
    return document


def _json(raw: bytes, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise DataError(f"{name}: the key {shown(key)} is given twice in one object (a duplicate).")
        return found

    limits.check_depth(_json_depth(raw), name)
    return json.loads(raw, object_pairs_hook=unique)


def _json_depth(raw: bytes) -> int:
    """The deepest nesting, found without parsing. It stops early once past the limit."""
    marks = np.frombuffer(
        raw.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE), np.uint8
    )
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    depth = deepest = 0
    for start in range(0, len(brackets), 2**20):
        run = brackets[start : start + 2**20]
        depths = depth + np.cumsum(np.where((run == ord("[")) | (run == ord("{")), 1, -1))
        depth, deepest = int(depths[-1]), max(deepest, int(depths.max()))
        if deepest > limits.DEPTH:
            break
    return deepest


def _toml(raw: bytes, name: str) -> Any:
    text = raw.decode()
    # The parser takes time in the square of a dotted key's length.
    if _LONG_KEY.search(text):
        limits.check_depth(limits.DEPTH + 1, name)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        limits.check_depth(limits.DEPTH + 1, name)
    level: list[Any] = [document]
    for depth in range(1, limits.DEPTH + 2):
        limits.check_depth(depth if level else 0, name)
        inside = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = [item for item in inside if isinstance(item, dict | list)]
    return document


@dataclass
class _Node:
    """A YAML value, with the number of values and of levels that it has once aliases are spelt out."""

    value: Any
    count: int = 1
    depth: int = 0
    anchor: str | None = None
    items: list[Any] = field(default_factory=list)


def _yaml(raw: bytes, name: str) -> Any:
    """Built from the parser's events, so that NO, 007 and 1:30 stay as typed and no tag is acted on."""
    import yaml

    anchors: dict[str, _Node] = {}
    path, total = [_Node([])], 0
    try:
        for event in yaml.parse(raw, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                is_mapping = isinstance(event, yaml.MappingStartEvent)
                path.append(_Node({} if is_mapping else [], depth=1, anchor=event.anchor))
                limits.check_depth(len(path) - 1, name)
                continue
            if isinstance(event, yaml.ScalarEvent):
                node = _Node(event.value, anchor=event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                node = path.pop()
                place = f"{name}, line {event.start_mark.line + 1}"
                node.value = _mapping(node.items, place) if isinstance(node.value, dict) else node.items
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise ValueError(f"the alias *{event.anchor} has no finished anchor before it")
                node = anchors[event.anchor]
                limits.check_depth(len(path) - 1 + node.depth, name)
                total += node.count
                limits.check(total, limits.YAML_VALUES, name, "or more values through aliases")
            else:
                continue
            if node.anchor is not None:
                anchors[node.anchor] = node
            parent = path[-1]
            parent.items.append(node.value)
            parent.count += node.count
            parent.depth = max(parent.depth, node.depth + 1)
    except yaml.YAMLError as cause:
        if "nesting depth" in str(cause):
            limits.check_depth(limits.DEPTH + 1, name)
        raise ValueError(" ".join(str(cause).replace('in "<byte string>",', "at").split())) from None
    if len(path[0].items) > 1:
        raise ValueError("it holds several documents, where one is read")
    return path[0].items[0] if path[0].items else {}


def _mapping(items: list[Any], place: str) -> dict[Any, Any]:
    own: dict[Any, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        labels = tuple(key) if isinstance(key, list) else (key,)
        if not all(isinstance(label, str) for label in labels):
            raise DataError(f"{place}: a key is a label or a list of labels.")
        key = labels if isinstance(key, list) else key
        if key in own:
            raise DataError(f"{place}: the key {shown(key)} is given twice in one mapping (a duplicate).")
        own[key] = value
    merged = own.pop("<<", [])
    bases = merged if isinstance(merged, list) else [merged]
    if not all(isinstance(base, dict) for base in bases):
        raise DataError(f"{place}: << merges mappings only.")
    return {key: value for each in (*reversed(bases), own) for key, value in each.items()}
