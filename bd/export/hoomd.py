"""A trajectory as a GSD file in HOOMD's schema, which OVITO shows with the real shapes."""

import os
from typing import Any

import numpy as np

from bd.errors import InputError, warn_of
from bd.export.selection import Selection
from bd.export.shapes import type_shape
from bd.io.files import replacing, write_warnings
from particles.types import Array


def write_gsd(
    trajectory: Any,
    path: str | os.PathLike[str],
    *,
    frames: Any = None,
    particles: Any = None,
    length_unit: str = "um",
) -> None:
    """Write the chosen frames and particles (as in `to_table`), with lengths in `length_unit`.

    Coordinates are neither shifted nor wrapped. A GSD box is centred on the origin, so the wall
    z = 0 is its middle plane. Each orientation is a quaternion that turns the body's z into u.
    Each size class is a type of particle. The run's warnings go into PATH.warnings.txt.

    >>> import os, tempfile
    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10, "particles": 4}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bd.export.write_gsd(bd.simulate(spec), f"{folder}/a.gsd", particles="0:2")
    ...     os.listdir(folder)
    ['a.gsd']
    """
    try:
        import gsd.hoomd
    except ImportError:
        raise InputError(
            "writing GSD needs gsd: install the package with its `gsd` extra"
        ) from None

    selection = Selection(trajectory, frames, particles, length_unit)
    spec, count = selection.trajectory.spec, len(selection.particles)
    reach = np.max([np.abs(piece.position).max(axis=(0, 1)) for piece in selection.pieces()], 0)
    frame = gsd.hoomd.Frame()
    shapes, numbers = selection.shapes()
    largest = max(shape.size for shape in shapes)
    frame.configuration.box = [*(2.002 * reach + largest / selection.metres), 0, 0, 0]
    frame.particles.N = count
    endings = [f"_{number}" for number in range(len(shapes))] if len(shapes) > 1 else [""]
    frame.particles.types = [spec.particle.name + ending for ending in endings]
    frame.particles.typeid = numbers
    frame.particles.type_shapes = [type_shape(shape, selection.metres) for shape in shapes]
    sizes = {name: selection.size(name) for name in ("length", "diameter")}
    if all(shape["type"] == "Sphere" for shape in frame.particles.type_shapes):
        frame.particles.diameter = sizes["diameter"]  # OVITO would scale any other shape by it
    if spec.polydispersity is not None:
        frame.log.update({f"particles/body_{name}": sizes[name] for name in sizes})
    frame.log["length_unit_in_m"] = np.array([selection.metres])
    frame.log["particles/index"] = selection.particles
    with replacing(path, ".gsd") as draft, gsd.hoomd.open(draft, "w") as file:
        for piece in selection.pieces():
            turns = _quaternions(piece.orientation)
            for row, number in enumerate(piece.frames):
                frame.configuration.step = int(number) * (spec.run.save_every or 1)
                frame.particles.position = piece.position[row]
                frame.particles.orientation = turns[row]
                frame.log["time"] = piece.time[row : row + 1]
                file.append(frame)
    write_warnings(path, warn_of(selection.warnings))


def _quaternions(axis: Array) -> Array:
    """(w, x, y, z) of the shortest turn from the z axis to each of the axes (..., 3)."""
    x, y, z = np.moveaxis(axis, -1, 0)
    half, azimuth = np.arctan2(np.hypot(x, y), z) / 2, np.arctan2(y, x)
    parts = np.cos(half), -np.sin(half) * np.sin(azimuth), np.sin(half) * np.cos(azimuth), 0 * z
    return np.stack(parts, axis=-1)
