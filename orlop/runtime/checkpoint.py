"""A folder of named records from which a run resumes. docs/drivers/README.md gives the format."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from orlop.errors import DataError, check_version
from orlop.model.atomic import atomic_path
from orlop.model.inputs import FilePath
from orlop.model.model import Model
from orlop.runtime.fingerprint import fingerprint

VERSION = 1
_FORMAT = "orlop checkpoint"
_ADVICE = "Give another folder, or delete this one to start again."


class Checkpoint:
    """Records of JSON values and arrays, for one driver with one model and one set of settings."""

    def __init__(self, folder: Any, driver: str, model: Model | None, settings: Mapping[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike) or folder == "":
            raise DataError(f"checkpoint must be the path of a folder, not {folder!r}.")
        self.folder = Path(folder).expanduser()
        if self.folder.exists() and not self.folder.is_dir():
            raise DataError(f"The checkpoint {self.folder} is a file; it must be a folder.")
        self._records = self.folder / "records"
        self._history = self.folder / "history.jsonl"
        ours = {
            "format": _FORMAT,
            "version": VERSION,
            "driver": driver,
            "model": fingerprint(model),
            "settings": {name: fingerprint(value) for name, value in settings.items()},
        }
        manifest = self.folder / "checkpoint.json"
        if manifest.exists():
            self._match(manifest, ours)
        elif self._records.exists() or self._history.exists():
            raise DataError(f"The checkpoint {self.folder} has lost its checkpoint.json. {_ADVICE}")
        else:
            with atomic_path(manifest) as scratch:
                scratch.write_text(json.dumps(ours, indent=2) + "\n", encoding="utf-8")

    def names(self) -> list[str]:
        return sorted(unquote(path.stem) for path in self._records.glob("[!.]*.npz"))

    def save(self, name: str, record: Any) -> None:
        arrays: dict[str, Any] = {}

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                key = f"array{len(arrays)}"
                arrays[key] = value
                return {"$array": key}
            return _plain(value)

        text = json.dumps(record, default=encode)
        with atomic_path(self._path(name)) as scratch:
            np.savez_compressed(scratch, json=np.frombuffer(text.encode(), np.uint8), **arrays)

    def load(self, name: str) -> Any:
        """The record, with lists for its tuples, or None where there is none."""
        path = self._path(name)
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                return json.loads(
                    stored["json"].tobytes(),
                    object_hook=lambda found: stored[found["$array"]] if "$array" in found else found,
                )
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as cause:
            raise DataError(f"The checkpoint record {path} is damaged. {_ADVICE}") from cause

    def history(self) -> list[dict[str, Any]]:
        rows = []
        for line in self._history.read_bytes().splitlines() if self._history.exists() else []:
            try:
                rows.append(dict(json.loads(line)))
            except (ValueError, TypeError):
                continue  # A kill can tear a line, and no answer rests on the history.
        return rows

    def extend_history(self, rows: Sequence[Mapping[str, Any]]) -> None:
        try:
            with self._history.open("a", encoding="utf-8") as file:
                # A row opens with its line break, so that it never joins a torn one.
                file.writelines("\n" + json.dumps(row, default=_as_text) for row in rows)
        except OSError as cause:
            raise DataError(f"Cannot write {self._history}: {cause.strerror}.") from cause

    def _path(self, name: str) -> Path:
        return self._records / f"{quote(name, safe='').replace('.', '%2E')}.npz"

    def _match(self, manifest: Path, ours: Mapping[str, Any]) -> None:
        where = f"The checkpoint {self.folder}"
        try:
            theirs = json.loads(manifest.read_bytes())
            if theirs["format"] != _FORMAT:
                raise ValueError(theirs["format"])
            check_version(where, theirs["version"], VERSION)
            driver, model, settings = theirs["driver"], theirs["model"], dict(theirs["settings"])
        except (OSError, ValueError, KeyError, TypeError) as cause:
            raise DataError(f"{manifest} is damaged, or is not an Orlop checkpoint. {_ADVICE}") from cause
        if driver != ours["driver"]:
            raise DataError(f"{where} was written by {driver}, not {ours['driver']}. {_ADVICE}")
        if model != ours["model"]:
            raise DataError(f"{where} belongs to a different model, or to different data. {_ADVICE}")
        changed = [name for name, digest in ours["settings"].items() if settings.get(name) != digest]
        if changed:
            raise DataError(f"{where} was written with different settings: {', '.join(changed)}. {_ADVICE}")


def _plain(value: Any) -> Any:
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    raise TypeError(f"A checkpoint holds JSON values and arrays, not {type(value).__name__}.")


def _as_text(value: Any) -> Any:
    try:
        return _plain(value)
    except TypeError:
        return str(value)


def written_for(checkpoint: FilePath, model: Model) -> bool:
    """Whether a folder holds a checkpoint of this very model."""
    try:
        return fingerprint(model).encode() in (Path(checkpoint).expanduser() / "checkpoint.json").read_bytes()
    except (OSError, TypeError):
        return False
