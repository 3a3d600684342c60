"""From trajectories or measured tracks to results, as labelled datasets with standard errors."""

from bd.analysis.diffusion import diffusion_profile
from bd.analysis.displacement import msd
from bd.analysis.distributions import height_distribution, inclination_distribution
from bd.analysis.orientation import orientation_correlation
from bd.analysis.theory import equilibrium_theory

__all__ = [
    "diffusion_profile",
    "equilibrium_theory",
    "height_distribution",
    "inclination_distribution",
    "msd",
    "orientation_correlation",
]
