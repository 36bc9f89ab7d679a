"""Large-neighbourhood search: free some members of a set, hold the rest, and solve."""
