"""An external program as the function of a black box."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orlop.errors import SolverError, SpecError
from orlop.model.processes import ProcessGroup, kill_descendants

_INPUT, _OUTPUT = "{input}", "{output}"
_QUOTED_CHARACTERS = 400


@dataclass(frozen=True)
class Command:
    """Runs `arguments`, with no shell, once for each call.

    The inputs are one JSON object, on standard input and in the file that `{input}` stands for. The
    outputs are one JSON object, in the file that `{output}` stands for or else at the end of standard output.
    """

    arguments: tuple[str, ...]

    def __call__(self, /, **inputs: Any) -> Mapping[str, Any]:
        text = json.dumps({name: np.asarray(value).tolist() for name, value in inputs.items()})
        with tempfile.TemporaryDirectory(prefix="orlop-") as folder:
            given, returned = Path(folder, "input.json"), Path(folder, "output.json")
            given.write_text(text, encoding="utf-8")
            arguments = [
                each.replace(_INPUT, str(given)).replace(_OUTPUT, str(returned)) for each in self.arguments
            ]
            printed = self._run(arguments, text)
            if not any(_OUTPUT in each for each in self.arguments):
                return self._last_object(printed, "printed")
            if not returned.exists():
                raise SolverError(f"{self.arguments[0]} did not write its {_OUTPUT} file.")
            return self._last_object(returned.read_text(encoding="utf-8-sig", errors="replace"), "wrote")

    def _run(self, arguments: list[str], text: str) -> str:
        group, pipe = ProcessGroup(), subprocess.PIPE
        try:
            program = subprocess.Popen(
                arguments,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                encoding="utf-8",
                errors="replace",
                process_group=group.id,
            )
        except OSError as cause:
            group.release()
            raise SolverError(f"Cannot run {arguments[0]}: {cause.strerror}.") from cause
        with program:
            try:
                printed, complaint = program.communicate(text)
            except BaseException:
                kill_descendants(program.pid)
                group.kill()
                program.kill()
                raise
        group.release()
        if program.returncode:
            said = (complaint.strip() or printed.strip())[-_QUOTED_CHARACTERS:]
            raise SolverError(f"{arguments[0]} ended with status {program.returncode}. {said}".strip())
        return printed

    def _last_object(self, text: str, verb: str) -> Mapping[str, Any]:
        """Simulators talk as they run, so lines before the object are passed over."""
        lines = text.splitlines()
        for first in reversed(range(len(lines))):
            if lines[first].lstrip().startswith("{"):
                try:
                    return dict(json.loads("\n".join(lines[first:])))
                except ValueError:
                    continue
        ending = text.strip()[-_QUOTED_CHARACTERS:]
        raise SolverError(f"What {self.arguments[0]} {verb} does not end in a JSON object: {ending!r}")


def as_function(name: str, function: Any) -> Callable[..., Mapping[str, Any]]:
    """What the user gave for a black box, as something to call."""
    if callable(function):
        return function  # type: ignore[no-any-return]
    listed = isinstance(function, list | tuple) and len(function) > 0
    if not listed or not all(isinstance(each, str | os.PathLike) for each in function):
        raise SpecError(
            f"Black box {name!r} needs a function, or a command as a list of text arguments such as "
            f'["simulate", "--fast"], not {function!r}. A command never goes through a shell.'
        )
    return Command(tuple(os.fspath(each) for each in function))
