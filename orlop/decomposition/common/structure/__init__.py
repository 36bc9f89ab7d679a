"""The blocks that a model falls into, along each of its sets or by its matrix alone."""
