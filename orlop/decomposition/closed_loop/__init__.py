"""Planning again after each observation of a simulator or a live system."""
