"""`solver="auto"`: a solver on the undecomposed model, and the drivers beside it."""
