"""A few particles in their true shape, moving: a player that needs nothing but the page."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from bd.trajectory import Trajectory
from particles.shapes import Shape
from particles.types import Array

_SHOWN, _CANDIDATES, _FRAMES = 5, 40, 300
_LIVELY_STEP = 0.12  # radians, or particle sizes, from one picture to the next
_TALLEST_VIEW = 10  # particle sizes
_OUTLINE_POINTS = 41

_PLAYER = """<div class="player">
<canvas id="side" width="1600" height="400" aria-label="The particles from the side"></canvas>
<canvas id="above" width="1600" height="480" aria-label="The particles from above"></canvas>
<p><button id="play" type="button">Play</button>
<input id="frame" type="range" min="0" value="0" aria-label="Frame">
<output id="clock"></output></p>
</div>
<script id="scene" type="application/json">{scene}</script>
<script>{code}</script>"""


def animation(trajectory: Trajectory, kappa: float) -> str:
    """The player's HTML. The lit layer is drawn for this `kappa`, in 1/m."""
    code = files("bd.report").joinpath("animation.js").read_text("utf-8")
    return _PLAYER.format(scene=json.dumps(_scene(trajectory, kappa)), code=code)


def _scene(trajectory: Trajectory, kappa: float) -> dict[str, Any]:
    """All lengths are in units of the mean particle's size."""
    shape, wall = trajectory.spec.particle, trajectory.spec.wall
    shown = _nearest_the_wall(trajectory)
    frames = slice(0, _FRAMES * (stride := _stride(trajectory, shown[0])), stride)
    position, axis = (
        np.stack([np.asarray(array[frames, index], float) for index in shown], axis=1)
        for array in (trajectory.position, trajectory.orientation)
    )
    position = position / shape.size
    position[..., :2] -= position[0, :, :2]
    height = position[..., 2]
    bottom = 0.0 if height.min() < _TALLEST_VIEW / 2 else height.min() - 1
    upper = (wall.separation or wall.ceiling or np.inf) / shape.size
    top = (
        upper if upper < bottom + _TALLEST_VIEW else min(height.max() + 0.7, bottom + _TALLEST_VIEW)
    )
    scales = np.stack([trajectory.length / shape.length, trajectory.diameter / shape.diameter], 1)
    return {
        "outline": _rounded(_outline(shape) / shape.size),
        "scales": _rounded(scales[shown]),
        "states": _rounded(np.concatenate([position, axis], axis=-1)),
        "times": np.asarray(trajectory.time[frames]).tolist(),
        "heights": [float(bottom), float(top)],
        "lower": "wall" if wall.viscosity_ratio is None else "interface",
        "upper": None if top != upper else "wall" if wall.separation else "ceiling",
        "kappa": kappa * shape.size,
        "size": shape.size,
    }


def _nearest_the_wall(trajectory: Trajectory) -> list[int]:
    """Of particles from all over the run, which is sorted by size."""
    candidates = slice(None, None, -(-trajectory.particles // _CANDIDATES))
    indices = np.arange(trajectory.particles)[candidates]
    height = np.array([trajectory.position[0, int(index)][2] for index in indices])
    is_close = height < 2 * trajectory.spec.particle.size
    if is_close.sum() >= _SHOWN:
        return indices[is_close][np.linspace(0, is_close.sum() - 1, _SHOWN).astype(int)].tolist()
    return indices[np.argsort(height)[:_SHOWN]].tolist()


def _stride(trajectory: Trajectory, particle: int) -> int:
    """Frames to a picture: as many as keep the motion continuous."""
    position, axis = (
        np.asarray(array[:50, particle], float)
        for array in (trajectory.position, trajectory.orientation)
    )
    steps = np.diff(np.hstack([position / trajectory.spec.particle.size, axis]), axis=0)
    squared = np.sum(steps**2) / max(len(steps), 1)
    return int(max(min(_LIVELY_STEP**2 / (squared + 1e-30), trajectory.frames / _FRAMES), 1))


def _outline(shape: Shape) -> Array:
    """Points (x, r) from tip to tip, in m."""
    pieces = shape.meridian()
    along = np.linspace(0, 1, max(_OUTLINE_POINTS // len(pieces), 2 if len(pieces) > 40 else 9))
    points = np.hstack([piece.point(along) for piece in pieces]).T
    return points[:: len(points) // 400 + 1]


def _rounded(values: Array) -> Any:
    return np.round(values, 4).tolist()
