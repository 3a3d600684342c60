"""From trajectories or measured tracks to results, as labelled datasets with standard errors."""

import lazy_loader

# The names are listed in __init__.pyi, where type checkers see them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
