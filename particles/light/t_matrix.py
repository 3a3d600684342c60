"""A body's T-matrix: solved once, refined until it is converged, and cached."""

import hashlib
import io
import itertools
import math
from dataclasses import astuple
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from particles.cache import cache_folder, read_cached, write_cached
from particles.errors import InputError
from particles.light.harmonics import degrees_needed
from particles.light.mesh import Mesh, build_mesh
from particles.light.muller import solve
from particles.meridian import Arc, Line, Meridian
from particles.progress import TIME_LEFT, new_bar
from particles.shapes import Shape
from particles.stokes.caching import one_blas_thread

_METHOD = "muller-2"  # must change whenever the method does, or old results would be served
_USUAL_REACH = 1.4  # covers any incidence from glass of index 1.86 into water
_TARGET, _USELESS = 2e-3, 5e-2  # of the change between two meshes
_FINEST_LEVEL = 4
_MOST_DEGREES, _MOST_NODES = 230, 900
_MOST_ENTRIES = 1e7  # of T
_MOST_WORK = 4e9  # nodes³ × modes: two or three minutes
_SMALLEST = 1e-4  # k · thickness
_CACHE_BYTES = 3e8
_solves = itertools.count()


class TMatrix(NamedTuple):
    """The far field is c† T a, for the `plane_wave` coefficients a, incident, and c, outgoing.

    modes: (m from 0, 2, n, 2, n), in units of 1/k.
    error: the relative change of the amplitude, in the mean square over all orientations and
        directions, from the next coarser mesh. The true error is usually several times smaller.
    """

    modes: np.ndarray
    error: float


def t_matrix(shape: Shape, wave_number: float, index: complex, reach: float = 1.0) -> TMatrix:
    """Of a body of relative `index`, in a liquid of `wave_number` (1/m).

    It serves every wave whose wave vector has a real part of up to `reach` × `wave_number`.
    """
    if wave_number * shape.thickness < _SMALLEST:
        raise InputError(
            f"a particle {shape.thickness:.2g} m thick has no refractive index: check its unit"
        )
    reach = max(_USUAL_REACH, math.ceil(5 * reach) / 5)
    return _remembered(_scaled(shape.meridian(), wave_number), complex(index), reach)


def _scaled(meridian: Meridian, factor: float) -> Meridian:
    return tuple(
        Arc(factor * piece.centre, factor * piece.axial, factor * piece.radial, *astuple(piece)[3:])
        if isinstance(piece, Arc)
        else Line(*((factor * x, factor * r) for x, r in (piece.start, piece.end)))
        for piece in meridian
    )


@lru_cache(maxsize=48)
def _remembered(meridian: Meridian, index: complex, reach: float) -> TMatrix:
    key = repr(([astuple(piece) for piece in meridian], index, reach))
    name = f"light/{_METHOD}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
    if (content := read_cached(name)) is None:
        buffer = io.BytesIO()
        np.savez(buffer, **_converged(meridian, index, reach)._asdict())
        if len(content := buffer.getvalue()) > _CACHE_BYTES / 300 or next(_solves) % 30 == 0:
            _make_room()
        write_cached(name, content)
    with np.load(io.BytesIO(content)) as stored:
        found = TMatrix(stored["modes"], float(stored["error"]))
    if not found.error < _USELESS:
        raise InputError(
            f"exact scattering does not converge for this particle: it still changes by "
            f"{found.error:.0%} on the finest mesh. Sharp edges and touching beads of a metal "
            "with little loss have no definite resonance: give a rounded shape, such as a "
            "spherocylinder"
        )
    return found


def _make_room() -> None:
    """A fit of the size solves afresh at each step, so the oldest results must make way."""
    try:
        files = [(path.stat(), path) for path in (cache_folder() / "light").glob("muller-*")]
        total = 0
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            if (total := total + status.st_size) > _CACHE_BYTES:
                path.unlink()
    except OSError:
        return  # a rival process is at it, or the cache cannot be written


def _converged(meridian: Meridian, index: complex, reach: float) -> TMatrix:
    import scipy.linalg  # noqa: F401  (before its threads are limited)

    degrees, orders = _truncation(meridian, reach)
    meshes = [_affordable_mesh(meridian, index, reach, level, orders) for level in (1, 0)]
    if meshes[0] is None or (orders + 1) * (2 * degrees) ** 2 > _MOST_ENTRIES:
        raise _too_large("it is too large or has too many edges; a profile may have fewer points")
    with (
        one_blas_thread(),
        new_bar(
            total=sum(mesh.count**2 for mesh in meshes if mesh),
            desc="Exact scattering (once per particle and wavelength)",
            bar_format=TIME_LEFT,
            delay=1.0,
            smoothing=0.0,
        ) as bar,
    ):

        def solved(mesh: Mesh) -> np.ndarray:
            def advance(share: float) -> None:
                bar.update(min(share * mesh.count**2, bar.total - bar.n))

            return solve(mesh, index, degrees, orders, advance)

        fine, coarse = (solved(mesh) for mesh in meshes if mesh)
        for level in range(2, _FINEST_LEVEL + 1):
            if _change(coarse, fine) < _TARGET:
                break
            if (mesh := _affordable_mesh(meridian, index, reach, level, orders)) is None:
                break
            bar.total += mesh.count**2
            coarse, fine = fine, solved(mesh)
        bar.set_postfix_str(f"estimated error {_change(coarse, fine):.2%}", refresh=False)
    return TMatrix(fine, _change(coarse, fine))


def _truncation(meridian: Meridian, reach: float) -> tuple[int, int]:
    """The highest degree n and the highest order m that the body can feel."""
    from scipy.special import jv

    x, r = np.concatenate([piece.point(np.linspace(0, 1, 17)) for piece in meridian], axis=1)
    radius = float(np.hypot(x, r).max())
    degrees = checked_degrees(radius, reach)
    m = np.arange(1, degrees + 1)
    across = reach * r.max()
    felt = (m < across + 1) | (np.abs(jv(m - 1, across)) > 1e-3)
    return degrees, int(m[felt].max())


def checked_degrees(radius: float, reach: float) -> int:
    """`degrees_needed`, or a refusal."""
    if radius * reach > _MOST_DEGREES or (needed := degrees_needed(radius, reach)) > _MOST_DEGREES:
        raise _too_large(f"it spans {radius / math.pi:.3g} wavelengths; check its unit")
    return needed


def _affordable_mesh(
    meridian: Meridian, index: complex, reach: float, level: int, orders: int
) -> Mesh | None:
    if len(meridian) > _MOST_NODES:
        return None
    mesh = build_mesh(meridian, index, reach, level)
    return mesh if mesh.count <= min(_MOST_NODES, (_MOST_WORK / (orders + 1)) ** (1 / 3)) else None


def _too_large(reason: str) -> InputError:
    return InputError(
        f"this particle is beyond exact scattering: {reason}. Without particle_index, "
        "reflection=True gives the Rayleigh-Gans-Debye approximation"
    )


def _change(coarse: np.ndarray, fine: np.ndarray) -> float:
    weight = np.where(np.arange(len(fine)), 2.0, 1.0)  # m and −m
    change, size = (
        weight @ np.sum(np.abs(t) ** 2, axis=(1, 2, 3, 4)) for t in (fine - coarse, fine)
    )
    return math.sqrt(change / size)
