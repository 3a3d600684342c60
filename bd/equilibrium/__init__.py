"""The Boltzmann distribution of one particle: averages, marginals and exact draws."""

from bd.equilibrium.distribution import Equilibrium, Nodes
from bd.equilibrium.landscape import Landscape

__all__ = ["Equilibrium", "Landscape", "Nodes"]
