"""`orlop sweep`."""

import argparse
from typing import Any

import orlop as ol
from orlop.cli import flags, scenario_flags
from orlop.cli.found import Found, from_model


def configure(parser: argparse.ArgumentParser) -> None:
    group = scenario_flags.add_scenarios(parser)
    scenario_flags.add_names(
        group, "--show", "variables, expressions or parameters with no index to tabulate"
    )
    flags.add_solving(parser)
    flags.add_driver(parser)
    flags.add_output(parser)


def run(args: argparse.Namespace) -> Found:
    from orlop.data.results.tables import safe_names, stacked_tables

    scenarios, model = scenario_flags.scenarios(args), flags.load_model(args)
    result = ol.sweep(model, scenarios, scenario_flags.names(args.show) or (), **flags.solving(args))
    table = result.table
    counts = {str(status): int(count) for status, count in table["status"].value_counts().items()}
    own = {"scenarios": table.reset_index(), "history": result.history}
    values = stacked_tables(result.solutions, "scenario") if args.out or args.report else {}
    tables = dict(zip(safe_names([*own, *values], 100), [*own.values(), *values.values()], strict=True))

    def figures() -> dict[str, Any]:
        from orlop.report.plots.values import bar_figure

        return {name: bar_figure(each) for name, each in table.iloc[:, 1:].items() if each.notna().any()}

    return from_model(
        model,
        {"status": result.status, **counts},
        tables=tables,
        shown=["scenarios"],
        figures=figures,
        notes=[result.message],
        interrupted=result.interrupted,
    )
