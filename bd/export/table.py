"""A trajectory as trackpy's table, with one row for each particle in each frame."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bd.errors import warn_of
from bd.export.selection import Selection
from bd.io.files import replacing, write_warnings


def to_table(
    trajectory: Any, *, frames: Any = None, particles: Any = None, length_unit: str = "m"
) -> pd.DataFrame:
    """The columns frame, particle, x, y, z (in `length_unit`), ux, uy, uz and time (s); and with a
    spread of sizes, length and diameter (in `length_unit`).

    `frames` and `particles` are each an index, indices, a slice or text such as "0:1000:10".
    They keep the numbers that they have in the trajectory. The run's warnings are in `attrs`.

    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10, "particles": 4}}
    >>> bd.export.to_table(bd.simulate(spec), frames="::5", length_unit="um").shape
    (12, 9)
    """
    selection = Selection(trajectory, frames, particles, length_unit)
    table = pd.concat(_tables(selection), ignore_index=True)
    table.attrs["warnings"] = warn_of(selection.warnings)
    return table


def write_table(
    trajectory: Any,
    path: str | os.PathLike[str],
    *,
    frames: Any = None,
    particles: Any = None,
    length_unit: str = "m",
) -> None:
    """Write `to_table` as CSV, at full precision and a piece at a time.

    The run's warnings, if it has any, go into PATH.warnings.txt.

    >>> import os, tempfile
    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10, "particles": 4}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bd.export.write_table(bd.simulate(spec), f"{folder}/a.csv")
    ...     os.listdir(folder)
    ['a.csv']
    """
    selection = Selection(trajectory, frames, particles, length_unit)
    with replacing(path, ".csv") as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, table in enumerate(_tables(selection)):
            table.to_csv(file, header=number == 0, index=False, lineterminator="\n")
    write_warnings(path, warn_of(selection.warnings))


def _tables(selection: Selection) -> Iterator[pd.DataFrame]:
    count = len(selection.particles)
    names = () if selection.trajectory.spec.polydispersity is None else ("length", "diameter")
    sizes = {name: selection.size(name) for name in names}
    for piece in selection.pieces():
        states = np.concatenate([piece.position, piece.orientation], axis=-1).reshape(-1, 6)
        yield pd.DataFrame(
            {
                "frame": np.repeat(piece.frames, count),
                "particle": np.tile(selection.particles, len(piece.frames)),
                **dict(zip(("x", "y", "z", "ux", "uy", "uz"), states.T, strict=True)),
                "time": np.repeat(piece.time, count),
                **{name: np.tile(sizes[name], len(piece.frames)) for name in sizes},
            }
        )
