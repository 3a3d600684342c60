"""From trajectories or measured tracks to results, as labelled datasets with standard errors."""

from bd.analysis.displacement import msd
from bd.analysis.orientation import orientation_correlation

__all__ = ["msd", "orientation_correlation"]
