"""The field and intensity correlations of a stored run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bd.analysis.averages import Averages, Estimate
from bd.analysis.correlation import Correlation, correlate
from bd.analysis.lags import choose_lags
from bd.analysis.pairs import Pairs
from bd.errors import InputError
from bd.ewdls.curves.results import LABELS, correlation_estimates, gather
from bd.ewdls.curves.run_warnings import interval_warnings, run_warnings
from bd.ewdls.curves.validity import ceiling_warnings
from bd.ewdls.optics.detection import Detection
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics, as_settings
from bd.fields.units import QuantityLike
from bd.tracks.inputs import as_tracks, opened
from bd.trajectory import Trajectory
from particles.types import Array

_LEAST_LIT_PARTICLES = 10
_DARK = 1e-140  # the errors need the square of the intensity


def field_correlation(
    trajectory: Any,
    optics: Optics | Iterable[Optics],
    *,
    coherence: float = 1.0,
    particle_share: float = 1.0,
    burn_in: QuantityLike = 0.0,
    max_lag: QuantityLike | None = None,
    lags_per_decade: int | None = None,
    client: Any = None,
    threads: int | None = None,
) -> xr.Dataset:
    """g1 = ⟨b*(0) b(t)⟩ / ⟨|b|²⟩ and g2 over `lag` (s), from a trajectory or a store's path.

    Returns `g1` (the real part), `g1_imaginary`, `g2` and `g2_minus_1`, each with its standard
    error `<name>_error`. A list of optics is done in one pass, and adds the dimension `setting`.
    ⟨|b|²⟩ is the mean over both ends of the same pairs of frames, which keeps |g1| ≤ 1.

    coherence, particle_share: β and X in g2 − 1 = β [X² |g1|² + 2X(1 − X) Re g1].
    The other arguments are those of `bd.analysis.msd`.

    Each particle scatters as its own size does. A flow v turns the phase of g1 by q·v t.

    >>> spec = {"particle": {"shape": "sphere", "diameter": "100 nm"},
    ...         "fluid": {"viscosity": "1 mPa s", "temperature": 293.15},
    ...         "wall": {"hydrodynamics": "none", "ceiling": "2 um"},
    ...         "run": {"particles": 500, "time_step": "10 us", "steps": 20, "seed": 1}}
    >>> optics = bd.ewdls.Optics("10 / um", 0, "10 / um")
    >>> float(bd.ewdls.field_correlation(bd.simulate(spec), optics).g1[0])
    1.0
    """
    settings, detection = as_settings(optics), Detection(coherence, particle_share)
    trajectory = opened(trajectory)
    if not isinstance(trajectory, Trajectory):
        raise InputError(
            "field_correlation needs a trajectory or a store's path; from a run file, use predict"
        )
    tracks = as_tracks(trajectory, "position", burn_in=burn_in)
    classes = trajectory.classes
    scatterers = [[Scatterer(size.system.shape, o) for size in classes] for o in settings]
    indices = range(len(settings))
    correlation = Correlation(
        [partial(_sums, scatterers)],
        partial(_results, len(settings), detection),
        {
            f"{name} {i}": label
            for name, label in (LABELS | {"lit": ("1", "")}).items()
            for i in indices
        },
        [_sum_names(i) for i in indices],
    )
    lags = choose_lags(tracks, max_lag, lags_per_decade)
    sized = tracks
    if len(classes) > 1:
        position = _WithClass(tracks.arrays["position"], [size.particles.stop for size in classes])
        sized = replace(tracks, arrays={**tracks.arrays, "position": position})
    flat = correlate(correlation, sized, lags, client=client, threads=threads)

    curves, caveats = [], []
    of_run = run_warnings(trajectory, tracks, settings)
    for index, setting in enumerate(settings):
        names = {f"{name} {index}{end}": name + end for name in LABELS for end in ("", "_error")}
        curve = flat[list(names)].rename(names)
        for name in LABELS:
            curve[f"{name}_error"].attrs["long_name"] = f"standard error of {name}"
        curves.append(curve)
        caveats.append(
            of_run[index]
            + ceiling_warnings(trajectory.system, setting, curve.lag.values)
            + interval_warnings(tracks.interval, _first_g1(curve, tracks.interval))
            + _sample_warnings(float(flat[f"lit {index}"][0]), trajectory.particles)
        )
    return gather(curves, settings, isinstance(optics, Optics), detection, caveats, flat.attrs)


def _sum_names(index: int) -> tuple[str, str, str]:
    return f"real {index}", f"imaginary {index}", f"intensity {index}"


class _WithClass:
    """Positions with each particle's size class as a fourth component, which then reaches
    `_sums` however the tracks are cut up and sent about."""

    def __init__(self, position: Any, stops: Sequence[int]) -> None:
        self._position, self._stops = position, stops
        self.shape = (*position.shape[:2], 4)

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        position = np.asarray(self._position[key])
        index = np.searchsorted(self._stops, range(self.shape[1])[key[1]], side="right")
        labels = np.broadcast_to(index[:, None], (*position.shape[:2], 1))
        return np.concatenate([position, labels], axis=2, dtype=position.dtype)


def _field(by_class: Sequence[Scatterer], position: Array, axis: Array) -> np.ndarray:
    """b (track, frame), in a unit that all sizes share."""
    unit = by_class[0].unit * (by_class[0].shape.size if by_class[0].optics.particle_index else 1)
    if len(by_class) == 1:
        return by_class[0].field(position, axis) / unit
    field, labels = np.empty(position.shape[:2], dtype=complex), position[:, 0, 3].astype(int)
    for label in np.unique(labels):
        own = labels == label
        field[own] = by_class[label].field(position[own, :, :3], axis[own]) / unit
    return field


def _sums(scatterers: Sequence[Sequence[Scatterer]], pairs: Pairs) -> dict[str, Array]:
    position, axis = (np.moveaxis(array, 0, -1) for array in pairs.window[:2])
    sums: dict[str, Array] = {}
    for index, by_class in enumerate(scatterers):
        field = _field(by_class, position, axis)
        x, y = pairs.series(field.real), pairs.series(field.imag)
        half = pairs.series((field.real**2 + field.imag**2) / 2)
        real, imaginary, intensity = map(
            pairs.sum, (x @ x + y @ y, x @ y - y @ x, half @ pairs.one + pairs.one @ half)
        )
        real[:, 0], imaginary[:, 0] = intensity[:, 0], 0.0
        sums.update(zip(_sum_names(index), (real, imaginary, intensity), strict=True))
    return sums


def _results(count: int, detection: Detection, averages: Averages) -> dict[str, Estimate]:
    results = {}
    for index in range(count):
        names = _sum_names(index)
        intensity = averages.plain(names[2])
        if not intensity.value[0] > _DARK:
            raise InputError(
                "no particle comes near the lit layer, so nothing is scattered: check the unit "
                "of kappa, or use predict"
            )
        for name, estimate in correlation_estimates(averages, *names, detection).items():
            results[f"{name} {index}"] = estimate
        # Kish's effective number of particles, (Σ I)² / Σ I².
        scatter = (averages.particles - 1) * np.nan_to_num(intensity.error / intensity.value) ** 2
        results[f"lit {index}"] = Estimate(averages.particles / (1 + scatter), 0 * scatter)
    return results


def _first_g1(curve: xr.Dataset, interval: float) -> complex:
    first = curve.sel(lag=interval, method="nearest")
    return complex(float(first.g1), float(first.g1_imaginary))


def _sample_warnings(lit: float, particles: int) -> list[str]:
    if lit >= min(_LEAST_LIT_PARTICLES, particles / 2):
        return []
    return [
        f"only about {lit:.0f} of the {particles} particles give the light, so g1 is biased and "
        "its errors are unreliable: run more particles, or use `predict`"
    ]
