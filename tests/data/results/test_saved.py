import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orlop as ol

spec = ol.Spec("Shop")
i, t = spec.set("item"), spec.set("day")
need = spec.param("need", i, t)
buy = spec.var("buy", i, t, lb=0, ub=9)
spec.expression("daily", ol.sum(buy[i, t], over=i), forall=t)
spec.constraint("enough", buy[i, t] >= need[i, t], forall=(i, t))
spec.minimize("cost", 3 * ol.sum(buy[i, t], over=(i, t)) + 1)
DATA = {"item": ["=a", 7], "day": pd.date_range("2024-01-01", periods=2), "need": [[1, 2], [3, 4]]}


def again(result, tmp_path):
    ol.save(result, tmp_path / "result.orlop")
    return ol.load(tmp_path / "result.orlop")


def test_a_solution_reads_as_it_did(tmp_path):
    model = spec.compile(DATA)
    first = ol.solve(model)
    second = pickle.loads(pickle.dumps(again(again(first, tmp_path), tmp_path)))
    assert isinstance(second, ol.Solution)
    for name in ("status", "objective", "bound", "gap", "violation", "message"):
        assert getattr(second, name) == getattr(first, name)
    assert (repr(second), second.keys(), second._repr_html_()) == (
        repr(first),
        first.keys(),
        first._repr_html_(),
    )
    for read in (
        lambda s: s["buy"],
        lambda s: s["daily"],
        lambda s: s.dual("enough"),
        lambda s: s.reduced_cost("buy"),
    ):
        pd.testing.assert_series_equal(read(second), read(first), check_freq=False)
    assert ol.solve(model, start=second).objective == 31
    with pytest.raises(ol.OrlopError):
        ol.solve(second.model)


def test_version_1_still_opens():
    solution = ol.load(Path(__file__).with_name("solution-v1.orlop"))
    assert (solution.status, solution.objective) == ("optimal", 31)
    assert solution["buy"][7, pd.Timestamp("2024-01-02")] == 4
    assert solution["daily"].tolist() == [4, 6]
    assert solution.dual("enough").tolist() == [3, 3, 3, 3]


def test_no_point_stays_no_point(tmp_path):
    solution = again(ol.solve(spec.compile({**DATA, "need": 10})), tmp_path)
    assert (solution.status, solution.objective) == ("infeasible", None)
    with pytest.raises(ol.SolverError, match="status is infeasible"):
        solution["buy"]


def test_a_table_keeps_its_types(tmp_path):
    table = pd.DataFrame(
        {
            "text": ["a", None],
            "mixed": [(1, "b"), ol.AFTER],
            "number": [np.inf, np.nan],
            "count": pd.array([1, None], "Int64"),
            "kind": pd.Categorical(["x", "y"]),
            "zoned": pd.date_range("2024-03-31", periods=2, tz="Europe/Oslo"),
            "span": pd.to_timedelta([1, None], "h"),
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            3: [True, False],
        },
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["i", None]),
    )
    for each in (table, table[:0], pd.DataFrame()):
        pd.testing.assert_frame_equal(again(each, tmp_path), each)


def test_a_drivers_result_keeps_what_it_computes_when_read(tmp_path):
    first = ol.two_stage(spec.compile(DATA), {"low": {"need": 1}, "high": {"need": 2}}, first_stage=["buy"])
    second = again(first, tmp_path)
    assert (second.objective, second.evpi, second.vss) == pytest.approx((25, 6, np.inf))
    pd.testing.assert_frame_equal(second.table, first.table)
    pd.testing.assert_frame_equal(second.history, first.history)
    assert second.solution["buy"].tolist() == [2, 2, 2, 2]


def test_a_front(tmp_path):
    trade = ol.Spec("Trade")
    x = trade.integer("x", lb=0, ub=2)
    trade.minimize("low", x)
    trade.maximize("high", x)
    front = again(ol.epsilon_constraint(trade.compile(), exact=True), tmp_path)
    assert front.complete
    assert sorted(each["x"] for each in front.solutions) == sorted(front.table["high"]) == [0, 1, 2]


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {**parts, **change(parts)}.items():
            archive.writestr(name, content)
    return path


def test_a_newer_damaged_or_pickled_file_is_refused(tmp_path):
    path = tmp_path / "result.orlop"
    np.save(tmp_path / "pickled.npy", np.array([{}], dtype=object))
    for change, message in (
        (
            lambda parts: {"result.json": json.dumps({**json.loads(parts["result.json"]), "version": 2})},
            "version 2",
        ),
        (lambda _: {"result.json": "[" * 10**5}, "damaged"),
        (lambda _: {"array0.npy": (tmp_path / "pickled.npy").read_bytes()}, "damaged"),
    ):
        ol.save(ol.solve(spec.compile(DATA)), path)
        with pytest.raises(ol.DataError, match=message):
            ol.load(rewritten(path, change))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ol.DataError, match="damaged"):
        ol.load(path)
