"""What-if runs, against published optima and against a fresh solve of each scenario."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from examples.farmer.spec import spec
from orlop.backends.registry import choose
from tests.cli.running import EXAMPLES, example, orlop

FARM = spec.compile(EXAMPLES / "farmer" / "data")
HARVESTS = EXAMPLES / "farmer" / "scenarios.csv"
PUBLISHED = [-59_950, -118_600, -167_666.667]  # Birge and Louveaux, section 1.1
ACRES = {acres: {"land": acres} for acres in (300, 400, 500, 600)}


def packing():
    spec = ol.Spec("Packing")
    i = spec.set("item")
    worth, room, least = spec.param("worth", i, default=1), spec.param("room"), spec.param("least")
    take = spec.integer("take", i, lb=0, ub=3)
    count = spec.expression("count", ol.sum(take[i], over=i))
    spec.constraint("fits", 2 * count <= room)
    spec.constraint("enough", count >= least)
    spec.maximize("total", ol.sum(worth[i] * take[i], over=i))
    return spec.compile({"item": ["a", "b"], "room": 7, "least": 0})


class Counting:
    def __init__(self, fail_at=None):
        self.calls, self.fail_at = 0, fail_at

    def __call__(self, model, **limits):
        self.calls += 1
        if self.calls == self.fail_at:
            raise KeyboardInterrupt
        return ol.solve(model, **limits)


@pytest.mark.parametrize("where", [{}, {"workers": 2}, {"executor": ThreadPoolExecutor(2)}])
def test_the_farmers_harvests(where):
    found = ol.sweep(FARM, HARVESTS, ["sales", "cost"], **where)
    assert found.table["objective"].tolist() == pytest.approx(PUBLISHED) == found.table["cost"].tolist()
    assert found.table["sales"].to_dict() == {name: each["sales"] for name, each in found.solutions.items()}
    assert (found.status, found.message, len(found.history)) == ("optimal", "", 3)


CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "room": st.integers(0, 14),
        "least": st.integers(0, 5),
        "worth": st.fixed_dictionaries({"a": st.integers(-3, 3)}),
        "item": st.sampled_from([["a"], ["b", "a", "c"]]),
    },
)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(CHANGES, min_size=1, max_size=5))
def test_each_row_is_a_fresh_solve(changes):
    model = packing()
    table = ol.sweep(model, dict(enumerate(changes)), ["room", "count"]).table
    for row, data in zip(table.itertuples(), changes, strict=True):
        fresh = ol.solve(model.with_data(data))
        assert (row.status, row.room) == (fresh.status, data.get("room", 7))
        if fresh.objective is None:
            assert table.loc[row.Index, ["objective", "count"]].isna().all()
        else:
            assert row.objective == pytest.approx(fresh.objective)


def test_the_solver_is_loaded_once(monkeypatch):
    adapter, loads = choose("highs").adapter, []
    load = adapter.__init__
    monkeypatch.setattr(adapter, "__init__", lambda *given: loads.append(1) or load(*given))
    assert ol.sweep(FARM, ACRES).status == "optimal"
    assert len(loads) == 1


def test_a_resumed_run_solves_only_what_is_new(tmp_path):
    stopped = ol.sweep(FARM, ACRES, solver=Counting(fail_at=3), checkpoint=tmp_path)
    assert stopped.interrupted and stopped.table["status"].tolist() == ["optimal"] * 2 + ["unknown"] * 2
    assert stopped.message == "2 of 4 scenarios ended with no proof. The run was interrupted."
    others = {"new": {"land": 50}, **ACRES, 300: {"land": 310}}
    for keywords, solves in (({}, 4), ({}, 0), ({"gap": 0.0}, 5)):
        again = ol.sweep(FARM, others, solver=(solver := Counting()), checkpoint=tmp_path, **keywords)
        assert solver.calls == solves
        pd.testing.assert_frame_equal(again.table, ol.sweep(FARM, others).table)


def test_no_time():
    found = ol.sweep(FARM, ACRES, "sales", time_limit=0)
    assert found.status == "unknown" and "time limit" in found.message
    assert found.table[["objective", "sales"]].isna().all(axis=None)


def test_a_saved_sweep(tmp_path):
    found = ol.sweep(packing(), {"wide": {"room": 12}, ("too", "many"): {"least": 9}}, "count")
    ol.save(found, tmp_path / "sweep.zip")
    loaded = ol.load(tmp_path / "sweep.zip")
    pd.testing.assert_frame_equal(loaded.table, found.table)
    assert (loaded.status, loaded.solutions["wide"]["count"]) == ("feasible", 6)
    assert loaded.solutions["too", "many"].status == "infeasible"


@pytest.mark.parametrize(
    ("scenarios", "report", "words"),
    [
        (ACRES, "sale", "Did you mean 'sales'"),
        (ACRES, ["plant"], "has an index"),
        (ACRES, 3, "lists names"),
        ({}, (), "no scenarios"),
        ({"odd": {"land": -1}}, (), "In scenario 'odd'"),
    ],
)
def test_bad_input(scenarios, report, words):
    with pytest.raises(ol.OrlopError, match=words):
        ol.sweep(FARM, scenarios, report)


def test_the_command(tmp_path):
    words = "--scenarios", HARVESTS, "--show", "sales,land", "--out", tmp_path, "--json"
    run = orlop("sweep", *example("farmer"), *words)
    assert (run.code, run.json["optimal"]) == (0, 3)
    assert [row["objective"] for row in run.json["scenarios"]] == pytest.approx(PUBLISHED)
    plant = pd.read_csv(tmp_path / "plant.csv", index_col=["scenario", "crop"])["value"]
    assert plant["poor"].to_dict() == pytest.approx({"wheat": 100, "corn": 25, "beets": 375})
    assert (tmp_path / "sales.png").exists()
