"""`orlop study list`, `run` and `copy`."""

import argparse
import shlex
import shutil
import textwrap
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orlop.cli import flags, output, weather_flags
from orlop.cli.found import Found
from orlop.cli.spec_file import load_spec
from orlop.errors import DataError, SpecError
from orlop.formulations.registry import load_study, study_names

if TYPE_CHECKING:
    from orlop.formulations.base import Study


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    listing = actions.add_parser("list", help="the studies and their cases", allow_abbrev=False)
    flags.add_json(listing)
    listing.set_defaults(action=_list)

    running = actions.add_parser("run", help="run a study, and write to results/NAME", allow_abbrev=False)
    _add_choice(running)
    running.add_argument("--spec", type=Path, metavar="SPEC.py", help="your edited copy, in place of its own")
    flags.add_data(running)
    weather_flags.add(running)
    running.add_argument("--seed", type=flags.at_least(0), metavar="N", help="for its random numbers")
    flags.add_solving(running, solver=None)
    flags.add_driver(running)
    flags.add_output(running)
    running.set_defaults(action=_run)

    copying = actions.add_parser(
        "copy", help="copy a study's spec and data to start from", allow_abbrev=False
    )
    _add_choice(copying)
    copying.add_argument("folder", type=Path, metavar="DIR")
    flags.add_json(copying)
    copying.set_defaults(action=_copy)


def _add_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="`orlop study list` gives the names and cases")
    parser.add_argument("--case", help="the first is the default")


def run(args: argparse.Namespace) -> Found:
    found: Found = args.action(args)
    return found


def _chosen(args: argparse.Namespace) -> tuple["Study", str]:
    study = load_study(args.name)
    case = next(iter(study.cases)) if args.case is None else args.case
    if case not in study.cases:
        raise DataError(f"The study {study.name} has no case {case!r}. Its cases: {', '.join(study.cases)}.")
    return study, case


def _list(args: argparse.Namespace) -> Found:
    studies, broken = [], {}
    for name in study_names():
        try:
            studies.append(load_study(name))
        except DataError as error:
            broken[name] = str(error)
    width = max((len(case) for study in studies for case in study.cases), default=0)
    columns = max(shutil.get_terminal_size((120, 24)).columns, 60)
    lines = []
    for study in studies:
        lines.append(f"{study.name}: {study.title}")
        for case, about in study.cases.items():
            lines += textwrap.wrap(f"  {case:{width}}  {about}", columns, subsequent_indent=" " * (width + 4))
        lines.append("")
    lines += [f"{message}\n" for message in broken.values()]
    lines.append("Run one with: orlop study run NAME [--case CASE]. The first case is the default.")
    listed = [{"name": study.name, "title": study.title, "cases": study.cases} for study in studies]
    return Found("Studies", {"studies": listed, "broken": broken}, text="\n".join(lines))


def _run(args: argparse.Namespace) -> Found:
    from orlop.formulations.base import Request
    from orlop.report.figures import house_style

    study, case = _chosen(args)
    if args.out is None:
        args.out = Path("results", study.name)
        output.check_destinations(args)
    started = time.perf_counter()
    settings = {"threads": args.threads, "options": dict(args.option), **flags.running(args)}
    settings |= weather_flags.requested(args, study)
    if args.spec is not None:
        if not study.takes_spec:
            raise DataError(f"The study {study.name} takes no --spec.")
        settings["spec"] = load_spec(args)
    with house_style():
        try:
            outcome = study.run(Request(case, flags.sources(args), args.solver, seed=args.seed, **settings))
        except KeyError as missing:
            if args.spec is None:
                raise
            raise SpecError(
                f"The study {study.name} reads {missing} in its case {case}, but {args.spec} lacks it. "
                "Add to a copy of that case, but keep its names."
            ) from missing
    summary = {"study": study.name, "case": case, **outcome.summary}
    summary.setdefault("seconds", round(time.perf_counter() - started, 2))
    readable = (table for table in outcome.tables.values() if len(table) <= 40 and table.shape[1] <= 10)
    return Found(
        study.title,
        summary,
        outcome.tables,
        glance=next(readable, ()),
        figures=lambda: outcome.figures,
        spec=outcome.spec,
        notes=[*outcome.notes, *_unused_specs(args, study, case)],
        interrupted=bool(outcome.summary.get("interrupted")),
    )


def _unused_specs(args: argparse.Namespace, study: "Study", case: str) -> list[str]:
    """A spec is code, so one is never run unasked. But an edit that has no effect must not go unremarked."""
    beside = [path.resolve().parent / "spec.py" for path in args.data if path.resolve().name == "data"]
    found = [path for path in beside if path.is_file()]
    if args.spec is not None or not study.takes_spec or not found:
        return []
    own = study.copy(case).get("spec.py", "")
    text = own.read_bytes() if isinstance(own, Path) else own.encode()
    return [
        f"{path} differs from the study's own spec, but was not used: add --spec {shlex.quote(str(path))}"
        for path in found
        if path.read_bytes().splitlines() != text.splitlines()
    ]


def _copy(args: argparse.Namespace) -> Found:
    study, case = _chosen(args)
    files = {args.folder / name: content for name, content in study.copy(case).items()}
    for path in files:
        if path.exists() or path.is_symlink():
            raise DataError(f"{path} exists already, so nothing was copied. Choose another folder.")
        output.check_writable("The copy", path, is_folder=False)
    for path, content in files.items():
        _write(path, content)
    computed = "spec-data" if (args.folder / "spec-data").is_dir() else "data"
    spec, data, spec_data = (shlex.quote(str(args.folder / name)) for name in ("spec.py", "data", computed))
    again = f"orlop study run {study.name} --case {case}{f' --spec {spec}' * study.takes_spec} --data {data}"
    check = f"orlop check {spec} --data {spec_data}"
    return Found(
        study.title,
        {"study": study.name, "case": case, "folder": args.folder},
        {"copied": [{"file": path} for path in files]},
        shown=["copied"],
        notes=[f"Run the study on your copy: {again}", f"Work on the spec itself: {check}"],
    )


def _write(path: Path, content: Any) -> None:
    from orlop.data.results.tables import write_tables

    if isinstance(content, str | Path):
        output.write_file(path, content if isinstance(content, str) else content.read_bytes())
    else:
        write_tables({path.stem: content}, path.parent)
