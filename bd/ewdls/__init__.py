"""Evanescent-wave dynamic light scattering: synthetic curves, and fits to measured ones."""

import lazy_loader

# The names are listed in __init__.pyi, where type checkers see them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
