"""From the table to the mobility and its exact derivatives."""

from dataclasses import dataclass

import numpy as np

from particles import spline
from particles.local_mobility import Block, LocalMobility
from particles.resolved.entries import LENGTH_POWER
from particles.resolved.layout import AngleAxis, GapAxis
from particles.types import Array, Value


@dataclass(frozen=True, eq=False)
class Table:
    """Spline `coefficients` (x, y, 12) of the entries in `particles.resolved.entries`."""

    gaps: GapAxis
    angles: AngleAxis
    coefficients: Array

    def scaled(self, length: float) -> "Table":
        """The table of the same shape, `length` times as large."""
        gaps = self.gaps._replace(offset=self.gaps.offset * length, reach=self.gaps.reach * length)
        return Table(gaps, self.angles, self.coefficients * length**LENGTH_POWER)

    def local(self, gap: Value, lever: Value, c: Value, s: Value) -> LocalMobility:
        """The mobility at `gap`, where the contact height has the slope `lever` in θ."""
        # The table covers c ≥ 0. Reversing u there reverses V0, Ω1 and Ω2.
        side, c = np.copysign(1.0, c), np.abs(c)
        x, x_by_gap = self.gaps.locate(np.maximum(gap, 0.0))
        y, y_by_angle, odd, odd_by_angle = self.angles.locate(c, s)
        found = spline.evaluate(x, y, self.coefficients)
        a, b, d, k, m, n, cross_a, cross_b, cross_k, cross_d, cross_m, cross_n = found.value

        def variation(steps: tuple[Value, ...], odd_step: Value) -> tuple[Value, ...]:
            """Of μ[t, w], μ[t, z], μ[w, w], μ[w, z] and μ[z, z], where w stands for Ω1."""
            da, db, dd, dk, dm, dn = steps[:6]
            dm, dn = odd * dm + odd_step * m, odd * dn + odd_step * n
            d_tt, d_bb = 2 * a * da, 2 * b * db
            d_tw, d_tz = k * d_tt + dk * tt, zt * d_tt + dm * tt
            d_wz = zw * d_bb + dn * bb
            return (
                d_tw,
                d_tz,
                k * d_tw + dk * tw + d_bb,
                k * d_tz + dk * tz + d_wz,
                zt * d_tz + dm * tz + zw * (d_wz + dn * bb) + 2 * d * dd,
            )

        zt, zw, tt, bb = odd * m, odd * n, a * a, b * b
        tw, tz = k * tt, zt * tt
        x_tw, x_tz, x_ww, x_wz, x_zz = variation(found.dx, 0.0)
        y_tw, _, y_ww, y_wz, _ = variation(found.dy, odd_by_angle / y_by_angle)

        # At a fixed height, turning changes the gap as well; and it turns the frame.
        lever = side * lever
        wz = k * tz + zw * bb
        slope_t = x_by_gap * (x_tz - lever * x_tw) + y_by_angle * y_tw - wz
        slope_w = x_by_gap * (x_wz - lever * x_ww) + y_by_angle * y_ww
        slope_z = x_by_gap * (x_zz - lever * x_wz) + y_by_angle * y_wz + tw

        side_s, side_c, za, zb = side * s, side * c, zt * a, zw * b
        return LocalMobility(
            plane=Block(
                (
                    (side_s * a + side_c * za, side_c * zb, side_c * d),
                    (s * za - c * a, s * zb, s * d),
                    (side * k * a, side * b, 0.0),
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
