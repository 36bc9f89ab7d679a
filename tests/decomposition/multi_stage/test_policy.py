"""Using a policy: deciding, simulating, scoring, saving, and the command."""

import json
from pathlib import Path

import pytest

import orlop as ol
from examples.reservoir.spec import spec
from orlop.cli import main

FOLDER = Path("examples/reservoir")
MODEL = spec.compile(FOLDER / "data")
YEAR = {1: 60, 2: 10, 3: 72, 4: 6, 5: 40, 6: 14}


@pytest.fixture(scope="module")
def policy():
    return ol.multi_stage(MODEL, "month", FOLDER / "outcomes.csv", method="sddp")


def test_the_simulated_mean_is_near_the_exact_one(policy):
    paths = policy.simulate(1500)
    assert paths.interval[0] < policy.objective < paths.interval[1]
    assert paths.table["month 2"].value_counts(normalize=True)["usual"] == pytest.approx(0.4, abs=0.05)
    cost = paths["gas"].mul(MODEL.data["gas_price"], level="month") + 1000 * paths["short"]
    assert cost.groupby("path").sum().tolist() == pytest.approx(paths.table["objective"].tolist())


def test_deciding_stage_by_stage_is_the_policy_as_a_solver(policy):
    plan, state = ol.solve(MODEL.with_data({"inflow": YEAR}), policy), None
    for month, inflow in YEAR.items():
        state = policy.decide(month, state, {"inflow": {month: inflow}})
        assert state["stored"][month] == pytest.approx(plan["stored"][month])
    assert policy.score({"year": {"inflow": YEAR}})["year"] == pytest.approx(plan.objective)
    assert plan.objective >= ol.solve(plan.model).objective
    with pytest.raises(ol.DataError, match=r"needs a value of stored\[2\]"):
        policy.decide(3, {"stored": {1: 50}})


def test_a_plan_for_a_tree_is_scored_with_its_first_stage_held():
    planned = ol.multi_stage(MODEL, "month", FOLDER / "outcomes.csv")
    held = MODEL.fix({"stored": planned.solution["stored"], "hydro": planned.solution["hydro"]})
    best = ol.solve(held.with_data({"inflow": YEAR})).objective
    assert planned.score({"year": {"inflow": YEAR}})["year"] == pytest.approx(best)
    with pytest.raises(ol.SolverError, match="sddp"):
        planned.decide(2)


class Seasons:
    def __init__(self):
        self.month = 0

    def observe(self):
        self.month += 1
        return {"inflow": {self.month: YEAR[self.month]}}

    def apply(self, plan):
        return {"stored": plan["stored"][self.month]}


@pytest.mark.parametrize("stored", [False, True])
def test_a_saved_policy_runs_a_closed_loop(policy, tmp_path, stored):
    ol.save(policy, tmp_path / "policy.orlop")
    loaded = ol.load(Path(__file__).parent / "policy-v1.orlop" if stored else tmp_path / "policy.orlop")
    assert (loaded.objective, loaded.bound) == pytest.approx((policy.objective, policy.bound), 1e-5)
    log = ol.closed_loop(MODEL, Seasons(), 6, solver=loaded)
    assert log["stored"].tolist() == pytest.approx(
        loaded(MODEL.with_data({"inflow": YEAR}))["stored"].tolist()
    )
    assert loaded.decide(1, data=MODEL).objective == pytest.approx(policy.bound, 1e-5)
    with pytest.raises(ol.DataError, match="other variables"):
        loaded(ol.extensive_form(MODEL, {"a": {}, "b": {}}, []))


def test_the_command(policy, tmp_path, capsys):
    given = [
        FOLDER / "spec.py",
        "--data",
        FOLDER / "data",
        "--over",
        "month",
        "--outcomes",
        FOLDER / "outcomes.csv",
    ]
    output = ["--method", "sddp", "--json", "--out", tmp_path, "--report", tmp_path / "report.html"]
    assert main(["multi-stage", *map(str, given + output)]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(policy.objective)
    assert (tmp_path / "simulated_stored.csv").exists()
    assert (tmp_path / "report.html").read_text().count("<figure") == 2
