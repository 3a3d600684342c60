"""The far field in one direction, as a function of the body's axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from particles.errors import InputError
from particles.light.harmonics import plane_wave, wigner
from particles.light.mie import sphere_response
from particles.light.series import AxisSeries
from particles.light.t_matrix import checked_degrees, t_matrix
from particles.meridian import Arc
from particles.shapes import Shape
from particles.types import Array, Integers

_NEGLIGIBLE = 1e-6  # of a term, against the strongest of an ordinary wave
_MOST_DECAY = 26.0  # ln of the field's range over the body: beyond it rounding errors show
_LAST_DIGITS = 2e-6  # of the amplitude in a typical direction
_LARGEST_INDEX = 100.0
_ORDERS_AT_ONCE = 12


class Beam(NamedTuple):
    """A plane wave: its wave vector (1/m) and a vector across it. Both may be complex."""

    wave_vector: np.ndarray
    vector: np.ndarray


def far_fields(
    shape: Shape, index: complex, incident: Beam, outgoing: Sequence[Beam]
) -> tuple[list[AxisSeries], float]:
    """vector · F of each outgoing beam, in m, and the solver's estimate of its relative error.

    The body has the relative `index`, is centred at the origin, and scatters F exp(ikr)/r.
    """
    k = float(np.sqrt(incident.wave_vector @ incident.wave_vector).real)
    reach = max(float(np.linalg.norm(b.wave_vector.real)) for b in (incident, *outgoing)) / k
    fading = sum(np.linalg.norm(beam.wave_vector.imag) for beam in (incident, outgoing[0]))
    decay = fading * shape.size / 2
    if abs(index) > _LARGEST_INDEX:
        raise InputError(f"a relative refractive index of {abs(index):.3g} is beyond any material")
    first, *others = shape.meridian()
    degrees = checked_degrees(k * shape.greatest_contact_height(), max(reach, 1.0))
    # With the pole along an ordinary outgoing beam, that beam has only the orders ±1.
    frames = [_frame_along(beam.wave_vector.real) for beam in outgoing]
    if not others and isinstance(first, Arc) and first.axial == first.radial:
        response = sphere_response(k * first.radial, index, degrees)
        arriving, leaving = _expanded(incident, outgoing, frames, k, degrees)
        values = np.sum(leaving * response * arriving, axis=(1, 2, 3))
        if np.abs(values).max() < 1e-11 * np.abs(response).max():
            raise InputError(
                "by symmetry, a sphere scatters nothing into this polarisation at these angles"
            )
        return [AxisSeries(np.full((1, 1), value / k)) for value in values], 0.0
    if decay > _MOST_DECAY:
        raise InputError(
            f"this particle is beyond exact scattering: the evanescent field falls by a factor of "
            f"1e{2 * decay / np.log(10):.0f} along it. Choose angles nearer the critical one"
        )
    modes, error = t_matrix(shape, k, index, reach)
    degrees = min(degrees, modes.shape[-1])
    modes = modes[: degrees + 1, :, :degrees, :, :degrees]
    arriving, leaving = _expanded(incident, outgoing, frames, k, degrees)
    harmonics = _turned(*_trimmed(modes, arriving, leaving)) / k
    fields = [AxisSeries.through(h).in_frame(f) for h, f in zip(harmonics, frames, strict=True)]

    # In a direction that gets very little of the light, the solver's last digits show.
    both = np.concatenate([arriving[:1], _mirrored(arriving[:1], np.arange(-degrees, degrees + 1))])
    scattered = np.einsum("manbk,smbk->sman", modes, both[:, degrees : degrees + len(modes)])
    tilt = np.arccos(frames[0][2, 2] * np.array([1, 0.8]))  # the second in case the first is a pole
    ring = fields[0].on_grid(tilt, np.arange(16.0))[0]
    typical = 4 * np.linalg.norm(scattered) * np.linalg.norm(outgoing[0].vector) / k
    return fields, max(error, float(_LAST_DIGITS * typical / np.abs(ring).max()))


def _frame_along(vector: Array) -> Array:
    """A rotation whose last row is along `vector`."""
    pole = vector / np.linalg.norm(vector)
    first = np.cross(np.eye(3)[np.abs(pole).argmin()], pole)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(pole, first), pole])


def _expanded(
    incident: Beam, outgoing: Sequence[Beam], frames: Sequence[Array], k: float, degrees: int
) -> tuple[np.ndarray, np.ndarray]:
    """In each outgoing beam's frame, a and c* of `TMatrix`, each (beam, m, 2, n)."""
    arriving, leaving = [], []
    for (wave_vector, vector), frame in zip(outgoing, frames, strict=True):
        own = frame @ incident.wave_vector / k, frame @ incident.vector
        arriving.append(plane_wave(*own, degrees))
        leaving.append(plane_wave(frame @ wave_vector.conj() / k, frame @ vector.conj(), degrees))
    return np.array(arriving), np.conj(leaving)


