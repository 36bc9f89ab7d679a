"""Fallback layers, and specs that are compiled from raw tables."""

import pytest

import orlop as ol
from tests.cli.running import orlop

CREWS = """
import orlop as ol

raw = ol.Spec("Crews")
raw.param("people", raw.set("worker"))


def persons(data):
    return {"worker": [f"{crew}{k}" for crew, size in data["people"].items() for k in range(int(size))]}


spec = ol.Spec("Roster")
w = spec.set("worker")
hours = spec.var("hours", w, ub=spec.param("most", w, default=8)[w])
spec.maximize("total", ol.sum(hours[w], over=w))
spec.prepare_from(raw, persons, ["worker"])
"""


def roster():
    names = {}
    exec(CREWS, names)
    return names["spec"], names["raw"]


def test_a_fallback_gives_way_whole():
    spec = roster()[1]
    own = ol.Fallback("worker", {"people": {"day": 2, "night": 1}})
    assert spec.compile([own]).data["people"].to_dict() == {"day": 2, "night": 1}
    assert spec.compile([[own], {"people": {"late": 3}}]).data["people"].to_dict() == {"late": 3}
    assert len(spec.compile({"people": {"late": 3}}).with_data(own).data["worker"]) == 1
    with pytest.raises(ol.DataError, match="does not give the set 'worker'"):
        spec.compile(ol.Fallback("worker", {}))


def test_raw_tables_and_added_inputs_are_read_from_one_folder(tmp_path):
    (tmp_path / "spec.py").write_text(CREWS)
    data = tmp_path / "data"
    data.mkdir()
    (data / "workers.csv").write_text("worker,people\nday,2\nnight,1\n")
    (data / "limits.csv").write_text("worker,most\nday1,3\n")
    (data / "stray.csv").write_text("colour\n1\n")
    done = orlop("solve", tmp_path / "spec.py", "--data", data, "--json")
    assert (
        done.json["objective"] == 8 + 3 + 8 and done.err.count("Nothing reads") == 1 and "stray" in done.err
    )
    assert orlop("template", tmp_path / "spec.py", "--out", tmp_path / "empty").code == 0
    assert "people" in "".join(path.read_text(encoding="utf-8") for path in tmp_path.glob("empty/*.csv"))


def test_the_model_takes_the_derived_data_and_refuses_a_raw_label():
    spec = roster()[0]
    model = spec.compile({"people": {"day": 2}})
    assert ol.solve(model.with_data({"worker": ["a", "b", "c"]})).objective == 24
    with pytest.raises(ol.DataError, match="'day'"):
        spec.compile({"people": {"day": 2}, "most": {"day": 1}})


@pytest.mark.parametrize(
    ("function", "outputs", "words"),
    [
        (lambda data: [], ["worker"], "must return a dict"),
        (lambda data: {"worker": [1], "most": 1}, ["worker"], "'most', which is not one of outputs"),
        (lambda data: {}, "worker", "a list of names"),
    ],
)
def test_a_mistake_is_explained(function, outputs, words):
    spec, raw = roster()
    with pytest.raises(ol.SpecError, match=words):
        spec.prepare_from(raw, function, outputs)
        spec.compile({"people": {"day": 2}})


def test_a_copy_is_added_to_alone():
    spec = roster()[0]
    capped = spec.copy()
    capped.constraint("cap", capped.symbol("hours")["day0"] <= 1)
    found = [ol.solve(each.compile({"people": {"day": 2}})).objective for each in (capped, spec)]
    assert found == [9, 16]
    with pytest.raises(ol.SpecError, match="Did you mean 'hours'"):
        spec.symbol("hour")
