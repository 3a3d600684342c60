"""A run in a few lines of text: what was simulated, what came of it, and what to be wary of."""

import contextlib
import math
from typing import Any

from bd.analysis.averages import Estimate
from bd.analysis.describe import with_error
from bd.analysis.observables import Tiles, measure
from bd.errors import InputError
from bd.trajectory import Trajectory

_MOST_TILES = 24  # about 75 MB, so that the summary of any run is quick
_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}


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


def run_warnings(trajectory: Trajectory) -> list[str]:
    return list(trajectory.warnings)


def frame_warnings(trajectory: Trajectory) -> list[str]:
    return []


def _set_up(trajectory: Trajectory) -> dict[str, str]:
    spec = trajectory.spec
    run: Any = spec.run
    tables = spec.model_copy(update={"start": None}).to_dict()
    shape, wall = spec.particle, spec.wall

    def origin(key: str, chosen: str) -> str:
        return f" ({chosen})" if key in trajectory.chosen else " (given)"

    sizes = f"diameter {_scaled(shape.diameter, 'm')}"
    if "length" in tables["particle"] or shape.length != shape.diameter:
        sizes = f"length {_scaled(shape.length, 'm')}, {sizes}"
    ceiling = f", ceiling at {_scaled(wall.ceiling, 'm')}" if wall.ceiling else ""
    interval = run.save_every * run.time_step
    saved = max(trajectory.frames - 1, 0)
    frames = f"{trajectory.frames}"
    if not trajectory.complete:
        frames += f" of {run.steps // run.save_every + 1} (unfinished: still running, or resume it)"
    return {
        "store": str(trajectory.path or "none: in memory"),
        "particles": f"{trajectory.particles} × {shape.name}, {sizes}",
        "fluid": f"{_scaled(spec.fluid.viscosity, 'Pa s')}, {spec.fluid.temperature:g} K",
        "wall": f"hydrodynamics {wall.hydrodynamics}{ceiling}",
        "forces": ", ".join(tables["forces"]) or "none",
        "start": "drawn from equilibrium" if spec.start is None else "given",
        "time step": _scaled(run.time_step, "s") + origin("time_step", "chosen from the physics"),
        "steps": f"{saved * run.save_every}, lasting {_scaled(saved * interval, 's')}",
        "frames": f"{frames}, one every {run.save_every} steps ({_scaled(interval, 's')}), "
        f"{run.dtype}",
        "seed": f"{run.seed}{origin('seed', 'chosen at random')}",
    }


def _results(trajectory: Trajectory, tiles: Tiles) -> dict[str, str]:
    found = measure(trajectory, tiles, threads=1)
    lines = {
        "height": _with_error(found["mean_height"], 1e-6, "µm"),
        "cos²θ": _with_error(found["mean_cos2"], 1, ""),
    }
    with contextlib.suppress(InputError):  # there is none, or its potential was a Python function
        exact = trajectory.system.equilibrium()
        lines["height"] += f" (Boltzmann: {exact.mean_height / 1e-6:.4g} µm)"
        lines["cos²θ"] += f" (Boltzmann: {exact.mean_cos2:.4g})"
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


def _aligned(entries: dict[str, str]) -> list[str]:
    return [f"{label:<12}{text}" for label, text in entries.items()]


def _scaled(value: float, unit: str) -> str:
    """Such as "250 nm"."""
    power = 3 * math.floor(math.log10(value * 1.00005) / 3) if value > 0 else 0
    power = min(max(power, min(_PREFIXES)), 0)
    power = -3 if unit == "Pa s" and power < 0 else power
    return f"{value / 10.0**power:.5g} {_PREFIXES[power]}{unit}"


def _with_error(estimate: Estimate, scale: float, unit: str) -> str:
    value, error = estimate.times(1 / scale)
    return f"{with_error(value, 0.0 if math.isnan(error) else error)} {unit}".rstrip()
