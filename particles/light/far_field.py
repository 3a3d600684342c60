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

_NEGLIGIBLE = 1e-6  # of a term, against the strongest of an ordinary wave
_MOST_DECAY = 26.0  # ln of the field's range over the body: beyond it rounding errors show
_LARGEST_INDEX = 100.0
_NUMBERS_AT_ONCE = 2**18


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
    decay = (
        sum(np.linalg.norm(b.wave_vector.imag) for b in (incident, outgoing[0])) * shape.size / 2
    )
    if abs(index) > _LARGEST_INDEX:
        raise InputError(f"a relative refractive index of {abs(index):.3g} is beyond any material")
    (first, *others) = shape.meridian()
    is_sphere = not others and isinstance(first, Arc) and first.axial == first.radial
    radius = k * shape.size / 2
    if is_sphere:
        degrees = checked_degrees(radius, max(reach, 1.0))
    elif decay > _MOST_DECAY:
        checked_degrees(radius, max(reach, 1.0))
        raise InputError(
            f"this particle is beyond exact scattering: the evanescent field falls by a factor of "
            f"1e{2 * decay / np.log(10):.0f} along it. Choose angles nearer the critical one"
        )
    else:
        modes, error = t_matrix(shape, k, index, reach)
        degrees = modes.shape[-1]
    arriving = plane_wave(incident.wave_vector / k, incident.vector, degrees)
    leaving = np.array(
        [plane_wave(b.wave_vector.conj() / k, b.vector.conj(), degrees).conj() for b in outgoing]
    )
    if is_sphere:
        values = np.sum(
            leaving * sphere_response(radius, index, degrees) * arriving, axis=(1, 2, 3)
        )
        return [AxisSeries(np.full((1, 1), value / k)) for value in values], 0.0
    return [AxisSeries.through(own / k) for own in _turned(modes, arriving, leaving)], error


def _turned(modes: np.ndarray, arriving: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """F's harmonics in the azimuth, at the tilts of an `AxisSeries`: (beam, tilt, harmonic).

    Turning the body turns each wave's coefficients by Wigner's d(θ) and by exp(iμφ).
    """
    modes, arriving, leaving = _trimmed(modes, arriving, leaving)
    (orders, _, rows, _, columns), beams = modes.shape, len(leaving)
    wide, narrow = arriving.shape[0], leaving.shape[1]
    half = max(wide, narrow) // 2
    tilt = AxisSeries.tilts((rows + columns) // 2 + 1)
    flat = modes.reshape(orders, 2 * rows, 2 * columns).copy()
    flat[0] /= 2  # it is counted on both sides
    # The modes −m are the modes m in the mirror image of the beams.
    arriving, leaving = (np.array([own, _mirrored(own)]) for own in (arriving, leaving))
    arriving, leaving = arriving.transpose(0, 2, 3, 1), leaving.transpose(0, 3, 4, 1, 2)

    harmonics = np.zeros((2, len(tilt), beams, wide + narrow - 1), dtype=complex)
    table = wigner(tilt, max(rows, columns), half, orders - 1)
    size = 4 * orders * max(rows, columns) * max(wide, beams * narrow)
    for some in np.array_split(
        np.arange(len(tilt)), min(len(tilt) * size // _NUMBERS_AT_ONCE + 1, len(tilt))
    ):
        turn_in = table[some, :, None, :columns, half - wide // 2 : half + wide // 2 + 1]
        turn_out = table[some, :, None, :rows, None, half - narrow // 2 : half + narrow // 2 + 1]
        lit = (arriving[:, None, None] * turn_in).reshape(2, len(some), orders, -1, wide)
        response = (flat @ lit).reshape(2, len(some), -1, wide)
        seen = (leaving[:, None, None] * turn_out).reshape(2, len(some), -1, beams * narrow)
        pairs = (seen.swapaxes(-1, -2) @ response).reshape(2, len(some), beams, narrow, wide)
        for row in range(narrow):  # μ − μ′ is the harmonic
            harmonics[:, some[0] : some[-1] + 1, :, narrow - 1 - row :][..., :wide] += pairs[
                ..., row, :
            ]
    return (harmonics[0] + harmonics[1, ..., ::-1]).swapaxes(0, 1)


def _mirrored(coefficients: np.ndarray) -> np.ndarray:
    orders = np.arange(coefficients.shape[-3]) - coefficients.shape[-3] // 2
    return np.flip(coefficients, -3) * np.outer((-1.0) ** orders, [1, -1])[..., None]


def _trimmed(
    modes: np.ndarray, arriving: np.ndarray, leaving: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Without the degrees and the orders that these beams hardly use."""
    strength = np.abs(modes).max(axis=(1, 3))
    into, out = np.abs(arriving).max(axis=1), np.abs(leaving).max(axis=(0, 2))
    least = _NEGLIGIBLE * strength.max() * into[:, 0].max() * out[:, 0].max()
    terms = strength * np.outer(out.max(axis=0), into.max(axis=0)) >= least
    orders, rows, columns = (int(index.max()) + 1 for index in np.nonzero(terms))
    strength, middle = strength.max(axis=0), len(into) // 2

    def used(own: np.ndarray, partner: np.ndarray, degrees: int) -> slice:
        felt = np.flatnonzero((own * partner).max(axis=1) >= least)
        half = min(int(np.abs(felt - middle).max()), degrees)
        return slice(middle - half, middle + half + 1)

    kept_in = used(into, (out.max(axis=0)[:, None] * strength).max(axis=0), columns)
    kept_out = used(out, (into.max(axis=0) * strength).max(axis=1), rows)
    return (
        modes[: min(orders, rows + 1, columns + 1), :, :rows, :, :columns],
        arriving[kept_in, :, :columns],
        leaving[:, kept_out, :, :rows],
    )
