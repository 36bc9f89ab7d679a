"""Models that were written in other libraries."""

from orlop.backends.importing.access import import_model, is_native, load_solution

__all__ = ["import_model", "is_native", "load_solution"]
