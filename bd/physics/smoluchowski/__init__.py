"""Time correlations with no sampling, from the Smoluchowski equation.

For ψ = exp(iq∥·R) φ(level, θ, azimuth), a Galerkin method turns the backward equation into
M dψ/dt = −K ψ, with

    M = ⟨χ* ψ⟩,      K = ⟨(𝓛χ)† kT μ (𝓛ψ)⟩ − ⟨χ* v·𝓛ψ⟩

averaged with Boltzmann's weight; v is the free particle's velocity in a flow. The forces, the
thermal drift and the walls need no terms of their own.

`domain` finds the states that matter and `mesh` divides them. `elements` and `modes` make up the
`space`, on which `forms` gives M and K as `kronecker` sums. `reduction` finds the few rates that
matter, `steady` the density in a flow, and `correlation` refines it all until it settles.
`drag` centres the basis where a flow holds the particle against a trap.
"""

from bd.physics.smoluchowski.correlation import DecaySum, Term, correlate
from bd.physics.smoluchowski.domain import Observable, OutOfReach
from bd.physics.smoluchowski.mesh import Resolution
from bd.physics.smoluchowski.reduction import Spectrum
from bd.physics.smoluchowski.steady import steady_ratio

__all__ = [
    "DecaySum",
    "Observable",
    "OutOfReach",
    "Resolution",
    "Spectrum",
    "Term",
    "correlate",
    "steady_ratio",
]
