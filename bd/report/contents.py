"""Writing the report."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import bd
from bd.errors import InputError, PhysicsWarning
from bd.ewdls import Optics
from bd.ewdls.optics.setting import as_settings
from bd.io.files import beside, check_output, replacing
from bd.report.chapters import DEFAULT_OPTICS, Chapters
from bd.report.page import Chapter, page
from bd.report.summary import summary
from bd.runfile import SpecLike, load_spec
from bd.tracks.inputs import as_tracks, opened
from bd.tracks.measured import MeasuredTracks
from bd.trajectory import Trajectory


def write_report(
    trajectory: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    optics: Optics | Iterable[Optics] | None = None,
    spec: SpecLike | None = None,
    heights: str = "centre",
    correct_camera: bool = False,
    exposure: float | str | None = None,
    burn_in: float | str = 0.0,
    client: Any = None,
    threads: int | None = None,
) -> Path:
    """Write one HTML page of every analysis, and return its path: by default beside the input.

    trajectory: a trajectory, measured tracks, or the path of either.
    optics: one setting or several, for a simulation's EWDLS curves. The default is q∥ = 10/µm,
        q⊥ = 5/µm and κ = 10/µm in VV.
    spec: a run file, whose theory is drawn beside measured tracks.

    The other arguments are those of `bd.analysis.diffusion_profile`. The analyses' warnings go on
    the page, and are raised as well.

    >>> spec = bd.load_spec("runs/silica_rod.toml").replace({"run.particles": 50})
    >>> bd.report.write_report(bd.simulate(spec), "rods.html").name
    'rods.html'
    """
    source = opened(trajectory)
    if not isinstance(source, Trajectory | MeasuredTracks):
        raise InputError("a report needs a trajectory, measured tracks, or the path of either")
    simulated = isinstance(source, Trajectory)
    if optics is not None and not simulated:
        raise InputError("scattering needs a simulation: leave the optics out for measured tracks")
    origin = source.path if isinstance(source, Trajectory) else source.source or None
    if origin is None and path is None:
        raise InputError("a run in memory has no folder to put its report in: give a path")
    target = Path(path or beside(origin or "", ".html"))
    check_output(target, [origin] if origin else [], ".html")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PhysicsWarning)
        contents = Chapters(
            source,
            as_settings(DEFAULT_OPTICS if optics is None else optics),
            None if spec is None else load_spec(spec),
            heights,
            {"correct_camera": correct_camera, "exposure": exposure},
            {"burn_in": burn_in, "client": client, "threads": threads},
        )
        role = "orientation" if source.position is None else "position"
        kept = as_tracks(source, role, burn_in=burn_in).frames
        chapters = [_chapter(title, make) for title, make in contents.makers().items()]
    raised = {str(found.message): found.category for found in caught}
    cautions = [text for text, category in raised.items() if issubclass(category, PhysicsWarning)]
    overview = summary(source, False) if isinstance(source, Trajectory) else repr(source)[1:-1]
    if kept.start:
        overview += f"\n\nThe analyses below leave out a burn-in of {kept.start} frames."
    title = "Brownian dynamics near a wall" if simulated else "Measured tracks"
    text = page(
        f"{title}: {Path(origin).name}" if origin else title,
        overview,
        cautions,
        chapters,
        contents.spec,
        f"Written by nearwall-bd {bd.__version__}. Bands and bars are one standard error.",
    )
    with replacing(target, ".html") as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    for message, category in raised.items():
        warnings.warn(message, category, stacklevel=2)
    return target


def _chapter(title: str, make: Callable[[], Any]) -> Chapter:
    try:
        return Chapter(title, *make())
    except InputError as error:  # such as too few frames, or no particle in the light
        warnings.warn(f"the report leaves out “{title}”: {error}", PhysicsWarning, stacklevel=1)
        return Chapter(title, [f"Left out: {error}."])
