"""The IIS that makes a driver's model infeasible, for the message that it stops with."""

from orlop.backends.conflict import Explanation, explain_infeasible
from orlop.backends.registry import SEARCHES, unassisted
from orlop.backends.solver import solver_name
from orlop.decomposition.common.run import Run
from orlop.errors import SolverError
from orlop.model.model import Model

# A message is not worth a long wait. When time runs out the conflict may be larger than it need be.
_MOST_SECONDS = 30.0


def find_iis(model: Model, run: Run) -> Explanation | None:
    """None where the model is feasible, or no conflict can be found in time."""
    name = solver_name(run.solver)
    solver = "highs" if name is None or name in SEARCHES else unassisted(name)
    left = run.budget.left
    try:
        return explain_infeasible(
            model, solver, time_limit=_MOST_SECONDS if left is None else min(left, _MOST_SECONDS)
        )
    except SolverError:
        return None
