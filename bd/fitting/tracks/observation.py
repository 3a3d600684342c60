"""Measured tracks made ready for a fit: checked, reduced, and cut into independent blocks."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bd.analysis import steps
from bd.analysis.camera import Camera, scale_warnings
from bd.analysis.flow import flow_axes
from bd.analysis.subject import Subject
from bd.errors import InputError, NoEquilibriumError
from bd.fitting.tracks.model import VARIANCE
from bd.fitting.tracks.statistics import SHORT_BLOCKS, Design, Tally
from bd.fitting.unknowns import Parameter
from bd.physics.system import System
from bd.tracks.inputs import measured, opened
from bd.tracks.measured import MeasuredTracks
from bd.trajectory import Trajectory
from particles.shapes import Sphere
from particles.types import Array

_FEWEST_STEPS, _MOST_ROWS = 200, 10_000_000
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 100
_RELAXATIONS_IN_BLOCK = 8
_LONGEST_LAG = 8
_SLOW_FLOW = 1.0  # shear rate over rotational diffusion
_TOLERATED_DRIFT = 0.005  # its square, over that of a diffusive step


@dataclass(frozen=True)
class Observation:
    tracks: MeasuredTracks
    design: Design
    camera: Camera
    warnings: list[str]

    @classmethod
    def of(cls, source: Any, time: Any, system: System, exposure: Any) -> Self:
        source = opened(source)
        if isinstance(source, Trajectory) and source.frames * source.particles > _MOST_ROWS:
            raise InputError(
                f"the fit holds the tracks in memory, so it takes at most {_MOST_ROWS:.0e} "
                "positions of a run: film it at a lower frame rate (bd film)"
            )
        tracks = _usable(measured(source, time), system)
        subject = Subject.of(tracks, "position", None, 0.0, system.spec)
        camera = Camera.of(subject.tracks, exposure, correcting=True)
        if mismatch := scale_warnings(subject):
            raise InputError(mismatch[0])
        _require_motion(camera)
        caveats = [*tracks.warnings, *_drift_warnings(tracks, system)]
        if unexplained := camera.exposure_warnings():
            camera = replace(camera, stated_exposure=None)
            caveats.append(f"{unexplained[0]}. The fit takes {camera.exposure:.2g} s")
        freedoms = steps.freedoms(subject.tracks)
        has_flow = system.flow is not None and "parallel" in freedoms
        flow = flow_axes(subject, None) if has_flow else None
        # The noisier the steps, the longer the lag that best tells noise from diffusion.
        noisiest = np.nanmax([0.0, *(bias.value for bias in camera.bias.values())])
        far = min(2 + int(np.sqrt(noisiest)), _LONGEST_LAG, len(subject.tracks.frames) // 3)
        settled = not turns_in_flow(system)
        if not (settled or "normal" in freedoms):
            raise InputError(
                "the flow turns these particles faster than they diffuse, so Boltzmann's "
                "distribution cannot stand in for the heights: the fit needs a column z"
            )
        design = Design.of(tracks, freedoms, camera.exposure, far, flow, settled)
        return cls(tracks, design, camera, caveats)

    def noise_parameters(self) -> list[Parameter]:
        """The variance of each motion's localisation noise."""
        found = []
        for name in self.design.freedoms:
            step = self.camera.apparent[name].value * self.design.interval
            start = min(np.nan_to_num(self.camera.noise(name).value) ** 2, 0.9 * step)
            found.append(Parameter(VARIANCE(name), start, scale=step, nuisance=True))
        return found

    def weighed(self) -> tuple[Tally, Array]:
        """The statistics, and errors that are steady enough to weigh them by.

        These come from short blocks. A bin that only a few of those visit would seem too sure, so
        blocks that are each spread over all the tracks set a floor.
        """
        rows = np.arange(len(self.tracks.frame))
        blocks = rows * SHORT_BLOCKS // len(rows), rows // _LONGEST_LAG % SHORT_BLOCKS
        tallies = [self.design.tally(self.tracks, block, SHORT_BLOCKS) for block in blocks]
        return tallies[0], np.maximum(*(np.linalg.norm(t.scatter(), axis=0) for t in tallies))

    def scatter(self, relaxation_time: float, many_sizes: bool) -> tuple[Array, list[str]]:
        """That of the statistics between independent blocks, and a warning if they are few.

        It is widened by Student's factor, so that two errors cover 95 % however few the blocks.
        """
        from scipy.special import ndtr, stdtrit

        tracks, caveats = self.tracks, []
        lengths = np.bincount(tracks.particle)
        needed = _RELAXATIONS_IN_BLOCK * relaxation_time / tracks.interval
        longest = np.inf if many_sizes else max(needed, lengths.sum() / _MOST_BLOCKS)
        pieces = np.maximum(lengths // longest, 1).astype(int)
        if pieces.sum() < _FEWEST_BLOCKS:
            pieces = np.ceil(lengths * _FEWEST_BLOCKS / lengths.sum()).astype(int)
            caveats.append(
                f"the tracks last {lengths.sum() * tracks.interval:.3g} s in all, and a particle "
                f"forgets its height in about {relaxation_time:.2g} s, so the errors may be too "
                f"small: record {_FEWEST_BLOCKS * needed * tracks.interval:.3g} s, or "
                f"{_FEWEST_BLOCKS} particles"
            )
        who = tracks.particle
        age = np.arange(len(who)) - (np.cumsum(lengths) - lengths)[who]
        piece = (np.cumsum(pieces) - pieces)[who] + age * pieces[who] // lengths[who]
        blocks = min(pieces.sum(), _MOST_BLOCKS)
        widening = stdtrit(blocks - 1, ndtr(2.0)) / 2
        return widening * self.design.tally(tracks, piece % blocks, blocks).scatter(), caveats


def turns_in_flow(system: System) -> bool:
    """Whether a flow takes the states far from Boltzmann's, as it never does a sphere's."""
    if system.flow is None or isinstance(system.shape, Sphere):
        return False
    friction = system.viscosity * system.shape.bulk_friction().rotation_perpendicular
    return system.greatest_shear_rate * friction > _SLOW_FLOW * system.kT


def require_equilibrium(system: System) -> None:
    try:
        system.equilibrium()
    except NoEquilibriumError as error:
        raise NoEquilibriumError(
            f"tracks are fitted with the distribution of their states, but {error}"
        ) from None


def _usable(tracks: MeasuredTracks, system: System) -> MeasuredTracks:
    """The complete rows, with an axis only if the model's particle has one."""
    if tracks.position is None:
        raise InputError("the fit needs positions: the columns x and y, or z, or all three")
    if tracks.time_units != "s":
        raise InputError("the fit needs the time between frames: give frame_rate (--frame-rate)")
    if isinstance(system.shape, Sphere):
        tracks = replace(tracks, orientation=None)
    columns = [values for values in (tracks.position, tracks.orientation) if values is not None]
    tracks = tracks.rows(np.isfinite(np.hstack(columns)).all(axis=1))
    if (count := len(tracks.steps()[0])) < _FEWEST_STEPS:
        raise InputError(
            f"the fit needs at least {_FEWEST_STEPS} steps between neighbouring frames, not {count}"
        )
    if system.spec.polydispersity is not None and tracks.particles < _FEWEST_BLOCKS:
        raise InputError(
            f"{tracks.particles} tracks do not sample a spread of sizes: give at least "
            f"{_FEWEST_BLOCKS}, or remove [polydispersity] and fit each particle's own size"
        )
    return tracks


def _require_motion(camera: Camera) -> None:
    columns = {"parallel": "x and y", "normal": "z", "rotation": "the axis"}
    for name, (diffusion, _) in camera.apparent.items():
        if not diffusion > 0:
            raise InputError(f"the tracks do not move in {columns[name]}: leave that out of them")


def _drift_warnings(tracks: MeasuredTracks, system: System) -> list[str]:
    if system.flow is not None or tracks.position.shape[1] == 1:
        return []
    earlier, later = tracks.steps()
    step = tracks.position[later, :2] - tracks.position[earlier, :2]
    drift = np.linalg.norm(step.mean(axis=0))
    if drift**2 < max(_TOLERATED_DRIFT, 25 / len(step)) * step.var(axis=0).mean():
        return []
    return [
        f"the tracks drift at {drift / tracks.interval:.2g} m/s, which the model does not: "
        "remove it (--remove-drift), or give the run file a [flow]"
    ]
