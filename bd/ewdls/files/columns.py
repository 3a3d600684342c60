"""Correlograms saved as plain columns, with or without headings."""

import re
from collections.abc import Sequence

import numpy as np

from bd.errors import InputError
from bd.ewdls.files.curves import Curves
from bd.ewdls.files.header import read_header
from bd.ewdls.files.trace import CORRELATION, before_trace
from bd.io import cells
from bd.io.cells import Row
from bd.io.lines import TextLine
from bd.io.table import TextTable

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
_G2 = re.compile(r"(?<![a-z])g[_^({]*2(?!\d)")
_MINUS_ONE = re.compile(_G2.pattern + r"[)}]*\s*(\([^)]*\))?[\s_]*(-|minus|m)[\s_]*(1|one)")
_G1 = re.compile(
    r"(?<![a-z])(g[_^({]*1(?!\d)|g[_^({]*e(?![a-z])|[fs]_?s? ?\( ?[qk] ?[,;]"
    r"|(isf|e?facf|eacf)(?![a-z]))"
    r"|field[ _-]?(auto)?[ _-]?(corr|acf)|^(electric )?field$|intermediate[ _]scattering"
)
_ROOT = re.compile(r"sqrt|√|root|(\^|\*\*|\))[({]?(0?[.,]5|1[/⁄]2)")
# A raised 2 has become a plain one.
_SQUARED = re.compile(r"(\^|\*\*)[({]?2|[|)]2$|square(?![ _]?root)|_?sq$")
_NO_CURVE = re.compile(r"(?<![a-z])(ln|log|lg|resid[a-z]*|im|imag[a-z]*|phase)(?![a-z])")
_COMPUTED = re.compile(r"(?<![a-z])(fit|fitted|model|theory)(?![a-z])")


def read_columns(lines: Sequence[TextLine]) -> Curves:
    """A lag column and one or more curves. Headings, if any, say which column is what."""
    table = TextTable(before_trace(lines), _names_the_lag, _is_time_unit)
    if not table.width:
        raise InputError(
            "found no columns of numbers. Readable are the files of ALV, correlator.com, LS "
            "Instruments, Zetasizer and Brookhaven, and tables with the lag in the first column "
            "and g2, g2 − 1 or g1 beside it, with units in the headings and not in the cells"
        )
    rows = table.rows()
    if table.delimiter == "," and not any("." in c or "," in c for row in rows for c in row.cells):
        raise InputError(
            f"line {rows[0].line} has commas but the file has no decimal point: if the comma is "
            "the decimal mark, separate the columns with tabs or semicolons"
        )
    folded = [heading.casefold() for heading in table.headings]
    if not any(folded):
        _refuse_unplaced_g1(table)
    lag_column, curves, errors = _roles(folded, rows)
    values = cells.numbers(rows, [lag_column, *curves, *errors.values()])
    spread = None
    if errors:
        spread = np.full((len(rows), len(curves)), np.nan)
        spread[:, [curves.index(column) for column in errors]] = values[:, 1 + len(curves) :]
    kind = _kind(folded[curves[0]])
    return Curves(
        format="columns",
        lines=[row.line for row in rows],
        lag=values[:, 0],
        values=values[:, 1 : 1 + len(curves)],
        errors=spread,
        names=[table.headings[column] for column in curves],
        lag_unit=_lag_unit(folded[lag_column], table.above),
        baseline={"g2": 1.0, "": None}.get(kind, 0.0),
        is_field=kind == "g1",
        header=read_header(table.above, {}),
        warnings=table.remarks(),
    )


def read_section(section: Sequence[TextLine], maker: str, lag_unit: str, baseline: float) -> Curves:
    """The columns within an instrument's file, whose format fixes what they hold."""
    if not section:
        raise InputError("the correlation section is empty")
    curves = read_columns(section)
    curves.format, curves.baseline = maker, baseline
    curves.lag_unit = curves.lag_unit or lag_unit
    return curves


