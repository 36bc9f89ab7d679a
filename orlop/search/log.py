"""The evaluation log: every call of a black box, kept so that none is made twice.

On disk it is one JSON object a line, only ever appended to. docs/drivers/search.md gives the format.
"""

import inspect
import json
import os
import time
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from orlop.errors import DataError, check_version
from orlop.model.arrays import Floats
from orlop.model.blocks import Block, Blocks
from orlop.model.simulator import Simulator
from orlop.runtime.fingerprint import fingerprint

VERSION = 1
_FORMAT = "orlop evaluations"
_SYNC_SECONDS = 1.0

# A call's outputs, or why it has none.
Result: TypeAlias = Floats | str


def call_key(operands: Floats) -> bytes:
    return (operands + 0.0).tobytes()


class EvaluationLog:
    """Results by black box and inputs. A black box is its name, function's name, parameters and labels."""

    def __init__(self, folder: Any = None) -> None:
        self._keys: dict[Simulator, str] = {}
        self._results: defaultdict[str, dict[bytes, Result]] = defaultdict(dict)
        self._code: dict[str, str] = {}
        self._told: defaultdict[str, list[tuple[int, Floats]]] = defaultdict(list)
        self._synced = 0.0
        self._path: Path | None = None
        if folder is None:
            return
        if not isinstance(folder, str | os.PathLike) or folder == "":
            raise DataError(f"checkpoint must be the path of a folder, not {folder!r}.")
        self._path = Path(folder).expanduser() / "evaluations.jsonl"
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        except OSError as cause:
            raise DataError(f"Cannot keep the evaluation log {self._path}: {cause.strerror}.") from cause
        if any(lines):
            self._read(lines)
        else:
            self._append({"format": _FORMAT, "version": VERSION})

    def results(self, simulator: Simulator) -> dict[bytes, Result]:
        """What is known of this black box, by `call_key`."""
        return self._results[self._key(simulator)]

    def record(self, simulator: Simulator, operands: Floats, result: Result, seconds: float | None) -> None:
        self.results(simulator)[call_key(operands)] = result
        if self._path is None:
            return
        line = {"box": self._key(simulator), "inputs": _named(simulator.variables, operands)}
        said = (
            {"failure": result} if isinstance(result, str) else {"outputs": _named(simulator.outputs, result)}
        )
        self._append({**line, **said, "seconds": None if seconds is None else round(seconds, 4)})

    def forget_failures(self, simulator: Simulator) -> None:
        """Have the failed calls made again, now and after a restart."""
        self._drop_failures(self._key(simulator))
        self._append({"box": self._key(simulator), "retry": True})

    def told(self, model: str) -> list[tuple[int, Floats]]:
        """The runs told unasked in earlier processes: how many runs came before each, and its variables."""
        return self._told[model]

    def record_told(self, model: str, after: int, variables: Floats) -> None:
        self._append({"model": model, "after": after, "variables": variables.tolist()})

    def _drop_failures(self, key: str) -> None:
        self._results[key] = {call: r for call, r in self._results[key].items() if not isinstance(r, str)}

    def _key(self, simulator: Simulator) -> str:
        if simulator not in self._keys:
            layout = Blocks(simulator.variables), Blocks(simulator.outputs)
            key = self._keys[simulator] = fingerprint([simulator, *layout])[:16]
            if self._path is not None:
                self._note_code(simulator, key)
        return self._keys[simulator]

    def _note_code(self, simulator: Simulator, key: str) -> None:
        try:
            code = fingerprint(inspect.getsource(simulator.function))[:16]
        except (OSError, TypeError):
            code = self._code.get(key, "")
        worked = any(not isinstance(result, str) for result in self._results[key].values())
        if not worked and self._code.get(key) != code:
            self._code[key] = code
            self._append({"box": key, "name": simulator.name, "code": code})
        elif self._code.get(key) not in (code, "", None):
            warnings.warn(
                f"The function of black box {simulator.name!r} was edited after {self._path} was written, "
                "and the logged results are still used. If it now gives other answers, use a new folder.",
                stacklevel=2,
            )

    def _read(self, lines: list[bytes]) -> None:
        self._check_header(next(line for line in lines if line))
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
            except ValueError:
                continue  # A kill can tear a line. That call is then made again.
            try:
                self._take(entry)
            except (AttributeError, KeyError, TypeError, ValueError) as cause:
                raise DataError(f"Line {number} of {self._path} is not an evaluation: delete it.") from cause

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            if header["format"] != _FORMAT:
                raise ValueError(header["format"])
            check_version(str(self._path), header["version"], VERSION)
        except (KeyError, TypeError, ValueError) as cause:
            raise DataError(f"{self._path} is not an Orlop evaluation log. Give another folder.") from cause

    def _take(self, entry: Any) -> None:
        if "inputs" in entry:
            result = str(entry["failure"]) if "failure" in entry else _flat(entry["outputs"])
            self._results[entry["box"]][call_key(_flat(entry["inputs"]))] = result
        elif "model" in entry:
            self._told[entry["model"]].append((int(entry["after"]), _flat({"": entry["variables"]})))
        elif "retry" in entry:
            self._drop_failures(entry["box"])
        elif "format" not in entry:  # Two processes that start together both write a header.
            self._code[entry["box"]] = entry["code"]

    def _append(self, entry: dict[str, Any]) -> None:
        """One write a line, so that searches in several processes can share the file."""
        if self._path is None:
            return
        try:
            with self._path.open("ab+", buffering=0) as file:
                torn = file.seek(0, os.SEEK_END) and file.seek(-1, os.SEEK_END) and file.read(1) != b"\n"
                file.write(b"\n" * bool(torn) + json.dumps(entry).encode() + b"\n")
                # A killed process loses nothing that it wrote; syncing guards against a power cut too.
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as cause:
            raise DataError(f"Cannot write the evaluation log {self._path}: {cause.strerror}.") from cause


def _named(blocks: tuple[Block, ...], values: Floats) -> dict[str, Any]:
    return {block.name: values[span].reshape(block.shape).tolist() for block, span in Blocks(blocks).spans()}


def _flat(named: dict[str, Any]) -> Floats:
    values = np.concatenate([np.empty(0), *(np.array(each, float).ravel() for each in named.values())])
    if not np.isfinite(values).all():
        raise ValueError("a value is missing")
    return values
