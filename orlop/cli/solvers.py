"""`orlop solvers`: what is installed, its version and what it can do."""

import argparse
from importlib import metadata, util
from typing import Any

from orlop.cli import flags
from orlop.cli.found import Found
from orlop.errors import SolverError

_NATIVE = {
    "in_place": "changes in place",
    "start": "starts",
    "indicators": "indicators",
    "lazy": "lazy rows",
    "rays": "Farkas rays",
}


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_json(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.backends.nonlinear.classes import class_words
    from orlop.backends.registry import SEARCHES, registration, solver_names

    rows, notes = [], []
    for name in solver_names():
        try:
            entry = registration(name)
        except SolverError as error:
            notes.append(str(error))
            continue
        native = [words for key, words in _NATIVE.items() if getattr(entry.capabilities, key)]
        native += entry.capabilities.global_constraints
        kinds = _kinds(*class_words(name))
        inner = [f"{name}:NAME for others than {entry.default_inner}"] if entry.default_inner else []
        package = f'"orlop[{entry.extra}]"' if entry.extra else entry.distribution
        rows.append(
            _row(name, entry.library, entry.distribution, package, ", ".join([kinds, *native, *inner]))
        )
    rows.append(
        _row(
            "auto", "orlop", "orlop", "orlop", "LP, MILP, any convex model, with the drivers beside a solver"
        )
    )
    for name in SEARCHES:
        library = "orlop" if name in ("anneal", "random", "exhaustive") else "pymoo"
        able = "black boxes, fronts" if name.startswith("nsga") else "black boxes"
        rows.append(_row(name, library, library, '"orlop[search]"', able))
    missing = {row["install"]: None for row in rows if not row["installed"]}
    notes += [f"To add what is missing: {'; '.join(missing)}"] if missing else []
    table = [{key: value for key, value in row.items() if key != "install"} for row in rows]
    return Found("Solvers", tables={"solvers": table}, shown=["solvers"], notes=notes)


def _kinds(continuous: str, integer: str, nonconvex: str) -> str:
    if not continuous:
        return "integer programs"
    mixed = "MILP" if integer == "MILP" else "with integers too" if integer else ""
    return ", ".join(filter(None, (continuous, mixed, nonconvex and f"nonconvex ({nonconvex})")))


def _row(name: str, library: str, distribution: str, package: str, able: str) -> dict[str, Any]:
    try:
        installed = util.find_spec(library) is not None
    except (ImportError, ValueError):
        installed = False
    try:
        version = f"{distribution} {metadata.version(distribution)}" if installed else ""
    except metadata.PackageNotFoundError:
        version = distribution
    return {
        "name": name,
        "installed": installed,
        "version": version,
        "can do": able,
        "install": f"pip install {package}",
    }
