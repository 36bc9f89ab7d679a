"""`orlop roll`."""

import argparse
from typing import Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_solution


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser)
    group = parser.add_argument_group("windows")
    group.add_argument("--over", required=True, metavar="SET", help="the ordered set to roll over")
    group.add_argument(
        "--window", required=True, type=flags.at_least(1), metavar="N", help="periods solved at a time"
    )
    group.add_argument(
        "--step", type=flags.at_least(1), metavar="N", help="periods fixed after each window (all)"
    )
    group.add_argument(
        "--future",
        type=_future,
        default="auto",
        metavar="drop|price|relax|N",
        help="the periods beyond a window: drop them, price them by duals, or relax all or N of them",
    )
    group.add_argument(
        "--back-up",
        type=flags.at_least(0),
        default=0,
        metavar="N",
        help="steps that an infeasible window may reopen",
    )
    flags.add_solving(parser)
    flags.add_driver(parser, workers=False)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    model = flags.load_model(args)
    solution = ol.rolling_horizon(
        model,
        args.over,
        args.window,
        args.step,
        future=args.future,
        back_up=args.back_up,
        **flags.solving(args),
    )
    history = solution.history
    assert history is not None

    def figures() -> dict[str, Any]:
        from orlop.decomposition.common.windows.periods import find_periods
        from orlop.report.plots.rolling import rolling_figure

        periods = find_periods(model, args.over)
        return (
            {"windows": rolling_figure(solution, periods.members.rename(periods.name))}
            if len(history)
            else {}
        )

    return from_solution(solution, summary={"windows": len(history)}, figures=figures)


def _future(text: str) -> str | int:
    if text not in ("auto", "drop", "price", "relax") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, drop, price, relax or a number of periods")
    return int(text) if text.isdecimal() else text
