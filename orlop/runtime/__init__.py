"""Workers, interrupts, budgets, checkpoints and progress. Nothing here knows a solver or a driver."""
