import collections
import dataclasses
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.decomposition.closed_loop.worlds import Shop, ordering
from tests.decomposition.rolling_horizon.models import prices, storage

ORDERS = [4, 5, 2, 6, 4, 1]
SAMPLES = Path(__file__).parent / "samples"


def counting(solved):
    def solver(model, **limits):
        solved.append(limits)
        return ol.solve(model, **limits)

    return solver


def test_the_log_is_a_table_of_records_and_solves():
    log = ol.closed_loop(ordering(), Shop(), steps=4)
    assert isinstance(log, pd.DataFrame)
    assert list(log) == ["step", "order", "stock", "status", "objective", "bound", "fallback", "seconds"]
    assert (len(log), log["order"].tolist(), log["objective"].tolist()) == (4, ORDERS[:4], [8, 10, 4, 12])
    assert set(log["status"]) == {"optimal"}
    assert log.history.equals(pd.DataFrame(log))
    assert (log.message, log.interrupted) == ("", False)


def test_the_world_can_end_the_run():
    assert len(ol.closed_loop(ordering(), Shop())) == len(ol.closed_loop(ordering(), Shop(), 99)) == 6
    assert len(ol.closed_loop(ordering(), Shop(), 0)) == 0


def test_changes_add_up():
    changes = iter([{"price": 5}, None, {"demand": 2}, {}])
    world = SimpleNamespace(observe=lambda: next(changes), apply=lambda solution: None)
    assert ol.closed_loop(ordering(), world, 4)["objective"].tolist() == [5, 5, 15, 15]


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 4))
def test_a_set_that_slides_gives_the_rolling_horizon(seed, window):
    series = prices(6, seed)

    class Market:
        hour, level = 0, 0.0

        def observe(self):
            hours = list(range(self.hour, min(self.hour + window, 6)))
            return {"hour": hours, "price": series[hours], "initial": self.level}

        def apply(self, plan):
            now, self.hour = self.hour, self.hour + 1
            self.level = plan["level"][now]
            return series[now] * (plan["discharge"][now] - plan["charge"][now])

    log = ol.closed_loop(storage(series), Market(), 6)
    assert log["record"].sum() + 7 == pytest.approx(
        ol.rolling_horizon(storage(series), "hour", window, 1).objective
    )


@pytest.mark.parametrize(
    "record",
    [
        {"step": 7, "status": "mine"},
        pd.Series({"step": 7, "status": "mine"}),
        collections.namedtuple("Record", "step status")(7, "mine"),
        dataclasses.make_dataclass("Record", ["step", "status"])(7, "mine"),
    ],
)
def test_the_worlds_own_names_win(record):
    log = ol.closed_loop(ordering(), SimpleNamespace(observe=dict, apply=lambda _: record), 1)
    assert log.loc[0, ["step", "status", "solve_step", "solve_status"]].tolist() == [7, "mine", 0, "optimal"]


def test_a_step_with_no_plan_is_explained_and_keeps_the_log():
    shop = Shop([3, 5, 20])
    with pytest.raises(ol.SolverError, match=r"(?s)Step 2.*infeasible.*cover.*fallback=") as raised:
        ol.closed_loop(ordering(), shop, 3)
    assert raised.value.log["order"].tolist() == shop.orders == [4, 5]


def rush_order(model):
    return ol.solve(model.with_data({"most": 99}))


def other_model(model):
    spec = ol.Spec()
    spec.minimize("cost", spec.var("order", lb=8) + spec.var("apology", lb=1))
    return ol.solve(spec.compile())


@pytest.mark.parametrize(("fallback", "order"), [(rush_order, 12), (lambda model: None, 0), (other_model, 8)])
def test_a_fallback_serves_its_step_alone_and_is_replayed(tmp_path, fallback, order):
    for _ in range(2):
        log = ol.closed_loop(ordering(), Shop([3, 12, 2, 30]), fallback=fallback, checkpoint=tmp_path)
        assert log["order"][1] == order
        assert log["status"][[0, 1, 3]].tolist() == ["optimal", "infeasible", "infeasible"]
        assert log["fallback"][[0, 1, 3]].tolist() == [False, True, True]


def test_limits_reach_the_solver_and_stop_the_run():
    solved = []
    ol.closed_loop(ordering(), Shop(), 2, solver=counting(solved), step_time_limit=5, time_limit=500, gap=0.1)
    assert solved == [{"time_limit": 5, "gap": 0.1}] * 2
    log = ol.closed_loop(ordering(), Shop(), 2, time_limit=0)
    assert (len(log), log.message) == (0, "The time limit was reached.")


def test_a_plan_cut_short_by_ctrl_c_is_not_acted_on():
    def solver(model):
        return dataclasses.replace(ol.solve(model), interrupted=model.data["demand"] == 2)

    shop = Shop()
    log = ol.closed_loop(ordering(), shop, 6, solver=solver)
    assert (len(log), shop.day, log.interrupted) == (2, 2, True)


