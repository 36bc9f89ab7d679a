"""CP-SAT gives the true answer or a refusal, whatever its integers make of the model."""

import itertools
import math
import os
import random

import numpy as np
import pytest

import orlop as ol
from cases.public_models import job_shop_data, job_shop_with_no_overlap, published
from cases.small_models import judge, small_model
from tests.backends.models import INF, PLANT_COST, enumerated, hard_model, model_of, plant
from tests.backends.test_process import python

pytest.importorskip("ortools")
SEEDS = int(os.environ.get("ORLOP_FUZZ_SEEDS", "100"))


def optimum(model, **keywords):
    found = ol.solve(model, "cpsat", threads=1, **keywords)
    assert found.status == "optimal", found.message
    return pytest.approx(found.objective, rel=1e-9, abs=1e-9)


def kinds(model):
    constraints = ol.export(model, "cpsat").proto.constraints
    named = ("no_overlap", "all_diff", "interval", "linear")
    return {kind for each in constraints for kind in named if getattr(each, f"has_{kind}")()}


def test_small_models_against_exact_arithmetic():
    right = 0
    for seed in range(2 * SEEDS):
        drawn, truth = small_model(seed)
        try:
            found = ol.solve(drawn.model(), "cpsat", threads=1, time_limit=1)
        except ol.SolverError as error:
            assert "CP-SAT" in str(error) and '"highs"' in str(error)
            assert not all(drawn.integer) or any(None in each for each in drawn.bounds), seed
        else:
            assert judge(drawn, truth, found) is None, seed
            right += found.status == truth.status
    assert right > SEEDS / 2


