"""Random models with awkward names, to and from other programs. SciPy gives the optimum."""

import os

import pytest

import orlop as ol
from tests.backends.files.programs import optimum_by, random_case, write_by

pytestmark = [
    pytest.mark.parametrize("form", ["lp", "mps"]),
    pytest.mark.filterwarnings("ignore:An MPS file maximises", "ignore::DeprecationWarning"),
]
SEEDS = range(int(os.environ.get("ORLOP_FILE_SEEDS", "4")))
SOLVERS = ["cbc", "glpsol", "gurobi", "highs", "scip"]


@pytest.mark.parametrize("program", SOLVERS)
def test_others_read_what_orlop_writes(tmp_path, program, form):
    for seed in SEEDS:
        case, file = random_case(seed), tmp_path / f"{seed}.{form}"
        if form == "mps" and program in ("cbc", "glpsol"):
            case.sign = 1
        ol.write(case.model(), file)
        assert optimum_by(program, file) == pytest.approx(case.optimum(), rel=1e-5, abs=1e-5), file


@pytest.mark.parametrize("program", [*SOLVERS, "pulp", "pyomo"])
def test_orlop_reads_what_others_write(tmp_path, program, form):
    for seed in SEEDS:
        file = tmp_path / f"{seed}.{form}"
        expected = write_by(program, random_case(seed), file)
        assert ol.solve(ol.read(file)).objective == pytest.approx(expected, abs=1e-5), file
