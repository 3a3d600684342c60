"""The Boltzmann distribution of one particle: averages, marginals and exact draws."""

from bd.physics.equilibrium.distribution import Equilibrium, Nodes
from bd.physics.equilibrium.landscape import Landscape
from bd.physics.equilibrium.region import Region

__all__ = ["Equilibrium", "Landscape", "Nodes", "Region"]