def _turned(
    modes: np.ndarray, arriving: np.ndarray, leaving: np.ndarray, leaving_orders: Integers
) -> np.ndarray:
    """F's harmonics in the azimuth, at the tilts of an `AxisSeries`: (beam, tilt, harmonic).

    Turning the body turns each wave's coefficients by Wigner's d(θ) and by exp(iμφ).
    """
    orders, _, rows, _, columns = modes.shape
    tilt, beams = AxisSeries.tilts((rows + columns) // 2 + 1), len(leaving)
    # The modes −m are the modes m in the mirror image of the beams; m = 0 counts on both sides.
    arriving = np.concatenate([arriving, _mirrored(arriving, np.arange(-columns, columns + 1))])
    leaving = np.concatenate([leaving, _mirrored(leaving, leaving_orders)])
    flat = modes.reshape(orders, 2 * rows, -1) * np.where(np.arange(orders), 1, 0.5)[:, None, None]

    middle = columns + leaving_orders.max()
    harmonics = np.zeros((len(tilt), 2 * beams, 2 * middle + 1), dtype=complex)
    groups = -(-len(leaving_orders) // _ORDERS_AT_ONCE)
    for some in np.array_split(np.arange(len(leaving_orders)), groups):
        turn = np.zeros((orders, len(tilt), 1, len(some), 1, rows))
        for n in range(1, rows + 1):
            m, own = np.arange(min(n + 1, orders)), np.abs(leaving_orders[some]) <= n
            table = wigner(tilt, n, leaving_orders[some][own], m)
            turn[: len(m), :, 0, :, 0, n - 1][..., own] = table.swapaxes(0, 1)
        seen = (turn * leaving[:, some]).reshape(orders, -1, 2 * rows) @ flat
        seen = seen.reshape(orders, len(tilt), -1, columns).transpose(3, 1, 0, 2).copy()
        pairs = np.zeros((len(tilt), 2 * columns + 1, 2 * beams, len(some)), dtype=complex)
        for n in range(1, columns + 1):
            m, lit = np.arange(min(n + 1, orders)), slice(columns - n, columns + n + 1)
            table = wigner(tilt, n, np.arange(-n, n + 1), m).swapaxes(1, 2)
            both = (table @ seen[n - 1, :, : len(m)].view(float)).view(complex)
            both = both.reshape(*pairs[:, lit].shape, 2)
            for kind in range(2):
                pairs[:, lit] += both[..., kind] * arriving[:, lit, kind, n - 1].T[..., None]
        for place, order in enumerate(leaving_orders[some]):  # μ − μ′ is the harmonic
            first = middle - columns - order
            harmonics[..., first : first + 2 * columns + 1] += pairs[..., place].swapaxes(1, 2)
    return (harmonics[:, :beams] + harmonics[:, beams:, ::-1]).swapaxes(0, 1)


def _mirrored(coefficients: np.ndarray, orders: Integers) -> np.ndarray:
    return coefficients[:, ::-1] * np.outer((-1.0) ** orders, [1, -1])[..., None]


def _trimmed(
    modes: np.ndarray, arriving: np.ndarray, leaving: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Integers]:
    """Without the degrees and orders that these beams hardly use; and the outgoing orders left."""
    strength = np.abs(modes).max(axis=(1, 3))
    into, out = np.abs(arriving).max(axis=(0, 1, 2)), np.abs(leaving).max(axis=(0, 2))
    least = _NEGLIGIBLE * strength.max() * into[0] * out[:, 0].max()
    felt = np.nonzero(strength * np.outer(out.max(axis=0), into) >= least)
    orders, rows, columns = (int(index.max()) + 1 for index in felt)
    used = (out * (strength * into).max(axis=(0, 2))).max(axis=1) >= least
    kept, middle = np.flatnonzero(used | used[::-1]), len(out) // 2
    return (
        modes[:orders, :, :rows, :, :columns],
        arriving[:, middle - columns : middle + columns + 1, :, :columns],
        leaving[:, kept, :, :rows],
        kept - middle,
    )
