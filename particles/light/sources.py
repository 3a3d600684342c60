"""The points along the outline at which each node's integral is sampled.

A far panel is sampled at its own nodes. A near one is sampled ever more closely towards its
nearest point, and the field there is interpolated from its nodes.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from particles.light.mesh import Mesh, MeshPoints
from particles.quadrature import gauss, polynomials
from particles.types import Array, Integers

_NODES = 10  # in each interval
_RATIO = 4.0  # of neighbouring intervals


class Sources(NamedTuple):
    """`gather` takes values at the points to weights of the nodes, one row per (target, node)."""

    target: Integers
    points: MeshPoints
    gather: Any


def sources_for(mesh: Mesh, targets: Integers, shortest_wave: float) -> Sources:
    from scipy.sparse import csr_array

    panel_of, parameter, weight = mesh.rule
    orders = np.tile(mesh.order, 2)
    lengths = np.bincount(panel_of, weight * mesh.nodes.speed)
    first_node = np.r_[0, np.cumsum(orders)]
    x, r = mesh.nodes.x, mesh.nodes.r
    apart = np.hypot(x[targets, None] - x, r[targets, None] - r)
    is_near = np.minimum.reduceat(apart, first_node[:-1], axis=1) < lengths * (0.4 + 6 / orders)
    far_row, far_node = np.nonzero(~is_near[:, panel_of])

    row, panel = np.nonzero(is_near)
    node = targets[row]
    is_own = panel == panel_of[node]
    centre, width = _nearest(mesh, panel, x[node], r[node])
    own_width = np.minimum(0.5 * np.minimum(r[node], shortest_wave) / mesh.nodes.speed[node], 0.1)
    pair, t, dt = _graded(
        np.where(is_own, parameter[node], centre), np.where(is_own, own_width, width), is_own
    )
    rows, columns = [far_row * len(x) + far_node], [np.arange(len(far_row))]
    values = [weight[far_node]]
    for order in np.unique(mesh.order).tolist():
        chosen = np.flatnonzero(orders[panel[pair]] == order)
        first = (row * len(x) + first_node[panel])[pair[chosen]]
        rows.append((first[:, None] + np.arange(order)).ravel())
        columns.append(np.repeat(len(far_row) + chosen, order))
        values.append((dt[chosen, None] * polynomials(t[chosen], order) @ _series(order)).ravel())
    points = mesh.at(np.r_[panel_of[far_node], panel[pair]], np.r_[parameter[far_node], t])
    column = np.concatenate(columns)
    areas = np.concatenate(values) * (points.r * points.speed)[column]
    shape = len(targets) * len(x), len(points.x)
    gather = csr_array((areas, (np.concatenate(rows), column)), shape=shape)
    return Sources(targets[np.r_[far_row, row[pair]]], points, gather)


@cache
def _series(order: int) -> np.ndarray:
    """From values at the Gauss nodes to Legendre coefficients."""
    return np.linalg.inv(polynomials(gauss(order)[0], order))


def _nearest(mesh: Mesh, panel: Integers, x: Array, r: Array) -> tuple[Array, Array]:
    """The parameter of each panel's point nearest to (x, r), and the distance in that parameter."""
    trials = np.linspace(0, 1, 9)
    tried = mesh.at(panel[:, None], trials)
    t = trials[np.hypot(tried.x - x[:, None], tried.r - r[:, None]).argmin(axis=1)]
    forwards = np.where(panel < len(mesh.order), 1, -1)
    low, high = np.maximum(t - 1 / 8, 0), np.minimum(t + 1 / 8, 1)
    for _ in range(4):
        point = mesh.at(panel, t)
        along = (x - point.x) * point.tangent_x + (r - point.r) * point.tangent_r
        t = np.clip(t + forwards * along / point.speed, low, high)
    point = mesh.at(panel, t)
    return t, np.hypot(x - point.x, r - point.r) / point.speed


def _graded(centre: Array, width: Array, is_singular: np.ndarray) -> tuple[Integers, Array, Array]:
    """For each centre in [0, 1], nodes and weights on intervals that grow from `width` outwards.

    Returns which centre each node belongs to, too.
    """
    extent = np.r_[centre, 1 - centre]
    innermost = np.minimum(np.tile(np.maximum(width, 1e-12), 2), extent)
    ratio = extent / np.maximum(innermost, 1e-300)
    counts = np.where(extent > 0, 1 + np.ceil(np.log(np.maximum(ratio, 1)) / np.log(_RATIO)), 0)
    side = np.repeat(np.arange(len(extent)), counts.astype(int))
    rank = np.arange(len(side)) - (np.cumsum(counts) - counts)[side]
    growth = ratio[side] ** (1 / np.maximum(counts[side] - 1, 1))
    outer = innermost[side] * growth**rank
    inner = np.where(rank > 0, outer / growth, 0.0)
    pair = side % len(centre)
    # A cubic change of variable tames the logarithm at the target itself.
    power = np.where(is_singular[pair] & (rank == 0), 3, 1)[:, None]
    nodes, weights = gauss(_NODES)
    offset = inner[:, None] + (outer - inner)[:, None] * nodes**power
    t = centre[pair, None] + np.where(side < len(centre), -1, 1)[:, None] * offset
    dt = (outer - inner)[:, None] * power * nodes ** (power - 1) * weights
    return np.repeat(pair, _NODES), t.ravel(), dt.ravel()
