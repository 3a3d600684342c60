"""The Oseen tensor between two coaxial rings, mode by mode in azimuth."""

import math
from functools import cache

import numpy as np

from particles.quadrature import composite_gauss
from particles.stokes.panels import Points
from particles.types import Array

_CLOSEST_LEVEL = -28


def ring_kernel(target: Points, source: Points, modes: int) -> Array:
    """∬ f_i · G · f_j r r′ dφ dφ′ for pairs of rings, shape (pairs, modes, 3, 3).

    The forces f of mode m are (−dr, dx) cos mφ, (dx, dr) cos mφ and e_φ sin mφ; for m = 0 the
    last is e_φ.
    """
    axial, radial = target.x - source.x, target.r - source.r
    distance2, product = axial**2 + radial**2 + 1e-30, target.r * source.r

    # With v = 1 − cos ψ, R² = distance² + 2 r r′ v: the integrands peak within `width` of ψ = 0.
    width = np.sqrt(distance2 / (product + 1e-300))
    levels = np.clip(np.floor(np.log(width) / math.log(3)), _CLOSEST_LEVEL, 4).astype(int)
    moments = np.empty((len(width), 8 * modes))
    for level in np.unique(levels):
        chosen = levels == level
        v, of_first, of_third = _azimuth_rule(int(level), modes)
        inverse2 = 1 / (distance2[chosen, None] + 2 * product[chosen, None] * v)
        inverse = np.sqrt(inverse2)
        moments[chosen] = np.hstack([inverse @ of_first, (inverse * inverse2) @ of_third])
    by_kind = (moments * product[:, None]).reshape(-1, 8, modes).transpose(1, 2, 0)
    one, v_one, sin_one, three, v_three, vv_three, sin_three, sin_v_three = by_kind

    # For a direction (a, b) in the meridian, R·direction = reach + bend · v.
    def directions(ring: Points, arm: Array) -> list[tuple[Array, Array, Array, Array]]:
        pairs = ((-ring.dr, ring.dx), (ring.dx, ring.dr))
        return [(a, b, a * axial + b * radial, b * arm) for a, b in pairs]

    kernel = np.empty((3, 3, modes, len(width)))
    sources = directions(source, -target.r)
    for i, (a, b, reach, bend) in enumerate(directions(target, source.r)):
        for j, (a2, b2, reach2, bend2) in enumerate(sources):
            kernel[i, j] = (a * a2 + b * b2) * one - (b * b2) * v_one + (reach * reach2) * three
            kernel[i, j] += (reach * bend2 + bend * reach2) * v_three + (bend * bend2) * vv_three
        kernel[i, 2] = -b * sin_one - target.r * (reach * sin_three + bend * sin_v_three)
    for j, (_, b, reach, bend) in enumerate(sources):
        kernel[2, j] = -b * sin_one + source.r * (reach * sin_three + bend * sin_v_three)
    kernel[2, 2] = one - v_one + product * (2 * v_three - vv_three)
    return kernel.transpose(3, 2, 0, 1)


@cache
def _azimuth_rule(level: int, modes: int) -> tuple[Array, Array, Array]:
    """For peaks no narrower than 3^level: v at the nodes, and the weights of 1/R and 1/R³."""
    width = 3.0**level
    if level >= -1:
        count = math.ceil((modes + 2) / 2 + 6 / math.asinh(width / 2))
        angle, weight = (np.arange(count) + 0.5) * np.pi / count, np.full(count, np.pi / count)
    else:
        even = np.linspace(0, np.pi, 5 + modes // 2)
        graded = width * 3.0 ** np.arange(math.ceil(math.log(even[1] / width, 3)))
        angle, weight = composite_gauss(np.sort(np.append(even, graded)), 9)
    phase = angle[:, None] * np.arange(modes)
    # Both halves of the ring, the target's own azimuth (π, or 2π for m = 0), and 1/8π.
    weights = weight[:, None] * np.where(np.arange(modes) == 0, 0.5, 0.25)
    cos, sin = weights * np.cos(phase), weights * np.sin(phase) * np.sin(angle)[:, None]
    v = 2 * np.sin(angle[:, None] / 2) ** 2
    of_first = np.hstack([cos, v * cos, sin])
    return v[:, 0], of_first, np.hstack([cos, v * cos, v * v * cos, sin, v * sin])
