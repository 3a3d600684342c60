"""The Galerkin matrix of the Oseen tensor, which does not mix modes in azimuth.

A basis force is a Legendre polynomial along one panel, times a direction and mode of
`ring_kernel`, per r dt dφ. Within a mode the unknowns run over (panel, direction, polynomial).
"""

import numpy as np

from particles.quadrature import composite_gauss, gauss, polynomials
from particles.stokes.panels import Panel, Points
from particles.stokes.rings import ring_kernel
from particles.types import Array

_SMALLEST_BOX = 2.0**-7
_PAIRS_AT_ONCE = 20_000
_PINCHED = 0.02  # a waist this thin, in thicknesses, all but parts the body in two


def free_space_matrix(panels: list[Panel], order: int, modes: int) -> Array:
    """K, shape (modes, unknowns, unknowns), for `order` polynomials a panel; positive definite."""
    count = len(panels)
    half = np.zeros((count, count, modes, 3, 3, order, order))
    for k, panel in enumerate(panels):
        half[k, k] = _own_triangle(panel, order, modes)

    nodes, weights = gauss(order + 3)
    boxes = _separated_boxes(panels)
    for batch in np.array_split(boxes, 1 + len(boxes) * len(nodes) ** 2 // _PAIRS_AT_ONCE):
        index, start, width = batch[..., 0].astype(int), batch[..., 1:2], batch[..., 2:]
        t = start + width * nodes
        rings = _points(panels, index, t)
        target, source = np.broadcast_arrays(rings[:, :, 0, :, None], rings[:, :, 1, None, :])
        kernel = ring_kernel(Points(*target.reshape(4, -1)), Points(*source.reshape(4, -1)), modes)
        kernel = kernel.reshape(len(batch), len(nodes), len(nodes), modes * 9).transpose(0, 3, 1, 2)
        basis = polynomials(t, order) * (width * weights)[..., None]
        blocks = basis[:, None, 0].swapaxes(-1, -2) @ kernel @ basis[:, None, 1]
        np.add.at(half, tuple(index.T), blocks.reshape(-1, *half.shape[2:]))

    matrix = half.transpose(2, 0, 3, 5, 1, 4, 6).reshape(modes, count * 3 * order, -1)
    matrix = matrix + matrix.swapaxes(1, 2)
    _fix_pressure(matrix[0], panels, order)
    return matrix


def rigid_loads(panels: list[Panel], order: int) -> Array:
    """∫ f·v dS for each basis force, (5, unknowns). The motions v are axial translation and spin
    (mode 0), then translation towards φ = 0, tumbling that way, and shear strain (mode 1)."""
    t, weights = gauss(order + 8)
    x, r, dx, dr = np.stack([panel.at(t) for panel in panels], axis=1)
    zero, one = np.zeros_like(x), np.ones_like(x)
    axial, radial, azimuthal = np.swapaxes(
        [(one, zero, zero), (zero, zero, r), (zero, one, -one), (-r, x, -x), (r, x, -x)], 0, 1
    )
    along = np.stack([radial * dx - axial * dr, axial * dx + radial * dr, azimuthal], axis=2)
    loads = (along * (r * weights)[:, None]) @ polynomials(t, order)
    return np.pi * np.array([[2], [2], [1], [1], [1]]) * loads.reshape(5, -1)


def _own_triangle(panel: Panel, order: int, modes: int) -> Array:
    """A panel on itself, over t′ < t, with nodes graded towards the logarithm at t′ = t."""
    apart, apart_weights = composite_gauss([0, *4.0 ** np.arange(-12, 0), 0.6, 1], max(7, order))
    has_singular_end = panel.crowding or panel.samples.r.min() < 0.1 * panel.length
    edges = [0, 0.01, 0.1, 0.5, 0.9, 0.99, 1] if has_singular_end else [0, 1]
    along, along_weights = composite_gauss(edges, order + 3)
    source = np.outer(1 - apart, along).ravel()
    target = source + np.repeat(apart, len(along))
    weights = np.outer(apart_weights * (1 - apart), along_weights).ravel()
    kernel = ring_kernel(panel.at(target), panel.at(source), modes).reshape(len(weights), -1)
    products = polynomials(target, order)[:, :, None] * polynomials(source, order)[:, None, :]
    block = kernel.T @ (weights[:, None] * products.reshape(len(weights), -1))
    return block.reshape(modes, 3, 3, order, order)


def _separated_boxes(panels: list[Panel]) -> Array:
    """Every pair of different panels, halved until the two parts are well apart.

    The shape is (boxes, 2, 3): for each part, its panel and the start and width of its t.
    """
    pairs = np.stack(np.triu_indices(len(panels), 1), axis=-1)
    boxes = np.stack([pairs, np.zeros(pairs.shape), np.ones(pairs.shape)], axis=-1)
    done = [boxes[:0]]
    while len(boxes):
        t = boxes[..., 1:2] + boxes[..., 2:] * np.linspace(0, 1, 5)
        x, r = _points(panels, boxes[..., 0].astype(int), t)[:2]
        place = x + 1j * r
        lengths = np.abs(np.diff(place)).sum(axis=-1) * (boxes[..., 2] > _SMALLEST_BOX)
        distance = np.abs(place[:, 0, :, None] - place[:, 1, None, :]).min(axis=(1, 2))
        is_near = distance < 0.45 * lengths.max(axis=1)
        done.append(boxes[~is_near])
        first = boxes[is_near]
        longer = np.arange(len(first)), lengths[is_near].argmax(axis=1)
        first[*longer, 2] /= 2
        second = first.copy()
        second[*longer, 1] += second[*longer, 2]
        boxes = np.concatenate([first, second])
    return np.concatenate(done)


def _points(panels: list[Panel], index: np.ndarray, t: Array) -> Array:
    """The fields of `Points`, shape (4, *t.shape), at the rows of t on the panels `index`."""
    points = np.empty((4, *t.shape))
    for k in np.unique(index):
        points[:, index == k] = panels[k].at(t[index == k])
    return points


def _fix_pressure(axisymmetric: Array, panels: list[Panel], order: int) -> None:
    """A uniform pressure on a closed surface moves no fluid and exerts no force, so K is singular.
    Penalising it picks one of the equivalent solutions, and leaves the friction as it is."""
    radii = np.array([panel.samples.r[[0, 1, -2]] for panel in panels])
    waist = radii[1:, 0]
    is_pinched = (waist < _PINCHED) & (waist < radii[1:, 1]) & (waist < radii[:-1, 2])
    lobe = np.append(0, np.cumsum(is_pinched))
    diagonal = np.diag(axisymmetric).reshape(len(panels), 3, order).copy()
    for k in range(lobe[-1] + 1):
        mean_pressure = np.zeros_like(diagonal)
        mean_pressure[lobe == k, 0, 0] = diagonal[lobe == k, 0, 0]
        axisymmetric += np.outer(mean_pressure, mean_pressure) / mean_pressure.sum()
