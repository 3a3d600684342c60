"""The options with which a command reads a measured file of tracks."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bd.errors import InputError

Source = Annotated[
    str,
    typer.Argument(
        metavar="OUT.zarr|TRACKS.csv", help="A trajectory store, or a file of measured tracks."
    ),
]


def _option(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text)]


_OPTIONS = {
    "pixel_size": _option(str, "--pixel-size", "LENGTH", "Such as 100nm, or 100nm,250nm with z's."),
    "length_unit": _option(str, "--length-unit", "UNIT", "The positions' unit, such as um."),
    "frame_rate": _option(str, "--frame-rate", "RATE", "Frames a second, if there are no times."),
    "columns": _option(str, "--columns", "NAMES", "What the columns are: t,x,y or x=Xc,y=Yc."),
    "angle_unit": _option(str, "--angle-unit", "UNIT", "deg or rad."),
    "headless": _option(
        bool, "--headless/--headed", None, "The axis has no head or tail. Default: if it flips."
    ),
    "remove_drift": _option(
        bool, "--remove-drift", None, "Take each frame's mean step out of x, y."
    ),
    "steady_drift": _option(bool, "--remove-steady-drift", None, "Take out a constant velocity."),
    "sheet": _option(str, "--sheet", "NAME", "The sheet of a workbook."),
}


@dataclass(frozen=True)
class Reading:
    """Those of the options that were given."""

    options: dict[str, Any]

    def open(self, path: Any) -> Any:
        """The trajectory or the measured tracks at `path`. The analysis warns of what is amiss."""
        from bd.tracks import assemble, inputs, read

        options = dict(self.options)
        if not inputs.is_track_file(path):
            source = inputs.opened(path)
            if options:
                flag = next(iter(options)).replace("steady", "remove_steady").replace("_", "-")
                raise InputError(
                    f"--{flag} is for a file of measured tracks, but {path} is a store"
                )
            return source
        if options.pop("steady_drift", False):
            options["remove_drift"] = "steady"
        if "," in (size := options.get("pixel_size", "")) and not size.split(",")[0].isdigit():
            options["pixel_size"] = size.split(",")
        return read.read_silently(path, assemble.TrackArguments(**options))


def takes_tracks(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the options, which reach it as its keyword `reading`."""

    @functools.wraps(command)
    def with_options(*arguments: Any, **keywords: Any) -> None:
        given = {
            name: value for name in _OPTIONS if (value := keywords.pop(name, None)) is not None
        }
        command(*arguments, reading=Reading(given), **keywords)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    with_options.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return with_options
