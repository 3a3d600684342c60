"""Cells over a landscape, refined until the weight varies little within any that matters."""

from typing import NamedTuple

import numpy as np

from bd.errors import NoEquilibriumError
from bd.physics.equilibrium.landscape import HIGHEST_ENERGY, Landscape
from particles.types import Array, Value

_LARGEST_RISE = 2.0  # in ln(weight) across a cell...
_LEAST_SHARE = 1e-8  # ...that may hold this share of the weight
_LARGEST_BEND = 2e-3  # second difference of ln(weight), times the cell's share
_MOST_SAMPLES = 4e6


class Cells(NamedTuple):
    """Cell edges along (level, θ, azimuth). No weight in a cell is above its `log_bound`."""

    edges: tuple[Array, ...]
    log_bound: Array
    share: Array  # of the total weight, roughly


def cell_volumes(edges: tuple[Array, ...]) -> Array:
    level, tilt, azimuth = edges
    cosine = 2 * np.sin((tilt[1:] + tilt[:-1]) / 2) * np.sin(np.diff(tilt) / 2)
    return np.einsum("i,j,k->ijk", np.diff(level), cosine, np.diff(azimuth))


def build_grid(landscape: Landscape) -> Cells:
    edges = _first_edges(landscape)
    for _ in range(60):
        points = [_with_midpoints(e, np.ones(len(e) - 1, bool)) for e in edges]
        if landscape.is_axisymmetric:
            points[2] = np.zeros(1)
        if np.prod([len(p) for p in points]) > _MOST_SAMPLES:
            break
        samples = landscape.smooth_log_weight(*np.ix_(*points))
        rises, bends = zip(*(_variation(samples, axis) for axis in range(3)), strict=True)
        log_openness = _log_openness(landscape, points[1])
        highest = _over_cells(samples, range(3)) + log_openness
        # A parabola rises above three samples by at most an eighth of their second difference.
        log_bound = highest + sum(bends) / 4 + 0.05

        log_volume = np.log(cell_volumes(edges))
        mass = highest + log_volume
        log_total = np.logaddexp.reduce(mass, axis=None)
        share = np.exp(mass - log_total)
        if not landscape.region.is_bounded and share[edges[0][1:] > landscape.top / 4].sum() > 1e-6:
            raise NoEquilibriumError(f"there is no equilibrium: {_why_not_held(landscape)}")
        matters = log_bound + log_volume - log_total > np.log(_LEAST_SHARE)
        splits = [
            np.any(
                matters & ((rise > _LARGEST_RISE) | (bend * share > _LARGEST_BEND)),
                axis=tuple({0, 1, 2} - {axis}),
            )
            for axis, (rise, bend) in enumerate(zip(rises, bends, strict=True))
        ]
        if not any(split.any() for split in splits):
            centre = _centres(samples) + log_volume + log_openness
            return Cells(edges, log_bound, np.exp(centre - np.logaddexp.reduce(centre, axis=None)))
        edges = tuple(map(_with_midpoints, edges, splits))
    raise NoEquilibriumError("the equilibrium is too sharply peaked to be resolved")


def _log_openness(landscape: Landscape, tilts: Array) -> Array:
    """Of the most open of each cell's three tilts; (1, cells, 1)."""
    openness = landscape.region.openness(tilts)[None, :, None]
    most = _over_cells(openness, {1})
    return np.where(_thirds(openness, 1)[1] > 0, np.log(most + 1e-300), -HIGHEST_ENERGY)


def _why_not_held(landscape: Landscape) -> str:
    heights = landscape.top * np.array([0.5, 1.0])
    rise = float(np.diff(landscape.energy_at(heights, np.array(1.0), np.zeros(1)))[0])
    if rise > 1e-9:
        return (
            "the pull towards the wall is too weak to hold the particle, which would spread over "
            f"a height of {landscape.top / 2 / rise:.2g} m. Give the cell's height as wall.ceiling"
        )
    return (
        "nothing keeps the particle near the wall. It needs forces.gravity towards the wall, a "
        "forces.trap along z, a wall.ceiling or a wall.separation"
    )


def _first_edges(landscape: Landscape) -> tuple[Array, ...]:
    """Graded towards contact, lying flat and standing up, where the mobility changes fastest."""
    region, top = landscape.region, landscape.top
    steps = np.concatenate([4.0 ** np.arange(-8, -1), 2.0 ** np.arange(-3, 64)])
    levels = landscape.shape.thickness * steps
    if region.is_slit:
        levels = levels[levels < 0.4 * top]
        levels = np.concatenate([levels, [top / 2], top - levels])
    else:
        levels = levels[(levels < 0.9 * top) & (np.abs(levels / region.blend - 1) > 0.1)]
    close = np.pi / 16 * np.array([1 / 16, 1 / 4])
    quarter = np.concatenate([np.linspace(0, np.pi / 2, 9), close, np.pi / 2 - close])
    tilts, ends = np.append(quarter, np.pi - quarter), np.ravel(region.tilt_ranges)
    apart = np.abs(tilts[:, None] - ends).min(axis=1) > 1e-6
    return (
        np.unique([0.0, *levels, region.blend, top]),
        np.unique([*tilts[region.fits(tilts) & apart], *ends]),
        np.linspace(0, 2 * np.pi, 2 if landscape.is_axisymmetric else 9),
    )


def _with_midpoints(edges: Array, split: Value) -> Array:
    return np.insert(edges, np.flatnonzero(split) + 1, ((edges[1:] + edges[:-1]) / 2)[split])


def _thirds(samples: Array, axis: int) -> tuple[Array, ...]:
    """The samples at each cell's near edge, middle and far edge along `axis`."""
    if samples.shape[axis] == 1:
        return samples, samples, samples
    parts = (slice(0, -1, 2), slice(1, None, 2), slice(2, None, 2))
    return tuple(samples[(slice(None),) * axis + (part,)] for part in parts)


def _over_cells(samples: Array, axes: range | set[int]) -> Array:
    for axis in axes:
        near, middle, far = _thirds(samples, axis)
        samples = np.maximum(np.maximum(near, middle), far)
    return samples


def _centres(samples: Array) -> Array:
    for axis in range(3):
        samples = _thirds(samples, axis)[1]
    return samples


def _variation(samples: Array, axis: int) -> tuple[Array, Array]:
    """The largest rise and the largest second difference along `axis` in each cell."""
    near, middle, far = _thirds(samples, axis)
    others = {0, 1, 2} - {axis}
    rise = np.abs(middle - near) + np.abs(far - middle)
    return _over_cells(rise, others), _over_cells(np.abs(near - 2 * middle + far), others)
