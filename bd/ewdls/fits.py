"""The fits that `bd.ewdls` offers. They live in `bd.fitting`, which builds on this package."""

from bd.fitting.cumulant import fit_cumulant
from bd.fitting.overlay import overlay
from bd.fitting.parameters import fit_parameters

__all__ = ["fit_cumulant", "fit_parameters", "overlay"]
