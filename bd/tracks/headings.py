"""What each column of a table of tracks holds, and in which unit, to judge by its heading."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bd.errors import InputError

POSITION, VECTOR = ("x", "y", "z"), ("ux", "uy", "uz")
COMPONENTS = {1: "z", 2: "xy", 3: "xyz"}  # what the columns of a plain array mean
BOOKKEEPING = ("particle", "frame", "time")
PIXEL = re.compile(r"px|pix|pixels?|voxels?|slices?")

# A role's names, in lower case and without separators. Those of an earlier pattern prevail.
_PLACE = "pos|position|coord|coordinate|centroid|cent(?:er|re)|location|loc"
_AXIS = "u|n|e|axis|orientation|director|dir"
_TRACK = "particle|track|trajectory|traj|trace|bead|rod|object"
_NAMES = {
    "particle": [rf"(?:{_TRACK})(?:s|id|no|nr|n|n°|num|number|index|idx)?|[pt]id", "id", "label"],
    "frame": [r"frames?(?:id|no|nr|num|number|index|idx)?", r"(?:slice|image)(?:no|n°|number)?"],
    "time": [r"t|times?|timestamp|elapsed(?:time)?|positiont", "seconds"],
    **{c: [rf"(?:{_PLACE})?{c}|{c}(?:{_PLACE})", rf"{c}(?:c|m|cm|com)|r{c}"] for c in POSITION},
    **{f"u{c}": [rf"(?:{_AXIS}){c}"] for c in POSITION},
    "theta": ["theta|θ|polar(?:angle)?|inclination"],
    "phi": ["phi|φ|azimuth|azimuthalangle"],
    "angle": ["angle|orientation(?:angle)?|inplaneangle|psi|ψ", "ellipse(?:theta|angle)"],
}
_NAMES["z"].append("h|height|gap")
_UNIT = re.compile(
    rf"[mμunc]?m|(?:micro|nano|milli)?met(?:er|re)s?|microns?|{PIXEL.pattern}|frames?"
    r"|[mμun]?s(?:ec)?|(?:milli|micro)?seconds?|min|rad(?:ians?)?|deg(?:rees?)?|°"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_SUFFIXED = re.compile(rf"(.+?)(?:[ _]in[ _]|\s*[ _/.,:-]\s*)({_UNIT.pattern})\.?")
_JOINED = re.compile(r"([xyz])(um|μm|nm|px)")


class Column(NamedTuple):
    place: int  # among the columns, from 0
    heading: str
    unit: str  # in lower case; "" if the heading has none


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(_folded(cell)) is not None


def meaning(heading: str) -> tuple[str, int, str] | None:
    """(role, rank among the role's names, unit), or None for a heading that is not known."""
    name, unit = name_and_unit(heading)
    for role, patterns in _NAMES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, name):
                counts_frames = role == "time" and unit.startswith("frame")
                return ("frame", len(patterns), "") if counts_frames else (role, rank, unit)
    return None


def role_of(heading: Any) -> str:
    """Empty for a heading that is not known."""
    return found[0] if (found := meaning(str(heading))) else ""


def name_and_unit(heading: str) -> tuple[str, str]:
    text = _folded(heading)
    match = _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text) or _JOINED.fullmatch(text)
    name, unit = match.groups() if match else (text, "")
    return re.sub(r"[\s_.#$\\'\"-]", "", name), "" if unit == "t" else unit  # as in x(t)


def parse_columns(columns: Any) -> dict[Any, Any] | list[str] | None:
    """`columns` as a mapping or a list; a string is "t,x,y" or "x=Xc,y=Yc"."""
    if isinstance(columns, str):
        parts = [part.strip() for part in columns.split(",")]
        if not any("=" in part for part in parts):
            return parts
        pairs = (part.partition("=") for part in parts if part)
        return {key.strip(): value.strip() or None for key, _, value in pairs}
    if columns is None or isinstance(columns, Mapping):
        return None if columns is None else dict(columns)
    try:
        return ["" if name is None else str(name) for name in columns]
    except TypeError:
        raise InputError(
            f'columns must be a list such as ["t", "x", "y"], or a mapping such as {{"x": "Xc"}}, '
            f"not {columns!r}"
        ) from None


