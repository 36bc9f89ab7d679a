"""`orlop template`: empty tables for a spec."""

import argparse
from pathlib import Path

from orlop.cli import flags
from orlop.cli.found import Found
from orlop.cli.output import check_writable
from orlop.cli.spec_file import load_spec


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_spec(parser)
    parser.add_argument(
        "--out",
        dest="target",
        type=Path,
        default=Path("template.xlsx"),
        metavar="DIR|FILE.xlsx",
        help="a new workbook, or a new folder of CSV files (default: %(default)s)",
    )
    flags.add_json(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.data.results.template import write_template

    check_writable("--out", args.target, is_folder=args.target.suffix.lower() != ".xlsx")
    spec = load_spec(args)
    guide = write_template(spec.schema(raw=True), args.target)
    advice = f"Fill it in, then run: orlop check {args.spec} --data {args.target}"
    return Found(spec.name, {"written": str(args.target)}, {"inputs": guide}, ["inputs"], notes=[advice])
