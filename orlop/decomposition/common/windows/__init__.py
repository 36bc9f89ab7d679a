"""A model solved a few members of one set at a time, as a rolling horizon and relax-and-fix both do."""
