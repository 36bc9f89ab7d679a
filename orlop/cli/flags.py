"""The flags that commands share, and the arguments that they become."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orlop.cli.spec_file import load_spec_or_model
from orlop.errors import DataError, SolverError, require

if TYPE_CHECKING:
    from orlop.backends.solver import Solver
    from orlop.dsl.spec import Spec
    from orlop.model.model import Model

_MODEL_FILES = (".lp", ".mps", ".qps", ".lp.gz", ".mps.gz", ".qps.gz")


def add_spec(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", type=Path, metavar="SPEC.py", help="a Python file with a `spec` in it")


def add_model(parser: argparse.ArgumentParser) -> None:
    """The flags that `load_model` reads."""
    parser.add_argument("spec", type=Path, metavar="SPEC.py", help="a spec file, or an LP, MPS or QPS file")
    add_data(parser)


def add_data(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    group.add_argument(
        "--data",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help="a folder, a workbook, a database or a data file; repeat it to layer, the later winning",
    )
    group.add_argument(
        "--name",
        dest="names",
        type=_own_word,
        action="append",
        metavar="YOURS=NAME",
        help="what a column or table of yours is in the spec; repeat it for more",
    )
    group.add_argument("--encoding", metavar="NAME", help="of text files, where it is in doubt")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,234 is in doubt")
    group.add_argument("--dayfirst", action=argparse.BooleanOptionalAction, help="where 03/04 is in doubt")


def _own_word(text: str) -> tuple[str, str]:
    word, _, name = text.rpartition("=")
    if not (word.strip() and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not YOURS=NAME")
    return word.strip(), name.strip()


def add_solving(parser: argparse.ArgumentParser, solver: str | None = "highs") -> argparse._ArgumentGroup:
    """The flags that `solving` reads."""
    group = parser.add_argument_group("solving")
    group.add_argument("--solver", default=solver, metavar="NAME", help="`orlop solvers` lists them")
    group.add_argument("--time-limit", type=at_least(0.0), metavar="SECONDS", help="for the whole run")
    group.add_argument("--gap", type=at_least(0.0), metavar="FRACTION", help="stop at this gap: 0.01 is 1%%")
    group.add_argument("--threads", type=at_least(1), metavar="N", help="for each solve")
    group.add_argument(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the solver's own; repeat it for more",
    )
    return group


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    with suppress(ValueError):
        return name, json.loads(value)
    return name, value


def add_driver(parser: argparse.ArgumentParser, *, workers: bool = True) -> None:
    """The flags of a driver, which `solving` reads too. `workers` is for those with independent work."""
    group = parser.add_argument_group("long runs")
    group.add_argument(
        "--checkpoint", type=Path, metavar="DIR", help="save progress here, and resume from it"
    )
    if workers:
        where = group.add_mutually_exclusive_group()
        where.add_argument("--workers", type=at_least(1), metavar="N", help="processes on this machine")
        where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")


def add_output(parser: argparse.ArgumentParser) -> None:
    """The frame acts on these itself."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR|FILE",
        help="write the tables and plots: CSV, .xlsx, .parquet, .sqlite or .nc",
    )
    group.add_argument("--report", type=Path, metavar="FILE.html", help="write a one-page offline report")
    add_json(group)


def add_json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def at_least(least: float) -> Callable[[str], float]:
    """A `type=` for a finite number of `least` or more, which must be an integer if `least` is an int."""

    def number(text: str) -> float:
        try:
            value = type(least)(text)
        except ValueError:
            value = math.nan
        if not least <= value < math.inf:
            kind = "an integer" if isinstance(least, int) else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {kind} of {least:g} or more")
        return value

    return number


def load_model(args: argparse.Namespace) -> "Model":
    """The spec compiled with its data, or the model of an LP or MPS file or of another library."""
    from orlop import Model, read

    spec = read(args.spec) if args.spec.name.lower().endswith(_MODEL_FILES) else load_spec_or_model(args)
    if isinstance(spec, Model):
        if args.data:
            raise DataError(f"{args.spec} holds its own numbers, so it takes no --data.")
        return spec
    return compiled(spec, args)


def compiled(spec: "Spec", args: argparse.Namespace) -> "Model":
    try:
        return spec.compile(args.data or None, **reading(args))
    except DataError as error:
        if args.data:
            raise
        beside = args.spec.parent / "data"
        raise DataError(
            f"{error} Give the data with --data {beside if beside.is_dir() else 'PATH'}"
        ) from error


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `spec.compile` that settle how files are read."""
    return _given(args, "encoding", "decimal", "dayfirst", "names")


def sources(args: argparse.Namespace) -> list[Any]:
    """The layers of `--data`, each with the reading options, which must not reach a study's own files."""
    if not reading(args):
        return list(args.data)
    from orlop.data.origin import Options
    from orlop.data.sources import Spelt

    return [Spelt(path, Options.checked(reading(args))) for path in args.data]


def solving(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `ol.solve` or a driver, for the flags that were given."""
    return {"solver": solver(args), **running(args)}


def solver(args: argparse.Namespace) -> "Solver":
    from orlop.backends.solver import Solver

    return Solver(args.solver, threads=args.threads, options=dict(args.option))


def running(args: argparse.Namespace) -> dict[str, Any]:
    """The same but for the solver and its settings."""
    keywords = _given(args, "time_limit", "gap", "checkpoint", "workers")
    if getattr(args, "scheduler", None):
        keywords["executor"] = args.cleanup.enter_context(_dask_client(args.scheduler))
    return {**keywords, "progress": sys.stderr.isatty()}


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _dask_client(address: str) -> Any:
    distributed = require("distributed", "dask")
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise SolverError(f"Cannot reach a Dask scheduler at {address}: {cause}") from cause
