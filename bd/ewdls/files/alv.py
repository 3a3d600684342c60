"""ALV's .ASC files, with one angle or several, and one run or several."""

import re
from collections.abc import Sequence

import numpy as np

from bd.ewdls.files import header
from bd.ewdls.files.columns import read_section
from bd.ewdls.files.curves import Curves
from bd.io import cells
from bd.io.lines import TextLine

_TITLE = re.compile(r"correlation( \(.*\))?|count rate|standarddeviation|monitor diode|cumul.*")
_UNITS = {"angle": "deg"}


def read_alv(lines: Sequence[TextLine]) -> Curves | None:
    """Lag in ms and g2 − 1; None if this is not such a file."""
    if not any(re.match(r"\W*alv-|\W*meancr0", line.text.casefold()) for line in lines[:40]):
        return None
    sections = header.sections(lines, _TITLE)
    title = next((title for title in sections if title.startswith("correlation")), None)
    if title is None:
        return None
    curves = read_section(sections[title], "ALV", "ms", baseline=0.0)
    curves.header = header.read_header(sections[""], _UNITS)
    entries = header.entries(sections[""])
    _add_angles(curves, entries)
    _add_durations(curves, entries)
    if sections.get("standarddeviation"):
        spread = read_section(sections["standarddeviation"], "ALV", "ms", baseline=0.0)
        matching = spread.values.shape[1] in (1, curves.values.shape[1])
        if matching and np.array_equal(spread.lag, curves.lag):
            curves.errors = spread.values
    if "count rate" not in sections:
        curves.warnings.append('there is no "Count Rate" section, so the file may be cut short')
    return curves


def _add_angles(curves: Curves, entries: Sequence[tuple[str, str, str]]) -> None:
    """A goniometer with several detectors lists "Angle(1)", "Angle(2)" and so on."""
    angles = {
        int(match[1]): header.condition("angle", number, _UNITS).get("angle", np.nan)
        for label, number, _ in entries
        if (match := re.match(r"angle ?\( ?(\d+) ?\)", label))
    }
    channels = curves.values.shape[1]
    if len(angles) == channels or (
        angles and not curves.values[:, len(angles) :].any() and len(angles) < channels
    ):
        ordered = [angles[key] for key in sorted(angles)]
        curves.by_channel["angle"] = ordered + [np.nan] * (channels - len(angles))
    elif angles:
        curves.warnings.append(
            f"the header lists {len(angles)} angles for {channels} curves, so no curve has an "
            "angle. Choose a channel, lest curves from different angles be averaged"
        )


def _add_durations(curves: Curves, entries: Sequence[tuple[str, str, str]]) -> None:
    """The header's duration is that of one run, and an average holds all the runs."""
    if "duration" not in curves.header:
        return
    names = [name.casefold() for name in curves.names or ()]
    averages = [name.startswith(("average", "mean")) for name in names]
    stated = [cells.to_float(n) for label, n, _ in entries if label == "runs" and n.isdigit()]
    runs = max([1.0, *stated])
    if any(averages) and not all(averages):
        runs = runs if stated else averages.count(False) / averages.count(True)
        curves.by_channel["duration"] = curves.header["duration"] * np.where(averages, runs, 1)
    elif not any(name.startswith("run") for name in names):
        curves.by_channel["duration"] = [curves.header["duration"] * runs] * curves.values.shape[1]
