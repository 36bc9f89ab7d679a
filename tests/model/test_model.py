"""Models and solutions: new data, fixes, relaxation, added rows and the check of a point."""

from types import SimpleNamespace

import pandas as pd
import pytest

import orlop as ol
from orlop.dsl.compiler import declarations


@pytest.fixture
def pack():
    spec = ol.Spec()
    i = spec.set("item")
    worth, weight, room = spec.param("worth", i), spec.param("weight", i), spec.param("room")
    take = spec.binary("take", i)
    spec.constraint("fits", ol.sum(weight[i] * take[i], over=i) <= room)
    spec.constraint("not_both", ol.implies(take["a"] == 1, take["b"] <= 0))
    spec.maximize("total", ol.sum(worth[i] * take[i], over=i))
    data = {"item": ["a", "b", "c"], "worth": [6, 5, 4], "weight": [4, 3, 2], "room": 5}
    return SimpleNamespace(model=spec.compile(data), take=take, i=i)


def test_size_and_data(pack):
    assert pack.model.size == (2, 3, 5)
    assert (pack.model.data["room"], pack.model.data["worth"]["b"]) == (5, 5)


def test_a_model_cannot_be_changed(pack):
    with pytest.raises(ValueError, match="read-only"):
        pack.model.columns.upper[0] = 5
    with pytest.raises(AttributeError):
        pack.model.name = "other"


def test_with_data_compiles_only_what_reads_the_change(pack, monkeypatch):
    compiled, compile_piece = [], declarations.piece
    monkeypatch.setattr(
        declarations, "piece", lambda s, b: compiled.append(s.declaration.name) or compile_piece(s, b)
    )
    assert ol.solve(pack.model.with_data({"room": 6})).objective == 10
    assert compiled == []  # a right-hand side needs no new matrix
    assert ol.solve(pack.model.with_data({"weight": {"a": 3}})).objective == 10
    assert compiled == ["fits"]


def test_fixes_relaxation_and_added_rows_survive_new_members(pack):
    edited = pack.model.fix({"take": {"c": 0, "a": 0}}).add_rows("half", pack.take["b"] <= 0.5).relax()
    changed = edited.with_data({"item": ["d", "b", "a"], "worth": {"d": 1}, "weight": {"d": 7}})
    assert ol.solve(changed)["take"].to_dict() == pytest.approx({"d": 0.5, "b": 0.5, "a": 0})
    assert ol.solve(pack.model).objective == 9


def test_a_list_of_added_rows_is_one_block(pack):
    model = pack.model.add_rows("cuts", [pack.take[pack.i] <= 0.75, pack.take["a"] <= 0.25]).relax()
    assert len(ol.solve(model).dual("cuts")) == 4


def test_a_later_fix_wins_and_one_outside_the_bounds_is_infeasible(pack):
    assert ol.solve(pack.model.fix({"take": 0}).fix({"take": {"a": 1}})).objective == 6
    assert ol.solve(pack.model.fix({"take": {"c": 2}})).status == "infeasible"


@pytest.mark.parametrize(
    ("take", "status", "violation", "words"),
    [
        (pd.Series({"c": 1, "b": 1 - 1e-7, "a": 0}), "feasible", 0, ""),
        ([1, 0, 1], "infeasible", 1, "fits is violated by 1"),
        ([0, 0, 0.5], "infeasible", 0.5, "take[c] is off an integer"),
        ([0, 0, 2], "infeasible", 1, "take[c] is outside its bounds"),
    ],
)
def test_evaluate_checks_a_point(pack, take, status, violation, words):
    solution = pack.model.evaluate({"take": take})
    assert (solution.status, solution.violation) == (status, violation)
    assert words in solution.message


def test_evaluate_checks_the_original_implication(pack):
    assert "not_both" in pack.model.with_data({"room": 9}).evaluate({"take": 1}).message


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"taek": 1}, "Did you mean 'take'"),
        ({"take": {"a": 1}}, r"No value is given for take\[b\]"),
        ({"take": {"z": 1}}, r"take\[z\] does not exist"),
        ({"take": [1, 0]}, "shape"),
        ({"take": [1, 0, float("nan")]}, r"take\[c\] is nan"),
        ({"take": pd.Series([1, 0], index=["a", "a"])}, "given twice"),
    ],
)
def test_bad_values_are_named(pack, values, words):
    with pytest.raises(ol.DataError, match=words):
        pack.model.evaluate(values)


def test_with_no_point_nothing_can_be_read_and_integers_have_no_duals(pack):
    with pytest.raises(ol.SolverError, match="infeasible"):
        ol.solve(pack.model.with_data({"room": -1}))["take"]
    with pytest.raises(ol.SolverError, match="relax"):
        ol.solve(pack.model).dual("fits")
