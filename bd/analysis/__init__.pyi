from .diffusion import diffusion_profile as diffusion_profile
from .displacement import msd as msd
from .distributions import height_distribution as height_distribution
from .distributions import inclination_distribution as inclination_distribution
from .orientation import orientation_correlation as orientation_correlation
from .theory import equilibrium_theory as equilibrium_theory
