"""Two no-slip walls, with their far-field corrections added."""

from particles.analytic.symmetric import Symmetric
from particles.analytic.wall import AnalyticModel, inverted
from particles.local_mobility import LocalMobility
from particles.types import Value


class SlitModel(AnalyticModel):
    """μ = (ζ0 + Δζ(H) + Δζ(separation − H))⁻¹. Each wall's images of the other's are left out."""

    def local(self, height: Value, c: Value, s: Value) -> LocalMobility:
        along, across, spin, tumble, _ = self.bulk
        # In the same frame, the upper wall's normal is −c e0 − s e2.
        below, above = (1 / height, c, s), (1 / (self.separation - height), -c, -s)
        lower, lower_by_x, lower_by_angle = self._plane_friction(*below)
        upper, upper_by_x, upper_by_angle = self._plane_friction(*above)
        sinking = Symmetric(*(below[0] * below[0] * entry for entry in lower_by_x))
        plane = (
            lower.plus(upper).plus(Symmetric(along, 0.0, 0.0, across, 0.0, tumble), -1.0),
            sinking.plus(upper_by_x, -above[0] * above[0]),
            lower_by_angle.plus(upper_by_angle),
        )
        cross = self._cross_friction(*below).plus(self._cross_friction(*above))
        cross = cross.plus(Symmetric(across, 0.0, 0.0, tumble, 0.0, spin), -1.0)
        return inverted(plane, cross, 1.0, c, s)
