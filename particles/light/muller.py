"""Müller's surface integral equations, solved mode by mode with Nyström's method.

With H in units that make curl E = iH, the tangential fields on the surface obey

    (1 + ε)/2 E + K_E (n × E) + i N (n × H) = E_incident
              H + K_H (n × H) − i N (n × E) = H_incident

They are of the second kind, so they stay well conditioned for small, slender and faint bodies.
Fore-aft symmetry splits each mode into an even and an odd problem on half the outline.
"""

from collections.abc import Callable

import numpy as np

from particles.light.harmonics import regular_waves
from particles.light.mesh import Mesh
from particles.light.rings import ring_operators
from particles.light.sources import sources_for

_MOST_BYTES = 2.5e8  # of the operators of the modes that are held together
_PAIR_MODES_AT_ONCE = 6e4


def solve(
    mesh: Mesh, index: complex, degrees: int, orders: int, advance: Callable[[float], object]
) -> np.ndarray:
    """T, shape (m from 0, 2, n, 2, n). `advance` is told each share of the work that is done."""
    from scipy.linalg import solve as solve_linear

    count = mesh.count
    nodes = mesh.nodes.take(slice(count))
    area = (mesh.rule[2][:count] * nodes.r * nodes.speed)[:, None]
    waves = regular_waves(nodes.x, nodes.r, degrees, orders).reshape(orders + 1, count, 3, -1)
    along = nodes.tangent_r[:, None] * waves[:, :, 0] + nodes.tangent_x[:, None] * waves[:, :, 2]
    # The sign that the mirror gives E round the axis, of each M and N.
    degree = np.tile(np.arange(1, degrees + 1), 2)
    parity = (-1) ** degree * np.repeat([-1, 1], degrees)

    matrix = np.zeros((orders + 1, 2 * degrees, 2 * degrees), dtype=complex)
    together = max(int(_MOST_BYTES / (2 * 12 * 16 * count**2)), 1)
    for first in range(0, orders + 1, together):
        modes = range(first, min(first + together, orders + 1))
        share = len(modes) / (orders + 1)
        operators = _operators(mesh, index, modes, lambda part, s=share: advance(0.6 * s * part))  # type: ignore[misc]
        for m, own in zip(modes, operators, strict=True):
            electric = np.array([along[m], waves[m, :, 1]])
            dual = np.roll(electric, degrees, axis=-1)  # the curl of each wave
            incident = np.concatenate([electric, -1j * dual]).reshape(4 * count, -1)
            # By reciprocity, the far field is the surface currents' reaction on a regular wave.
            probes = np.array([1j * dual[1].conj(), -1j * dual[0].conj()])
            probes = np.concatenate([probes, [-electric[1].conj(), electric[0].conj()]])
            reaction = 1j * (probes * area).reshape(4 * count, -1)
            for sign in (1, -1):
                kept = np.flatnonzero((parity * (-1) ** m == sign) & (degree >= m))
                system, given = _system(own, index**2, sign), incident[:, kept]
                # The incident wave's own currents radiate nothing: leave out their rounding.
                scattered = solve_linear(system, given, check_finite=False, assume_a="gen") - given
                matrix[m][np.ix_(kept, kept)] = reaction[:, kept].T @ scattered
            advance(0.4 / (orders + 1))
    return matrix.reshape(orders + 1, 2, degrees, 2, degrees)


def _operators(
    mesh: Mesh, index: complex, modes: range, advance: Callable[[float], object]
) -> np.ndarray:
    """(mode, operator, target's component, target, source's component, source and its mirror)."""
    count = mesh.count
    operators = np.empty((len(modes), 3, 2, count, 2, 2 * count), dtype=complex)
    chunks = np.ceil(count * (2 * count + 150) * (len(modes) + 2) / _PAIR_MODES_AT_ONCE)
    for targets in np.array_split(np.arange(count), min(int(chunks), count)):
        sources = sources_for(mesh, targets, 1 / max(abs(index), 1.0))
        rings = ring_operators(mesh.nodes.take(sources.target), sources.points, index, modes)
        summed = (sources.gather @ rings.reshape(len(rings), -1).view(float)).view(complex)
        summed = summed.reshape(len(targets), 2 * count, *rings.shape[1:])
        operators[:, :, :, targets[0] : targets[-1] + 1] = summed.transpose(5, 2, 3, 0, 4, 1)
        advance(len(targets) / count)
    return operators


def _system(operators: np.ndarray, permittivity: complex, sign: int) -> np.ndarray:
    """The matrix on (E, H) × (along, round) × nodes, for fields of one parity."""
    count = operators.shape[2]
    own, mirrored = operators[..., :count], operators[..., count:]
    system = np.empty((2, 2, count, 2, 2, count), dtype=complex)
    blocks = {(0, 0): (1, 1), (0, 1): (0, 1j), (1, 0): (0, -1j), (1, 1): (2, 1)}
    for (row, column), (operator, factor) in blocks.items():
        flip = -sign if column else sign  # H is an axial vector
        direct, image = own[operator], mirrored[operator]
        # n × F has the components (F round, −F along).
        system[row, :, :, column, 0] = -factor * (direct[:, :, 1] - flip * image[:, :, 1])
        system[row, :, :, column, 1] = factor * (direct[:, :, 0] + flip * image[:, :, 0])
    square = system.reshape(4 * count, 4 * count)
    square[np.diag_indices(4 * count)] += np.repeat([(1 + permittivity) / 2, 1], 2 * count)
    return square
