"""Brownian dynamics of rods, spheroids and discs near a no-slip wall.

Names load on first use, so that `bd --help` and `import bd` stay quick. They are listed in
__init__.pyi, where type checkers see them too.
"""

import importlib.util
import os

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _refuse_shadowing(package: str) -> None:
    """A user's own module of this name would be imported in place of ours."""
    found = importlib.util.find_spec(package)
    ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), package, "__init__.py")
    if found and found.origin and os.path.realpath(found.origin) != os.path.realpath(ours):
        theirs = os.path.dirname(found.origin) if found.submodule_search_locations else found.origin
        raise ImportError(
            f"{theirs} hides the package `{package}`, which is part of bd: "
            f"rename it, say to my_{os.path.basename(theirs)}"
        )


_refuse_shadowing("particles")
_refuse_shadowing("integrators")
