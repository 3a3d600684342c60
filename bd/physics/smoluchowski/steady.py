"""The steady state in a flow, which for a rod is not Boltzmann's."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from bd.physics.smoluchowski.domain import OutOfReach
from bd.physics.smoluchowski.forms import Forms
from particles.types import Array

_RESTART, _MOST_RESTARTS = 150, 6


def steady_density(forms: Forms) -> Array:
    """The steady density over Boltzmann's, times √w, as a field. It solves K† f = 0 at q = 0.

    The number of particles is the one at rest or, if nothing holds them, the density far away.
    """
    domain, modes = forms.domain, forms.modes_at(np.zeros(2))
    loads = forms.loads(forms.lateral, modes)
    mass, stiffness, kept = forms.operators(modes, loads, odd=False, carrier=0.0)
    forward, total = stiffness.adjoint(), forms.weight.sum()
    loads = loads[..., kept] * mass.allowed
    top = forms.level.intervals[-1, 1]
    slow = domain.diffusion / max(top, domain.system.shape.size) ** 2
    approximate = forward.inverse(slow, mass)

    def equations(flat: np.ndarray) -> np.ndarray:
        # The second term fixes the number of particles, which the first leaves open.
        vector = flat.reshape(loads.shape)
        counted = slow * loads * np.vdot(loads, vector) / total
        return approximate(forward(vector[None])[0] + counted).ravel()

    operator = LinearOperator((loads.size,) * 2, equations, dtype=complex)
    right = approximate(slow * loads).ravel()
    solution, failed = gmres(operator, right, rtol=1e-7, restart=_RESTART, maxiter=_MOST_RESTARTS)
    if failed:
        raise OutOfReach("the flow is too strong, beside the Brownian motion, for its steady state")
    vector = np.zeros((*loads.shape[:2], len(modes.order)))
    vector[..., kept] = solution.real.reshape(loads.shape)
    density = forms.field(vector)

    masses = forms.weight * np.mean(density * forms.lateral, axis=2)
    far, beyond = masses[-1].sum() / forms.weight[-1].sum(), domain.mass_above(top)
    return density * (total + beyond) / (masses.sum() + far * beyond)
