"""A quadrature over the sizes that follows the resonances of exact scattering."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics
from bd.physics.system import System
from particles.quadrature import gauss
from particles.types import Array

Sizes: TypeAlias = list[tuple[float, System]]  # with their number weights

_BRIGHTNESS = 2  # light grows as the square of the volume
_TOLERANCE = 7e-4
_COUNTS = (2, 3, 4, 6, 9, 14, 24, 45, 90, 180, 360, 720, 1440)  # of Gauss-Hermite nodes...
_WIDEST = 4.8  # ...of which those beyond this many standard deviations are dropped
_VOLUME = np.array([1, 2])  # its powers of the length and the diameter


def lit_sizes(system: System, settings: Sequence[Optics]) -> tuple[Sizes, float]:
    """Nodes for averages of the light in these settings, and how far they are from converged."""
    spread = system.spec.polydispersity
    wave_number = max(optics.wave_number for optics in settings)
    smooth = system.sizes(_BRIGHTNESS, wave_number)
    exact = [optics for optics in settings if optics.particle_index is not None]
    if spread is None or not exact:
        return smooth, 0.0
    probes = _probes(exact)

    def light(sizes: Sizes) -> Array:
        return np.sum([weight * _light(size, probes) for weight, size in sizes], axis=0)

    if spread.is_measured:
        finer = (system.sizes(_BRIGHTNESS, 2**step * wave_number) for step in range(6))
        rows, counts = np.unique(spread.measured_factors(system.shape), axis=0, return_counts=True)
        whole = _fitting(system, counts / counts.sum(), rows)
        fewer = itertools.takewhile(lambda rule: 3 * len(rule) < len(whole), finer)
        sizes, change = _first_converged(fewer, light)
        return (sizes, change) if change < _TOLERANCE else (whole, 0.0)

    deviations = _shape_first(spread.log_deviations(system.shape))
    least = len(smooth) ** (1 / len(deviations))
    counts, worst = [1] * len(deviations), 0.0
    for axis in range(len(deviations)):
        tried = [n for n in _COUNTS if n >= min(least - 0.5, 24)]
        rules = (_rule(system, deviations, [*counts[:axis], n, *counts[axis + 1 :]]) for n in tried)
        index, change = _first_converged(enumerate(rules), lambda rule: light(rule[1]))
        counts[axis], worst = tried[index[0]], max(worst, change)
    return _rule(system, deviations, counts), worst


def _first_converged(rules: Iterable[Any], light: Callable[[Any], Array]) -> tuple[Any, float]:
    """The first rule that the next confirms, or else the last; and the change between them."""
    best, before, change = None, None, np.inf
    for rule in rules:
        now = light(rule)
        if before is not None:
            change = float(np.abs(before / now - 1).max())
            if change == 0:  # the same nodes, which confirm nothing
                change = np.inf
            elif change < _TOLERANCE:
                break
        best, before = rule, now
    return best, change


def _probes(settings: Sequence[Optics]) -> list[Optics]:
    """For each material and wavelength, the settings of the least and the greatest |Q|."""
    groups: dict[Any, list[Optics]] = {}
    for optics in sorted(settings, key=lambda optics: optics.wave_number):
        assert optics.geometry is not None
        groups.setdefault((optics.particle_index, optics.geometry.wavelength), []).append(optics)
    return list(dict.fromkeys(group[end] for group in groups.values() for end in (0, -1)))


def _light(size: System, probes: Sequence[Optics]) -> Array:
    """A rough intensity in each setting, alone and times powers of the size, as rates bring."""
    cos, weights = gauss(6)
    weights = weights * np.exp(-np.outer([o.kappa for o in probes], size.shape.contact_height(cos)))
    grid = np.arccos(cos), np.arange(7) * 2 * np.pi / 7
    powers = [
        sum(np.abs(wave.on_grid(*grid)[0]) ** 2 for wave in Scatterer(size.shape, optics).waves)
        for optics in probes
    ]
    return np.outer(np.einsum("pca,pc->p", powers, weights), size.shape.size ** np.array([0, -3.0]))


def _shape_first(deviations: Array) -> Array:
    """The same distribution, from variables of which only the first changes the aspect ratio.

    A metal's resonance is sharp in that one alone.
    """
    if len(deviations) == 1:
        return deviations
    a, b = deviations @ [1, -1] / np.linalg.norm(deviations @ [1, -1])
    return np.array([[a, b], [-b, a]]) @ deviations


def _rule(system: System, deviations: Array, counts: Sequence[int]) -> Sizes:
    """Gauss-Hermite in each normal variable, about the sizes that give the most light."""
    from scipy.special import roots_hermitenorm

    weights, logs = np.ones(1), -np.sum(deviations**2, axis=0, keepdims=True) / 2
    for deviation, count in zip(deviations, counts, strict=True):
        nodes, shares = roots_hermitenorm(count)
        kept, shift = np.abs(nodes) < _WIDEST, _BRIGHTNESS * deviation @ _VOLUME
        shares = shares[kept] / shares.sum() * np.exp(-shift * nodes[kept] - shift**2 / 2)
        steps = np.outer(nodes[kept] + shift, deviation)
        weights, logs = np.outer(weights, shares).ravel(), (logs[:, None] + steps).reshape(-1, 2)
    return _fitting(system, weights, np.exp(logs))


def _fitting(system: System, weights: Array, factors: Array) -> Sizes:
    sizes = [(float(w), system.of_size(*row)) for w, row in zip(weights, factors, strict=True)]
    return [(weight, size) for weight, size in sizes if size.fits]
