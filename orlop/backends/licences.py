"""Which installed solver is the strongest one that may solve a model of any size."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path

# The licence that comes with gurobipy stops at 2,000 columns.
_BEYOND_THE_FREE_LICENCE = 2001
_FOLDERS = ("~", "/opt/gurobi", "/Library/gurobi", "C:/gurobi")


@cache
def strongest() -> str:
    return "gurobi" if _has_gurobi_licence() else "highs"


def _has_gurobi_licence() -> bool:
    """A look for the file comes first, since most users have none and the import takes time."""
    paths = [Path(os.path.expanduser(folder), "gurobi.lic") for folder in _FOLDERS]
    if "GRB_LICENSE_FILE" not in os.environ and not any(map(os.path.exists, paths)):
        return False
    try:
        adapter = import_module("orlop.backends.adapters.gurobi")
        with adapter.gp.Model(env=adapter.environment()) as probe:
            probe.addMVar(_BEYOND_THE_FREE_LICENCE)
            probe.optimize()
    except Exception:
        return False
    return True
