"""From the table to the mobility and its exact derivatives; docs/derivations.md derives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from particles import spline
from particles.local_mobility import Block, LocalMobility
from particles.resolved import entries
from particles.resolved.layout import AngleAxis, GapAxis, SlitAxis
from particles.types import Array, Value


@dataclass(frozen=True, eq=False)
class Table:
    """Spline `coefficients` (x, y, columns) of `particles.resolved.entries`, and any further ones.

    A state is a `gap` and an inclination; in a slit also the `gap_sum`, the sum of the two gaps.
    """

    gaps: GapAxis | SlitAxis
    angles: AngleAxis
    coefficients: Array

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Table":
        in_slit = "table_slit_axis" in arrays
        numbers = arrays["table_slit_axis" if in_slit else "table_gap_axis"].tolist()
        columns = [arrays[name] for name in ("table", "table_flows") if name in arrays]
        return cls(
            SlitAxis(*numbers) if in_slit else GapAxis(*numbers),
            AngleAxis.from_array(arrays["table_angle_axis"]),
            np.concatenate(columns, axis=-1),
        )

    def to_arrays(self) -> dict[str, Array]:
        further = self.coefficients[..., entries.COUNT :]
        axis = "table_slit_axis" if isinstance(self.gaps, SlitAxis) else "table_gap_axis"
        return {
            "table": self._mobility,
            axis: np.array(self.gaps),
            "table_angle_axis": self.angles.to_array(),
        } | ({"table_flows": further.copy()} if further.size else {})

    def scaled(self, length: float) -> "Table":
        """The table of the same shape, `length` times as large."""
        powers = entries.length_powers(self.coefficients.shape[-1])
        return Table(self.gaps.scaled(length), self.angles, self.coefficients * length**powers)

    @cached_property
    def _mobility(self) -> Array:
        return np.ascontiguousarray(self.coefficients[..., : entries.COUNT])

    @cached_property
    def _is_cut_short(self) -> bool:
        return not (self.angles.reaches_flat and self.angles.reaches_pole)

    def _locate_tilt(self, c: Value, s: Value) -> tuple[Value, Value, Value, Value]:
        y, *rest = self.angles.locate(c, s)
        if self._is_cut_short:  # a step may overshoot the tilt at which the body jams
            y = np.minimum(np.maximum(y, 0.0), self.angles.end)
        return y, *rest  # type: ignore[return-value]

    def values(self, x: Value, c: Value, s: Value) -> Array:
        """All the columns, along a new last axis, for c ≥ 0."""
        y, _, odd, _ = self._locate_tilt(c, s)
        values = np.stack(spline.evaluate(x, y, self.coefficients).value, axis=-1)
        values[..., entries.ODD_IN_S.within(values.shape[-1])] *= np.asarray(odd)[..., None]
        return values

    def flow_response(
        self, weights: Sequence[float], gap: Value, c: Value, s: Value, gap_sum: Value = None
    ) -> tuple[Value, ...]:
        """What the walls add to `particles.flow.bulk_response`, in this sum of the flows."""
        flows = self.coefficients[..., entries.COUNT :]
        summed = np.zeros((*flows.shape[:2], 8))  # the kernel reads eight components at once
        for k, weight in enumerate(weights):
            summed[..., :6] += weight * flows[..., 6 * k : 6 * k + 6]
        side, (y, _, odd, _) = np.copysign(1.0, c), self._locate_tilt(np.abs(c), s)
        found = spline.evaluate(self.gaps.place(gap, 0.0, gap_sum)[0], y, summed).value
        return *found[:2], side * odd * found[2], found[3], side * found[4], odd * found[5]

    def local(
        self, gap: Value, lever: Value, c: Value, s: Value, gap_sum: Value = None
    ) -> LocalMobility:
        """The mobility, where the contact height has the slope `lever` in θ."""
        # The table covers c ≥ 0. Reversing u there reverses V0, Ω1 and Ω2.
        side, c = np.copysign(1.0, c), np.abs(c)
        x, x_by_gap, lever = self.gaps.place(gap, lever, gap_sum)
        y, y_by_angle, odd, odd_by_angle = self._locate_tilt(c, s)
        found = spline.evaluate(x, y, self._mobility)
        a, b, d, k, m, n, cross_a, cross_b, cross_k, cross_d, cross_m, cross_n = found.value

        zt, zw, tt, bb = odd * m, odd * n, a * a, b * b
        lever = side * lever

        # At a fixed height, turning changes the gap too, so ∂z acts on the mobility's column for
        # the gap's rate, Vz − lever Ω1. That is (1, k, zt) P + (0, 1, zw) Q + (0, 0, d²).
        da, db, dd, dk, dm, dn = found.dx[:6]
        gap_t, gap_w, d_zt, d_zw = zt - lever * k, zw - lever, odd * dm, odd * dn
        p, q = gap_t * tt, gap_w * bb
        dp = (d_zt - lever * dk) * tt + gap_t * (2 * a * da)
        dq = d_zw * bb + gap_w * (2 * b * db)
        rising = (dp, dk * p + k * dp + dq, d_zt * p + zt * dp + d_zw * q + zw * dq + 2 * d * dd)

        # ∂θ at a fixed gap acts on the column for Ω1: (1, k, zt) k a² + (0, 1, zw) b².
        da, db, _, dk, dm, dn = found.dy[:6]
        odd_y, tw = odd * y_by_angle, k * tt
        d_zt, d_zw = odd_y * dm + odd_by_angle * m, odd_y * dn + odd_by_angle * n
        dk, twice = y_by_angle * dk, 2 * y_by_angle
        d_tw, d_bb = dk * tt + twice * (k * a) * da, twice * b * db
        turning = (d_tw, dk * tw + k * d_tw + d_bb, d_zt * tw + zt * d_tw + d_zw * bb + zw * d_bb)

        # The last terms are from the turning of the frame.
        slope_t = x_by_gap * rising[0] + turning[0] - (zt * tw + zw * bb)
        slope_w = x_by_gap * rising[1] + turning[1]
        slope_z = x_by_gap * rising[2] + turning[2] + tw

        side_s, side_c, za, zb = side * s, side * c, zt * a, zw * b
        return LocalMobility(
            plane=Block(
                (
                    (side_s * a + side_c * za, side_c * zb, side_c * d),
                    (s * za - c * a, s * zb, s * d),
                    (side * (k * a), side * b, 0.0),
                )
            ),
            cross=Block(
                (
                    (cross_a, 0.0, 0.0),
                    (side * cross_k * cross_a, cross_b, 0.0),
                    (odd * cross_m * cross_a, side * odd * cross_n * cross_b, cross_d),
                )
            ),
            slope=(side_s * slope_t + side_c * slope_z, s * slope_z - c * slope_t, side * slope_w),
        )
