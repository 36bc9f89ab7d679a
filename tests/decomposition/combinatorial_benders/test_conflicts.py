"""Combinatorial cuts: where they are found, and that they are irreducible."""

import pytest

import orlop as ol
from cases.cutting_models import classification
from tests.decomposition.common.cutting.random_models import assert_same_answer
from tests.decomposition.common.cutting.test_forms import three_jobs


@pytest.mark.parametrize("written", ["big-M", "implication with no finite big-M"])
def test_switched_rows_are_found_however_they_are_written(written):
    model = three_jobs(written)
    short, full = (ol.combinatorial_benders(model, cuts=cuts) for cuts in ("irreducible", "no_good"))
    assert (short.status, short.objective) == (full.status, full.objective) == ("optimal", pytest.approx(11))
    assert full.history["cuts"].iloc[-1] == 2**3


def test_conflicts_are_irreducible_and_several_a_round():
    model = classification(40, 2)
    masters = []

    def watching(problem, **limits):
        masters.extend([problem] if problem.columns.integer.any() else [])
        return ol.solve(problem, **limits)

    found = ol.combinatorial_benders(model, solver=watching)
    assert_same_answer(found, model)
    assert found.history["cuts"].iloc[0] > 1
    for cut in masters[-1].rows.matrix.toarray()[:3, :40]:
        members = cut.nonzero()[0]
        assert ol.solve(model.fix({"wrong": 1 - cut})).status == "infeasible"
        for member in members:
            wrong = 1 - cut
            wrong[member] = 1
            assert ol.solve(model.fix({"wrong": wrong})).status == "optimal"
