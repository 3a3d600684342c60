"""The mobility of one particle, as `bd` offers it."""

from particles.mobility import mobility, mobility_divergence

__all__ = ["mobility", "mobility_divergence"]
