"""Correlograms saved as plain columns, with or without headings."""

import re
from collections.abc import Sequence

import numpy as np

from bd.errors import InputError
from bd.ewdls.files.curves import Curves
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import TextLine
from bd.io.table import Table

_UNIT = r"(?:[mμunp]|milli|micro|nano|pico)?s(?:ec(?:ond)?s?)?"
_LAG_WORD = r"(?:lags?|tau|τ|delay|time|lagtime|t|dt|δt)"
_LAG = re.compile(rf"(?<![^\W_]){_LAG_WORD}(?![^\W_])")
# Only a bare unit counts, so that "lag (10^-3 s)" or "t/s x 1000" is not taken for seconds.
_LAG_UNIT = re.compile(
    rf"[^\d(\[]*?(?:^|[(\[/_,:-]|\s)\s*({_UNIT})\s*[)\]]?(?:\s*[(\[]\s*\1\s*[)\]])?"
)
_STATED_UNIT = re.compile(
    rf"\b{_LAG_WORD}(?:[ _]times?)?[ _]?(?:units?\s*[:=]?|in|[(\[])\s*({_UNIT})\b"
)
_ERROR = re.compile(r"err|sigma|σ|std|dev|uncert|±|\+/?-|(?<![a-z])(s\.?[de]m?|dg2|δg2)(?![a-z])")
_G1 = re.compile(r"(?<![a-z])g[_^({]*1(?!\d)")
_G2 = re.compile(r"(?<![a-z])g[_^({]*2(?!\d)")
_MINUS_ONE = re.compile(_G2.pattern + r"[)}]*\s*(\([^)]*\))?[\s_]*(-|minus|m)[\s_]*(1|one)")


def read_columns(lines: Sequence[TextLine]) -> Curves:
    """A lag column and one or more curves. Headings, if any, say which column is what."""
    found = Table(
        lines,
        lambda cell: bool(_LAG.search(cell.casefold())),
        lambda cell: bool(re.fullmatch(_UNIT, cell.casefold())),
    )
    if not found.width:
        raise InputError("found no columns of numbers")
    delimiter, above, rows, below, headings = (
        found.delimiter,
        found.above,
        found.rows(),
        found.below,
        found.headings,
    )
    if delimiter == "," and not any("." in c or "," in c for row in rows for c in row.cells):
        raise InputError(
            f"line {rows[0].line} has commas but the file has no decimal point: if the comma is "
            "the decimal mark, separate the columns with tabs or semicolons"
        )
    folded = [heading.casefold() for heading in headings]
    lag_column, curves, errors = _roles(folded, rows)
    table = cells.numbers(rows, [lag_column, *curves, *errors.values()])
    spread = None
    if errors:
        spread = np.full((len(rows), len(curves)), np.nan)
        spread[:, [curves.index(column) for column in errors]] = table[:, 1 + len(curves) :]
    return Curves(
        format="columns",
        lines=[row.line for row in rows],
        lag=table[:, 0],
        values=table[:, 1 : 1 + len(curves)],
        errors=spread,
        names=[headings[column] for column in curves],
        lag_unit=_lag_unit(folded[lag_column], above),
        baseline=_stated_baseline([folded[column] for column in curves]),
        warnings=[f"line {line.number} is not data: {line.text.strip()!r}" for line in below[:1]],
    )


def plain_time_unit(text: str) -> str:
    """A unit of time in any case or spelling, as "s", "ms", "us", "ns" or "ps"; others as given."""
    unit = text.strip().casefold()
    if not re.fullmatch(_UNIT, unit):
        return text
    return "us" if unit.startswith(("micro", "μ")) else unit[0].replace("s", "") + "s"


def _roles(headings: list[str], rows: Sequence[Row]) -> tuple[int, list[int], dict[int, int]]:
    """The lag's column, the curves' columns, and the column of each curve's error."""
    filled = [i for i in range(len(headings)) if any(row.cells[i] for row in rows)]
    correlations = [i for i in filled if _G1.search(headings[i]) or _G2.search(headings[i])]
    changing = [i for i in filled if rows[0].cells[i] != rows[-1].cells[i]]
    lags = [i for i in changing if i not in correlations and _LAG.match(headings[i])] or filled[:1]
    if any(row.cells[i] != row.cells[lags[0]] for i in lags[1:] for row in rows):
        # Curves may be named after the time of the run, such as "t = 5 min".
        if any(_LAG_UNIT.fullmatch(headings[i]) for i in lags[1:]):
            raise InputError("there are several different lag columns: save one to a file")
        lags = lags[:1]
    others = [i for i in filled if i not in lags and (i > lags[0] or i in correlations)]
    values = [i for i in others if not _ERROR.search(headings[i])]
    g2 = [i for i in values if _G2.search(headings[i])]
    curves = [i for i in g2 if _MINUS_ONE.search(headings[i])] or g2
    curves = curves or [i for i in values if i not in correlations]
    if not curves:
        raise InputError(f"no column holds g2 or g2 − 1: the headings are {headings}")
    errors = {i: i + 1 for i in curves if i + 1 in others and i + 1 not in values}
    unclaimed = [i for i in filled if _ERROR.search(headings[i])]
    if not errors and len(values) == len(unclaimed) == 1:
        errors = {curves[0]: unclaimed[0]}
    return lags[0], curves, errors


def _lag_unit(heading: str, above: Sequence[TextLine]) -> str | None:
    if match := _LAG_UNIT.fullmatch(heading):
        return plain_time_unit(match[1])
    if re.search(r"[\d(\[/]", heading):
        return None
    # Only the lag's own names: "Time [s]" in a preamble is as likely the duration.
    stated = (match for line in above for match in _STATED_UNIT.finditer(line.text.casefold()))
    units = {plain_time_unit(m[1]) for m in stated if m[0].startswith(("lag", "tau", "τ", "delay"))}
    return units.pop() if len(units) == 1 else None


def _stated_baseline(headings: Sequence[str]) -> float | None:
    if _MINUS_ONE.search(headings[0]):
        return 0.0
    return 1.0 if _G2.search(headings[0]) else None
