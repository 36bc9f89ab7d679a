"""Adding rows only once a point breaks them."""
