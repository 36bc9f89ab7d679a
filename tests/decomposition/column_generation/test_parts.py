"""Dynamic programming against enumeration, and like items merged and dealt back."""

import itertools

import numpy as np
import pytest

import orlop as ol
from cases import block_models
from cases.hard_public import packing
from orlop.decomposition.column_generation.knapsack import knapsacks
from orlop.decomposition.column_generation.pricing import Task, by_dynamic_programming
from orlop.decomposition.column_generation.reformulation import Reformulation
from orlop.decomposition.common.structure.sets import find_partition
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.solution import checked_solution


def test_a_knapsack_equals_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(300):
        lower = rng.integers(-1, 1, 6).astype(float)
        upper, costs = lower + rng.integers(0, 4, 6), rng.integers(-9, 5, 6).astype(float)
        weights, side = rng.integers(-4, 12, 6) / rng.choice([1, 4]), rng.integers(-5, 25) / 2
        least, most = [(-np.inf, side), (side, np.inf), (side, side), (side, side + 2)][rng.integers(4)]
        block = linear_model(
            "b", numbered_columns("x", 6, lower, upper, True), numbered_rows("r", [weights], least, most)
        )
        upper = upper - (rng.random(6) < 0.2) * (upper > lower)
        points = np.array(list(itertools.product(*map(np.arange, lower, upper + 1))))
        points = points[(points @ weights >= least) & (points @ weights <= most)]
        found = by_dynamic_programming(knapsacks(block), Task(0, costs, lower, upper), 3)
        assert found.bound == (points @ costs).min(initial=np.inf)
        assert all((points == point).all(axis=1).any() for point in found.points)


def test_each_way_of_opening_a_bin_is_a_knapsack():
    for seed in range(12):
        problem = Reformulation(find_partition(block_models.knapsacks(seed), "bin"))
        assert all(knapsacks(kind.model) is not None for kind in problem.kinds[1:])


def test_two_rows_are_no_knapsack():
    rows = numbered_rows("r", [[2, 3, 4, 5, 6], [6, 5, 4, 3, 2]], upper=11)
    assert knapsacks(linear_model("b", numbered_columns("x", 5, 0, 1, True), rows)) is None


def test_bin_packing_becomes_cutting_stock():
    problem = Reformulation(find_partition(packing([3, 5, 3, 3, 4, 5], 10), "bin"))
    assert len(problem.lower) == 3 and len(problem.kinds) == 2
    assert problem.kinds[1].upper.tolist() == [3, 2, 1, 1]


@pytest.mark.parametrize("seed", range(5, 15))
def test_a_merged_plan_is_dealt_back_to_a_plan(seed):
    model = block_models.knapsacks(seed)
    problem = Reformulation(find_partition(model, "bin"))
    merged = problem.merged
    small, direct = ol.solve(merged.model), ol.solve(model)
    assert small.status == direct.status
    if direct.status == "optimal":
        dealt = checked_solution(model, problem.original(small.point))
        assert (dealt.status, dealt.objective) == ("feasible", pytest.approx(direct.objective))
        assert checked_solution(merged.model, merged.shrunk(direct.point)).status == "feasible"


@pytest.mark.parametrize(("capacities", "kinds"), [([10, 10, 10, 10], 1), ([10, 7, 10, 12], 4)])
@pytest.mark.parametrize("rising", [True, False])
def test_rows_that_order_like_blocks_are_left_out(capacities, kinds, rising):
    spec = ol.Spec("Ordered bins")
    i, b = spec.set("item", range(5)), spec.set("bin", range(4))
    size, put, used = spec.param("size", i), spec.binary("put", i, b), spec.binary("used", b)
    load, before = (ol.sum(size[i] * put[i, each], over=i) for each in (b, b - 1))
    spec.constraint("packed", ol.sum(put[i, b], over=b) == 1, forall=i)
    spec.constraint("fits", load <= spec.param("capacity", b)[b] * used[b], forall=b)
    spec.constraint("in_order", load >= before if rising else load <= before, b, b.position > 0)
    spec.minimize("bins", ol.sum(used[b], over=b))
    model = spec.compile({"size": [6, 6, 5, 3, 2], "capacity": capacities})
    assert len(Reformulation(find_partition(model, b)).kinds) == 1 + kinds
    found = ol.column_generation(model, b)
    assert (found.objective, found.message) == (ol.solve(model).objective, "")
    assert "solver" not in set(found.history["by"])
