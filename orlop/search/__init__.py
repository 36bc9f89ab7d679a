"""Search solvers: they move the decision variables and read everything else from the completed point."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orlop.model.front import Front
    from orlop.model.model import Model
    from orlop.model.solution import Solution

METHODS = ("ga", "pso", "anneal", "nsga2", "nsga3")


def solve(model: "Model", method: str, **limits: Any) -> "Solution | Front":
    """Search the model; the limits are `time_limit`, `start`, `options`, `progress` and `callback`."""
    from orlop.search.direct import search

    return search(model, method, **limits)
