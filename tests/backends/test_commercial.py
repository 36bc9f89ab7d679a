"""CPLEX and Xpress, beyond what the conformance tests ask of them."""

from importlib import util

import numpy as np
import pytest
from scipy import sparse

import orlop as ol
from orlop.model.from_arrays import linear_model, numbered_columns, numbered_rows
from orlop.model.parts import Columns, Objective
from tests.backends.models import COMMERCIAL, hard_model
from tests.backends.test_process import PRESS_CTRL_C, posix, python


@pytest.fixture(params=COMMERCIAL)
def solver(request):
    pytest.importorskip(request.param.partition(":")[2].lower())
    return request.param


def test_a_wide_gap_ends_the_search(solver):
    model = hard_model()
    seven = model.derive(
        columns=Columns.join([model.columns, numbered_columns("seven", 1, 7, 7)]),
        objectives=(Objective("cost", "minimize", np.append(model.objective.coefficients, 1)),),
    )
    found = ol.solve(seven, solver, gap=0.9, time_limit=10, threads=1)
    assert (found.status, found.bound) == ("optimal", pytest.approx(7))
    assert 7 < found.objective <= 70


def test_a_size_limit_is_named(solver, capfd):
    columns, rows = numbered_columns("x", 2600, 0, 5), numbered_rows("row", sparse.eye_array(2600), 1)
    try:
        found = ol.solve(
            linear_model("wide", columns, rows, Objective("cost", "minimize", np.ones(2600))), solver
        )
    except ol.SolverError as error:
        assert "too large for" in str(error) and 'solver="highs"' in str(error)
    else:  # with a full licence
        assert found.objective == pytest.approx(2600)
    assert capfd.readouterr() == ("", "")


def test_cplex_still_takes_options_as_cvxpy_wraps_them():
    pytest.importorskip("cplex")
    found = ol.solve(
        hard_model(), "cvxpy:CPLEX", options={"cplex_params": {"mip.limits.nodes": 1}}, threads=1
    )
    assert found.status == "feasible"


@posix
def test_ctrl_c_keeps_the_process_and_the_best_point():
    names = [name for name in COMMERCIAL if util.find_spec(name.partition(":")[2].lower())]
    if not names:
        pytest.skip("neither solver is installed")
    assert python(PRESS_CTRL_C, *names, capture_output=True).stderr == ""
