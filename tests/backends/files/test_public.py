"""The public LP and MPS files. The slower ones are in benchmarks/files.py."""

import pytest

import orlop as ol
from cases.model_files import assert_irreducible, assert_known, known_answers
from tests.backends.models import SOLVERS

pytestmark = [pytest.mark.public, pytest.mark.filterwarnings("ignore:An MPS file maximises")]


@pytest.fixture(scope="module")
def cases(public):
    return known_answers(public / "mps_lp")


def test_known_answers_directly_and_after_round_trips(cases, tmp_path):
    for case in cases[cases.highs_seconds <= 0.03].itertuples():
        model = ol.read(case.path)
        assert_known(ol.solve(model), case)
        for name in ("back.lp", "back.mps.gz"):
            ol.write(model, tmp_path / name)
            assert_known(ol.solve(ol.read(tmp_path / name)), case)


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_small_files_on_the_other_solvers(cases, solver):
    for case in cases[(cases.highs_seconds <= 0.03) & (cases.rows <= 60)].itertuples():
        assert_known(ol.solve(ol.read(case.path), solver), case)


def test_conflicts_of_the_infeasible_programs(cases):
    chosen = cases.path[cases.file.str.startswith("infeasible/")]
    assert len(chosen) == 9
    for model in map(ol.read, chosen):
        assert_irreducible(model, ol.explain_infeasible(model))
