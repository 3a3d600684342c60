"""pandas tables, with their index."""

from typing import Any

from bd.io.table import with_units
from bd.tracks import headings
from bd.tracks.formats.columns import INDEX, Columns


def from_pandas(table: Any) -> Columns:
    table = table if hasattr(table, "columns") else table.to_frame()
    names, table = _below_headings([_heading(name) for name in table.columns], table)
    pairs = [(name, table.iloc[:, i]) for i, name in enumerate(names)]
    roles = {found[0] for found in map(headings.meaning, names) if found}
    for level, name in enumerate(table.index.names):
        values = table.index.get_level_values(level)
        if found := headings.meaning(str(name)):
            if found[0] not in roles:
                pairs.append((str(name), values))
        elif table.index.nlevels > 1:
            # pandas.concat(tracks, keys=...) puts the particle outside the old index.
            outermost = "particle" if level == 0 and "particle" not in roles else ""
            pairs.append((str(name or outermost or INDEX), values))
        elif any(names) and values.dtype.kind in "fiumM" and INDEX not in names:
            pairs.append((INDEX, values))
    # NumPy has no dates with a time zone, so they become durations.
    return Columns.of([(n, v - v.min() if v.dtype.kind == "M" else v) for n, v in pairs])


def _heading(name: Any) -> str:
    if isinstance(name, tuple):  # a name over its unit
        name, unit = name[0], str(name[-1]).strip("[()]")
        return f"{name} [{unit}]" if headings.is_unit(unit) else str(name)
    return "" if not isinstance(name, str) else INDEX if name == "Unnamed: 0" else name


def _below_headings(names: list[str], table: Any) -> tuple[list[str], Any]:
    """`pandas.read_csv` takes a row of units, and TrackMate's lines above it, for data."""
    for row in range(min(3, len(table))):
        cells = [cell if isinstance(cell, str) else "" for cell in table.iloc[row]]
        units = [cell.strip("[()] ") for cell in cells]
        if any(
            headings.meaning(n) and headings.is_unit(u)
            for n, u in zip(names, units, strict=True)
            if u.lower() != "frame"
        ):
            return with_units(names, cells), table.iloc[row + 1 :]
    return names, table
