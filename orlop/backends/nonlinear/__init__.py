"""Quadratic, conic and nonlinear models: from a Model to what a solver takes, and back to an answer."""
