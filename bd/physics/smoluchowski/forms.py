"""The matrices M and K of one discretisation."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bd.physics.equilibrium.landscape import axes_at
from bd.physics.smoluchowski.kronecker import Operator, Product
from bd.physics.smoluchowski.modes import Modes
from bd.physics.smoluchowski.space import Space
from particles.flow import Flow
from particles.frame import Frame
from particles.types import Array

# The derivative in each coordinate: its order in the level and in θ, and its action on the modes.
_DERIVATIVES = (
    (1, 0, "same"),
    (0, 1, "same"),
    (0, 0, "azimuth"),
    (0, 0, "outward"),
    (0, 0, "sideways"),
    (0, 0, "carrier"),
)
_VALUE = (0, 0, "same")
_Derivative = tuple[int, int, str]
_NUDGE = 1e-6


class Forms(Space):
    """A space, with the bilinear forms on it."""

    def operators(
        self, modes: Modes, loads: np.ndarray, odd: bool, carrier: float
    ) -> tuple[Operator, Operator, np.ndarray]:
        """M and K on the modes that those in `loads` are coupled to, and the indices of these."""
        products = list(self._products(modes, carrier))
        links = sum(sparse.csr_array(abs(part) > 1e-9 * abs(part).max()) for _, part in products)
        family = connected_components(links, directed=False)[1]
        power = np.bincount(family, np.sum(np.abs(loads) ** 2, axis=(0, 1)))
        kept = np.flatnonzero(power[family] > 1e-14 * power.sum())
        products = [Product(blocks, part[kept][:, kept]) for blocks, part in products]
        mass = Product(self._mass_blocks, modes.matrix("same", "same")[kept][:, kept])
        shared = self._allowed(modes.order[kept], odd), modes.group[kept]
        stiffness = Operator(products, *shared, hermitian=not self.domain.flow)
        return Operator([mass], *shared, hermitian=True), stiffness, kept

    def _allowed(self, order: np.ndarray, odd: bool) -> np.ndarray:
        """A harmonic vanishes at the poles and, if it is odd about it, at the equator."""
        allowed = np.ones((self.tilt.size, len(order)), bool)
        first, last = self.tilt.intervals[0, 0], self.tilt.intervals[-1, 1]
        if first == 0:
            allowed[0] &= order == 0
        if last == np.pi:
            allowed[-1] &= order == 0
        elif last == np.pi / 2 and self.domain.headless:
            allowed[-1] &= order % 2 == odd
        return allowed

    def _products(self, modes: Modes, carrier: float) -> Iterator[Product]:
        def over_modes(left: str, right: str, factor: Any) -> Any:
            phases = [1j * carrier if action == "carrier" else 1.0 for action in (left, right)]
            left, right = (action.replace("carrier", "same") for action in (left, right))
            return np.conj(phases[0]) * phases[1] * modes.matrix(left, right, factor)

        for left, right, factor, blocks in self._terms:
            if abs(matrix := over_modes(left, right, factor)).max():
                yield Product(blocks, matrix)

    @cached_property
    def _mass_blocks(self) -> Array:
        return self._blocks(_VALUE, _VALUE, np.ones(()))

    @cached_property
    def _terms(self) -> list[tuple[str, str, Any, Array]]:
        """K as a sum of: the two actions on the modes, a function of the azimuth, and blocks."""
        derivatives = _DERIVATIVES[: None if self.domain.carrier else -1]
        metric = self._jacobian @ self._diffusion @ self._jacobian.swapaxes(-1, -2)
        summed: dict[tuple[str, str], Any] = defaultdict(float)
        for (i, left), (j, right) in product(enumerate(derivatives), repeat=2):
            if metric[..., i, j].any():
                summed[left[2], right[2]] += self._blocks(left, right, metric[..., i, j])
        terms: list[Any] = [(*actions, 1.0, blocks) for actions, blocks in summed.items()]

        def add_product(field: Array) -> None:
            for part, factor in _separated(field, self.weight):
                terms.append(("same", "same", factor, self._blocks(_VALUE, _VALUE, part)))

        # √w 𝓛ψ = (𝓛 − slope)(√w ψ)
        slope = None if self.domain.landscape.is_axisymmetric else self._lateral_slope()
        if slope is not None:
            drift = slope @ metric[..., :3, :]
            add_product(np.einsum("...i,...i", drift[..., :3], slope))
            for index, derivative in enumerate(derivatives):
                for part, factor in _separated(-drift[..., index], self.weight):
                    blocks = self._blocks(_VALUE, derivative, part)
                    terms.append(("same", derivative[2], factor, blocks))
                    terms.append((derivative[2], "same", factor, blocks.swapaxes(1, 2).copy()))
        if self.domain.flow:
            velocity, factors = self._velocity(self.domain.flow)
            velocity = velocity @ self._jacobian.swapaxes(-1, -2)
            sizes = np.abs(velocity).max(axis=(0, 1))
            for k, index in np.argwhere(sizes > 1e-12 * sizes.max(axis=0)):
                if index < len(derivatives):
                    blocks = self._blocks(_VALUE, derivatives[index], -velocity[..., k, index])
                    terms.append(("same", derivatives[index][2], factors[k], blocks))
            if slope is not None:
                carried = velocity[..., :3] @ slope.swapaxes(-1, -2)
                add_product(np.sum(carried * factors, axis=-2))
        return terms

    def _blocks(self, left: _Derivative, right: _Derivative, field: Array) -> Array:
        """⟨(left χ) field (right ψ)⟩ over the functions of (level, θ), for each level element."""
        level, tilt = self.level, self.tilt
        pairs = level.local[left[0]][:, :, None] * level.local[right[0]][:, None, :]
        owned = level.owner == np.arange(len(level.intervals))[:, None]
        rows = (owned[:, None, None, :] * pairs.transpose(1, 2, 0)).reshape(-1, len(pairs))
        pairs = tilt.dense[left[1]][:, :, None] * tilt.dense[right[1]][:, None, :]
        blocks = rows @ (self.weight * field) @ pairs.reshape(len(pairs), -1)
        width = level.degree + 1
        blocks = blocks.reshape(-1, width, width, tilt.size, tilt.size).swapaxes(2, 3)
        return blocks.reshape(len(owned), width * tilt.size, -1)

    @cached_property
    def _jacobian(self) -> Array:
        """The rates of the coordinates, as in `_DERIVATIVES`, per unit (V0, V2, Ω1, V1, Ω2)."""
        level, tilt = self.level.points[:, None], self.tilt.points
        c, s = np.cos(tilt), np.sin(tilt)
        ahead, behind = (
            self.domain.landscape.height(level, tilt + d)[0] for d in (_NUDGE, -_NUDGE)
        )
        lever, stretch = (ahead - behind) / (2 * _NUDGE), self._stretch
        rows: list[tuple[Any, ...]] = [
            (c / stretch, s / stretch, -lever / stretch, 0, 0),
            (0, 0, 1, 0, 0),
            (0, 0, 0, 0, 1 / s),
            (s, -c, 0, 0, 0),
            (0, 0, 0, 1, 0),
            (c, s, 0, 0, 0),
        ]
        jacobian = np.zeros((*self.height.shape, 6, 5))
        for i, j in np.ndindex(6, 5):
            jacobian[..., i, j] = rows[i][j]
        return jacobian

    @cached_property
    def _diffusion(self) -> Array:
        """kT μ for (V0, V2, Ω1, V1, Ω2). The spin changes nothing."""
        system, tilt = self.domain.system, self.tilt.points
        local = system.model.local(self.height, np.cos(tilt), np.sin(tilt))
        tensor = np.zeros((*self.height.shape, 5, 5))
        for block, first, size in ((local.plane, 0, 3), (local.cross, 3, 2)):
            for i, j in np.ndindex(size, size):
                tensor[..., first + i, first + j] = block.entry(i, j)
        return system.kT / system.viscosity * tensor

    def _velocity(self, flow: Flow) -> tuple[Array, Array]:
        """(V0, V2, Ω1, V1, Ω2) in the flow, under the constant part of a trap, with the tilt along
        and across the flow; and the two factors that give it at any azimuth."""
        headings = np.arctan2(flow.direction[1], flow.direction[0]) + np.array([0, np.pi / 2])
        x, y, z = np.moveaxis(axes_at(self.tilt.points[:, None], headings), -1, 0)
        frame = Frame.of((x, y, z))
        (v0, v1, v2), (_, w1, w2) = self.domain.system.model.flow_velocity(
            flow, self.height[..., None], frame
        )
        parts = np.broadcast_arrays(v0, v2, w1, v1, w2, self.height[..., None])[:5]
        f0, f1, f2 = frame.from_lab(*np.append(self.domain.drag.pull, 0.0))
        pull = np.stack([f0, f2, 0 * f0, f1, 0 * f0], axis=-1)
        factors = np.cos(self.modes.azimuth - headings[:, None])
        return np.stack(parts, axis=-1) + pull @ self._diffusion, factors

    def _lateral_slope(self) -> Array:
        """The derivatives of ln √w in the level, θ and the azimuth."""
        level, tilt = self.level.points[:, None], self.tilt.points
        slopes = []
        for nudge in np.eye(3) * _NUDGE:
            ahead, behind = (
                self._log_weights(level * (1 + d[0]), tilt + d[1], d[2])[1] for d in (nudge, -nudge)
            )
            slopes.append((ahead - behind) / (4 * _NUDGE))
        slopes[0] = np.where(np.abs(slopes[0]) > 1e-7, slopes[0], 0.0) / level[..., None]
        return np.stack(slopes, axis=-1)


def _separated(field: Array, weight: Array) -> Iterator[tuple[Array, Array]]:
    """A field as a short sum of (a function of level and θ) × (a function of the azimuth)."""
    rows = field.reshape(-1, field.shape[-1])
    scaled = rows * np.sqrt(np.minimum(weight, 1.0)).reshape(-1, 1)
    strengths, factors = np.linalg.eigh(scaled.T @ scaled)
    for factor in factors.T[strengths > 1e-12 * strengths[-1]]:
        yield field @ factor, factor