@pytest.mark.parametrize("transposed", [False, True])
def test_continuous_differences_and_networks_against_scipy(transposed):
    for seed in range(SEEDS // 3):
        rng = np.random.default_rng(seed)
        pairs = np.array([rng.permutation([*rng.choice([-1, 1], 2), 0, 0, 0]) for _ in range(5)])
        matrix = np.hstack([rng.integers(-3, 4, (5, 1)) / 2, pairs.T if transposed else pairs])
        sides = rng.integers(-1, 6, 5) / rng.choice([1, 1, 3, 10])
        rows = [
            (side if rng.random() < 0.1 else -INF, row, side) for row, side in zip(matrix, sides, strict=True)
        ]
        model = model_of(rng.normal(size=6), rows, lower=-1, upper=3, integer=np.arange(6) < 1)
        status, objective = enumerated(model)
        found = ol.solve(model, "cpsat", threads=1, gap=0)
        assert (found.status, found.objective) == (status, pytest.approx(objective, abs=1e-7)), seed


def test_continuous_columns_keep_their_fractions_or_are_refused():
    assert optimum(model_of([1], [(2, [3], INF)], upper=9)) == 2 / 3
    triangle = [(1, row, INF) for row in 1 - np.eye(3)]
    assert optimum(model_of([1, 1, 1], triangle, upper=1)) == 1.5
    assert optimum(plant()) == PLANT_COST
    with pytest.raises(ol.SolverError, match=r'x\[0\] is continuous.*"highs"'):
        ol.solve(model_of([1, 1], [(2, [3, 1], INF), (2, [1, 2], INF)], upper=9), "cpsat")


def test_open_bounds_are_never_cut_in_silence():
    assert optimum(model_of([1, 3], [(2e8, [1, 2], INF)], integer=True)) == 2e8
    # The only points are 10^8 from the origin, and no side or bound says so.
    far = model_of(
        [1, 0, 0], [(0, [1, -1e4, 0], 0), (0, [0, 1, -1e4], 0), (1, [1, -1, -1], INF)], integer=True
    )
    assert optimum(far) == 1e8
    with pytest.raises(ol.SolverError, match=r"needs bounds: give x\[0\]"):
        ol.solve(model_of([-1, 0], [(0, [1, -1], 1)], integer=True), "cpsat")
    with pytest.raises(ol.SolverError, match="needs bounds"):
        ol.export(far, "cpsat")


def test_a_plan_beyond_reach_is_not_ruled_out():
    spec = ol.Spec("far")
    x, y, z, on = (*(spec.integer(name, lb=0) for name in "xyz"), spec.binary("on"))
    spec.constraint("gate", ol.implies(on == 1, z >= 1))
    spec.constraint("first", y >= 1e4 * z)
    spec.constraint("second", x >= 1e4 * y)
    spec.maximize("gain", on + 0)
    found = ol.solve(spec.compile({}), "cpsat", threads=1)
    assert (found.status, found.objective, found.bound) == ("feasible", 0, 1)
    assert "only part of the range of x" in found.message


def test_numbers_that_do_not_fit_are_refused_by_name():
    for row, upper in (([math.pi, math.e, math.sqrt(2)], 9), ([1e9 + 1, 1e9, -1e9], 1e10)):
        with pytest.raises(ol.SolverError, match=r"row\[0\] are too large"):
            ol.solve(model_of([1, 1, 1], [(1, row, INF)], upper=upper, integer=True), "cpsat")
    assert optimum(model_of([-1, -1], [(-INF, [0.1, 1 / 3], 0.3)], upper=9, integer=True)) == -3
    costs = model_of([math.pi, math.e], [(7, [3, 2], INF)], integer=True)
    assert optimum(costs, gap=0) == math.pi + 2 * math.e


def machine(seed):
    """A few tasks, some of no length, some optional and some of a length to choose, and their best cost."""
    rng = random.Random(seed)
    optional, stretch = rng.random() < 0.5, rng.choice([0, 0, 1, -1])
    unit, time = rng.choice([(1, "integer"), (1, "var"), (0.1, "var")])
    data = {name: [rng.randint(*ends) for _ in range(3)] for name, ends in RANGES.items()}
    spec = ol.Spec("machine")
    t = spec.set("task", range(3))
    release, length, weight, fee = (spec.param(name, t) for name in RANGES)
    start = getattr(spec, time)("start", t, lb=unit * release[t], ub=unit * 3)
    on, longer = spec.binary("on", t), spec.binary("longer", t)
    lasts, present = unit * (length[t] + stretch * longer[t]), on[t] if optional else None
    spec.constraint("apart", ol.no_overlap(start[t], lasts, over=t, present=present))
    spec.minimize("cost", ol.sum(weight[t] * start[t] / unit - fee[t] * (on[t] + longer[t]), over=t))
    best = math.inf
    choices = [
        itertools.product(range(data["release"][k], 4), {1, 1 - optional}, {1, 1 - abs(stretch)})
        for k in range(3)
    ]
    for plan in itertools.product(*choices):
        spans = [
            (s, s + data["length"][k] + stretch * more) for k, (s, there, more) in enumerate(plan) if there
        ]
        if all(a[1] <= b[0] or b[1] <= a[0] for a, b in itertools.combinations(spans, 2)):
            best = min(
                best,
                sum(data["weight"][k] * s - data["fee"][k] * sum(rest) for k, (s, *rest) in enumerate(plan)),
            )
    return spec.compile(data), best


RANGES = {"release": (0, 2), "length": (0, 3), "weight": (-2, 3), "fee": (0, 4)}


def test_no_overlap_against_enumeration():
    native = 0
    for seed in range(SEEDS // 2):
        model, best = machine(seed)
        found = ol.solve(model, "cpsat", threads=1)
        expected = ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best))
        assert (found.status, found.objective) == expected, seed
        native += "no_overlap" in kinds(model)
    assert native > SEEDS // 4


def queens(size):
    spec = ol.Spec("queens")
    r = spec.set("row")
    column = spec.integer("column", r, lb=0, ub=r.size - 1)
    for name, slope in (("straight", 0), ("rising", 1), ("falling", -1)):
        spec.constraint(name, ol.all_different(column[r] + slope * r.value, over=r))
    spec.minimize("cost", ol.sum(r.value * column[r], over=r))
    return spec.compile({"row": range(size)})


