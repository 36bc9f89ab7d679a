"""The yaw and maintenance study on the paper's weather: `python -m benchmarks.yaw PART...`."""

import argparse
import statistics
from dataclasses import replace
from functools import partial

import orlop as ol
from benchmarks.common import print_table, public, timed
from orlop.formulations.base import Request
from orlop.formulations.yaw_maintenance.inputs import read_inputs
from orlop.formulations.yaw_maintenance.season import STRATEGIES, season_measures
from orlop.formulations.yaw_maintenance.solving import GAP, PlanFirst
from orlop.formulations.yaw_maintenance.spec import spec
from orlop.formulations.yaw_maintenance.study import own_tables, todays_data


def inputs_of(case):
    return read_inputs([own_tables(case), public("buoy_and_prices")])


def compiling():
    data = todays_data(inputs_of("today-50"))
    runs = [timed(lambda: spec.compile(data)) for _ in range(3)]
    print_table(
        ["Rows", "Columns", "Nonzeros", "Seconds"],
        [[*runs[0][0].size, f"{statistics.median(t for _, t in runs):.2f}"]],
    )


def days(case, numbers, limit):
    inputs = inputs_of(case)

    def row(number):
        model = spec.compile(
            todays_data(replace(inputs, settings=replace(inputs.settings, first_day=number)))
        )
        plan, seconds = timed(lambda: ol.solve(model, PlanFirst(), gap=GAP, time_limit=limit))
        due, gap = plan.objective and int(plan["due"].sum()), plan.gap and f"{plan.gap:.3%}"
        return len(inputs.turbines), number, due, plan.status, plan.objective, gap, f"{seconds:.0f}"

    print_table(["Turbines", "Day", "Due", "Status", "Profit", "Gap", "Seconds"], map(row, numbers))


def seasons(seeds, scenarios):
    inputs = inputs_of("season")
    inputs = replace(inputs, settings=replace(inputs.settings, scenarios=scenarios))
    policies = {name: partial(season_measures, name, inputs, Request("season")) for name in STRATEGIES}
    compared = ol.compare_policies(policies, seeds)
    for title, table in (("Mean", compared.table), ("Over joint", compared.against("joint"))):
        print_table([title, *table.index], ([name, *row.round(1)] for name, row in table.T.iterrows()))


PARTS = {
    "compile": compiling,
    "day": lambda: days("today", [15, 115, 215], 600),
    "day-50": lambda: days("today-50", [15, 115, 215], 1200),
    "season": lambda: seasons(5, 10),
    "season-small": lambda: seasons(3, 3),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    for part in parser.parse_args().parts:
        PARTS[part]()
