"""Equation-oriented modelling: declare balances once, then solve, optimise, derive and verify them."""

import lazy_loader

__version__ = "0.2.0"

# The names are listed in __init__.pyi and imported on first use, so that `eqmodel --help` loads no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
