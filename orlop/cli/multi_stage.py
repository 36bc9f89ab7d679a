"""`orlop multi-stage`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orlop as ol
from orlop.cli import flags, scenario_flags
from orlop.cli.found import Found, from_solution
from orlop.errors import DataError

if TYPE_CHECKING:
    from orlop.model.model import Model


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", type=Path, metavar="SPEC.py", help="a spec file, or a file of an SMPS triple")
    flags.add_data(parser)
    group = parser.add_argument_group("stages")
    group.add_argument("--over", metavar="SET", help="the ordered set whose members are decided in turn")
    group.add_argument(
        "--outcomes", type=Path, metavar="PATH", help="tables with a scenario column and a column of that set"
    )
    group.add_argument("--scenarios", type=Path, metavar="PATH", help="instead: entire paths")
    scenario_flags.add_names(group, "--stages", "the first member of each stage; by default every member")
    group.add_argument("--method", choices=["extensive", "sddp", "hedging"], default="extensive")
    group.add_argument(
        "--cvar-weight", type=flags.at_least(0.0), default=0.0, metavar="W", help="from 0 to 1"
    )
    group.add_argument("--cvar-level", type=flags.at_least(0.0), default=0.95, metavar="ALPHA")
    group.add_argument(
        "--simulate", type=flags.at_least(0), default=500, metavar="N", help="paths to draw (500)"
    )
    group.add_argument("--save", type=Path, metavar="FILE", help="write the policy, for ol.load")
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    problem = _from_spec(args) if args.spec.suffix.lower() == ".py" else _from_smps(args)
    if args.stages:
        problem["stages"] = _members(problem["model"], problem["over"], scenario_flags.names(args.stages))
    risk = {"cvar_weight": args.cvar_weight, "cvar_level": args.cvar_level}
    policy = ol.multi_stage(**problem, method=args.method, **risk, **flags.solving(args))
    if args.save:
        ol.save(policy, args.save)
    summary = dict(zip(("low", "high"), policy.interval or (), strict=False))
    wanted = (
        args.simulate
        and policy.objective is not None
        and (args.out or args.report)
        and not policy.interrupted
    )
    paths = policy.simulate(args.simulate) if wanted else None
    states = {} if paths is None else {name: paths[name] for name in policy.states}
    tables = {f"simulated_{name}": values.reset_index() for name, values in states.items()}
    tables |= {} if paths is None else {"paths": paths.table.reset_index()}

    def figures() -> dict[str, Any]:
        from orlop.report.plots.stages import bound_figure, fan_figure

        found = (
            {} if args.method == "extensive" or not len(policy.history) else {"bound": bound_figure(policy)}
        )
        blocks = problem["model"].columns.blocks
        for name, values in states.items():
            timed = [axis.name for axis in blocks[name].axes if problem["over"] in (axis.set_name, axis.name)]
            if timed and args.spec.suffix.lower() == ".py":
                found[f"fan_{name}"] = fan_figure(values, timed[0])
        return found

    return from_solution(policy.solution, summary=summary, tables=tables, figures=figures)


def _from_smps(args: argparse.Namespace) -> dict[str, Any]:
    if args.data or args.over or args.outcomes or args.scenarios:
        raise DataError(f"{args.spec} is read as SMPS, which holds its own data, stages and outcomes.")
    return ol.read_smps(args.spec)


def _from_spec(args: argparse.Namespace) -> dict[str, Any]:
    if args.over is None or (args.outcomes is None) == (args.scenarios is None):
        raise DataError("Give --over SET, and either --outcomes PATH or --scenarios PATH.")
    given = {"scenarios": args.scenarios} if args.outcomes is None else {"outcomes": args.outcomes}
    return {"model": flags.load_model(args), "over": args.over, **given}


def _members(model: "Model", over: str, words: list[str]) -> list[object]:
    from orlop.decomposition.common.windows.periods import find_periods
    from orlop.model.blocks import label_text

    by_text = {label_text(each): each for each in find_periods(model, over).members}
    return [by_text.get(word, word) for word in words]
