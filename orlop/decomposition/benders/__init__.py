"""Benders decomposition, with optimality and feasibility cuts from duals."""
