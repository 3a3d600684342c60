"""A run file's sample: its mobility, energy, equilibrium and sizes."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bd.errors import NoEquilibriumError, PhysicsWarning
from bd.fields.rules import unit_vector
from bd.forces.base import Pose, Setting
from bd.physics.equilibrium import Equilibrium, Landscape, Region
from bd.physics.equilibrium.barrier import Barrier, find_barrier
from bd.physics.equilibrium.landscape import lateral_wells
from bd.physics.sizes import size_rule
from bd.runfile import SpecLike, load_spec
from integrators.problem import Loads
from integrators.walls import Walls
from particles.flow import Flow
from particles.local_mobility import MobilityModel
from particles.mobility import lab_flow_velocity, lab_mobility
from particles.shapes.resizing import rescaled
from particles.triples import ZERO, added
from particles.types import Array, Value


class Sample:
    """One particle in its cell, in SI.

    arrays: an earlier sample's, to rebuild it bit for bit.
    interpolated: take a resolved table from those of similar shapes, and not from a new solve.
        In a slit, a word says which ratio will vary: "aspect_ratio" or "width".
    """

    def __init__(
        self,
        spec: SpecLike,
        arrays: Mapping[str, Array] | None = None,
        interpolated: bool | str = False,
    ) -> None:
        self.spec = load_spec(spec)
        self.shape, self.kT = self.spec.particle, self.spec.kT
        self.viscosity = self.spec.fluid.viscosity
        self.walls = Walls(**dict(self.spec.wall))
        self.ceiling, self.hydrodynamics = self.walls.ceiling, self.walls.hydrodynamics
        self.flow = None
        if (flow := self.spec.flow) and (flow.shear_rate or flow.centre_speed):
            self.flow = Flow(flow.shear_rate, flow.centre_speed, unit_vector(flow.direction))
        self.forces = self.spec.forces.active()
        self.setting = Setting(self.shape, self.kT, self.forces)
        self._arrays, self._interpolated = arrays, interpolated
        self._mean: Self | None = None  # of which this is one size
        self._equilibria: dict[float, Equilibrium] = {}
        self._sizes: dict[tuple[float, float], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__ | {"_equilibria": {}, "_sizes": {}, "_arrays": self.arrays()}
        del state["model"]
        return state

    @cached_property
    def model(self) -> MobilityModel:
        arrays, flows = self._arrays, self.flow is not None
        if not arrays and self.hydrodynamics == "resolved":
            mean, walls = self._mean, self.walls
            if mean and walls.separation is None and _is_similar(mean, self):
                arrays = mean.arrays()
            elif self._interpolated:
                from particles.resolved.family import interpolated_arrays

                cell: dict[str, Any] = {
                    "separation": walls.separation,
                    "viscosity_ratio": walls.viscosity_ratio,
                }
                if isinstance(self._interpolated, str):
                    cell["along"] = self._interpolated
                arrays = interpolated_arrays(self.shape, **cell, flow=flows)
        with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
            return self.walls.model(self.shape, arrays, flows)  # `sample_warnings` has them

    def arrays(self) -> dict[str, Array]:
        """The solver's results that the mobility rests on."""
        return self.model.arrays()

    def mobility(self, height: ArrayLike, orientation: ArrayLike) -> Array:
        """The lab-frame mobility (..., 6, 6) at heights (...) and unit axes (..., 3)."""
        height, axis = np.asarray(height, dtype=float), np.asarray(orientation, dtype=float)
        return lab_mobility(self.model, height, axis) / self.viscosity

    def flow_velocity(self, height: ArrayLike, orientation: ArrayLike) -> Array:
        """(V, Ω) that the flow gives a free particle, (..., 6). The arguments are as above."""
        height, axis = np.asarray(height, dtype=float), np.asarray(orientation, dtype=float)
        if self.flow is None:
            return np.zeros((*np.broadcast_shapes(height.shape, axis.shape[:-1]), 6))
        return lab_flow_velocity(self.model, self.flow, height, axis)

    @property
    def greatest_shear_rate(self) -> float:
        """Of the undisturbed flow, in 1/s."""
        return self.flow.greatest_shear_rate(self.walls.separation) if self.flow else 0.0

    def energy(self, position: ArrayLike, orientation: ArrayLike, time: float = 0.0) -> Array:
        """The potential energy in J, shape (...), at positions and unit axes (..., 3)."""
        pose = Pose.of(self.shape, position, orientation, time)
        return self._energy(pose) + np.zeros(np.broadcast(pose.z, pose.c).shape)

    def loads(self, pose: Pose) -> Loads:
        """All that acts on the particle, as the kernel traces it."""
        force, torque, axial = ZERO, ZERO, np.zeros(2)
        for source in self.forces:
            drive = source.drive(pose, self.setting) or (ZERO, ZERO)
            force, torque = added(force, drive[0]), added(torque, drive[1])
            axial += source.axial_drive()
        return Loads(self._energy(pose), force, torque, *axial.tolist())

    def _energy(self, pose: Pose) -> Value:
        energy = sum((force.energy(pose, self.setting) for force in self.forces), 0.0)
        if self.walls.separation is None:
            return energy
        depth = self.walls.separation - pose.z
        mirrored = pose._replace(z=depth, c=-pose.c, gap=depth - (pose.z - pose.gap))
        return sum((f.energy(mirrored, self.setting) for f in self.forces if f.from_wall), energy)

    def _energy_in_kT(self, pose: Pose) -> Value:
        return self._energy(pose) / self.kT

    def equilibrium(self, kappa: float = 0.0) -> Equilibrium:
        """The distribution ∝ exp(−U/kT − κ·gap) in `region`, with κ in 1/m, and any flow stopped.

        Raises NoEquilibriumError if there is none.
        """
        if kappa not in self._equilibria:
            obstacles = [force.breaks_equilibrium() for force in self.forces]
            obstacles.append("fluid.temperature is 0" if self.kT == 0 else None)
            if reason := next(filter(None, obstacles), None):
                raise NoEquilibriumError(f"there is no equilibrium: {reason}")
            lateral = lateral_wells(self._energy_in_kT)
            x, y = (well[0] if well else 0.0 for well in lateral)
            landscape = Landscape(self.region, self._energy_in_kT, kappa, (x, y))
            self._equilibria[kappa] = Equilibrium(landscape, lateral)
        return self._equilibria[kappa]

    @cached_property
    def is_held(self) -> bool:
        """Whether there is an equilibrium with no light to pick out a layer."""
        try:
            self.equilibrium()
        except NoEquilibriumError:
            return False
        return True

    def visited_layer(self) -> Equilibrium:
        """The equilibrium or, failing one, that of the energy alone in a slab around the start."""
        if self.is_held:
            return self.equilibrium()
        region = self.region
        if not region.is_bounded:
            ceiling = self._first_position[2] + 2 * self.shape.size + region.margin
            region = replace(region, walls=replace(self.walls, ceiling=ceiling))
        return Equilibrium(replace(self.landscape, region=region))

    @property
    def _first_position(self) -> list[float]:
        return self.spec.start.positions[0].tolist() if self.spec.start else [0.0, 0.0, 0.0]

    @cached_property
    def landscape(self) -> Landscape:
        """The energy of all states between the walls, above the place where the run starts."""
        x, y, _ = self._first_position
        return Landscape(Region(self.shape, self.walls), self._energy_in_kT, place=(x, y))

    @cached_property
    def barrier(self) -> Barrier | None:
        """The barrier in front of a well at the wall, if there is one."""
        return find_barrier(self.landscape) if self.kT and self.forces else None

    @cached_property
    def region(self) -> Region:
        """The states that the particles reach: one side only of a barrier too high to cross."""
        whole, barrier, start = self.landscape.region, self.barrier, self.spec.start
        if barrier is None:
            return whole
        wells: set[Any] = {None}
        if start is not None:
            # A start is given for the mean size, so that decides the side for every size.
            cell = (self._mean or self).landscape
            wells = barrier.wells_of(cell, start.positions[:, 2], start.orientations[:, 2])
        if wells != {None} and barrier.shuts_in:
            alone = len(wells) == 1
            return replace(whole, margin=barrier.gap, well=wells.pop()) if alone else whole
        # Among many sizes the mean decides too, or the smallest alone would be taken as stuck.
        mean = self._mean and self._mean.barrier
        if barrier.shuts_out or (mean and mean.shuts_out):
            return replace(whole, margin=barrier.gap)
        return whole

    def of_size(
        self,
        length_factor: float,
        diameter_factor: float,
        arrays: Mapping[str, Array] | None = None,
    ) -> Self:
        """The same cell with particles of one size: the mean one's, times these factors."""
        key = float(length_factor), float(diameter_factor)
        if key not in self._sizes or arrays:
            shape, forces = rescaled(self.shape, *key), self.spec.forces
            if (gravity := forces.gravity) and gravity.weight:
                weight = gravity.weight * shape.volume / self.shape.volume
                gravity = gravity.model_copy(update={"weight": weight})
                forces = forces.model_copy(update={"gravity": gravity})
            changes = {"particle": shape, "forces": forces, "polydispersity": None}
            along: bool | str = "width" if key[0] == key[1] else True
            if shape.thickness == self.shape.thickness:
                along = "aspect_ratio"
            self._sizes[key] = type(self)(self.spec.model_copy(update=changes), arrays, along)
            self._sizes[key]._mean = self
        return self._sizes[key]

    def sizes(self, brightness: float = 0, wave_number: float = 0.0) -> list[tuple[float, Self]]:
        """(number weight, sample) of each node of `size_rule`; one entry if there is one size."""
        if self.spec.polydispersity is None:
            return [(1.0, self)]
        forces = self.spec.forces
        aligned = bool(self.flow or forces.alignment or forces.potential or forces.model_extra)
        rule = size_rule(self.spec.polydispersity, self.shape, brightness, wave_number, aligned)
        nodes = [(float(weight), self.of_size(*row)) for weight, row in zip(*rule, strict=True)]
        return [(weight, size) for weight, size in nodes if size.fits]

    @property
    def fits(self) -> bool:
        """Whether the cell has space for the particle, as it may not for the very largest sizes."""
        region = Region(self.shape, self.walls)
        return bool(region.tilt_ranges) and region.top > 0

    def log_density(self, kappa: float) -> float:
        """ln ∫ p exp(−κ·gap) dz du/4π, for the density p of this size's particles.

        Where the sample is held, p is a probability. Elsewhere it is exp(−U/kT): 1 far away.
        """
        lit = self.equilibrium(kappa).log_partition
        return lit - self.equilibrium().log_partition if (self._mean or self).is_held else lit


def _is_similar(one: Sample, other: Sample) -> bool:
    return abs(one.shape.aspect_ratio / other.shape.aspect_ratio - 1) < 1e-9
