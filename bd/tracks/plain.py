"""Plain arrays (frame, particle, component), whose columns go by their places."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.tracks import axes, plausibility
from bd.tracks.selection import Tracks
from bd.tracks.time_grid import on_even_grid

_COLUMNS = {"position": (1, 2, 3), "orientation": (2, 3)}
_JUDGED_SAMPLES = 2**17


def from_arrays(given: Mapping[str, Any], time: Any) -> Tracks:
    """`given` holds "position", "orientation" or both; `time` is the interval, or each frame's."""
    arrays = {name: _checked(name, values) for name, values in given.items()}
    sizes = {array.shape[:2] for array in arrays.values()}
    if len(sizes) > 1:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the numbers of frames and particles differ between {shapes}")
    arrays, interval, notes = (arrays, 1.0, ()) if time is None else on_even_grid(arrays, time)
    frames, particles, _ = next(iter(arrays.values())).shape
    if time is not None and isinstance(position := arrays.get("position"), np.ndarray):
        steps = np.diff(_sample(position), axis=0).reshape(-1, position.shape[2])
        notes = (*notes, *plausibility.unit_warnings(steps, interval))
    headless = isinstance(u := arrays.get("orientation"), np.ndarray) and _has_flips(u)
    if headless:
        rows = arrays["orientation"].transpose(1, 0, 2).reshape(frames * particles, -1)
        signed = axes.without_flips(rows, np.repeat(np.arange(particles), frames))
        arrays["orientation"] = signed.reshape(particles, frames, -1).transpose(1, 0, 2)
    units = "frame" if time is None else "s"
    return Tracks(arrays, range(frames), range(particles), interval, units, (1, 1), headless, notes)


def _has_flips(orientation: Any) -> bool:
    u = axes.normalised(_sample(orientation))
    return axes.has_flips(np.einsum("fpi,fpi->fp", u[1:], u[:-1]).ravel(), u.shape[2])


def _sample(array: Any) -> Any:
    """The first frames of evenly chosen particles."""
    head = array[:_JUDGED_SAMPLES]
    return head[:, :: -(-head[..., 0].size // _JUDGED_SAMPLES)].astype(float)


def _checked(name: str, values: Any) -> Any:
    """`values` with the shape (frame, particle, component). An array on disk stays there."""
    if hasattr(values, "m_as"):  # a pint quantity
        values = values.m_as("m" if name == "position" else "")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    if getattr(values, "ndim", 0) != 3:
        try:
            values = np.asarray(values)
        except ValueError:
            raise InputError(f"{name} is ragged: pad shorter tracks with NaN") from None
    if np.dtype(values.dtype).kind not in "fiu":
        raise InputError(f"{name} must be a trajectory or an array of real numbers")
    shape = values.shape
    if len(shape) in (1, 2):
        values = values.reshape(shape[0], 1, shape[1] if len(shape) == 2 else 1)
    if values.ndim != 3 or values.shape[2] not in _COLUMNS[name] or 0 in shape:
        raise InputError(
            f"{name} must have the shape (frames, particles, d) or (frames, d), with d in "
            f"{_COLUMNS[name]}, not {shape}"
        )
    return values
