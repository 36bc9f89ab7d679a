"""Dantzig-Wolfe decomposition, solved by branch and price."""
