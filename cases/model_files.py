"""The public LP and MPS files, and checks of their answers that owe nothing to Orlop."""

import numpy as np
import pandas as pd
from scipy.optimize import milp


def assert_irreducible(model, explanation):
    """By SciPy: the members of a model with no implication are infeasible, and feasible without any one."""
    rows, columns = model.rows, model.columns
    found = {
        (kind, block.name, block.labels(entry)): span.start + entry
        for kind, part in (("constraint", rows), ("bound", columns))
        for block, span in part.blocks.spans()
        for entry in range(block.size)
    }
    members = list(explanation.table.itertuples(index=False))

    def feasible(chosen):
        limits = {
            "constraint": np.full((len(rows), 2), (-np.inf, np.inf)),
            "bound": np.full((len(columns), 2), (-np.inf, np.inf)),
        }
        for kind, name, labels, lower, upper, _ in chosen:
            limits[kind][found[kind, name, labels]] = lower, upper
        result = milp(
            np.zeros(len(columns)),
            integrality=columns.integer,
            bounds=tuple(limits["bound"].T),
            constraints=(rows.matrix, *limits["constraint"].T),
        )
        assert result.status in (0, 2), result.message
        return result.status == 0

    assert explanation.irreducible
    assert not feasible(members)
    assert all(feasible(members[:k] + members[k + 1 :]) for k in range(len(members)))


def known_answers(folder):
    """The table of the public LP and MPS files, with each one's path."""
    table = pd.read_csv(folder / "answers.csv")
    # Its semi-continuous column is also marked integer. SCIP keeps that, as Orlop does, and HiGHS drops it.
    ambiguous = table.file == "features/semi-continuous.mps"
    table.loc[ambiguous, "highs_objective"] = table.scip_result[ambiguous].astype(float)
    return table.assign(path=[folder / file for file in table.file])


def assert_known(solution, case):
    assert solution.status == case.highs_status.lower(), (case.file, solution)
    if solution.status == "optimal":
        assert np.isclose(solution.objective, case.highs_objective, rtol=1e-6, atol=1e-9), (
            case.file,
            solution,
        )
        assert not solution.message, (case.file, solution)
