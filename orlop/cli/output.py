"""Writing what a command found to `--out` and `--report`."""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

from orlop.cli.found import Found
from orlop.data.origin import DataNotice
from orlop.errors import DataError, require
from orlop.model.atomic import atomic_path
from orlop.model.cells import json_ready

_NOT_FOLDERS = (".csv", ".tsv", ".json", ".xls", ".ods", ".html", ".txt", ".png", ".py")
_FILES = (".xlsx", ".sqlite", ".sqlite3", ".db", ".nc")
_NEEDS = {".parquet": ("pyarrow", "parquet"), ".nc": ("netCDF4", "netcdf")} | dict.fromkeys(
    _FILES[1:4], ("sqlalchemy", "sql")
)
_LONGEST_NAME = 60


def check_destinations(args: argparse.Namespace) -> None:
    """Refuse, before any long work, a place that cannot be written or that holds the input."""
    if args.report is not None:
        if args.report.suffix.lower() not in (".html", ".htm"):
            raise DataError(f"--report {args.report}: the name must end in .html.")
        check_writable("--report", args.report, is_folder=False)
    if args.out is not None:
        if args.out.suffix.lower() in _NOT_FOLDERS and not args.out.is_dir():
            raise DataError(
                f"--out {args.out}: give a folder, or a name that ends in .xlsx, .parquet, .sqlite or .nc."
            )
        if needed := _NEEDS.get(args.out.suffix.lower()):
            require(*needed, DataError)
        check_writable("--out", args.out, is_folder=not _is_one_file(args.out))
        if args.out.exists() and any(given.exists() and args.out.samefile(given) for given in args.data):
            raise DataError(f"--out {args.out} is also given as --data: the results would replace the data.")


def _is_one_file(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" or (path.suffix.lower() in _FILES and not path.is_dir())


def check_writable(flag: str, path: Path, *, is_folder: bool) -> None:
    try:
        if path.exists() and path.is_dir() != is_folder:
            raise DataError(f"{flag} {path} is a {'file, not a folder' if is_folder else 'folder'}.")
        folder = path.absolute() if is_folder else path.absolute().parent
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as cause:
        raise DataError(f"{flag} {path} cannot be written: {cause.strerror}.") from cause


def write(found: Found, args: argparse.Namespace) -> list[Path]:
    """Write the files asked for, and return the paths to tell the user."""
    if args.out is None and args.report is None:
        return []
    written = []
    # The tables go first, so that a plot that cannot be drawn loses nothing.
    if args.out is not None:
        (_write_one_file if _is_one_file(args.out) else _write_folder)(found, args.out)
        written.append(args.out)
    images = _images(found)
    if args.out is not None and _is_one_file(args.out):
        written += _write_images(images, args.out.parent, f"{args.out.stem}-")
    elif args.out is not None:
        _notice_leftovers(args.out, found, _write_images(images, args.out, ""))
    if args.report is not None:
        from orlop.report.page import page

        write_file(
            args.report, page(found.title, found.summary, found.notes, found.tables, images, found.spec)
        )
        written.append(args.report)
    return written


def write_file(path: Path, content: str | bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def _write_folder(found: Found, folder: Path) -> None:
    from orlop.data.results.tables import write_tables

    write_tables(found.tables, folder)
    write_file(folder / "summary.json", json.dumps(json_ready(found.summary), indent=2) + "\n")


def _write_one_file(found: Found, path: Path) -> None:
    import pandas as pd

    from orlop.data.results.tables import write_tables

    name = "summary"
    while name in map(str.casefold, found.tables):
        name += "_"
    facts = pd.DataFrame(list(json_ready(found.summary).items()), columns=["name", "value"], dtype=object)
    write_tables({name: facts, **found.tables}, path)


def _write_images(images: dict[str, bytes], folder: Path, prefix: str) -> list[Path]:
    from orlop.data.results.tables import safe_names

    paths = [folder / f"{prefix}{name}.png" for name in safe_names(images, _LONGEST_NAME)]
    for path, image in zip(paths, images.values(), strict=True):
        write_file(path, image)
    return paths


def _notice_leftovers(folder: Path, found: Found, images: list[Path]) -> None:
    """An earlier run's plan must not pass for this run's, and is not ours to delete."""
    from orlop.data.results.tables import safe_names

    kind = ".parquet" if folder.suffix.lower() == ".parquet" else ".csv"
    fresh = {*images, *(folder / f"{name}{kind}" for name in safe_names(found.tables, _LONGEST_NAME))}
    older = sorted(
        path.name for path in folder.iterdir() if path.suffix in (".csv", kind, ".png") and path not in fresh
    )
    if older:
        names = ", ".join(older[:6]) + ", ..." * (len(older) > 6)
        warnings.warn(
            f"{folder} also holds files that are not from this run: {names}", DataNotice, stacklevel=1
        )


def _images(found: Found) -> dict[str, bytes]:
    figures = found.figures()
    if not figures:
        return {}
    from orlop.report.figures import png

    return {name: png(figure) for name, figure in figures.items()}
