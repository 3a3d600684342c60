"""What the report shows."""

import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import bd
from bd import analysis
from bd.errors import InputError, PhysicsWarning
from bd.ewdls import Optics, field_correlation
from bd.ewdls.curves.cumulant import with_first_cumulant
from bd.ewdls.optics.setting import as_settings
from bd.io.files import beside, check_output, replacing
from bd.plots.distributions import plot_distributions
from bd.plots.ewdls import plot_ewdls
from bd.plots.msd import plot_msd
from bd.plots.orientation import plot_orientation
from bd.plots.paths import plot_paths
from bd.report.animation import animation
from bd.report.page import Chapter, page
from bd.report.summary import summary
from bd.tracks.inputs import as_tracks, opened
from bd.trajectory import Trajectory

DEFAULT_OPTICS = Optics(q_parallel=1e7, q_normal=5e6, kappa=1e7)
_LAGS_PER_DECADE = 40


def write_report(
    trajectory: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    optics: Optics | Iterable[Optics] | None = None,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> Path:
    """Write the report of a trajectory or a store, and return its path: by default OUT.html.

    `optics` is one setting or several for the EWDLS curves; by default q∥ = 10/µm, q⊥ = 5/µm and
    κ = 10/µm in VV. The other arguments are those of `bd.analysis.msd`. The analyses' warnings
    go on the page, and are raised as well.
    """
    trajectory = opened(trajectory)
    if not isinstance(trajectory, Trajectory):
        raise InputError("a report needs a trajectory or a store's path")
    target = _target(trajectory, path)
    settings = as_settings(DEFAULT_OPTICS if optics is None else optics)
    options = {"burn_in": burn_in, "client": client, "threads": threads}
    makers: dict[str, Callable[..., Any]] = {
        "The particles": partial(_particles, settings[0].kappa),
        "Sample paths": _paths,
        "Distributions and short-time diffusion": _distributions,
        "Mean squared displacement": _displacements,
        "Orientational correlations": _orientations,
        "Evanescent-wave dynamic light scattering (EWDLS)": partial(_scattering, settings),
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PhysicsWarning)
        kept = as_tracks(trajectory, "position", burn_in=burn_in).frames
        sections = [_section(title, make, trajectory, options) for title, make in makers.items()]
    raised = {str(found.message): found.category for found in caught}
    caveats = [text for text, category in raised.items() if issubclass(category, PhysicsWarning)]
    overview = summary(trajectory, with_warnings=False)
    if kept.start:
        overview += f"\n\nThe analyses below leave out a burn-in of {kept.start} frames."
    name = "a run in memory" if trajectory.path is None else Path(trajectory.path).name
    text = page(
        f"Brownian dynamics near a wall: {name}",
        overview,
        list(dict.fromkeys([*trajectory.warnings, *caveats])),
        sections,
        trajectory.spec,
        f"Written by nearwall-bd {bd.__version__}. Bands and bars are one standard error.",
    )
    with replacing(target, ".html") as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    for message, category in raised.items():
        warnings.warn(message, category, stacklevel=2)
    return target


def _target(trajectory: Trajectory, path: str | os.PathLike[str] | None) -> Path:
    if trajectory.path is None:
        if path is None:
            raise InputError("a run in memory has no folder to put its report in: give a path")
        return Path(path)
    target = beside(trajectory.path, ".html") if path is None else Path(path)
    check_output(target, [trajectory.path], ".html")
    return target


def _section(
    title: str, make: Callable[..., Any], trajectory: Trajectory, options: dict[str, Any]
) -> Chapter:
    try:
        return Chapter(title, *make(trajectory, **options))
    except InputError as error:  # such as too few frames, or no particle in the light
        warnings.warn(f"the report leaves out “{title}”: {error}", PhysicsWarning, stacklevel=1)
        return Chapter(title, [f"Left out: {error}."])


def _particles(kappa: float, trajectory: Trajectory, **_: Any) -> tuple[list[str], None, str]:
    about = (
        "A few particles, to scale; the white line is the axis. They do not see each other, and "
        "are set side by side in a view that wraps around. Green is the evanescent wave."
    )
    return [about], None, animation(trajectory, kappa)


def _paths(trajectory: Trajectory, **_: Any) -> tuple[list[str], Any]:
    about = (
        "The first particles, from their start (black dot). θ is the axis's angle to the normal."
    )
    return [about], plot_paths(trajectory)


def _distributions(trajectory: Trajectory, **options: Any) -> tuple[list[str], Any]:
    heights = analysis.height_distribution(trajectory, **options)
    figure = plot_distributions(
        heights.assign_attrs(note=""),
        analysis.inclination_distribution(trajectory, **options),
        analysis.diffusion_profile(trajectory, **options),
    )
    about = (
        "The diffusion coefficients are the variances of the steps from one frame to the next, "
        "binned by their starting height. Dashed beside them is kTμ, averaged over the same starts."
    )
    return [about, heights.note], figure


def _displacements(trajectory: Trajectory, **options: Any) -> tuple[list[str], Any]:
    result = analysis.msd(
        trajectory, body_frame=True, non_gaussian=True, lags_per_decade=_LAGS_PER_DECADE, **options
    )
    about = (
        "Displacements parallel and normal to the wall, and along and across the axis u(0) at the "
        "time origin; their departure from a Gaussian; and their correlation with the rotation "
        "Δφ = u(0) × u(t). "
    )
    theory = analysis.equilibrium_theory(trajectory, result)
    dashed = "Dashed lines are the short-time limit." if theory.data_vars else ""
    return [about + dashed, theory.note], plot_msd(result, theory.assign_attrs(note=""))


def _orientations(trajectory: Trajectory, **options: Any) -> tuple[list[str], Any]:
    result = analysis.orientation_correlation(
        trajectory, lags_per_decade=_LAGS_PER_DECADE, **options
    )
    theory = analysis.equilibrium_theory(trajectory, result)
    about = "In the bulk, the three second-rank correlations about the normal all equal ⟨P₂⟩."
    if theory.data_vars:
        about += (
            " Dashed lines have the exact initial value, initial slope and final value; between "
            "them, a wall makes the true decay slower than one exponential."
        )
    return [about, theory.note], plot_orientation(result, theory.assign_attrs(note=""))


def _scattering(
    settings: list[Optics], trajectory: Trajectory, **options: Any
) -> tuple[list[str], Any]:
    result = field_correlation(trajectory, settings, lags_per_decade=_LAGS_PER_DECADE, **options)
    result = with_first_cumulant(result, trajectory.system, settings)
    lines = [str(setting) for setting in settings]
    if "first_cumulant" in result.coords:
        rates = result.first_cumulant.values.ravel()
        lines = [
            f"{line}: first cumulant Γ = {rate:.4g} /s, by quadrature."
            for line, rate in zip(lines, rates, strict=True)
        ]
    else:
        lines.append("No first cumulant is drawn, since the lit layer has no equilibrium.")
    if settings == [DEFAULT_OPTICS]:
        lines.append("These are the default optics; bd report takes the options of bd ewdls.")
    return lines, plot_ewdls(result)
