"""The five bulk friction coefficients of a fore-aft symmetric body of revolution."""

from typing import NamedTuple


class BulkFriction(NamedTuple):
    """Friction far from any wall, divided by the viscosity: m for translation, m³ for the rest.

    `stresslet_rotation` is ζ^dr: `rotation_perpendicular` times the Bretherton constant. It is
    positive for a rod, zero for a sphere and negative for a disc.
    """

    translation_parallel: float
    translation_perpendicular: float
    rotation_parallel: float
    rotation_perpendicular: float
    stresslet_rotation: float

    @property
    def bretherton(self) -> float:
        """B of Jeffery's rotation: (p² − 1)/(p² + 1) for a spheroid."""
        return self.stresslet_rotation / self.rotation_perpendicular
