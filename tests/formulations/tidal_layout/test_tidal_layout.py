import itertools
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

import orlop as ol
from orlop.formulations.base import Request
from orlop.formulations.tidal_layout import cable_spec, thesis
from orlop.formulations.tidal_layout.annealing import greedy_then_anneal
from orlop.formulations.tidal_layout.baselines import exhaustive, random_search
from orlop.formulations.tidal_layout.cables import cable_length, cable_routes, positions
from orlop.formulations.tidal_layout.greedy import greedy
from orlop.formulations.tidal_layout.results import layout_of
from orlop.formulations.tidal_layout.spec import spec
from orlop.formulations.tidal_layout.study import HERE, STUDY
from orlop.formulations.tidal_layout.wakes import overlap
from tests.cli.running import orlop

CORNERS = list(itertools.product([3, 1.4], [0.15, 0.066], [1099.5, 870.4], [0.49, 0.38]))


@cache
def farm(side=10):
    return spec.compile(HERE / "data").with_data({"column": range(1, side + 1), "row": range(1, side + 1)})


def by_the_book(points, speed, turbulence, density, efficiency):
    """Cost per watt and power, turbine by turbine from (4.1) to (4.13), with none of the study's code."""
    r, power = 9, 0.0
    for x, y in points:
        squares = 0.0
        for behind, apart in ((x - u, abs(y - v)) for u, v in points if u < x):
            wake = r / 2.59 * (-15.542 * turbulence**2 + 21.361 * turbulence + 0.2184)
            wake *= 5.58 * (1 - math.exp(-0.051 * behind / (2 * r))) + 1.2
            if apart < wake + r:
                squares += covered(wake, r, apart) * ((1 - math.sqrt(0.3)) / (wake / r) ** 2) ** 2
        power += density * efficiency * math.pi * r**2 * (speed * (1 - math.sqrt(squares))) ** 3 / 2
    n = len(points)
    cable = minimum_spanning_tree([[math.dist(p, q) for q in points] for p in points]).sum()
    return (((2 + math.exp(-0.00174 * n**2)) / 3 * 799_712 + 19_993) * n + 1440 * cable) / power, power


def covered(wake, radius, apart):
    """The share of the rotor inside the wake, by adding up thin strips."""
    if apart + radius <= wake:
        return 1.0
    at = radius * np.linspace(-1, 1, 20_001)
    rotor, inside = np.sqrt(radius**2 - at**2), np.sqrt(np.maximum(wake**2 - (at - apart) ** 2, 0))
    return np.minimum(rotor, inside).sum() / rotor.sum()


@given(st.floats(2, 40), st.floats(0, 55))
def test_overlap_of_two_circles(wake, apart):
    assert overlap(np.array(wake), 9, np.array(apart)) / (81 * np.pi) == pytest.approx(
        covered(wake, 9, apart), abs=1e-4
    )


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from(CORNERS))
def test_the_spec_equals_the_equations_where_wakes_cross_rows(seed, corner):
    random = np.random.default_rng(seed)
    x, y = random.permutation(5) * 110.0, np.cumsum(random.uniform(15, 40, 5))
    layout = np.maximum(random.random((5, 5)) < 0.4, np.eye(5))
    conditions = dict(zip(["speed", "turbulence", "density", "efficiency"], corner, strict=True))
    solution = farm(5).with_data({"x": x, "y": y, **conditions}).evaluate({"install": layout})
    expected = by_the_book(positions(layout, x, y), *corner)
    assert (solution.objective, solution["power"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_kruskal_prim_and_the_lower_level_spec_agree(seed):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.uniform(90, 200, (2, 4)), axis=1)
    layouts = 1.0 * (random.random((3, 4, 4)) < np.array([0.6, 0, 0.2])[:, None, None])
    points = positions(layouts[0], x, y)
    model = cable_spec.spec.compile({"turbine": range(len(points)), "x": points[:, 0], "y": points[:, 1]})
    solution = ol.row_generation(model, cable_spec.cycles)
    lengths = [cable_routes(positions(each, x, y))["length"].sum() for each in layouts]
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(lengths[0]))
    assert cable_length(layouts, x, y)["cable"] == pytest.approx(lengths)


def test_greedy_gives_table_4_2_but_for_two_grids():
    expected = thesis.GREEDY | {7: 0.4282, 9: 0.4061}
    assert {side: round(ol.solve(farm(side), greedy).objective, 4) for side in expected} == expected


@pytest.mark.parametrize("side", [2, 3, 4])
def test_greedy_equals_exhaustive_search(side):
    assert greedy(farm(side)).objective == pytest.approx(exhaustive(farm(side)).objective, rel=1e-12)


def test_the_baselines_find_the_best_of_all_layouts():
    cells = list(itertools.product([45, 135, 225], repeat=2))
    every = (
        by_the_book(each, *CORNERS[0]) for n in range(1, 10) for each in itertools.combinations(cells, n)
    )
    least = min(cost for cost, power in every if power >= 5e6)
    assert exhaustive(farm(3)).objective == pytest.approx(least)
    assert random_search(farm(3), tries=2000, seed=0).objective == pytest.approx(least)


