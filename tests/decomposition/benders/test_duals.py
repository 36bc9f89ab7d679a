"""The duals of a linear program that was solved by cuts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from cases.hard_generated import (
    network_design,
)
from orlop.backends.certificates import duality_gap
from tests.decomposition.common.cutting.random_models import assert_same_answer, random_model
from tests.decomposition.common.test_units import depots


def test_benders_gives_the_duals_of_a_linear_program():
    model = depots(0).relax()
    prices = ol.benders(model, ["lease"]).dual("meet")
    assert list(prices) == pytest.approx(list(ol.solve(model).dual("meet")), rel=1e-4)


def test_row_generation_gives_the_duals_of_a_linear_program():
    model = depots(0).relax()
    prices = ol.row_generation(model, lambda solution: None).dual("meet")
    assert list(prices) == pytest.approx(list(ol.solve(model).dual("meet")), rel=1e-4)


def test_row_generation_counts_the_rows_that_it_added():
    spec = ol.Spec("Two plants")
    cheap, dear = spec.var("cheap", lb=0, ub=100), spec.var("dear", lb=0)
    spec.constraint("meet", cheap + dear == 10)
    spec.minimize("cost", cheap + 4 * dear)
    found = ol.row_generation(spec.compile(), lambda plan: cheap <= 6 if plan["cheap"] > 6.001 else None)
    assert (found.dual("meet"), found.reduced_cost("dear")) == pytest.approx((4, 0))


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), open_ended=st.booleans())
def test_the_duals_prove_the_optimum(seed, open_ended):
    model = random_model(seed, master="mixed", open_ended=open_ended).relax()
    found = ol.benders(model, ["y"])
    assert_same_answer(found, model)
    if found.status == "optimal":
        assert duality_gap(model.linearized(), ol.solve(model).point, found.duals) <= 1e-4


@pytest.mark.parametrize(("money", "goods"), [(100, 1e5), (1e-9, 1)])
def test_the_duals_are_in_the_user_s_units(money, goods):
    model = depots(0, money=money, goods=goods).relax()
    assert list(ol.benders(model, ["lease"]).dual("meet") / money) == pytest.approx(
        list(ol.solve(model).dual("meet") / money), rel=1e-4
    )


def test_the_duals_of_pieces_add_up():
    model = network_design(8).relax()
    assert duality_gap(model, ol.solve(model).point, ol.benders(model, ["build"]).duals) <= 0.5


def test_a_resumed_run_has_the_duals_of_its_saved_cuts(tmp_path):
    model = depots(0).relax()
    ol.benders(model, ["lease"], gap=0.01, checkpoint=tmp_path)
    prices = ol.benders(model, ["lease"], checkpoint=tmp_path).dual("meet")
    assert list(prices) == pytest.approx(list(ol.solve(model).dual("meet")), rel=1e-4)
