"""Seeded models against enumeration of faces, and against a grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import orlop as ol
from cases.nonlinear_random import composed, quadratic
from orlop.backends.nonlinear.program import Affine, Products
from orlop.backends.nonlinear.squares import completed, is_semidefinite
from orlop.model.terms.function import Function

SOLVERS = ["highs", "auto:highs", "clarabel", "ipopt", "gurobi", "scip"]


def answers(case, solvers=SOLVERS):
    found = {}
    for solver in solvers:
        try:
            found[solver] = ol.solve(case.model, solver, time_limit=2)
        except ol.SolverError as refusal:
            assert "These take it" in str(refusal) or "is integer" in str(refusal)
        else:
            assert case.fault(found[solver]) is None, (case.model.name, solver)
    return found


@pytest.mark.parametrize("convex", [False, True])
def test_no_false_optimum_in_any_units(convex):
    for seed in range(12):
        found = answers(quadratic(seed, convex=convex, integers=seed % 3 == 2, scaled=seed % 2))
        proving = [each for each in found if convex or each in ("gurobi", "scip")]
        assert len(proving) >= 2 and {found[each].status for each in proving} <= {"optimal", "infeasible"}


def test_neither_the_order_of_terms_nor_the_triangle_matters():
    for seed in range(6):
        layouts = [
            answers(quadratic(seed, convex=seed % 2, layout=each), ["highs", "ipopt", "gurobi"])
            for each in ("full", "upper", "lower")
        ]
        for other in layouts[1:]:
            assert {
                name: (each.status, pytest.approx(each.objective, abs=1e-5)) for name, each in other.items()
            } == {name: (each.status, each.objective) for name, each in layouts[0].items()}


def test_compositions_of_every_term():
    proved = sum(
        answers(composed(seed), ["auto:highs", "gurobi"])["gurobi"].status == "optimal" for seed in range(40)
    )
    assert proved >= 38


@pytest.mark.parametrize(("size", "density"), [(3, 1), (40, 0.05), (100, 1), (500, 0.004)])
@pytest.mark.parametrize("negative", [0, 1])
def test_the_squares_add_up_to_the_function(size, density, negative):
    rng = np.random.default_rng(size)
    root = sparse.random_array((size, size), density=density, rng=rng) + sparse.eye_array(size, k=1)
    matrix = sparse.csr_array(
        root.T @ sparse.diags_array(np.where(np.arange(size) < negative, -50.0, 1)) @ root
    )
    assert is_semidefinite(matrix) == (np.linalg.eigvalsh(matrix.toarray())[0] > -1e-9)
    slopes, x = rng.normal(size=(2, size))
    found = completed(Products.of(matrix), Affine(sparse.csr_array(slopes[None]), np.ones(1)))
    value = found.signs @ found.roots.at(x) ** 2 + found.rest.at(x)[0]
    assert value == pytest.approx(x @ matrix @ x + slopes @ x + 1, rel=1e-5)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from(["multiply", "divide", "power", "hypot", "square", "sqrt", "log", "exp", "cbrt", "cos"]),
    st.lists(st.sampled_from([-3.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0]), min_size=4, max_size=4),
)
def test_ranges_trends_and_slopes_hold_on_a_grid(name, ends):
    rule = Function(name, getattr(np, name).nin)
    lower, upper = np.sort(np.reshape(ends, (2, 2)), axis=0)[:, : rule.arity]
    points = np.stack(np.meshgrid(*map(np.linspace, lower, upper, [8] * 2), indexing="ij"), axis=-1)
    with np.errstate(all="ignore"):
        values = rule.values(points)[..., 0]
        values[~np.isfinite(values)] = np.nan
        least, most = rule.bounds(lower, upper)
        assert not ((values < least - 1e-9) | (values > most + 1e-9)).any()
        for axis, (rises, falls) in enumerate(zip(*rule.trends(lower, upper), strict=True)):
            steps = np.diff(values, axis=axis)
            assert not (rises and (steps < -1e-9).any()) and not (falls and (steps > 1e-9).any())
    at = np.abs(upper) + 0.3
    changes = [
        (rule.values(at + step) - rule.values(at - step))[0] / 2e-6 for step in 1e-6 * np.eye(rule.arity)
    ]
    assert rule.slopes(at) == pytest.approx(changes, rel=1e-5, abs=1e-7)
