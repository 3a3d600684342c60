"""TrackMate's XML: a saved session, or the file of "Export tracks to XML"."""

import os
from xml.etree import ElementTree

from bd.errors import InputError
from bd.tracks.formats.columns import Columns, require_rows

_FEATURES = ("FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T", "ELLIPSE_THETA")


def read_xml(path: str | os.PathLike[str], start: bytes) -> Columns | None:
    """None if this is not such a file."""
    if b"<TrackMate" not in start and b"<Tracks" not in start:
        return None
    try:
        return _session(path) if b"<TrackMate" in start else _exported_tracks(path)
    except (ElementTree.ParseError, KeyError, ValueError, LookupError) as error:
        raise InputError(f"TrackMate's XML is damaged or cut short: {error}") from None


def _exported_tracks(path: str | os.PathLike[str]) -> Columns:
    rows: list[tuple[float, ...]] = []
    for number, (_, element) in enumerate(e for e in ElementTree.iterparse(path) if len(e[1])):
        if element.tag == "particle":
            rows += [(number, *(float(spot.attrib[key]) for key in "txyz")) for spot in element]
            require_rows(len(rows))
            element.clear()
    length, time = element.get("spaceUnits", ""), element.get("timeUnits", "")
    interval = float(element.get("frameInterval", 1))
    names = ["particle", "frame", *(f"{axis} [{length}]" for axis in "xyz"), f"t [{time}]"]
    return _columns(names, [(*row, row[1] * interval) for row in rows])


def _session(path: str | os.PathLike[str]) -> Columns:
    spots: dict[str, list[float]] = {}
    tracks: dict[int, set[str]] = {}
    kept, length, time = set(), "", ""
    for _, element in ElementTree.iterparse(path):
        if element.tag == "Spot":
            spots[element.attrib["ID"]] = [float(element.get(key, "nan")) for key in _FEATURES]
            require_rows(len(spots))
        elif element.tag == "Track":
            ends = (
                edge.attrib[f"SPOT_{end}_ID"] for edge in element for end in ("SOURCE", "TARGET")
            )
            tracks[int(element.attrib["TRACK_ID"])] = set(ends)
        elif element.tag == "TrackID":  # the tracks that passed the filters
            kept.add(int(element.attrib["TRACK_ID"]))
        elif element.tag == "Model":
            length, time = element.get("spatialunits", ""), element.get("timeunits", "")
        if element.tag != "Edge":
            element.clear()
    names = ["particle", "frame", *(f"{axis} [{length}]" for axis in "xyz"), f"t [{time}]"]
    rows = [(track, *spots[spot]) for track in sorted(kept) for spot in sorted(tracks[track])]
    return _columns([*names, "ELLIPSE_THETA [rad]"], rows)


def _columns(names: list[str], rows: list[tuple[float, ...]]) -> Columns:
    if not rows:
        raise InputError("TrackMate's file holds no track")
    columns = Columns.of(list(zip(names, zip(*rows, strict=True), strict=True)))
    columns.where = lambda row: f"spot {row + 1}"
    return columns
