"""Progressive hedging in two stages."""

from functools import partial

import pytest

import orlop as ol
from cases.stages import farmers


def test_the_farmer_of_the_book():
    found = ol.two_stage(*farmers(3), ["plant"], method="hedging", gap=1e-6)
    assert (found.status, round(found.objective)) == ("optimal", -108_390)
    assert found.solution["plant"].tolist() == pytest.approx([170, 80, 250], abs=0.1)
    assert round(found.evpi) == 7016


def test_it_resumes_with_its_prices(tmp_path):
    hedge = partial(ol.two_stage, *farmers(30), ["plant"], method="hedging", checkpoint=tmp_path)
    rough, best = hedge(gap=0.01), ol.two_stage(*farmers(30), ["plant"]).objective
    close = hedge(gap=1e-5)
    assert close.history[: len(rough.history)].equals(rough.history)
    assert rough.solution.bound <= close.solution.bound <= best <= close.objective <= best + 1e-5 * abs(best)


def test_an_infeasible_scenario_is_reported():
    model, harvests = farmers(3)
    found = ol.two_stage(model.fix({"buy": 0}), harvests | {3: {"land": 1}}, ["plant"], method="hedging")
    assert found.status == "infeasible"
