"""Write an optimisation model once, run it on any solver, decompose it with any driver."""

import lazy_loader as _lazy_loader

__version__ = "0.2.0"

# The names are in __init__.pyi. Each loads on first use, so `orlop --help` imports no pandas and no solver.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
