"""The Smoluchowski equation of a spheroid in a slit, the slow and obvious way.

The basis is polynomials in the height and in the lab components of the axis. It has no mapped
level, no modes, no symmetry and no reduction, and it takes the whole 6×6 lab mobility.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eig, null_space


class Dense:
    def __init__(self, system, degrees=(6,), heights=8):
        """`degrees`: of the monomials in the axis. One holds all lower ones of its parity."""
        c, by_c = legendre.leggauss(16)
        share, by_share = legendre.leggauss(heights + 4)
        share, c, turn = np.meshgrid(share, c, np.arange(18) * 2 * np.pi / 18, indexing="ij")
        half = system.walls.separation / 2
        room = half - system.shape.contact_height(c)
        s = np.sqrt(1 - c * c)
        self.axis = np.stack([s * np.cos(turn), s * np.sin(turn), c], -1).reshape(-1, 3)
        self.position = np.outer(half + room * share, [0, 0, 1])
        z = self.position[:, 2]
        weight = (room * by_share[:, None, None] * by_c[:, None]).ravel()
        weight *= np.exp(-system.energy(self.position, self.axis) / system.kT)
        self.weight = weight / weight.sum()
        self.root = np.linalg.cholesky(system.kT * system.mobility(z, self.axis))
        self.velocity = system.flow_velocity(z, self.axis)

        powers = [
            (i, j, n - i - j) for n in degrees for i in range(n + 1) for j in range(n - i + 1)
        ]
        angular = np.prod(self.axis[:, None] ** np.array(powers), axis=2)
        slopes = np.empty((*angular.shape, 3))
        for k in range(3):
            lowered = np.maximum(np.array(powers) - np.eye(3, dtype=int)[k], 0)
            slopes[..., k] = np.array(powers)[:, k] * np.prod(self.axis[:, None] ** lowered, axis=2)
        turning = np.cross(self.axis[:, None], slopes)
        radial = legendre.legvander(z / half - 1, heights - 1)
        rising = legendre.legval(z / half - 1, legendre.legder(np.eye(heights))).T / half

        def products(left, right):
            return (left[:, :, None] * right[:, None, :]).reshape(len(z), -1)

        values = products(radial, angular)
        sizes, mixes = np.linalg.eigh(values.T * self.weight @ values)
        basis = (mixes / np.sqrt(np.abs(sizes)))[:, sizes > 1e-13 * sizes[-1]]
        self.values = values @ basis
        parts = [products(rising, angular), *(products(radial, turning[..., k]) for k in range(3))]
        self.gradient = np.stack([part @ basis for part in parts], axis=1)
        self.density = np.ones(len(z))
        if system.flow and any(degree % 2 == 0 for degree in degrees):
            self.density = self.values @ null_space(self.generator(np.zeros(2)).T, 1e-9)[:, 0].real
            self.density /= self.weight @ self.density

    def generator(self, q):
        along = self.values[:, None] * (1j * np.array(q) if np.any(q) else np.zeros(2))[:, None]
        gradient = np.concatenate([along, self.gradient], axis=1)
        noise = self.root.swapaxes(1, 2) * np.sqrt(self.weight)[:, None, None] @ gradient
        noise = noise.reshape(-1, noise.shape[-1])
        carried = (self.velocity[:, None] @ gradient)[:, 0]
        return self.values.T * self.weight @ carried - noise.conj().T @ noise

    def correlation(self, values, lags, q=(0, 0)):
        """⟨f*(0) f(t)⟩ for f = values · exp(iq·R), from its values at `position` and `axis`."""
        rates, modes = eig(self.generator(q))
        start, seen = (self.values.T @ (self.weight * f) for f in (values, self.density * values))
        return np.exp(np.outer(lags, rates)) @ (seen.conj() @ modes * np.linalg.solve(modes, start))
