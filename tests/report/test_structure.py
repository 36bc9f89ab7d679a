"""The blocks of a model, counted by hand, and the command that prints them."""

from dataclasses import replace

import numpy as np
import pytest

import orlop as ol
from cases import block_models
from cases.cutting_models import capacity_planning
from cases.hard_generated import facility_location, machine_scheduling, parallel_lines
from cases.hard_public import packing
from orlop.decomposition.common.structure.sets import find_partition
from orlop.model.blocks import Block, Blocks
from orlop.model.solution import checked_solution
from tests.cli.running import example, orlop

COUNTS = ["blocks", "alike", "largest", "linking_rows", "linking_columns", "lagged"]


def counts(model):
    return {name: list(row) for name, row in ol.structure(model).table[COUNTS].iterrows()}


def test_lot_sizing():
    model = parallel_lines(3, 2, 5)
    idle = np.bincount(np.flatnonzero(model.columns.upper[-15:] == 0) // 5, minlength=3)
    found = counts(model)
    assert found["item"] == [3, 0, 30 - idle.min(), 10, 0, False]
    assert found["week"][3:] == [12, 0, True] and found["line"][3:] == [15, 0, False]
    drivers = ol.structure(model).table["drivers"]
    assert drivers.index[0] == "item" and drivers["item"].startswith("column_generation")
    assert drivers["week"] == "rolling_horizon, relax_and_fix, fix_and_optimize"


def test_like_blocks():
    model = packing([3, 5, 3, 3, 4, 6], 10)
    assert counts(model) == {"bin": [3, 3, 7, 6, 0, False], "item": [6, 3, 3, 3, 0, False]}
    assert counts(model.fix({"used": {0: 1}}))["bin"][:2] == [3, 2]


def test_like_blocks_can_trade_places():
    traded = 0
    for seed in range(25):
        model = block_models.blocks(seed)
        plan, along = ol.solve(model), find_partition(model, "block")
        for member, first in enumerate(along.classes if plan.point is not None else []):
            if first not in (member, -1):
                point, ours, theirs = plan.point.copy(), along.columns == member, along.columns == first
                point[ours], point[theirs] = plan.point[theirs], plan.point[ours]
                again, traded = checked_solution(model, point), traded + 1
                assert (again.status, again.objective) == ("feasible", pytest.approx(plan.objective))
    assert traded > 10


def test_linking_columns_suit_benders():
    table = ol.structure(capacity_planning(3, 4, 6)).table
    assert list(table.loc["scenario", ["linking_rows", "linking_columns", "drivers"]]) == [0, 3, "benders"]


def test_two_indices_over_one_set():
    model = machine_scheduling(5)
    along = find_partition(model, "other")
    ahead = along.columns_of(np.array([2]))[model.columns.blocks.span("ahead")]
    assert (along.name, along.lagged, ahead.sum()) == ("job", False, 2 * 4 * 3)


def test_a_helper_goes_with_its_operands():
    spec = ol.Spec("Helpers")
    i = spec.set("item", range(3))
    x, y = spec.var("x", i, lb=-1, ub=1), spec.var("y", i, lb=-1, ub=1)
    spec.minimize("cost", abs(x[i.last] - y[i.last]) + ol.max(x[i], over=i))
    model = spec.compile({})
    assert sorted(find_partition(model, i).columns[6:]) == [-1, 2]


def test_blocks_from_the_matrix_alone(tmp_path):
    model = facility_location(5, 12)
    ol.write(model, tmp_path / "sites.mps")
    read = ol.read(tmp_path / "sites.mps")
    assert [5, 0, 13, 12, 0, False] in [row for name, row in counts(read).items() if name != "(matrix)"]
    columns, rows = (
        replace(part, blocks=Blocks(Block(f"n{k}") for k in range(len(part))))
        for part in (read.columns, read.rows)
    )
    assert counts(read.derive(columns=columns, rows=rows)) == {"(matrix)": [5, 0, 13, 12, 0, False]}


def test_no_structure():
    spec = ol.Spec("<b>One</b>")
    spec.minimize("cost", spec.var("x", lb=0))
    found = ol.structure(spec.compile({}))
    assert found.table.empty and "undecomposed" in repr(found) and "&lt;b&gt;One" in found._repr_html_()
    with pytest.raises(ol.SolverError, match="no order"):
        found.figure()


def test_the_drawing_is_block_diagonal():
    cells = ol.structure(packing([3, 5, 4], 10)).figure().axes[0].images[0].get_array()
    assert cells[:2].tolist() == [[1] * 4 + [0] * 4, [0] * 4 + [1] * 4]
    assert cells[2:].tolist() == (2 * np.tile(np.eye(3, 4), 2)).tolist()


def test_the_command(tmp_path):
    found = orlop("structure", *example("lot_sizing"), "--json", "--out", tmp_path)
    assert found.code == 0
    assert [(row["set"], row["lagged"]) for row in found.json["structure"]] == [
        ("product", False),
        ("week", True),
    ]
    assert (tmp_path / "matrix by week.png").exists()