def plain_time_unit(text: str) -> str:
    """A unit of time in any case or spelling, as "s", "ms", "us", "ns" or "ps"; others as given."""
    unit = text.strip().casefold()
    if not re.fullmatch(_UNIT, unit):
        return text
    return "us" if unit.startswith(("micro", "μ")) else unit[0].replace("s", "") + "s"


def _names_the_lag(cell: str) -> bool:
    return _LAG.search(cell.casefold()) is not None


def _is_time_unit(cell: str) -> bool:
    return re.fullmatch(_UNIT, cell.casefold()) is not None


def _kind(heading: str) -> str:
    """What a heading says that its column is: "g2-1", "g2", "g1", or ""."""
    if _G2.search(heading) and _ROOT.search(heading):
        return "g1"
    if _MINUS_ONE.search(heading):
        return "g2-1"
    if _G2.search(heading):
        return "g2"
    if _G1.search(heading):
        return "g2-1" if _SQUARED.search(heading) else "g1"
    return "g1" if _ROOT.search(heading) else ""


def _refuse_unplaced_g1(table: TextTable) -> None:
    """Read as g2 − 1, g1 would decay at half its rate."""
    for line in table.above[-1:]:
        if _kind(line.text.casefold()) == "g1" and _names_the_lag(line.text):
            raise InputError(
                f"line {line.number} speaks of g1, but does not give one heading for each of the "
                f"{table.width} columns: head them as in `lag [ms], g1`"
            )


def _roles(headings: list[str], rows: Sequence[Row]) -> tuple[int, list[int], dict[int, int]]:
    """The lag's column, the curves' columns, and the column of each curve's error."""
    filled = [i for i in range(len(headings)) if any(row.cells[i] for row in rows)]
    correlations = [i for i in filled if _kind(headings[i])]
    changing = [i for i in filled if rows[0].cells[i] != rows[-1].cells[i]]
    lags = [i for i in changing if i not in correlations and _LAG.match(headings[i])] or filled[:1]
    if any(row.cells[i] != row.cells[lags[0]] for i in lags[1:] for row in rows):
        # Curves may be named after the time of the run, such as "t = 5 min".
        if any(_LAG_UNIT.fullmatch(headings[i]) for i in lags[1:]):
            raise InputError("there are several different lag columns: save one to a file")
        lags = lags[:1]
    others = [i for i in filled if i not in lags and (i > lags[0] or i in correlations)]
    values = [i for i in others if not _ERROR.search(headings[i])]
    measured = [i for i in values if not _is_no_curve(headings[i])]
    measured = [i for i in measured if not _COMPUTED.search(headings[i])] or measured
    by_kind = ([i for i in measured if _kind(headings[i]) == k] for k in ("g2-1", "g2", "g1", ""))
    curves = next((found for found in by_kind if found), [])
    if not curves:
        raise InputError(f"no column holds g2, g2 − 1 or g1: the headings are {headings}")
    errors = {i: i + 1 for i in curves if i + 1 in others and i + 1 not in values}
    unclaimed = [i for i in filled if _ERROR.search(headings[i])]
    if not errors and len(values) == len(unclaimed) == 1:
        errors = {curves[0]: unclaimed[0]}
    return lags[0], curves, errors


def _is_no_curve(heading: str) -> bool:
    rate = re.search(r"count ?_?rate|(?<![a-z])([km]?hz|[km]?cps)(?![a-z])", heading)
    return bool(_NO_CURVE.search(heading) or (rate and not CORRELATION.search(heading)))


def _lag_unit(heading: str, above: Sequence[TextLine]) -> str | None:
    if match := _LAG_UNIT.fullmatch(heading):
        return plain_time_unit(match[1])
    if re.search(r"[\d(\[/]", heading):
        return None
    # Only the lag's own names: "Time [s]" in a preamble is as likely the duration.
    stated = (match for line in above for match in _STATED_UNIT.finditer(line.text.casefold()))
    units = {plain_time_unit(m[1]) for m in stated if m[0].startswith(("lag", "tau", "τ", "delay"))}
    return units.pop() if len(units) == 1 else None
