"""Data that a spec derives, relations as indices, and dates. Random specs test their values."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop.data.results.template import write_template

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def weather_spec(calls):
    spec = ol.Spec("Work")
    t, k = spec.set("hour"), spec.set("window")
    spec.param("wave", t)
    limit, pay = spec.param("limit"), spec.param("pay", default=1)
    length, opens, calm = spec.param("length", k), spec.map("opens", k, to=t), spec.relation("calm", t)
    worth = spec.param("worth", k, value=pay * length[k])

    def windows(wave, limit):
        calls.append(limit)
        good = wave <= limit
        runs = wave.index.to_series()[good].groupby((~good).cumsum()[good].to_numpy())
        return {
            "window": range(runs.ngroups),
            length: list(runs.size()),
            "opens": list(runs.first()),
            "calm": good,
        }

    spec.prepare(windows, inputs=["wave", limit], outputs=[k, length, opens, calm])
    use = spec.binary("use", k)
    spec.constraint("one", ol.sum(use[k], over=k) <= 1)
    spec.maximize("earned", ol.sum(worth[k] * use[k], over=k))
    return spec


WEATHER = {"hour": range(6), "wave": [1, 3, 1, 1, 2, 1], "limit": 1.5}


def test_prepare_runs_again_only_when_an_input_changes():
    calls = []
    model = weather_spec(calls).compile(WEATHER)
    assert (model.data["opens"].tolist(), list(model.data["calm"])) == ([0, 2, 5], [0, 2, 3, 5])
    changes = [{}, {"pay": 10}, {"limit": 1.5}, {"limit": 2}, {"wave": {1: 0}}]
    assert [ol.solve(model.with_data(each)).objective for each in changes] == [2, 20, 2, 4, 4]
    assert calls == [1.5, 2, 1.5]
    assert list(model.with_data({"limit": 2}).data["length"]) == [1, 4]


def test_scenarios_vary_what_prepare_reads():
    model = weather_spec([]).compile(WEATHER)
    scenarios = {"usual": {}, "calm": {"wave": [0] * 6}}
    assert ol.sweep(model, scenarios).table["objective"].tolist() == [2, 6]
    assert ol.solve(ol.extensive_form(model, scenarios, [])).objective == pytest.approx(4)


def test_only_inputs_are_asked_for_or_taken(tmp_path):
    spec = weather_spec([])
    assert list(write_template(spec.schema(), tmp_path / "t")["input"]) == ["hour", "wave", "limit", "pay"]
    model = spec.compile(WEATHER)
    assert ol.solve(spec.compile(dict(model.data))).objective == 2
    with pytest.raises(ol.DataError, match=r"'worth', which the spec derives \(test_derived.py"):
        model.with_data({"worth": 3})
    with pytest.raises(ol.DataError, match="No data is given for 'wave', which windows"):
        spec.compile({"hour": [1], "limit": 1})


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a: {}, "does not return its output 'b'"),
        (lambda a: {"b": 1, "bb": 2}, "returns 'bb'"),
        (lambda a: 3, "must return a dict"),
        (lambda a: {"b": 1 / 0}, "raised ZeroDivisionError at test_derived.py"),
        (lambda a: {"b": {"z": 1}}, "in what the function returned.*'z'"),
        (lambda a: {"b": [1, np.nan]}, "in what the function returned"),
        (lambda other: {}, "by keyword"),
    ],
)
def test_a_fault_in_prepare_names_its_line(function, words):
    spec = ol.Spec()
    with pytest.raises(ol.OrlopError, match=f"test_derived.py, line.*{words}"):
        spec.prepare(function, [spec.param("a", default=1)], [spec.param("b", spec.set("i", ["x", "y"]))])
        spec.compile()


def test_data_cannot_follow_from_itself():
    spec = ol.Spec()
    a = spec.param("a")
    with pytest.raises(ol.SpecError, match="cannot follow from itself"):
        spec.prepare(lambda b: {"a": b}, [spec.param("b", value=a + 1)], [a])


def horizon_spec():
    spec = ol.Spec()
    t = spec.set("t", ol.range(1, spec.param("n", default=2) + 1))
    demand, price = spec.param("demand", t), spec.param("price", t)
    spec.param("total", value=ol.sum(price[t] * demand[t], over=t), ub=100)
    return spec


def test_data_over_a_computed_range(tmp_path):
    model = horizon_spec().compile({"n": 3, "demand": [1, 2, 3], "price": 2})
    model = pickle.loads(pickle.dumps(model))
    assert model.data["total"] == 12
    assert model.with_data({"n": 2}).data["total"] == 6
    assert model.with_data({"n": 4, "demand": {4: 10}}).data["total"] == 32
    (tmp_path / "days.csv").write_text("t,demand,price\n1,1,1\n2,2,1\n3,3,1\n")
    assert horizon_spec().compile([tmp_path, {"n": 3}]).data["total"] == 6
    assert horizon_spec().compile([{"n": 3}, tmp_path, {"n": 1}]).data["total"] == 1
    for change, words in [
        ({"n": 4}, "no value for t = 4"),
        ({"n": 2.5}, "needs integers"),
        ({"price": 50}, "ub"),
    ]:
        with pytest.raises(ol.DataError, match=words):
            model.with_data(change)


def test_an_undefined_formula_names_its_entry_and_a_branch_not_taken_is_not_read():
    spec = ol.Spec()
    i, j = spec.set("i", ["a", "b"]), spec.set("j", [1, 2])
    size = spec.param("size", i)
    spec.param("safe", i, j, value=ol.where(size[i] > 0, j.value / size[i], -1))
    spec.param("some", i, value=1 / size[i], where=size[i] > 0)
    data = spec.compile({"size": [2, 0]}).data
    assert (data["safe"].tolist(), data["some"].to_dict()) == ([0.5, 1, -1, -1], {"a": 0.5})
    spec.param("unsafe", i, j, value=1 / (j.value / size[i]))
    with pytest.raises(ol.DataError, match="'unsafe' at i = b, j = 1, 'size' gives a division by zero"):
        spec.compile({"size": [2, 0]})


def test_what_is_declared_over_a_relation_exists_only_there():
    spec = ol.Spec()
    i = spec.set("i", ["a", "b"])
    j = i.alias("j")
    arc = spec.relation("arc", i, j)
    cost = spec.param("cost", arc, value=j.position + 1)
    paid = spec.expression("paid", cost[arc] * spec.var("flow", arc, lb=1)[arc], forall=arc)
    spec.minimize("total", ol.sum(paid[i, j], over=(i, j)))
    model = spec.compile({"arc": [("a", "b")]})
    assert ol.solve(model)["paid"].to_dict() == {("a", "b"): 2}
    assert ol.solve(model.with_data({"arc": [("a", "b"), ("b", "a")]})).objective == 3
    for rule, words in ((paid[j, i] <= 1, "does not exist"), (cost[j, i] <= 1, "not among the entries")):
        with pytest.raises(ol.OrlopError, match=words):
            model.add_rows("wrong", ol.implies(arc[i, j], rule))


def derived(members, formula):
    spec = ol.Spec()
    t = spec.set("t")
    spec.param("result", t, value=formula(spec, t))
    return spec.compile({"t": members}).data["result"].tolist()


SUNDAY = pd.date_range("2027-03-28", periods=3, freq="h", tz="Europe/Berlin")  # the clocks go forward at 2


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        (lambda spec, t: t.hour, [0, 1, 3]),
        (lambda spec, t: (t.value - t.first.value) / HOUR, [0, 1, 2]),
        (lambda spec, t: (t.value - HOUR).weekday, [5, 6, 6]),
        (lambda spec, t: t.year + t.month + t.week + t.dayofyear, [2027 + 3 + 12 + 87] * 3),
        (lambda spec, t: t + 1.5 * HOUR <= t.last, [1, 0, 0]),
        (lambda spec, t: t.value >= SUNDAY[1], [0, 1, 1]),
        (
            lambda spec, t: spec.param("p", t, value=t.position, after=9)[t + np.timedelta64(1, "h")],
            [1, 2, 9],
        ),
    ],
)
def test_dates_keep_their_time_zone(formula, values):
    assert derived(SUNDAY, formula) == values


def test_dates_of_every_kind():
    days = [datetime.date(2027, 1, day) for day in (1, 2, 4)]
    for members in (days, pd.DatetimeIndex(days), pd.PeriodIndex(days, freq="D")):
        assert derived(members, lambda spec, t: t.weekday.isin([5, 6]) + 2 * (t.value > "2027-01-03")) == [
            0,
            1,
            2,
        ]
    assert derived([HOUR, DAY], lambda spec, t: t.value / HOUR) == [1, 24]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (lambda spec, t: t.value, "a date is used as a number"),
        (lambda spec, t: t.value + 1 <= t.last.value, "a date is used as a number"),
        (lambda spec, t: t.value - t.first.value <= 3, "a duration is used as a number"),
        (lambda spec, t: t.value <= DAY, "a date is used as a duration"),
        (lambda spec, t: t.value <= pd.Timestamp("2027-01-01"), "no time zone"),
        (lambda spec, t: t.position.hour, "needs dates"),
        (lambda spec, t: (t + HOUR / 2).position, "no member 2027-03-28 00:30"),
    ],
)
def test_a_date_never_passes_for_a_number(formula, words):
    with pytest.raises(ol.OrlopError, match=f"test_derived.py, line.*{words}"):
        derived(SUNDAY, formula)
