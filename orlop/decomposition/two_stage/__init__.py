"""Two-stage stochastic programming."""
