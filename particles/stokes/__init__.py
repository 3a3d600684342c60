"""Stokes flow past a body of revolution, in bulk and above a no-slip wall.

The surface force f solves ∫ G f dS = v, with G the Oseen or Blake tensor and v a rigid motion.
Galerkin's method gives K f = B and the friction Bᵀ K⁻¹ B, which is symmetric and has twice as
many correct digits as f. The viscosity is 1, and lengths are in units of the body's thickness.
"""
