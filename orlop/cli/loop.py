"""`orlop loop`."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags
from orlop.cli.found import Found, from_model
from orlop.cli.spec_file import run_file, spec_of
from orlop.errors import DataError, SpecError

if TYPE_CHECKING:
    from orlop.model.model import Model

_SOLVE_COLUMNS = ("step", "status", "objective", "bound", "fallback", "seconds")


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_spec(parser)
    flags.add_data(parser)
    group = parser.add_argument_group("the loop")
    group.add_argument(
        "--world",
        action="append",
        metavar="NAME",
        help="a class or function in SPEC.py that makes a world from a seed (world); repeat it to compare",
    )
    group.add_argument(
        "--steps", type=flags.at_least(0), metavar="N", help="without it, the world ends the run"
    )
    group.add_argument(
        "--step-time-limit", type=flags.at_least(0.0), metavar="SECONDS", help="for each solve"
    )
    group.add_argument("--seed", type=flags.at_least(0), default=0, metavar="N", help="the first seed (0)")
    group.add_argument(
        "--seeds", type=flags.at_least(1), default=1, metavar="N", help="run this many, and give intervals"
    )
    group.add_argument("--resume", choices=("replay", "continue"), help="from the checkpoint of a single run")
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    names = vars(run_file(args.spec, args.cleanup))
    model = flags.compiled(spec_of(names, args.spec), args)
    worlds = {name: _maker(names, name, args.spec) for name in args.world or ["world"]}
    running = flags.running(args)
    loop = {"steps": args.steps, "step_time_limit": args.step_time_limit, "gap": running.pop("gap", None)}
    loop |= {"solver": flags.solver(args), "fallback": names.get("fallback")}
    if len(worlds) == 1 and args.seeds == 1:
        if running.keys() & {"workers", "executor"}:
            raise DataError(
                "One loop runs in one process. Add --seeds, or leave out --workers and --scheduler."
            )
        (make,) = worlds.values()
        return _single(model, make(args.seed), {**loop, **running, "resume": args.resume})
    if args.resume:
        raise DataError("--resume is for a single run. With several, the checkpoint keeps the finished ones.")
    source = args.spec.read_bytes()
    policies = {name: _Totals(model, make, loop, source) for name, make in worlds.items()}
    found = ol.compare_policies(policies, range(args.seed, args.seed + args.seeds), **running)
    tables = {"means": found.table.reset_index(), "runs": found.runs}
    if len(worlds) > 1 and found.seeds:
        tables["differences"] = found.against(next(iter(worlds))).iloc[1:].reset_index()
    return from_model(
        model,
        {"status": "feasible" if found.seeds else "unknown", "seeds": len(found.seeds)},
        tables=tables,
        shown=[name for name in tables if name != "runs"],
        notes=[
            found.message,
            "Each measure is a total over the steps, and each _ci is half its 95% interval.",
        ],
        interrupted=found.interrupted,
    )


def _maker(names: Mapping[str, Any], name: str, path: Path) -> Callable[[int], "ol.World"]:
    make: Callable[[int], ol.World] | None = names.get(name)
    if make is None or not callable(make):
        raise SpecError(
            f"{path} has no class or function named {name}. It takes a seed, and gives an object with "
            "observe() and apply(solution). --world chooses another name."
        )
    return make


def _single(model: "Model", world: "ol.World", keywords: dict[str, Any]) -> Found:
    try:
        log, status, note = ol.closed_loop(model, world, **keywords), "feasible", ""
    except ol.NoPlan as failure:
        advice = "Define fallback(model) in the spec file"
        log, status, note = failure.log, "unknown", str(failure).replace("Pass fallback=", advice)
    summary = {"status": status if len(log) else "unknown", "steps": len(log)}
    summary |= {f"total_{name}": total for name, total in _totals(log).items()}
    return from_model(
        model,
        summary,
        tables={"log": log.history},
        shown=["log"],
        notes=[note, log.message],
        interrupted=log.interrupted,
    )


def _totals(log: "ol.Log") -> dict[str, float]:
    """Of the numbers in the world's records."""
    ours = [f"solve_{name}" if f"solve_{name}" in log else name for name in _SOLVE_COLUMNS]
    return {
        str(name): float(column.sum())
        for name, column in log.drop(columns=ours).select_dtypes(["number", "bool"]).items()
    }


@dataclass(frozen=True)
class _Totals:
    """A policy. `source` is there so that a checkpoint can tell when the world's code has changed."""

    model: "Model"
    make: Callable[[int], "ol.World"]
    keywords: Mapping[str, Any]
    source: bytes

    def __call__(self, seed: int, time_limit: float | None) -> dict[str, float] | None:
        log = ol.closed_loop(self.model, self.make(seed), time_limit=time_limit, **self.keywords)
        if log.interrupted:
            raise KeyboardInterrupt
        return None if log.message else {"steps": len(log), **_totals(log)}
