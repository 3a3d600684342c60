"""The optical options that `bd ewdls`, `predict`, `fit` and `report` share."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bd.errors import InputError

if TYPE_CHECKING:
    from bd.ewdls import Optics

_OPTIONS = {
    "q_parallel": (
        "Q",
        'q along the wall, such as "10/um". Any optical option may be repeated, or '
        "given as FROM:TO:COUNT.",
    ),
    "q_normal": ("Q", "q normal to the wall."),
    "kappa": ("Q", "The intensity falls as exp(-kappa z)."),
    "intensity_depth": ("LENGTH", "1/kappa, in place of --kappa."),
    "field_depth": ("LENGTH", "2/kappa, in place of --kappa."),
    "wavelength": ("LENGTH", "In vacuum. With the next five, it replaces q and kappa."),
    "glass_index": ("N", "The glass's refractive index."),
    "liquid_index": ("N", "The liquid's refractive index."),
    "incidence": ("ANGLE", 'In the glass, from the wall normal, such as "70 deg".'),
    "elevation": ("ANGLE", "Of the detected beam, from the wall, in the medium of --detection."),
    "in_plane": ("ANGLE", "Between the two beams, projected on the wall."),
    "detection": ("SIDE", "Where the detector is: liquid (the default) or glass."),
    "particle_index": ("N", "Such as 1.59 or 0.18+3.44j: exact scattering. It needs the angles."),
    "polarisation": ("XY", 'Two of V, H, S and P, or "(0 1 0) to (0 0 1)". Default: VV.'),
    "polarisability_ratio": ("X", "Along the particle's axis over across it. Default: 1."),
    "azimuth": ("ANGLE", "The direction of q along the wall, from the x axis. Default: 0."),
}
_REFLECTION = typer.Option(
    "--reflection/--no-reflection",
    help="Add the light that the glass reflects. Default: only with --particle-index.",
    show_default=False,
)

RunFile = Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")]
Coherence = Annotated[
    float | None, typer.Option("--coherence", metavar="BETA", help="The coherence factor.")
]
ParticleShare = Annotated[
    float | None,
    typer.Option(
        "--particle-share", metavar="X", help="The particles' share of the light; 1 is homodyne."
    ),
]


@dataclass(frozen=True)
class OpticalOptions:
    """What was typed for each optical option that was used. False if none was."""

    typed: Mapping[str, Sequence[str]]

    def __bool__(self) -> bool:
        return bool(self.typed)

    def grid(self) -> list["Optics"]:
        """Every combination of the values."""
        from bd.ewdls.optics.named import optics_from
        from bd.ewdls.optics.setting import MOST_SETTINGS

        values = self._values()
        if (count := math.prod(map(len, values.values()))) > MOST_SETTINGS:
            raise InputError(
                f"the optical options make {count} settings, and the limit is {MOST_SETTINGS}"
            )
        rows = itertools.product(*values.values())
        return [optics_from(dict(zip(values, row, strict=True))) for row in rows]

    def rows(self, count: int) -> list[dict[str, Any]]:
        """The values for each of `count` curves: an option has one for all, or one for each."""
        values = self._values()
        for name, listed in values.items():
            if len(listed) not in (1, count):
                raise InputError(f"{_flag(name)} has {len(listed)} values for {count} curves")
        return [{name: v[row % len(v)] for name, v in values.items()} for row in range(count)]

    def _values(self) -> dict[str, list[Any]]:
        return {
            name: [value for text in texts for value in _expanded(name, text)]
            for name, texts in self.typed.items()
        }


def with_optics(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, an `OpticalOptions`, with the options that fill it."""
    annotations: dict[str, Any] = {
        name: Annotated[
            list[str] | None, typer.Option(*_spellings(name), metavar=metavar, help=about)
        ]
        for name, (metavar, about) in _OPTIONS.items()
    }
    annotations["reflection"] = Annotated[bool | None, _REFLECTION]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    parameters = [*list(inspect.signature(command).parameters.values())[1:], *added]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        typed = {name: texts for name in _OPTIONS if (texts := arguments.pop(name, None))}
        if (reflection := arguments.pop("reflection", None)) is not None:
            typed["reflection"] = [str(reflection)]
        command(OpticalOptions(typed), **arguments)

    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def given(**options: Any) -> dict[str, Any]:
    """Those that are not None, so that the others keep the library's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _spellings(name: str) -> list[str]:
    return list(dict.fromkeys([_flag(name), _flag(name).replace("polaris", "polariz")]))


def _expanded(name: str, text: str) -> list[Any]:
    import numpy as np

    from bd.ewdls.optics.named import COMPLEX, UNITS
    from bd.ewdls.optics.setting import MOST_SETTINGS
    from bd.ewdls.optics.values import parse_complex
    from bd.fields.units import parse_quantity, shown

    if name not in UNITS:
        return [text]
    parts, flag = text.split(":"), _flag(name)
    ends = [
        parse_complex(part, flag)
        if name in COMPLEX
        else parse_quantity(part, UNITS[name], key=flag)
        for part in parts[:2]
    ]
    if len(parts) == 1:
        return ends
    count = parse_quantity(parts[2], "", key=f"{flag}'s count") if len(parts) == 3 else 0
    if count < 2 or count % 1:
        raise InputError(f"{flag}: a range is FROM:TO:COUNT, such as 0:20/um:9, not {shown(text)}")
    if count > MOST_SETTINGS:
        raise InputError(f"{flag}: a range's count is at most {MOST_SETTINGS}, not {count:g}")
    has_unit = {_has_unit(part) for part, end in zip(parts, ends, strict=False) if end}
    if UNITS[name] and len(has_unit) > 1:
        raise InputError(f"{flag}: give both ends of {text!r} their unit")
    return np.linspace(ends[0], ends[1], int(count)).tolist()


def _has_unit(text: str) -> bool:
    return any(c == "°" or (c.isalpha() and c not in "eE") for c in text)
