"""The table of solvers: those built in, and those that other packages register."""

from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata, util

from orlop.backends.coin_libraries import make_room_for
from orlop.backends.licences import strongest
from orlop.backends.protocol import Backend, Capabilities, Registration
from orlop.errors import SolverError, require, suggestion

AUTO = "auto"
ENTRY_POINTS = "orlop.backends"
FRONT_METHODS = ("nsga2", "nsga3")
SEARCHES = ("ga", "pso", "anneal", *FRONT_METHODS, "random", "exhaustive")

_HERE = "orlop.backends.adapters"
_SETS = ("sos1", "sos2")
BUILT_IN = {
    "highs": Registration(
        f"{_HERE}.highs:Highs",
        "highspy",
        "highspy",
        Capabilities(in_place=True, start=True, rays=True, careful=True),
    ),
    "gurobi": Registration(
        f"{_HERE}.gurobi:Gurobi",
        "gurobipy",
        "gurobipy",
        Capabilities(
            in_place=True,
            start=True,
            indicators=True,
            lazy=True,
            rays=True,
            careful=True,
            global_constraints=_SETS,
        ),
        extra="gurobi",
    ),
    "scip": Registration(
        f"{_HERE}.scip:Scip",
        "pyscipopt",
        "pyscipopt",
        Capabilities(
            in_place=True, start=True, indicators=True, lazy=True, careful=True, global_constraints=_SETS
        ),
        extra="scip",
    ),
    "mip": Registration(
        f"{_HERE}.mip:Mip", "mip", "mip", Capabilities(in_place=True, start=True), extra="mip"
    ),
    "pyomo": Registration(
        f"{_HERE}.pyomo:Pyomo",
        "pyomo",
        "pyomo",
        Capabilities(in_place=True, start=True),
        extra="pyomo",
        default_inner="highs",
    ),
    "cvxpy": Registration(
        f"{_HERE}.cvxpy:Cvxpy",
        "cvxpy",
        "cvxpy",
        Capabilities(start=True),
        extra="cvxpy",
        default_inner="HIGHS",
    ),
    "cpsat": Registration(
        f"{_HERE}.cpsat:CpSat",
        "ortools",
        "ortools",
        Capabilities(
            start=True,
            indicators=True,
            careful=True,
            global_constraints=("no_overlap", "all_different"),
            integer_only=True,
        ),
        extra="cpsat",
    ),
    "clarabel": Registration(f"{_HERE}.clarabel:Clarabel", "clarabel", "clarabel", extra="clarabel"),
    "ipopt": Registration(
        f"{_HERE}.ipopt:Ipopt", "casadi", "casadi", Capabilities(start=True), extra="ipopt"
    ),
}


@dataclass(frozen=True)
class Choice:
    """A solver's name, looked up. One that is `assisted` has the drivers work beside it.

    One that is `free` was not named, so another may take its place.
    """

    name: str
    adapter: type[Backend]
    capabilities: Capabilities
    inner: str | None
    assisted: bool = False
    free: bool = False


def unassisted(name: str) -> str:
    """The name of the solver that "auto" or "auto:scip" stands for. Any other name stays as it is."""
    return choose(name).name if name.partition(":")[0] == AUTO else name


def is_installed(name: str) -> bool:
    """Whether the library of a solver is there. An inner one that is not built in speaks for itself."""
    entries = (BUILT_IN.get(part) for part in name.lower().split(":"))
    return all(
        entry is None or util.find_spec(entry.library.partition(".")[0]) is not None for entry in entries
    )


def solver_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *(point.name for point in _entry_points())]))


@cache
def registration(name: str) -> Registration:
    if name in BUILT_IN:
        return BUILT_IN[name]
    point = next((each for each in _entry_points() if each.name == name), None)
    if point is None:
        raise SolverError(
            f"There is no solver {name!r}.{suggestion(name, [*solver_names(), AUTO, *SEARCHES])}"
        )
    try:
        found = point.load()
    except Exception as cause:
        raise SolverError(f"The solver {name!r} ({point.value}) does not load: {cause}.") from cause
    if not isinstance(found, Registration):
        raise SolverError(f"The entry point of the solver {name!r} ({point.value}) is not a Registration.")
    return found


def choose(solver: object) -> Choice:
    """The adapter for a name such as "highs" or "pyomo:glpk"."""
    if not isinstance(solver, str):
        raise SolverError(f'A solver is a name such as "highs" or a function, not {solver!r}.')
    name, _, inner = solver.partition(":")
    if name == AUTO:
        return replace(choose(inner or strongest()), assisted=True, free=not inner)
    entry = registration(name)
    if inner and entry.default_inner is None:
        raise SolverError(f"{name!r} has no inner solver to choose: write {name!r}, not {solver!r}.")
    make_room_for(entry.library)
    if entry.extra is not None:
        require(entry.library, entry.extra)
    module, _, attribute = entry.adapter.partition(":")
    try:
        import_module(entry.library)
        adapter = getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as cause:
        raise SolverError(
            f"The solver {name!r} does not load ({cause}): run pip install --upgrade {entry.distribution}."
        ) from cause
    return Choice(solver, adapter, entry.capabilities, inner or entry.default_inner)


def _entry_points() -> tuple[metadata.EntryPoint, ...]:
    return tuple(metadata.entry_points(group=ENTRY_POINTS))