def test_robust_greedy_gives_tables_4_6_and_4_7():
    outcome = STUDY.run(Request("greedy"))
    table = outcome.tables["regret"]
    assert list(table[["speed", "turbulence", "density", "efficiency"]].itertuples(index=False)) == CORNERS
    assert list(table["turbines"]) == list(thesis.TURBINES)
    assert list(table["optimum"][:13]) == pytest.approx(thesis.OPTIMA[:13], abs=2e-4)
    assert list(table["optimum"][13:].round(4)) == [5.9304, 5.7712, 9.3079]
    assert (outcome.summary["turbines"], round(outcome.summary["regret"], 4)) == (68, 0.2696)
    assert outcome.summary["estimate"]
    feasible = outcome.tables["scores"].groupby("layout", sort=False)["feasible"].all()
    assert list(feasible.index[feasible]) == [16, "robust"]


def test_the_small_case_gives_table_4_3():
    outcome = STUDY.run(Request("small"))
    expected = [10.10] * 8 + [2.19, 0, 0, 0] * 2
    assert list(100 * outcome.tables["regret"]["regret"]) == pytest.approx(expected, abs=0.02)
    assert outcome.summary["turbines"] == 3


def test_the_heuristics_keep_to_seabed_spacing_and_permit():
    model = farm(6).with_data(
        {"usable": {(1, 2): 0, (6, 6): 0}, "clearance": 100, "most_turbines": 7, "demand": 9e6}
    )
    first, better = greedy(model), greedy_then_anneal(model, steps=20)
    assert better.objective <= first.objective
    for layout in map(layout_of, (first, better)):
        points = positions(layout, 90.0 * np.arange(6), 90.0 * np.arange(6))
        assert len(points) <= 7 and layout[0, 1] == layout[5, 5] == 0
        assert min(itertools.starmap(math.dist, itertools.combinations(points, 2))) >= 100


def test_a_wide_farm_is_not_enumerated():
    wide = farm(2).with_data({"column": range(30), "x": 90.0 * np.arange(30), "demand": 3e7})
    solution = greedy(wide)
    assert solution.status == "feasible" and solution["power"] >= 3e7


def test_a_copy_runs_on_changed_data(tmp_path):
    assert orlop("study", "copy", "tidal-layout", tmp_path / "mine", "--case", "small").code == 0
    data = tmp_path / "mine" / "data"
    (data / "ranges.csv").write_text("quantity,low,high\nspeed,2,3\ncable_price,100,5000\n")
    run = orlop("study", "run", "tidal-layout", "--data", data, "--solver", "greedy", "--json")
    assert (run.code, run.json["scenarios"]) == (0, 4), run.err
    assert "regret_against_thesis" not in run.json


def test_a_demand_that_no_layout_meets():
    outcome = STUDY.run(Request("small", [{"demand": 2e6}]))
    assert outcome.summary["status"] == "unknown" and "Scenario 9 gave no point" in outcome.notes[0]


def test_an_exact_solver_is_refused():
    with pytest.raises(ol.SolverError, match="anneal"):
        STUDY.run(Request("small", solver="highs"))


@pytest.mark.slow
def test_the_default_case_beats_the_thesis(tmp_path):
    run = orlop("study", "run", "tidal-layout", "--out", tmp_path, "--json")
    assert run.code == 0, run.err
    turbines, cables = (
        pd.read_csv(tmp_path / f"{name}.csv").groupby("layout") for name in ("turbines", "cables")
    )
    layouts = {name: list(zip(rows["x"], rows["y"], strict=True)) for name, rows in turbines}
    assert set(layouts) == {*map(str, range(1, 17)), "robust"}
    assert (cables.size() == turbines.size() - 1).all()

    own = np.array([by_the_book(layouts[str(n)], *corner) for n, corner in enumerate(CORNERS, 1)])
    robust = np.array([by_the_book(layouts["robust"], *corner) for corner in CORNERS])
    assert own[:, 1].min() >= 5e6 and robust[:, 1].min() >= 5e6
    assert own[0, 0] <= 0.3990 and own[4, 0] <= 0.4566 and own[15, 0] <= 9.27
    assert (robust[:, 0] / thesis.OPTIMA - 1).max() <= 0.2707
    assert list(pd.read_csv(tmp_path / "regret.csv")["regret"]) == pytest.approx(robust[:, 0] / own[:, 0] - 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_ebb_is_the_flood_over_the_mirrored_farm(seed):
    layout = np.maximum(np.random.default_rng(seed).random((5, 5)) < 0.5, np.eye(5))
    points = positions(layout, 90.0 * np.arange(5), 90.0 * np.arange(5))
    flood = by_the_book(points, 3, *CORNERS[0][1:])[1]
    ebb = by_the_book(points * [-1, 1], 0.8 * 3, *CORNERS[0][1:])[1]
    both = farm(5).with_data({"ebb_time": 0.4, "ebb_speed": 0.8}).evaluate({"install": layout})
    assert both["power"] == pytest.approx(0.6 * flood + 0.4 * ebb, rel=1e-4)


def test_a_higher_demand_gives_no_cheaper_power():
    costs = [exhaustive(farm(3).with_data({"demand": watts})).objective for watts in (1e6, 5e6, 8e6)]
    assert costs == sorted(costs) and costs[0] < costs[-1]
