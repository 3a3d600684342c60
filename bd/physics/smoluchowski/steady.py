"""The steady state in a flow, which for a rod is not Boltzmann's."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from bd.physics.equilibrium import Equilibrium
from bd.physics.smoluchowski.domain import Domain, Observable, OutOfReach
from bd.physics.smoluchowski.forms import Forms
from bd.physics.smoluchowski.mesh import coarsest, require_affordable
from bd.physics.system import System
from particles.types import Array

_RESTART, _MOST_RESTARTS = 200, 3
_TOLERANCE = 2e-3  # of the change in a refinement, which is several times the error


def steady_ratio(system: System, layer: Equilibrium) -> Callable[[Array, Array, Array], Array]:
    """The density in the flow over that at rest, good to about 0.1 % in the mean over `layer`.

    It is a function of heights (L, T), θ (T,) and azimuths (A,), with values (L, T, A).
    """
    domain = Domain(system, layer, Observable(lambda *state: np.ones(())), longest=0.0)
    resolution = coarsest(domain)
    if not resolution.harmonics:
        return lambda height, tilt, azimuth: np.ones((*height.shape, len(azimuth)))
    nodes = layer.nodes(0.2, 0.5)
    x, y, _ = nodes.orientation[0].T
    azimuth, before = np.arctan2(y, x), np.inf
    # What must settle is the averages of smooth functions of the state.
    of_tilt = np.cos(np.outer(np.arccos(nodes.cos), np.arange(7)))
    of_azimuth = np.exp(1j * np.outer(azimuth, np.arange(5)))
    of_height = np.stack([nodes.height**0, nodes.height / layer.mean_height])
    while True:
        require_affordable(domain, resolution)
        forms = Forms(domain, resolution)
        ratio = partial(forms.function, steady_state(forms)[0])
        weight = nodes.weight * ratio(nodes.height, np.arccos(nodes.cos), azimuth)
        moments = of_tilt.T @ np.einsum("hlt,lta->hta", of_height, weight) @ of_azimuth
        if np.abs(moments - before).max() < _TOLERANCE * weight.sum():
            return ratio
        before, resolution = moments, resolution.refined()


def steady_state(forms: Forms) -> Array:
    """The coefficients of the steady density over Boltzmann's. It solves K† f = 0 at q = 0.

    The first axis runs over the polynomials in x and y, of which the first is 1.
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
    solution, _ = gmres(operator, right, rtol=1e-6, restart=_RESTART, maxiter=_MOST_RESTARTS)
    if np.linalg.norm(equations(solution) - right) > 1e-5 * np.linalg.norm(solution):
        raise OutOfReach("the flow is too strong, beside the Brownian motion, for its steady state")
    vector = np.zeros((*loads.shape[:2], len(modes.order)))
    vector[..., kept] = solution.real.reshape(loads.shape)

    vector = np.moveaxis(vector.reshape(*loads.shape[:2], -1, len(modes.waves)), -1, 0)
    masses = forms.weight * np.mean(forms.field(vector[0]) * forms.lateral, axis=2)
    far, beyond = masses[-1].sum() / forms.weight[-1].sum(), domain.mass_above(top)
    return vector * (total + beyond) / (masses.sum() + far * beyond)
