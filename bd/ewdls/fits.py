"""The fits that `bd.ewdls` offers. They live in `bd.fitting`, which builds on this package."""

from bd.fitting.bulk import fit_bulk
from bd.fitting.cumulant import fit_cumulant
from bd.fitting.overlay import overlay
from bd.fitting.parameters import fit_parameters
from bd.fitting.whole_curves import fit_curves

__all__ = ["fit_bulk", "fit_cumulant", "fit_curves", "fit_parameters", "overlay"]
