"""The [start] table."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from bd.fields.rules import CELL_SIZE, Quantities
from bd.fields.section import BadKeys, Section
from bd.runfile.tables import Wall
from particles.mobility import unit_axes
from particles.shapes import Shape, Sphere
from particles.types import Array


class Start(Section):
    """A `height` or a `position` (m) of the centre, and an `orientation` of any length.

    Each is one value for all particles, or a list or array with one for each.
    """

    height: Annotated[Array | None, Quantities("m", usual=CELL_SIZE)] = None
    position: Annotated[Array | None, Quantities("m", usual=CELL_SIZE)] = None
    orientation: Annotated[Array | None, Quantities()] = None

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        self._require_one_of("height", "position")
        if self.height is not None and self.height.ndim > 1:
            raise BadKeys(("height", "must be one length, or a list with one for each particle"))
        for key, array in (("position", self.position), ("orientation", self.orientation)):
            if array is not None and (array.ndim > 2 or array.shape[-1:] != (3,)):
                problem = "must be [x, y, z] or a list of those, with a point for decimals"
                raise BadKeys((key, f"{problem}, but has shape {array.shape}"))
        if self.orientation is not None:
            with np.errstate(over="ignore"):
                length = np.linalg.norm(self.orientation, axis=-1)
            if not np.all((length > 0) & np.isfinite(length)):
                raise BadKeys(("orientation", "must have a length that is finite and not zero"))
        places, axes = len(self.positions), len(self.orientations)
        if places != axes and min(places, axes) > 1:
            raise BadKeys(("orientation", f"has {axes} rows, but {self._place_key} has {places}"))
        return self

    @property
    def positions(self) -> Array:
        """The centres in m, shape (particles or 1, 3)."""
        if self.position is not None:
            return self.position.reshape(-1, 3)
        positions = np.zeros((np.size(self.height), 3))  # type: ignore[arg-type]
        positions[:, 2] = self.height
        return positions

    @property
    def orientations(self) -> Array:
        """The unit axes, shape (particles or 1, 3)."""
        axes = (0.0, 0.0, 1.0) if self.orientation is None else self.orientation
        return unit_axes(axes).reshape(-1, 3)

    @property
    def _place_key(self) -> str:
        return "height" if self.position is None else "position"

    def _rows(self) -> int:
        return max(len(self.positions), len(self.orientations))

    def _check(self, shape: Shape, wall: Wall, particles: int) -> None:
        """Raise unless this is a start for so many particles, between the walls."""
        if self.orientation is None and not isinstance(shape, Sphere):
            raise BadKeys(("start.orientation", "is missing; only a sphere can do without"))
        key, rows = f"start.{self._place_key}", self._rows()
        if rows not in (1, particles):
            listed = key if len(self.positions) > 1 else "start.orientation"
            raise BadKeys((listed, f"has {rows} rows, but run.particles is {particles}"))
        heights, contact = np.broadcast_arrays(
            self.positions[:, 2], shape.contact_height(self.orientations[:, 2])
        )
        inside = heights < contact * (1 - 1e-12)
        highest = (wall.separation or np.inf) - contact * (1 - 1e-12)
        outside = inside | (heights > np.minimum(wall.ceiling or np.inf, highest))
        if outside.any():
            row = int(np.argmax(outside))
            who = f"particle {row}" if rows > 1 else "the particle"
            if inside[row]:
                where = f"inside the wall: at that orientation it touches at {contact[row]:.6g} m"
            elif wall.ceiling:
                where = f"above wall.ceiling, {wall.ceiling:.6g} m"
            else:
                where = f"inside the upper wall, which it then touches at {highest[row]:.6g} m"
            raise BadKeys((key, f"a height of {heights[row]:.6g} m puts {who} {where}"))