def crash(folder, **breaks):
    shop = Shop(**breaks)
    with pytest.raises(RuntimeError):
        ol.closed_loop(ordering(), shop, 6, checkpoint=folder)
    return shop


@pytest.mark.parametrize(("moment", "left"), [("observe", 3), ("before", 2), ("after", 2)])
def test_a_fresh_world_is_replayed_without_solving(tmp_path, moment, left):
    crash(tmp_path, **{moment: 3})
    shop, solved = Shop(), []
    log = ol.closed_loop(ordering(), shop, 6, checkpoint=tmp_path, solver=counting(solved))
    assert (log["order"].tolist(), shop.orders, len(solved)) == (ORDERS, ORDERS, left)


@pytest.mark.parametrize("moment", ["observe", "before", "after"])
def test_the_same_world_goes_on_and_acts_once_a_step(tmp_path, moment):
    shop = crash(tmp_path, **{moment: 3})
    log = ol.closed_loop(ordering(), shop, 6, checkpoint=tmp_path)
    assert (log["step"].tolist(), shop.orders) == (list(range(6)), ORDERS)
    assert log["order"].isna().sum() == (moment == "after")
    assert len(ol.closed_loop(ordering(), shop, 6, checkpoint=tmp_path)) == 6
    assert shop.orders == ORDERS


def test_a_live_world_continues_only_when_told(tmp_path):
    crash(tmp_path, observe=3)
    live = Shop(day=3, stock=1)
    with pytest.raises(ol.DataError, match='resume="continue"'):
        ol.closed_loop(ordering(), live, 6, checkpoint=tmp_path)
    log = ol.closed_loop(ordering(), live, 6, checkpoint=tmp_path, resume="continue")
    assert (log["order"].tolist(), live.orders) == (ORDERS, ORDERS[3:])


def test_a_world_that_always_looks_the_same_is_not_replayed_unasked(tmp_path):
    acts = []
    world = SimpleNamespace(observe=dict, apply=acts.append)
    ol.closed_loop(ordering(), world, 2, checkpoint=tmp_path)
    with pytest.raises(ol.DataError, match="not evident"):
        ol.closed_loop(ordering(), world, 3, checkpoint=tmp_path)
    assert len(acts) == 2
    ol.closed_loop(ordering(), world, 3, checkpoint=tmp_path, resume="replay")
    assert acts[2].dual("cover") == acts[0].dual("cover") == 2


def test_continuing_needs_all_the_data_that_changed(tmp_path):
    crash(tmp_path, observe=3)
    forgetful = SimpleNamespace(observe=lambda: {"demand": 6}, apply=print)
    with pytest.raises(ol.DataError, match="lacks stock"):
        ol.closed_loop(ordering(), forgetful, 6, checkpoint=tmp_path, resume="continue")


def test_a_replay_stops_where_the_world_differs(tmp_path):
    crash(tmp_path, observe=3)
    shop = Shop([3, 5, 9, 6])
    with pytest.raises(ol.DataError, match="At step 2"):
        ol.closed_loop(ordering(), shop, 4, checkpoint=tmp_path)
    assert shop.day == 2


def test_checkpoints_of_version_1_open(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    shutil.copytree(SAMPLES.parents[1] / "rolling_horizon" / "samples", tmp_path, dirs_exist_ok=True)
    solved = []
    log = ol.closed_loop(ordering(), Shop(), 3, checkpoint=tmp_path / "closed_loop", solver=counting(solved))
    assert (log["order"].tolist(), len(solved)) == (ORDERS[:3], 1)
    model = storage([1, 5, 1, 5])
    rolled = ol.rolling_horizon(
        model, "hour", 2, checkpoint=tmp_path / "rolling_horizon", solver=counting(solved)
    )
    assert (rolled.objective, len(solved)) == (pytest.approx(21), 1)


def test_bad_data_names_its_step():
    with pytest.raises(ol.DataError, match=r"step 1.*demand"):
        ol.closed_loop(ordering(), Shop([3, float("nan")]), 2)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"world": object()}, "has no observe"),
        ({"world": Shop}, "must be an object"),
        ({"steps": -1}, "steps must be"),
        ({"steps": 1.5}, "steps must be"),
        ({"fallback": "skip"}, "fallback must be"),
        ({"fallback": lambda model: {"order": 1}, "world": Shop([20])}, "must return a Solution"),
        ({"resume": True}, "resume must be"),
        ({"step_time_limit": -1}, "step_time_limit must be"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(ol.SolverError, match=words):
        ol.closed_loop(ordering(), **{"world": Shop(), "steps": 1, **keywords})
