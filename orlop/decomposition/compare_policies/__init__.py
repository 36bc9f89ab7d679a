"""Policies run on the same seeds, and compared with paired intervals."""
