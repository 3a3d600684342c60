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
