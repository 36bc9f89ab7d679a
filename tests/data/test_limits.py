import json

import pytest

import orlop as ol
from cases.oversized import OVERSIZED, OVERSIZED_WEATHER
from tests.data.plant import DATA, loaded


@pytest.mark.parametrize("name", OVERSIZED)
def test_input_past_a_limit_is_refused(tmp_path, name):
    OVERSIZED[name](tmp_path / name)
    with pytest.raises(ol.DataError, match=f"{name}.*limit"):
        loaded([DATA, tmp_path / name])


@pytest.mark.parametrize("name", OVERSIZED_WEATHER)
def test_weather_past_a_limit_is_refused(tmp_path, name):
    OVERSIZED_WEATHER[name](tmp_path / name)
    with pytest.raises(ol.DataError, match=f"{name}.*limit"):
        ol.read_weather(tmp_path / name)


def test_brackets_in_a_label_are_not_nesting(tmp_path):
    labels = ['\\"' + "[" * 99, "\\", "{" * 99]
    (tmp_path / "a.json").write_text(json.dumps({"site": labels}))
    assert list(loaded([DATA, tmp_path / "a.json"]).sets["site"]) == labels


def test_data_that_holds_itself_is_refused():
    nested, layers = {}, []
    nested["a"] = nested
    layers.append(layers)
    for data in ({**DATA, "demand": nested}, layers):
        with pytest.raises(ol.DataError, match="nested too deeply"):
            loaded(data)
