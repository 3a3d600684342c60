"""Moments of the displacement, expanded into products of the two ends of a pair of frames.

A prime marks the later frame. The transforms are most of the cost, so the moments share them.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from bd.analysis.pairs import Pairs, Series
from particles.types import Array

COMPONENTS = {"parallel": slice(0, 2), "normal": slice(-1, None)}


class _Motion:
    """Some coordinates r (component, track, frame), centred, and the transforms of their powers."""

    def __init__(self, pairs: Pairs, coordinates: Array) -> None:
        self.pairs, self.r = pairs, pairs.centred(coordinates)
        self.squared = dot(self.r, self.r)
        self.linear, self.square = pairs.series(*self.r), pairs.series(self.squared)
        self.size = float(self.squared.sum())

    @cached_property
    def traceless(self) -> Series:
        return self.pairs.series(*_traceless(self.r))

    @cached_property
    def second_moment(self) -> Array:
        """|r' − r|² = r² + r'² − 2 r·r'."""
        spectrum = self.square.both_ways(self.pairs.one) - 2 * (self.linear @ self.linear)
        return self.pairs.sum(spectrum)

    def step(self, lag: int) -> Array:
        return self.r[..., lag:] - self.r[..., :-lag]

    def squared_step(self, lag: int) -> Array:
        step = self.step(lag)
        return dot(step, step)


class _Motions:
    """The motion along the wall and that normal to it, as far as the tracks have them."""

    def __init__(self, pairs: Pairs) -> None:
        position = pairs.window.position
        self.of = {
            name: _Motion(pairs, position[COMPONENTS[name]]) for name in directions(len(position))
        }
        self._pairs = pairs

    @cached_property
    def cos_squared(self) -> Series:
        return self._pairs.series(self._pairs.window.orientation[2] ** 2)


def directions(dimensions: int) -> list[str]:
    """The motions that positions with so many components show."""
    return {1: ["normal"], 2: ["parallel"], 3: ["parallel", "normal"]}[dimensions]


def second_moment(name: str, pairs: Pairs) -> dict[str, Array]:
    motion = pairs.shared(_Motions).of[name]
    return {name: pairs.moment(motion.second_moment, motion.size, motion.squared_step)}


def fourth_moment(name: str, pairs: Pairs) -> dict[str, Array]:
    """|r' − r|⁴ = r⁴ + r'⁴ + 2 r² r'² + 4 (r·r')² − 4 (r² + r'²) r·r'."""
    motion = pairs.shared(_Motions).of[name]
    fourth = motion.squared**2
    spectrum = pairs.series(*(-4 * motion.squared * motion.r)).both_ways(motion.linear)
    if len(motion.r) == 1:
        spectrum += 6 * (motion.square @ motion.square)
    else:
        spectrum += 4 * (motion.square @ motion.square) + 2 * (motion.traceless @ motion.traceless)
    sums, size = pairs.sum(spectrum) + pairs.sum_at_ends(fourth), 4 * fourth.sum()
    sums = pairs.moment(sums, size, lambda lag: motion.squared_step(lag) ** 2)
    return {f"fourth_{name}": sums}


def body_frame(pairs: Pairs) -> dict[str, Array]:
    """(u·(r' − r))² = (u·r)² − 2 (u·r) u·r' + (u·r')²."""
    shared, series, u = pairs.shared(_Motions), pairs.series, pairs.window.orientation
    motions = list(shared.of.values())
    plane = motions[0]
    projection = dot(u[:2], plane.r)
    # Twice (u·r')², with u∥² = 1 − c².
    twice = series(*_traceless(u[:2])) @ plane.traceless + pairs.one @ plane.square
    twice -= shared.cos_squared @ plane.square
    spectrum = twice / 2
    if normal := shared.of.get("normal"):
        c, z = u[2], normal.r[0]
        projection += c * z
        spectrum += shared.cos_squared @ normal.square
        spectrum += series(*(2 * c * u[:2])) @ series(*(z * plane.r))
        spectrum += series(-2 * projection * c) @ normal.linear
    spectrum += series(*(-2 * projection * u[:2])) @ plane.linear

    def along(lag: int) -> Array:
        step = np.concatenate([motion.step(lag) for motion in motions])
        return dot(step, u[: len(step), :, :-lag]) ** 2

    def across(lag: int) -> Array:
        return sum(motion.squared_step(lag) for motion in motions) - along(lag)

    sums = pairs.sum(spectrum) + pairs.sum_at_ends(projection**2, both=False)
    size = sum(motion.size for motion in motions)
    rest = sum(motion.second_moment for motion in motions) - sums
    return {"along": pairs.moment(sums, size, along), "across": pairs.moment(rest, size, across)}


def coupling(pairs: Pairs) -> dict[str, Array]:
    """(r' − r)·(c u' − c' u) in the wall's plane, and (z' − z)(c'² − c²), with c = u·n."""
    shared, series, u = pairs.shared(_Motions), pairs.series, pairs.window.orientation
    r, height, c = shared.of["parallel"].r, shared.of["normal"], u[2]
    parallel = series(c).both_ways(series(dot(r, u[:2])))
    parallel -= series(*u[:2]).both_ways(series(*(r * c)))
    normal = pairs.sum_at_ends(height.r[0] * c * c)
    normal = normal - pairs.sum(height.linear.both_ways(shared.cos_squared))
    sums = {"coupling_parallel": pairs.sum(parallel), "coupling_normal": normal}
    for values in sums.values():
        values[:, 0] = 0.0
    return sums


def along_direction(name: str, direction: Array) -> Callable[[Pairs], dict[str, Array]]:
    """The measure of the first and second moments along a unit vector (2,) in the wall's plane."""
    return partial(_along_direction, name, direction)


def _along_direction(name: str, direction: Array, pairs: Pairs) -> dict[str, Array]:
    motion = _Motion(pairs, dot(direction, pairs.window.position[:2])[None])
    shift = pairs.sum(pairs.one @ motion.linear - motion.linear @ pairs.one)
    shift[:, 0] = 0.0
    square = pairs.moment(motion.second_moment, motion.size, motion.squared_step)
    return {name: square, f"mean_{name}": shift}


def dot(a: Array, b: Array) -> Array:
    """Over the first axis."""
    return np.einsum("i...,i...->...", a, b)


def _traceless(r: Array) -> tuple[Array, Array]:
    """w, for vectors r in a plane, such that 2 (r·r')² = r² r'² + w·w'."""
    return (r[0] - r[1]) * (r[0] + r[1]), 2 * r[0] * r[1]
