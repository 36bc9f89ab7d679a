"""`orlop export`: write a model as an LP or MPS file."""

import argparse
from pathlib import Path

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_model
from orlop.errors import DataError


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    parser.add_argument(
        "--out",
        dest="target",
        type=Path,
        required=True,
        metavar="FILE",
        help="ending in .lp, .mps or .qps, and perhaps .gz",
    )
    parser.add_argument("--objective", metavar="NAME", help="the one to write; by default the first")
    parser.add_argument(
        "--native", action="store_true", help="write indicators and SOS, not their big-M rows"
    )
    flags.add_json(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.backends.files.form import file_form

    model = flags.load_model(args)
    if args.target.exists() and args.target.samefile(args.spec):
        raise DataError(f"{args.target} is the file being read: give --out another name.")
    ol.write(model, args.target, objective=args.objective, native=args.native)
    size = file_form(model, args.objective, args.native)[0].size
    return from_model(model, {"file": str(args.target), **size._asdict()})
