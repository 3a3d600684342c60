"""Brownian dynamics of rods, spheroids and discs near a no-slip wall.

Names load on first use, so that `bd --help` and `import bd` stay quick.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_SUBMODULES = ("analysis", "ewdls", "export", "forces", "plots", "report")
_NAMES = {
    "bd.errors": (
        "InputError",
        "NoEquilibriumError",
        "PhysicsWarning",
        "SimulationError",
        "StoreError",
    ),
    "bd.check": ("check_run",),
    "bd.driver": ("simulate",),
    "bd.runfile": ("Fluid", "Forces", "Run", "RunSpec", "Start", "Wall", "load_spec"),
    "bd.sweep": ("run_sweep",),
    "bd.trajectory": ("Trajectory", "open_trajectory"),
    "particles.bulk": ("BulkFriction",),
    "particles.mobility": ("mobility", "mobility_divergence"),
    "particles.shapes": (
        "BeadRod",
        "CustomParticle",
        "Cylinder",
        "Profile",
        "Sphere",
        "Spherocylinder",
        "Spheroid",
    ),
}
_HOME = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted([*_HOME, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"bd.{name}")
    if name in _HOME:
        return getattr(importlib.import_module(_HOME[name]), name)
    raise AttributeError(f"module 'bd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
