"""Each method against the extensive form, and that against a tree written out by hand."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from cases.stages import brazil, random_tree, reservoir_by_recursion
from examples.reservoir.spec import spec

RESERVOIR = spec.compile("examples/reservoir/data")
INFLOWS = {2: (10, 90), 3: (5, 40, 75), 4: (0, 60)}
OUTCOMES = {t: {f"w{v}": {"inflow": {t: v}} for v in values} for t, values in INFLOWS.items()}
solve = partial(ol.multi_stage, RESERVOIR, "month", OUTCOMES)


by_dynamic_programming = partial(reservoir_by_recursion, RESERVOIR.data, INFLOWS)


@pytest.mark.parametrize("method", ["extensive", "sddp", "hedging"])
def test_the_optimum_is_that_of_dynamic_programming(method):
    policy = solve(method=method)
    assert (policy.status, policy.objective) == ("optimal", pytest.approx(by_dynamic_programming(), 1e-4))
    assert policy.bound <= by_dynamic_programming() + 1e-6 and policy.states == ["stored"]


@pytest.mark.parametrize("method", ["extensive", "sddp"])
def test_nested_cvar(method):
    policy = solve(method=method, cvar_weight=0.6, cvar_level=0.5)
    assert policy.objective == pytest.approx(by_dynamic_programming(0.6))


def test_paths_that_agree_share_their_decisions():
    paths = {
        str(each): {"inflow": dict(zip(INFLOWS, each, strict=True))}
        for each in itertools.product(*INFLOWS.values())
    }
    policy = ol.multi_stage(RESERVOIR, "month", scenarios=paths)
    assert policy.objective == pytest.approx(by_dynamic_programming())
    assert policy.plan["stored"].groupby("month").size().tolist() == [1, 2, 6, 12, 12, 12]
    two = ol.multi_stage(RESERVOIR, "month", scenarios=paths, stages=[1, 2])
    first = {name: [1] for name in ("stored", "hydro", "spill", "gas", "short")}
    assert two.objective == pytest.approx(ol.two_stage(RESERVOIR, paths, first).objective)


@pytest.mark.parametrize(("integer", "seeds"), [(False, [*range(8), 12, 35]), (True, [2, 6])])
def test_random_trees_agree_with_the_extensive_form_and_see_no_future(integer, seeds):
    for seed in seeds:
        problem = random_tree(seed, integer)
        best, sign = ol.multi_stage(**problem), problem["model"].objective.sign
        for method in ("sddp", "hedging"):
            policy = ol.multi_stage(**problem, method=method, gap=0.05 if integer else None)
            assert policy.status == best.status or (integer and policy.status == "feasible"), (seed, method)
            if best.objective is None:
                continue
            room = 1e-6 * abs(best.objective)
            assert sign * policy.bound - room <= sign * best.objective <= sign * policy.objective + room, seed
            paths = policy.simulate(30)
            if "outcomes" in problem and not integer:
                for week, made in paths["make"].groupby("week"):
                    known = [
                        paths.table[each]
                        for each in paths.table
                        if each[5:].isdigit() and int(each[5:]) <= week
                    ]
                    spread = made.droplevel("week").groupby([np.zeros(30), *known]).agg(np.ptp)
                    assert spread.max() < 1e-6, (seed, method, week)


@pytest.mark.parametrize("seed", [1, 9, 11])
def test_hedging_closes_a_duality_gap(seed):
    best, policy = (ol.multi_stage(**random_tree(seed, True), method=m) for m in ("extensive", "hedging"))
    assert (policy.status, policy.objective) == ("optimal", pytest.approx(best.objective, rel=2e-4))
    assert policy.history["by"].iloc[-1] == "extensive"


@pytest.mark.parametrize("seed", [21, 39])
def test_hedging_closes_the_gap_with_large_costs_and_with_prices_that_unbound_a_scenario(seed):
    best, policy = (ol.multi_stage(**random_tree(seed), method=each) for each in ("extensive", "hedging"))
    assert (policy.status, policy.objective) == ("optimal", pytest.approx(best.objective, 1e-4))


def test_another_solver_and_a_driver_as_solver():
    assert solve(method="sddp", solver="scip").objective == pytest.approx(by_dynamic_programming())
    by_benders = partial(ol.benders, master=["stored"])
    assert solve(solver=by_benders).objective == pytest.approx(by_dynamic_programming(), 1e-5)


@pytest.mark.parametrize("method", ["extensive", "sddp", "hedging"])
def test_a_start_and_a_callback(method):
    seen = []
    policy = solve(method=method, start=ol.solve(RESERVOIR), callback=seen.append)
    assert seen[-1].objective == pytest.approx(policy.objective) and list(seen[-1]["stored"].index) == [1]


def test_a_large_tree_is_simulated_by_sddp_and_refused_by_the_others():
    outcomes = {t: {v: {"inflow": {t: v}} for v in range(0, 100, 3)} for t in range(2, 7)}
    for method in ("extensive", "hedging"):
        with pytest.raises(ol.SolverError, match="45,435,424 scenarios"):
            ol.multi_stage(RESERVOIR, "month", outcomes, method=method)
    policy = ol.multi_stage(RESERVOIR, "month", outcomes, method="sddp")
    low, high = policy.interval
    assert policy.status == "feasible" and low < policy.objective < high
    best = reservoir_by_recursion(RESERVOIR.data, dict.fromkeys(range(2, 7), range(0, 100, 3)))
    assert 0.995 * best < policy.bound <= best + 1e-6 and abs(policy.objective - best) < high - low


def test_a_killed_run_resumes_with_its_cuts(tmp_path):
    calls = itertools.count()

    def dying(model, **limits):
        if next(calls) == 60:
            raise SystemExit
        return ol.solve(model, **limits)

    with pytest.raises(SystemExit):
        solve(method="sddp", solver=dying, checkpoint=tmp_path)
    resumed = solve(method="sddp", checkpoint=tmp_path, time_limit=0)
    assert resumed.bound == pytest.approx(resumed.history["bound"].max())
    assert resumed.bound > (solve(method="sddp", time_limit=0).bound or 0)
    assert solve(method="sddp", checkpoint=tmp_path).objective == pytest.approx(by_dynamic_programming())
    with pytest.raises(ol.DataError, match="program"):
        ol.multi_stage(RESERVOIR, "month", {2: OUTCOMES[2]}, method="sddp", checkpoint=tmp_path)


def test_it_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster,
        distributed.Client(cluster) as client,
    ):
        for method in ("sddp", "hedging"):
            found = solve(method=method, executor=client, gap=1e-3)
            assert found.objective == pytest.approx(by_dynamic_programming(), 1e-3)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"outcomes": {2: {"wet": {"inflow": {3: 1}}}}}, r"'wet' of month 2 changes inflow\[3\].*month 3"),
        ({"outcomes": {2: {"big": {"room": 5}, "same": {}}}}, r"changes room, and with it stored\[1\]"),
        ({"outcomes": {9: OUTCOMES[2]}}, "9, which is no member of month"),
        ({"outcomes": OUTCOMES, "stages": [1, 2]}, "two members of the stage of month 2"),
        ({"outcomes": OUTCOMES, "stages": [3, 2]}, "in their own order"),
        ({"outcomes": OUTCOMES, "probabilities": {2: {"w10": 0.5, "w90": 0.2}}}, "month 2: .*add up to 0.7"),
        ({"outcomes": {2: {"a": {"inflw": 1}}}}, "month 2: In scenario 'a'"),
        ({"outcomes": [1]}, "must be a dict by month"),
        ({}, "either outcomes"),
        ({"outcomes": OUTCOMES, "method": "sdp"}, "'sddp'"),
        ({"outcomes": OUTCOMES, "method": "hedging", "cvar_weight": 0.5}, "CVaR"),
    ],
)
def test_bad_input(given, words):
    with pytest.raises(ol.OrlopError, match=words):
        ol.multi_stage(RESERVOIR, "month", **given)


def test_paths_cannot_leak_a_later_price_into_an_earlier_decision():
    spec = ol.Spec("Sell tomorrow")
    t = spec.set("day", range(3))
    price, kept = spec.param("price", t), spec.var("kept", t, lb=0, ub=1, before=0)
    spec.maximize("gain", ol.sum((price[t] - 1) * kept[t - 1], over=t))
    paths = {"up": {"price": {2: 3}}, "down": {"price": {2: 0}}}
    with pytest.raises(ol.DataError, match=r"differ in kept\[1\].*cannot be told apart"):
        ol.multi_stage(spec.compile({"price": [1, 1, 1]}), "day", scenarios=paths)


@pytest.mark.public
def test_the_brazilian_system_gives_its_known_values(public):
    for _, row in (
        pd.read_csv(public / "hydro" / "answers.csv")
        .query("stages * years < 900 and (years < 82 or first_inflow == 'notebook')")
        .iterrows()
    ):
        problem = brazil(public / "hydro", row["stages"], row["years"], row["first_inflow"] == "notebook")
        known = row["computed"] if np.isnan(row["published"]) else row["published"]
        for method in ["sddp", "extensive"][: 1 + (row["tree_nodes"] < 200)]:
            assert ol.multi_stage(**problem, method=method, gap=5e-6).objective == pytest.approx(known, 1e-5)
