"""A run in a few lines of text: what was simulated, what came of it, and what to be wary of."""

import contextlib
import math
from typing import Any

from bd.analysis.averages import Estimate
from bd.analysis.describe import with_error
from bd.analysis.observables import Tiles, measure
from bd.errors import InputError
from bd.fields.readable import readable
from bd.physics.validity import basin_note
from bd.physics.visits import burn_in_time
from bd.runfile.display import entries
from bd.trajectory import Trajectory

_MOST_TILES = 24  # about 75 MB, so that the summary of any run is quick


def summary(trajectory: Trajectory, with_warnings: bool = True) -> str:
    """The set-up, the main averages with their standard errors, and the run's warnings."""
    lines = _aligned(_set_up(trajectory))
    if trajectory.frames:
        tiles = Tiles.of(trajectory, most=_MOST_TILES)
        source = "all frames" if tiles.whole else "a sample of the frames and particles"
        lines += ["", f"Averages over {source}:", *_aligned(_results(trajectory, tiles))]
    if with_warnings and trajectory.warnings:
        lines += ["", *(f"warning: {message}" for message in trajectory.warnings)]
    return "\n".join(lines)


def _set_up(trajectory: Trajectory) -> dict[str, str]:
    spec = trajectory.spec
    run: Any = spec.run
    tables = spec.model_copy(update={"start": None}).to_dict()
    shape, classes = spec.particle, len(trajectory.classes)

    def origin(key: str, chosen: str) -> str:
        return f" ({chosen})" if key in trajectory.chosen else " (given)"

    sizes = f"diameter {readable(shape.diameter, 'm')}"
    if "length" in tables["particle"] or shape.length != shape.diameter:
        sizes = f"length {readable(shape.length, 'm')}, {sizes}"
    interval = run.save_every * run.time_step
    saved = max(trajectory.frames - 1, 0)
    frames = f"{trajectory.frames}"
    if not trajectory.complete:
        frames += f" of {run.steps // run.save_every + 1} (unfinished: still running, or resume it)"
    return {
        "store": str(trajectory.path or "none: in memory"),
        "particles": f"{trajectory.particles} × {shape.name}, {sizes}",
        "sizes": _listed(spec.polydispersity) + f", in {classes} classes" * (classes > 1),
        "fluid": f"{readable(spec.fluid.viscosity, 'Pa s')}, {spec.fluid.temperature:g} K",
        "wall": _listed(spec.wall),
        "flow": _listed(spec.flow),
        "forces": ", ".join(tables["forces"]) or "none",
        **_start(trajectory),
        "time step": readable(run.time_step, "s")
        + origin("time_step", "chosen from the physics")
        + ", and longer where the forces are gentle" * bool(run.adaptive),
        "speed": _speed_advice(trajectory),
        "steps": f"{saved * run.save_every}, lasting {readable(saved * interval, 's')}",
        "frames": f"{frames}, one every {run.save_every} steps ({readable(interval, 's')}), "
        f"{run.dtype}",
        "seed": f"{run.seed}{origin('seed', 'chosen at random')}",
    }


def _listed(section: Any) -> str:
    return ", ".join(f"{key} {text}" for key, text in entries(section).items()) if section else ""


def _speed_advice(trajectory: Trajectory) -> str:
    with contextlib.suppress(InputError):  # a force was Python code
        return trajectory.system.adaptive_advice() or ""
    return ""


def _start(trajectory: Trajectory) -> dict[str, str]:
    lines = {"start": "drawn from equilibrium" if trajectory.spec.start is None else "given"}
    with contextlib.suppress(InputError):  # a force was Python code
        system = trajectory.system
        lines["basin"] = basin_note(system) or ""
        if system.flow is not None and trajectory.spec.start is None:
            needed = burn_in_time(system)
            advice = (
                f"discard a burn-in of about {needed:g} s" if needed else "no burn-in is needed"
            )
            lines["start"] += f" at rest; {advice}"
    return lines


def _results(trajectory: Trajectory, tiles: Tiles) -> dict[str, str]:
    found = measure(trajectory, tiles, threads=1)
    lines = {
        "height": _with_error(found["mean_height"], 1e-6, "µm"),
        "cos²θ": _with_error(found["mean_cos2"], 1, ""),
    }
    with contextlib.suppress(InputError):  # there is none, or a force was Python code
        exact = [(len(c.particles), c.system.equilibrium()) for c in trajectory.classes]
        height, cos2 = (
            sum(count * getattr(state, name) for count, state in exact) / trajectory.particles
            for name in ("mean_height", "mean_cos2")
        )
        name = "Boltzmann" if trajectory.system.flow is None else "Boltzmann, at rest"
        lines["height"] += f" ({name}: {height / 1e-6:.4g} µm)"
        lines["cos²θ"] += f" ({name}: {cos2:.4g})"
    for label, name, scale, unit in (
        ("D parallel", "diffusion_parallel", 1e-12, "µm²/s"),
        ("D normal", "diffusion_normal", 1e-12, "µm²/s"),
        ("D rotation", "diffusion_rotation", 1, "1/s"),
    ):
        if trajectory.spec.kT > 0 and math.isfinite(found[name].value):
            lines[label] = _with_error(found[name], scale, unit) + " (apparent, over one frame)"
    for axis in "xyz":
        velocity = found[f"velocity_{axis}"]
        certain = trajectory.spec.kT == 0 and abs(velocity.value) > 0
        if certain or abs(velocity.value) > 5 * velocity.error:
            lines[f"drift in {axis}"] = _with_error(velocity, 1e-6, "µm/s")
    return lines


def _aligned(lines: dict[str, str]) -> list[str]:
    return [f"{label:<12}{text}" for label, text in lines.items() if text]


def _with_error(estimate: Estimate, scale: float, unit: str) -> str:
    value, error = estimate.times(1 / scale)
    return f"{with_error(value, 0.0 if math.isnan(error) else error)} {unit}".rstrip()