def find_roles(headings: Sequence[str], columns: Any, in_pixels: bool) -> dict[str, Column]:
    """The column of each role. `columns`, from `parse_columns`, prevails over the headings."""
    if isinstance(columns, list):
        headings, columns = _listed(headings, columns)
    chosen = dict(_choice(headings, *pair) for pair in (columns or {}).items())
    taken = {column.place for column in chosen.values() if column}
    boxes = "width" in map(_folded, headings)  # then "height" is that of a bounding box

    candidates: dict[str, list[tuple[tuple[int, bool], Column]]] = {}
    for index, heading in enumerate(headings):
        found = meaning(heading)
        # trackpy's index repeats its column of frames.
        repeat = (
            index == 0 and found and found[0] in ("frame", "particle") and heading in headings[1:]
        )
        if found and found[0] not in chosen and index not in taken and not repeat:
            role, rank, unit = found
            # Of "x" and "x [um]", the one that the arguments call for.
            unwanted = role in POSITION and in_pixels == bool(unit and not PIXEL.fullmatch(unit))
            if not (boxes and role == "z" and rank == 2):
                candidates.setdefault(role, []).append(
                    ((rank, unwanted), Column(index, heading, unit))
                )
    roles = {role: column for role, column in chosen.items() if column}
    for role, ranked in candidates.items():
        (best, column), *others = sorted(ranked)
        if others and others[0][0] == best:
            raise InputError(
                f"both {column.heading!r} and {others[0][1].heading!r} may be {role}: choose one "
                f'with columns={{"{role}": {column.place}}}, which counts from 0 '
                f"(--columns {role}={column.place})"
            )
        roles[role] = column
    return roles


def _listed(headings: Sequence[str], names: list[str]) -> tuple[list[str], dict[str, Any]]:
    """A list picks among the headings if it holds only headings, and else replaces them."""
    picked = list(map(_folded, names))
    if all(picked) and set(picked) <= set(map(_folded, headings)):
        # Without its frames and particles, a table would pass for one track.
        kept = [
            h if _folded(h) in picked or role_of(h) in BOOKKEEPING else "unused" for h in headings
        ]
        unknown = not any(map(meaning, names)) and len(names) in (2, 3)
        return kept, dict(zip(POSITION, names, strict=False)) if unknown else {}
    if len(names) != len(headings):
        raise InputError(
            f"columns names {len(names)} columns, but there are {len(headings)}: name each in "
            'order, with "" for one that is not wanted'
        )
    replaced = []
    for name, heading in zip(names, headings, strict=True):
        unit = "" if name_and_unit(name)[1] else name_and_unit(heading)[1]
        replaced.append(f"{name} [{unit}]" if name and unit else name or "unused")
    return replaced, {}


def _choice(headings: Sequence[str], key: Any, value: Any) -> tuple[str, Column | None]:
    """One entry of `columns`: a role and its heading, or the other way round as pandas has it."""
    for role, source in (key, value), (value, key):
        found = meaning(role) if isinstance(role, str) else None
        if found and source is None:
            return found[0], None
        if found and (index := _index_of(headings, source)) is not None:
            heading = headings[index] or f"column {index}"
            return found[0], Column(index, heading, found[2] or _own_unit(heading, found[0]))
    raise InputError(
        f"columns has {key!r}: {value!r}, but must pair one of {', '.join(_NAMES)} with one of "
        f"the headings {list(headings)} or with a column's number, from 0"
    )


def _own_unit(heading: str, role: str) -> str:
    return "" if role in ("particle", "frame") else name_and_unit(heading)[1]


def _index_of(headings: Sequence[str], source: Any) -> int | None:
    text = str(source)
    for form in str, _folded, lambda heading: name_and_unit(heading)[0]:
        if matches := [i for i, heading in enumerate(headings) if form(heading) == form(text)]:
            return matches[0]
    return int(text) if text.isdecimal() and int(text) < len(headings) else None


def _folded(text: str) -> str:
    # "Âµ" is what a wrong code page makes of µ.
    text = unicodedata.normalize("NFKC", text.replace("Âµ", "µ").replace("Âμ", "µ"))
    return " ".join(text.casefold().split())