def test_all_different_goes_as_such_through_data_and_fixes():
    def best(size, first=None):
        return min(
            np.arange(size) @ each
            for each in itertools.permutations(range(size))
            if first in (None, each[0])
            and all(len({c + slope * r for r, c in enumerate(each)}) == size for slope in (1, -1))
        )

    model = queens(5)
    changed = model.with_data({"row": range(7)}).fix({"column": {0: 2}})
    assert kinds(model) == kinds(changed) == {"all_diff"}
    solver = ol.Solver("cpsat", threads=1)
    assert [solver.solve(each).objective for each in (model, changed, model)] == [
        best(5),
        best(7, 2),
        best(5),
    ]
    assert solver.solve(queens(3)).status == "infeasible"
    assert "straight" in str(ol.explain_infeasible(queens(2), solver))
    softened = model.soften({"rising": 0.5})
    assert optimum(softened) == ol.solve(softened).objective


def test_a_rewrite_stays_where_its_helpers_are_held():
    model = queens(5)
    columns = model.columns
    upper = np.where(np.arange(len(columns)) == 5 + ol.solve(model)["column"][0], 0, columns.upper)
    held = model.derive(
        columns=type(columns)(columns.lower, upper, columns.integer, columns.blocks),
        global_constraints=model.global_constraints,
    )
    assert kinds(held) == {"all_diff", "linear"}
    assert optimum(held) == ol.solve(held).objective


def test_a_makespan_with_no_horizon():
    spec = ol.Spec("one machine")
    t = spec.set("task", range(3))
    start, length = spec.var("start", t, lb=0), spec.param("length", t)
    spec.constraint("apart", ol.no_overlap(start[t], length[t], over=t))
    spec.minimize("makespan", ol.max(start[t] + length[t], over=t))
    spec.minimize("spread", abs(start[0] - start[1]))
    assert optimum(spec.compile({"length": [1.5, 2.25, 4]})) == 7.75


@pytest.mark.public
@pytest.mark.parametrize("kind", ["integer", "var"])
def test_published_job_shops(public, kind):
    for name in ("ft06", "la01", "la05"):
        model = job_shop_with_no_overlap(kind).compile(job_shop_data(public / "jobshop" / f"{name}.txt"))
        assert optimum(model) == published(public / "jobshop")[name]
    assert kinds(model) == {"no_overlap", "interval", "linear"}


def test_the_export_solves_to_the_same_value():
    native = ol.export(
        model_of([0.5, 0.2], [(-INF, [2, 1], 7)], upper=3, integer=True, sense="maximize", constant=4),
        "cpsat",
    )
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    assert (solver.solve(native), solver.objective_value) == (cp_model.OPTIMAL, pytest.approx(5.7))
    assert [each.name for each in native.proto.variables] == ["x[0]", "x[1]"]


def test_callbacks_and_options():
    seen = []
    found = ol.solve(
        hard_model(), "cpsat", threads=1, time_limit=20, callback=lambda s: seen.append(s) or True
    )
    assert found.status == "feasible" and "callback" in found.message and found.objective <= seen[0].objective
    with pytest.raises(ZeroDivisionError):
        ol.solve(hard_model(), "cpsat", threads=1, time_limit=20, callback=lambda _: 1 / 0)
    assert optimum(queens(4), options={"search_branching": "FIXED_SEARCH"}) == 9
    with pytest.raises(ol.SolverError, match="num_workers"):
        ol.solve(queens(4), "cpsat", options={"num_workers": "many"})


@pytest.mark.parametrize(
    ("first", "order"),
    [("", "cpsat mip"), ("import mip.cbc", "cpsat mip"), ("import ortools.sat.python.cp_model", "mip cpsat")],
)
def test_it_shares_a_process_with_cbc_and_highs(first, order):
    code = f"{first}\nprint([round(ol.solve(plant(), s).objective) for s in 2 * sys.argv[1:]])"
    result = python(code, *order.split(), "highs", capture_output=True)
    assert (result.stdout, result.stderr) == (f"{[PLANT_COST] * 6}\n", "")
