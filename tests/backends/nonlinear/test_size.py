"""Models past the sizes at which factorisations and forms change."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import orlop as ol
from cases import nonlinear_large as large
from orlop.backends.nonlinear import short_sums
from orlop.backends.nonlinear.forms import Forms
from orlop.backends.nonlinear.program import Affine, Products
from orlop.backends.nonlinear.squares import completed


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([3, 64, 65, 301, 450]), st.sampled_from([1, 2, 8]), st.booleans(), st.booleans())
def test_squares_add_up_to_their_function(size, band, definite, shift):
    random = np.random.default_rng(size + band)
    offsets = range(min(band + 1, size))
    half = sparse.diags_array([random.normal(size=size - k) for k in offsets], offsets=offsets)
    order = random.permutation(size)
    matrix = sparse.csr_array(half.T @ half + sparse.eye_array(size) if definite else half + half.T)
    matrix, slopes, x = matrix[order][:, order], random.normal(size=(1, size)), random.normal(size=size)
    squares = completed(Products.of(matrix), Affine(sparse.csr_array(slopes), np.ones(1)), shift=shift)
    total = squares.signs @ squares.roots.at(x) ** 2 + squares.rest.at(x)[0]
    assert total == pytest.approx(x @ matrix @ x + slopes[0] @ x + 1, rel=1e-6)


@pytest.mark.parametrize("solver", ["clarabel", "cvxpy:CLARABEL", "ipopt"])
@pytest.mark.parametrize("family", large.FAMILIES[:6], ids=lambda family: family.__name__)
def test_a_large_convex_model_is_proved(family, solver):
    word, found = large.verdict(*family(600), solver, 60)
    assert word == "optimal", found


def test_cuts_prove_a_large_sparse_objective():
    word, found = large.verdict(*large.smoothing(1000), "highs", 60)
    assert word == "optimal", found


@pytest.mark.parametrize("solver", ["highs", "auto:highs"])
def test_cuts_that_run_out_of_time_name_a_faster_solver(solver):
    assert 'solver="clarabel"' in ol.solve(large.smoothing(4500)[0], solver, time_limit=0.2).message


@pytest.mark.parametrize("solver", ["scip", "pyomo:scip"])
@pytest.mark.parametrize("family", large.FAMILIES, ids=lambda family: family.__name__)
def test_pieces_keep_the_optimum(family, solver, monkeypatch):
    monkeypatch.setattr(short_sums, "_LONG", 4)
    monkeypatch.setattr(short_sums, "_SHORT", 2)
    word, found = large.verdict(*family(11), solver, 60)
    assert word == "optimal", found


@pytest.mark.parametrize("family", large.FAMILIES, ids=lambda family: family.__name__)
def test_no_piece_is_long(family):
    forms = Forms(family(1200)[0])
    program = short_sums.shortened(
        forms.exact if isinstance(forms.convex, str) else forms.convex, objective=True
    )
    assert not program.hessian.nnz and np.bincount(program.products.row).max(initial=0) <= 100
    assert all(each.sizes.max() <= 100 for each in program.norms)


def test_the_ipopt_inside_scip_does_not_crash_on_a_large_model():
    script = """
import orlop as ol
from cases.nonlinear_large import entropy
ol.solve(entropy(3500)[0], "scip", options={"limits/solutions": 3}, time_limit=6)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("solver", ["clarabel", "auto:highs"])
@pytest.mark.parametrize("size", [40, 400])
def test_a_singular_form_gains_nothing_far_from_zero(size, solver):
    """A level path has no roughness, however high it lies."""
    spec = ol.Spec("Level")
    i = spec.set("i", range(size))
    x = spec.var("x", i, lb=2e5)
    spec.constraint("smooth", ol.sum((x[i] - x[i - 1]) ** 2, over=i, where=i.value > 0) <= 1)
    spec.minimize("height", ol.sum(x[i], over=i))
    found = ol.solve(spec.compile(), solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(2e5 * size))
