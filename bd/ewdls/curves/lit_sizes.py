"""A quadrature over the sizes that follows the resonances of exact scattering."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise, takewhile
from typing import TypeAlias

import numpy as np

from bd.errors import InputError
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics
from bd.physics.system import System
from particles.quadrature import gauss
from particles.types import Array

Sizes: TypeAlias = list[tuple[float, System]]  # with their number weights
Rule: TypeAlias = tuple[Array, Array]  # nodes and weights for a standard normal variable

_BRIGHTNESS = 2  # light grows as the square of the volume
_TOLERANCE = 7e-4
_HALVING_TOLERANCE = 3e-3  # of a change as the steps halve, which about squares the error
_MOST_GAUSS, _STEPS = 12, 0.8 / 2.0 ** np.arange(6)  # nodes; and standard deviations
_WIDEST = 4.5  # standard deviations
_VOLUME = np.array([1, 2])  # its powers of the length and the diameter


def lit_sizes(system: System, settings: Sequence[Optics]) -> tuple[Sizes, float]:
    """Nodes for averages of the light, and how far they are from converged.

    The settings share a wavelength and a particle_index, or have none.
    """
    spread = system.spec.polydispersity
    wave_number = max(optics.wave_number for optics in settings)
    smooth = system.sizes(_BRIGHTNESS, wave_number)
    if spread is None or settings[0].particle_index is None:
        return smooth, 0.0
    light_of_size = cache(partial(_light, _probes(settings)))

    def change(coarse: Sizes, fine: Sizes) -> float:
        first, second = (sum(w * light_of_size(size) for w, size in own) for own in (coarse, fine))
        return float(np.abs(first / second - 1).max())

    if spread.is_measured:
        rows, counts = np.unique(spread.measured_factors(system.shape), axis=0, return_counts=True)
        finer = (system.sizes(_BRIGHTNESS, 2**step * wave_number) for step in range(6))
        for coarse, fine in pairwise(takewhile(lambda rule: 2 * len(rule) < len(rows), finer)):
            if len(fine) > len(coarse) and change(coarse, fine) < _TOLERANCE:
                return coarse, 0.0
        return _fitting(system, counts / counts.sum(), rows), 0.0

    deviations = _shape_first(spread.log_deviations(system.shape))
    count = min(round(len(smooth) ** (1 / len(deviations))), _MOST_GAUSS)
    rules, errors = [_gauss(1)] * len(deviations), []
    for axis in range(len(deviations)):

        def between(*own: Rule, axis: int = axis) -> float:
            return change(
                *(
                    _sizes(system, deviations, [*rules[:axis], rule, *rules[axis + 1 :]])
                    for rule in own
                )
            )

        rules[axis], error = _converged(max(count, 2), between)
        errors.append(error)
    return _sizes(system, deviations, rules), max(errors)


def _converged(count: int, change: Callable[[Rule, Rule], float]) -> tuple[Rule, float]:
    """A few Gauss nodes if they do; or else even steps, which halve without wasting a solve."""
    for few, more in (count, count + 1), (count + 1, count + 2):
        if (error := change(_gauss(few), _gauss(more))) < _TOLERANCE / 2:
            return _gauss(few), error
    for coarse, fine in pairwise(map(_even, _STEPS)):
        if (error := change(coarse, fine)) < _HALVING_TOLERANCE:
            return fine, 0.0
    return fine, error


def _gauss(count: int) -> Rule:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes[np.abs(nodes) < _WIDEST], weights[np.abs(nodes) < _WIDEST] / weights.sum()


def _even(step: float) -> Rule:
    nodes = step * np.arange(-(_WIDEST // step), _WIDEST // step + 1)
    return nodes, step * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi)


def _probes(settings: Sequence[Optics]) -> list[Optics]:
    """The settings of the least and the greatest |Q| stand for all."""
    ordered = sorted(settings, key=lambda optics: optics.wave_number)
    return list(dict.fromkeys([ordered[0], ordered[-1]]))


def _light(probes: Sequence[Optics], size: System) -> Array:
    """A rough intensity in each setting, alone and times powers of the size, as rates bring."""
    cos, weights = gauss(6)
    weights = weights * np.exp(-np.outer([o.kappa for o in probes], size.shape.contact_height(cos)))
    grid = np.arccos(cos), np.arange(7) * 2 * np.pi / 7
    try:
        waves = [Scatterer(size.shape, optics).waves for optics in probes]
    except InputError as error:
        raise InputError(
            f"the spread of sizes reaches {size.shape.length:.2g} × {size.shape.diameter:.2g} m, "
            f"and there {error}"
        ) from None
    powers = [sum(np.abs(wave.on_grid(*grid)[0]) ** 2 for wave in own) for own in waves]
    return np.outer(np.einsum("pca,pc->p", powers, weights), size.shape.size ** np.array([0, -3.0]))


def _shape_first(deviations: Array) -> Array:
    """The same distribution, from variables of which only the first changes the aspect ratio.

    A metal's resonance is sharp in that one alone.
    """
    if len(deviations) == 1:
        return deviations
    a, b = deviations @ [1, -1] / np.linalg.norm(deviations @ [1, -1])
    return np.array([[a, b], [-b, a]]) @ deviations


def _sizes(system: System, deviations: Array, rules: Sequence[Rule]) -> Sizes:
    """The product of one rule for each normal variable, moved to where the light is."""
    weights, logs = np.ones(1), -np.sum(deviations**2, axis=0, keepdims=True) / 2
    for deviation, (nodes, shares) in zip(deviations, rules, strict=True):
        shift = _BRIGHTNESS * deviation @ _VOLUME
        shares = shares * np.exp(-shift * nodes - shift**2 / 2)
        steps = np.outer(nodes + shift, deviation)
        weights, logs = np.outer(weights, shares).ravel(), (logs[:, None] + steps).reshape(-1, 2)
    return _fitting(system, weights, np.exp(logs))


def _fitting(system: System, weights: Array, factors: Array) -> Sizes:
    sizes = [(float(w), system.of_size(*row)) for w, row in zip(weights, factors, strict=True)]
    return [(weight, size) for weight, size in sizes if size.fits]
