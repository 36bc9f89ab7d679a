"""The rules of a model's definitions that solvers need to know by kind."""
