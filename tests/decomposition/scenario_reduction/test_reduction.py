import pytest

import orlop as ol
from cases.stages import farmers


def test_each_cluster_keeps_its_median_and_its_probability():
    model, _ = farmers(3)
    lands = [100, 101, 102, 300, 301, 302, 303, 304, 900]
    few, probabilities = ol.reduce_scenarios(model, {each: {"land": each} for each in lands}, 3)
    assert few == {101: {"land": 101}, 301: {"land": 301}, 900: {"land": 900}}
    assert list(probabilities.values()) == pytest.approx([3 / 9, 5 / 9, 1 / 9])


def test_a_tenth_of_the_scenarios_give_nearly_the_same_plan():
    model, harvests = farmers(120)
    few, probabilities = ol.reduce_scenarios(model, harvests, 12)
    plan = ol.two_stage(model, few, ["plant"], probabilities).solution["plant"]
    scored = ol.two_stage(model.fix({"plant": plan}), harvests, ["plant"]).objective
    assert scored == pytest.approx(ol.two_stage(model, harvests, ["plant"]).objective, 2e-3)
    assert len(ol.reduce_scenarios(model, few, 50)[0]) == 12
