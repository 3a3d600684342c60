"""A camera's noise: measured in tracks, or put into a run's."""

from typing import Any

import xarray as xr

from bd.analysis.averages import labelled
from bd.analysis.camera import Camera
from bd.analysis.subject import Subject
from bd.errors import warn_of
from bd.tracks.camera import film as film
from bd.tracks.inputs import opened


def camera_noise(
    tracks: Any, time: Any = None, *, orientation: Any = None, exposure: float | str | None = None
) -> xr.Dataset:
    """Diffusion coefficients free of a camera's blur and noise, and that noise.

    Along one axis, at the frame interval τ, exposure t_e and localisation noise σ,

        Var Δx = 2D (τ − t_e/3) + 2σ²        Cov(Δx, next Δx) = D t_e/3 − σ²

    So D needs no exposure, but σ does. The result has the numbers `parallel`, `normal` (m²/s) and
    `rotation` (1/s), as far as the tracks show them; for each, `noise_<name>` (m or rad, along one
    axis) and `bias_<name>`, the share by which the camera raises the apparent coefficient; their
    errors; and `exposure` (s). It uses the first two million positions.

    exposure: in s. Without it, the least that explains the blur is taken, so σ is a lower limit.
    The other arguments are those of `msd`.

    >>> rng = np.random.default_rng(1)
    >>> path = np.cumsum(rng.normal(0, 4e-8, (20000, 2)), axis=0)
    >>> found = bd.analysis.camera_noise(path + rng.normal(0, 2e-8, path.shape), 0.01, exposure=0)
    >>> print(f"{found.parallel:.0e} {found.noise_parallel:.0e}")
    8e-14 2e-08
    """
    tracks = opened(tracks)
    role = "orientation" if getattr(tracks, "position", True) is None else "position"
    subject = Subject.of(tracks, role, time, 0, orientation=orientation)
    camera = Camera.of(subject.tracks, exposure, correcting=True)
    variables: dict[str, Any] = {}
    for name, diffusion in camera.diffusion.items():
        turns, unit = name == "rotation", subject.tracks.time_units
        found = {name: diffusion, f"noise_{name}": camera.noise(name)}
        found[f"bias_{name}"] = camera.bias[name]
        labels = {
            name: (f"{'1' if turns else 'm^2'}/{unit}", "free of blur and noise"),
            f"noise_{name}": ("rad" if turns else "m", "localisation noise along one axis"),
            f"bias_{name}": ("1", "the apparent coefficient over the true one, less 1"),
        }
        variables |= labelled(found, labels, ())
    variables["exposure"] = ((), camera.exposure, {"units": subject.tracks.time_units})
    caveats = [*subject.warnings(), *camera.warnings()]
    return xr.Dataset(variables, attrs={"warnings": warn_of(caveats)})
