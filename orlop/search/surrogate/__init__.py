"""Search on a model that is learned from a few true runs of the black boxes."""
