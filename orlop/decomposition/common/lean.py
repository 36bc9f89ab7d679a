"""Solver settings for the many small subproblems of a driver."""

from collections.abc import Mapping
from dataclasses import replace

from orlop.backends.solver import Solver, SolverLike, solver_name

# On a small tree these cost HiGHS more than they save.
_HIGHS = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_root_presolve_only": True,
    "presolve_rule_off": 1 << 15 | 1 << 16,  # Probing and enumeration.
}
_OWN_SUBPROBLEMS = {"mip_heuristic_run_rens": False, "mip_heuristic_run_rins": False}
_PROMPT = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
}
# Devex pricing: steepest-edge weights take longer to set up and keep than a warm start takes to finish.
_WARM = {"simplex_dual_edge_weight_strategy": 1}


def lean(solver: SolverLike, *, for_bound: bool = False) -> SolverLike:
    """The solver with less overhead in each solve. The user's own options win."""
    return _with_options(solver, {**_HIGHS, **(_OWN_SUBPROBLEMS if for_bound else {})})


def prompt(solver: SolverLike) -> SolverLike:
    """For subproblems to be proved: it leaves out fixed costs, and nothing that a hard one needs."""
    return _with_options(solver, _PROMPT)


def warm(solver: SolverLike) -> SolverLike:
    """For a linear program that is solved again and again."""
    return _with_options(solver, _WARM)


def _with_options(solver: SolverLike, options: Mapping[str, object]) -> SolverLike:
    if solver_name(solver) != "highs":
        return solver
    given = solver if isinstance(solver, Solver) else Solver()
    return replace(given, options={**options, **(given.options or {})})
