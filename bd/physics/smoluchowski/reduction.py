"""The few rates that make up ⟨observer, exp(−M⁻¹K t) start⟩, by a rational Krylov method.

The solutions of (K + sM) x = M start, for s over the range of rates that matter, span a space
of some tens of dimensions. Each sweep adds, for several s, the correction that the uncoupled
modes ask for. The eigenvalues of K in that space are the rates.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bd.physics.smoluchowski.kronecker import Operator
from particles.types import Array

_SPACING = 14.0  # of the shifts
_FARTHEST = 0.7  # distance of a point from the shift that serves it
_MOST_SWEEPS = 30
_GOLDEN = (math.sqrt(5) - 1) / 2


class Spectrum(NamedTuple):
    """Σ weights · exp(−rates · t). At rest both are real and not negative."""

    rates: np.ndarray  # 1/s
    weights: np.ndarray

    def at(self, lags: Array) -> np.ndarray:
        return np.exp(-np.multiply.outer(lags, self.rates)) @ self.weights

    def fall(self, lags: Array) -> np.ndarray:
        """The value at t = 0 less that at each lag, with no cancellation."""
        return -np.expm1(-np.multiply.outer(lags, self.rates)) @ self.weights


class Reduced(NamedTuple):
    spectrum: Spectrum
    before: Spectrum  # a sweep earlier
    shifts: int
    sweeps: int


def reduce(
    mass: Operator,
    stiffness: Operator,
    start: np.ndarray,
    observer: np.ndarray,
    times: tuple[float, float],
    tolerance: float,
    shifts: int = 0,
    sweeps: int = 0,
) -> Reduced:
    """The spectrum, good between the two `times`, to `tolerance` of its fall from t = 0.

    `start` holds coefficients and `observer` loads. Given `shifts` and `sweeps`, it keeps to them
    unless they are far too few, and is then smooth in the matrices.
    """
    space = _Space(mass, stiffness, start)
    if not stiffness.hermitian:
        # With the observer in the space, the slope at t = 0 is right from the start.
        space.extend(mass.inverse()(observer)[None])
    rate = max(abs(space.projected[0, 0]), 1e-3 / times[1])
    fastest = float(np.clip(1 / times[0], 3 * rate, 300 * rate))
    slowest = float(np.clip(2 / times[1], 1e-9 * rate, rate / 3))
    shifts = shifts or 1 + math.ceil(math.log(fastest / slowest, _SPACING))
    poles = np.geomspace(slowest, fastest, shifts)
    inverses = {pole: stiffness.inverse(pole, mass) for pole in poles}
    probes = np.geomspace(min(times[0], 0.1 / rate), times[1], 100)

    spectrum = before = space.spectrum(observer)
    for sweep in range(1, _MOST_SWEEPS + 1):
        if stiffness.hermitian or sweep < 3:
            points = poles * (poles[1] / poles[0]) ** (((sweep - 1) * _GOLDEN + 0.5) % 1 - 0.5)
        else:
            points = _least_settled(spectrum, before, slowest / 2, shifts)
        corrections = []
        for point, residual in zip(points, space.residuals(points), strict=True):
            pole = min(inverses, key=partial(_distance, point))
            if _distance(point, pole) > _FARTHEST:
                del inverses[next(iter(inverses))]  # the one that was used longest ago
                inverses[pole := point] = stiffness.inverse(point, mass)
            inverses[pole] = inverses.pop(pole)
            corrections.append(inverses[pole](residual))
        space.extend(np.array(corrections))
        spectrum, before = space.spectrum(observer), spectrum
        fall = spectrum.fall(probes)
        change = np.abs(fall - before.fall(probes)) / (np.abs(fall) + 1e-3 * np.abs(fall).max())
        if sweep >= max(sweeps, 2) and change.max() < tolerance * (30 if sweeps else 1):
            break
    return Reduced(spectrum, before, shifts, sweep)


def _least_settled(now: Spectrum, before: Spectrum, damping: float, count: int) -> np.ndarray:
    """Points s, well apart, at which the last sweep changed the Laplace transform most.

    A flow makes the rates complex, and their mirror images are where the transform is hardest.
    """
    candidates = now.rates.conj() + damping
    new, old = (1 / np.add.outer(candidates, rates) @ weights for rates, weights in (now, before))
    # Like the tolerance, the change is relative to the fall, which is small at short times.
    fall = np.abs(now.weights.sum() - candidates * new) + 1e-3 * np.abs(now.weights.sum())
    change, points = np.abs(new - old) * candidates.real / fall, []
    for _ in range(count):
        points.append(candidates[change.argmax()])
        change *= _distance(candidates, points[-1]) ** 2
    return np.array(points)


def _distance(one: Any, other: complex) -> Any:
    """From 0 to 1, in the right half plane: how badly one shift stands in for the other."""
    return np.abs((one - other) / (one + np.conj(other)))


class _Space:
    """A growing basis V, orthonormal under M, with MV and KV. The first vector is the start."""

    def __init__(self, mass: Operator, stiffness: Operator, start: np.ndarray) -> None:
        self._mass, self._stiffness, self._shape = mass, stiffness, start.shape
        self._basis = self._massed = self._stiffened = np.zeros((0, start.size), complex)
        self.projected = np.zeros((0, 0), complex)
        self.extend(start[None])
        self._start = self._massed.conj() @ start.ravel()

    def residuals(self, points: np.ndarray) -> np.ndarray:
        """M start − (K + sM) x at each point s, for the best x so far."""
        unit = np.eye(len(self._basis))
        best = np.linalg.solve(self.projected + points[:, None, None] * unit, unit[0])
        residuals = (unit[0] - points[:, None] * best) @ self._massed - best @ self._stiffened
        return residuals.reshape(-1, *self._shape)

    def extend(self, vectors: np.ndarray) -> None:
        new = vectors.reshape(len(vectors), -1)
        # Twice, since the first pass may leave little but rounding.
        for least in (1e-13, 0.3):
            known = (new.conj() @ self._massed.T).conj()
            new = new - known @ self._basis
            massed = self._apply(self._mass, new)
            gram = new.conj() @ massed.T
            scale = np.sqrt(np.abs(gram.diagonal()) + np.sum(np.abs(known) ** 2, axis=1)) + 1e-150
            sizes, mixes = np.linalg.eigh(gram / np.outer(scale, scale))
            mix = (mixes[:, sizes > least] / np.sqrt(sizes[sizes > least])).T / scale
            if not len(mix):
                return
            new = mix @ new
        stiffened = self._apply(self._stiffness, new)
        columns = (self._basis @ stiffened.conj().T).conj()
        self._basis = np.concatenate([self._basis, new])
        self._massed = np.concatenate([self._massed, mix @ massed])
        self._stiffened = np.concatenate([self._stiffened, stiffened])
        rows = new.conj() @ self._stiffened.T
        self.projected = np.vstack([np.hstack([self.projected, columns]), rows])

    def _apply(self, operator: Operator, rows: np.ndarray) -> np.ndarray:
        return operator(rows.reshape(-1, *self._shape)).reshape(rows.shape)

    def spectrum(self, observer: np.ndarray) -> Spectrum:
        if self._stiffness.hermitian:
            rates, vectors = np.linalg.eigh(self.projected)
            return Spectrum(np.maximum(rates, 0.0), np.abs(self._start[0] * vectors[0]) ** 2)
        rates, vectors = np.linalg.eig(self.projected)
        seen = self._basis @ observer.conj().ravel() @ vectors
        weights = seen * np.linalg.inv(vectors)[:, 0] * self._start[0]
        # Nothing grows. A rate that says so has not converged, and the next sweep shows it.
        return Spectrum(np.abs(rates.real) + 1j * rates.imag, weights)
