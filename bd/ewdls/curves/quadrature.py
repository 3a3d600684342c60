"""Averages of |b|² and of (𝓛b)† M (𝓛b) over the lit layer of one size of particle.

With two waves, b's height enters as exp(−κz) times 1 or the fringes exp(±2i q⊥ z). So all that
depends on the height is summed over it first, and each setting costs a sum over orientations.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from bd.errors import InputError
from bd.ewdls.curves.fringes import fringe_weights
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.waves import Wave
from bd.physics.equilibrium import Equilibrium
from bd.physics.equilibrium.landscape import axes_at
from particles.types import Array

# From heights (G, C) and axes (C, 3) at azimuth 0: tensors (G, C, 6, 6) and scalars (G, C).
Integrands: TypeAlias = Callable[[Array, Array], tuple[list[Array], list[Array]]]

_PHASE_IN_A_PANEL = 3.0  # of |f|², which oscillates over an angle of 2π / (|Q| · size)
_WIDEST_PANEL = 0.2  # rad
_LARGEST_UNSYMMETRIC_PHASE = 130  # about 2 GB
_NODES_AT_ONCE = 2**15


def lit_sums(
    equilibrium: Equilibrium,
    scatterers: Sequence[Scatterer],
    integrands: Integrands,
    ratio: Callable[[Array, Array, Array], Array] | None = None,
) -> tuple[Array, Array]:
    """⟨(𝓛b)† M (𝓛b) exp(κ·gap)⟩ for each tensor M, and ⟨f |b|² exp(κ·gap)⟩ for each scalar f.

    The scatterers share a shape and the κ of `equilibrium`. Each gives one row of both results.
    `ratio`, of heights, tilts and azimuths, is the sample's density over the equilibrium's.
    """
    shape, kappa = scatterers[0].shape, scatterers[0].optics.kappa
    phase = max(scatterer.phase for scatterer in scatterers)
    if phase > _LARGEST_UNSYMMETRIC_PHASE and not equilibrium.is_axisymmetric:
        raise InputError(
            f"|Q| times the particle's size is {phase:.3g}. With a field along the wall the "
            f"quadrature would need too much memory above {_LARGEST_UNSYMMETRIC_PHASE}: run the "
            "sample and use field_correlation"
        )
    panel = _PHASE_IN_A_PANEL / max(phase, _PHASE_IN_A_PANEL / _WIDEST_PANEL)
    nodes = equilibrium.nodes(panel, np.inf if equilibrium.is_axisymmetric else 2 * panel)
    if equilibrium.is_axisymmetric:
        # Evenly spaced azimuths are exact for every harmonic below their number.
        count = int(1.2 * phase) + 24
        azimuth = 2 * np.pi * np.arange(count) / count
        weight = nodes.weight.sum(axis=2, keepdims=True) / count
    else:
        azimuth = np.arctan2(nodes.orientation[0, :, 1], nodes.orientation[0, :, 0])
        weight = nodes.weight  # (height, tilt, azimuth or 1)
    tilt = np.arctan2(np.hypot(*nodes.orientation[:, 0, :2].T), nodes.cos)
    at_contact = np.exp(-kappa / 2 * shape.contact_height(nodes.cos))

    by_fringe: dict[float, list[int]] = {}
    for index, scatterer in enumerate(scatterers):
        by_fringe.setdefault(scatterer.fringe_number, []).append(index)
    totals: list[list[Array]] = [[] for _ in scatterers]
    columns = max(len(azimuth), len(weight)) * (8 if ratio else 1)
    pieces = -(-len(tilt) * columns // _NODES_AT_ONCE)
    for rows in np.array_split(np.arange(len(tilt)), min(pieces, len(tilt))):
        height, own = nodes.height[:, rows], weight[:, rows]
        if ratio:
            own = own * ratio(height, tilt[rows], azimuth)
        tensors, scalars = integrands(height, axes_at(tilt[rows], np.zeros(1)))
        flat = [*(tensor.reshape(*height.shape, 36) for tensor in tensors), np.stack(scalars, -1)]
        plain = _over_heights(own, flat)
        for number, members in by_fringe.items():
            fringed = plain
            if number:
                waving = own * fringe_weights(height, number)[..., None]
                fringed = _over_heights(waving.real, flat) + 1j * _over_heights(waving.imag, flat)
            for index in members:
                first, *others = (
                    at_contact[rows, None, None] * _with_gradient(wave, tilt[rows], azimuth)
                    for wave in scatterers[index].waves
                )
                total = _form(first, plain, first, len(scalars))
                for second in others:
                    total += _form(second, plain, second, len(scalars))
                    total += 2 * _form(first, fringed, second, len(scalars))
                totals[index].append(total)
    summed = np.sum(totals, axis=1)
    return summed[:, : -len(scalars)], summed[:, -len(scalars) :]


def _over_heights(weight: Array, values: list[Array]) -> Array:
    by_tilt = weight.transpose(1, 2, 0).copy()
    return np.concatenate([by_tilt @ own.swapaxes(0, 1) for own in values], axis=-1)


def _with_gradient(wave: Wave, tilt: Array, azimuth: Array) -> np.ndarray:
    """(𝓛A, A), shape (tilt, azimuth, 7), with both vectors turned back to azimuth 0.

    The mobility at any azimuth is that at azimuth 0, turned.
    """
    value, by_tilt, by_azimuth = wave.on_grid(tilt, azimuth)
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    x, y, z = 1j * wave.wave_vector
    moving = (value * part for part in (cos * x + sin * y, cos * y - sin * x, z))
    turning = -np.cos(tilt)[:, None] * by_azimuth, by_tilt, np.sin(tilt)[:, None] * by_azimuth
    return np.stack([*moving, *turning, value], axis=-1)


def _form(left: np.ndarray, summed: np.ndarray, right: np.ndarray, scalars: int) -> Array:
    """The real part of Σ left† · integrand · right, for each tensor and then each scalar."""
    left, right = (part.reshape(*summed.shape[:2], -1, 7) for part in (left, right))
    pairs = left.conj().swapaxes(-1, -2) @ right
    tensors = summed[..., :-scalars].reshape(*summed.shape[:2], -1, 36)
    of_tensors = np.einsum("cak,catk->t", pairs[..., :6, :6].reshape(*pairs.shape[:2], 36), tensors)
    of_scalars = np.einsum("ca,cas->s", pairs[..., 6, 6], summed[..., -scalars:])
    return np.concatenate([of_tensors, of_scalars]).real
