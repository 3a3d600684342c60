"""The basis of one discretisation, its quadrature, and the way from functions to vectors and back.

A force that singles out a direction along the wall multiplies the weight by some w whose mean
over the azimuth is 1. The basis then stands for √w ψ, which keeps the modes orthogonal.
"""

import numpy as np

from bd.physics.smoluchowski.domain import Domain
from bd.physics.smoluchowski.elements import Elements
from bd.physics.smoluchowski.mesh import Resolution, level_edges
from bd.physics.smoluchowski.modes import Modes
from particles.types import Array

_FLOOR = 1e-11  # of the weight within an element, which keeps M definite in spite of rounding


class Space:
    """Fields are arrays over the quadrature's (level, θ), and perhaps its azimuth."""

    def __init__(self, domain: Domain, resolution: Resolution) -> None:
        self.domain, self._rung = domain, resolution.rung
        landscape, breaks = domain.landscape, domain.layer.grid.edges
        edges, intervals = level_edges(domain, resolution), domain.bounds(resolution.rung)[2]
        self.level = Elements(np.c_[edges[:-1], edges[1:]], resolution.degree, breaks[0])
        if resolution.tilt_degree:
            self.tilt = Elements(intervals, resolution.tilt_degree, breaks[1])
        else:
            self.tilt = Elements(intervals[:1], 0, np.zeros(0))
        self._harmonics = resolution.harmonics
        self.modes = self.modes_at(np.array(domain.observable.along_wall))
        level, tilt = self.level.points[:, None], self.tilt.points
        self.height, self._stretch = landscape.height(level, tilt)
        log_mean, self._log_lateral = self._log_weights(level, tilt)
        self.lateral = np.exp(self._log_lateral / 2)  # √w
        volume = np.outer(self.level.weights, self.tilt.weights * np.sin(tilt))
        density = np.exp(np.minimum(log_mean - domain.log_norm, 600))
        peaks = np.zeros(len(self.level.intervals))
        np.maximum.at(peaks, self.level.owner, density.max(axis=1))
        self.weight = volume * (density + _FLOOR * peaks[self.level.owner, None])
        gap = self.height - domain.system.shape.contact_height(np.cos(tilt))
        self.weight /= np.sum(self.weight * np.exp(-domain.layer.landscape.kappa * gap))

    def modes_at(self, wave_vector: Array) -> Modes:
        heading = np.array(self.domain.observable.along_wall)
        wells, spares = self.domain.layer.lateral, self.domain.spare_orders(self._rung)
        return Modes(self._harmonics, wave_vector, heading, wells, spares)

    def _log_weights(self, level: Array, tilt: Array, turn: float = 0.0) -> tuple[Array, Array]:
        """ln of the weight's mean over the azimuth, and ln w."""
        landscape = self.domain.landscape
        azimuth = self.modes.azimuth[: 1 if landscape.is_axisymmetric else None] + turn
        log_weight = landscape.log_weight(level[..., None], tilt[:, None], azimuth)
        peak = log_weight.max(axis=2, keepdims=True)
        log_mean = peak + np.log(np.exp(log_weight - peak).mean(axis=2, keepdims=True))
        return log_mean[..., 0], log_weight - log_mean

    def loads(self, field: np.ndarray, modes: Modes, polynomial: int = 0) -> np.ndarray:
        """⟨χ* field exp(iq∥·R)⟩ for each function χ of the basis, times a `polynomial` of x, y."""
        field = np.broadcast_to(field, (*self.height.shape, len(modes.azimuth)))
        weighted = (field * self.weight[..., None]).reshape(len(field), -1)
        by_level = (self.level.dense[0].T @ weighted.astype(complex, copy=False).view(float)).view(
            complex
        )
        by_level = by_level.reshape(self.level.size, *field.shape[1:])
        loads = self.tilt.dense[0].T @ by_level @ modes.values / len(modes.azimuth)
        return (loads[..., None] * modes.waves[:, polynomial]).reshape(*loads.shape[:2], -1)

    def field(self, vector: Array) -> Array:
        """√w ψ at the quadrature's nodes, if it is free of x and y."""
        return np.tensordot(
            self.level.dense[0], self.tilt.dense[0] @ vector @ self.modes.values.T, 1
        )

    def function(self, vector: Array, height: Array, tilt: Array, azimuth: Array) -> Array:
        """ψ itself, (L, T, A), at heights (L, T), θ (T,) and azimuths (A,) of the caller's."""
        landscape, level = self.domain.landscape, np.zeros_like(height)
        for _ in range(8):
            reached, stretch = landscape.height(level, tilt)
            level = np.clip(level + (height - reached) / (stretch + 1e-300), 0, landscape.top)
        flipped = self.domain.headless & (tilt > np.pi / 2)
        by_tilt = self.tilt.at(np.where(flipped, np.pi - tilt, tilt)) @ vector
        by_tilt[:, flipped] *= (-1.0) ** self.modes.order[:: len(self.modes.waves)]
        by_mode = (self.level.at(level.T) @ by_tilt.swapaxes(0, 1)).swapaxes(0, 1)
        values = by_mode @ self.modes.harmonics(azimuth).T
        if landscape.is_axisymmetric:
            return values
        log_weight = landscape.log_weight(level[..., None], tilt[:, None], azimuth)
        log_lateral = log_weight - self._log_weights(level, tilt)[0][..., None]
        return values * np.exp(np.minimum(-log_lateral / 2, 50))
