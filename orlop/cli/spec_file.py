"""Running a user's spec file, and naming the line of it where something went wrong."""

import argparse
import os
import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import ExitStack, chdir
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from orlop.errors import OrlopError, SpecError

if TYPE_CHECKING:
    from orlop.dsl.spec import Spec
    from orlop.model.model import Model

_MODULE = "orlop_spec_file"
_LIBRARIES = [Path(folder).resolve() for folder in (Path(__file__).parents[1], sys.prefix, sys.base_prefix)]


def load_spec(args: argparse.Namespace) -> "Spec":
    """The `spec` of the file `args.spec`, or its only Spec under another name."""
    return spec_of(vars(run_file(args.spec, args.cleanup)), args.spec)


def load_spec_or_model(args: argparse.Namespace) -> "Spec | Model":
    """In a file with no spec, the model of another library: the one named `model`, or the only one."""
    from orlop.backends.importing import import_model, is_native
    from orlop.dsl.spec import Spec

    names = vars(run_file(args.spec, args.cleanup))
    natives = {name: value for name, value in names.items() if is_native(value)}
    if not natives or any(isinstance(value, Spec) for value in names.values()):
        return spec_of(names, args.spec)
    if "model" not in natives and len(set(map(id, natives.values()))) > 1:
        raise SpecError(f"{args.spec} has several models. Add model = {' or model = '.join(natives)}.")
    return import_model(natives.get("model", next(iter(natives.values()))))


def spec_of(names: Mapping[str, object], path: Path) -> "Spec":
    from orlop.dsl.spec import Spec

    if isinstance(found := names.get("spec"), Spec):
        return found
    specs = {name: value for name, value in names.items() if isinstance(value, Spec)}
    if len(set(map(id, specs.values()))) == 1:
        return next(iter(specs.values()))
    advice = f"Add spec = {' or spec = '.join(specs)}." if specs else 'It needs spec = ol.Spec("Title").'
    raise SpecError(f"{path} has no ol.Spec named spec at its top level. {advice}")


def run_file(path: Path, cleanup: ExitStack) -> ModuleType:
    """Run the file so that it can import its siblings, and its functions can be sent to workers."""
    import cloudpickle

    try:
        source = path.read_bytes()
    except OSError as cause:
        hint = f" Did you mean {path / 'spec.py'}?" if os.path.isfile(path / "spec.py") else ""
        raise SpecError(f"Cannot read the spec file {path}: {cause.strerror}.{hint}") from cause
    if path.suffix.lower() != ".py":
        raise SpecError(f"{path} is not a spec file, whose name ends in .py. Data goes after --data.")
    if b"\0" in source:
        raise SpecError(f"{path} is not UTF-8 text, as a Python file must be.")
    folder = path.resolve().parent
    module = ModuleType(_MODULE)
    module.__file__ = str(folder / path.resolve().name)
    before = set(sys.modules)
    sys.modules[_MODULE] = module
    sys.path.insert(0, str(folder))
    try:
        with chdir("."):  # The paths on the command line must not follow a spec that changes folder.
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    finally:
        # A module that cannot be imported is pickled by value, and so reaches workers on any machine.
        del sys.modules[_MODULE]
        # Last on the path, a user's queue.py no longer hides the library's from later imports.
        sys.path.remove(str(folder))
        sys.path.append(str(folder))
        cleanup.callback(sys.path.remove, str(folder))
        for name in set(sys.modules) - before:
            sibling = sys.modules[name]
            file = str(getattr(sibling, "__file__", ""))
            if (
                file.startswith(str(folder / name.partition(".")[0]))
                and file.endswith(".py")
                and _is_users(file, path)
            ):
                cleanup.callback(sys.modules.pop, name, None)
                cloudpickle.register_pickle_by_value(sibling)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, sibling)
    return module


def explained(error: BaseException, spec: Path | None) -> str | None:
    """The message for an error that lies in the user's input, or None for a fault of Orlop's own."""
    place = None if spec is None else _place(error, spec)
    if isinstance(error, OrlopError):
        placed = place is None or re.search(r"\.py(:|, line )\d", str(error))
        return str(error) if placed else f"{place}: {error}"
    if isinstance(error, SyntaxError) and place is not None:
        return f"{place}: {type(error).__name__}: {error.msg}"
    if isinstance(error, MemoryError):
        return f"There is not enough memory. {error}".strip()
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    if place is not None:
        return f"{place}: {cause}"
    return cause if isinstance(error, OSError) else None


def _place(error: BaseException, spec: Path) -> str | None:
    """The innermost line of the user's files that led to the error.

    It is read from the printed traceback, which is all that comes back from a worker process.
    """
    printed = "".join(traceback.format_exception(error))
    for part in printed.split("Traceback (most recent call last):"):
        for file, line in reversed(re.findall(r'^[ |]+File "(.+)", line (\d+)', part, re.MULTILINE)):
            if _is_users(file, spec):
                return f"{spec.parent / Path(file).resolve().relative_to(spec.resolve().parent)}, line {line}"
    return None


def _is_users(file: str, spec: Path) -> bool:
    """Whether a file is the spec or lies beside it, and is not part of an environment kept there."""
    path, folder = Path(file).resolve(), spec.resolve().parent
    if not os.path.isabs(file) or not path.is_relative_to(folder):
        return False
    kept_there = any(path.is_relative_to(each) and each.is_relative_to(folder) for each in _LIBRARIES)
    return path.parent == folder or not (kept_there or "site-packages" in path.relative_to(folder).parts)
