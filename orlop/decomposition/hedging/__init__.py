"""Progressive hedging (Rockafellar and Wets 1991), for two stages or many."""
