"""Benders decomposition with cuts that name conflicts of binaries."""
