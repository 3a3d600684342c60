"""A fit's result: a Dataset that shows itself as people would write it down."""

from html import escape

import xarray as xr

from bd.analysis.describe import with_error
from bd.fields.readable import readable_unit
from bd.runfile.display import html_table

_LEVELS = ("intercept", "particle_share", "baseline")  # left out where there are many curves


class FitResult(xr.Dataset):
    """An xarray Dataset whose display begins with the fitted values and the warnings."""

    __slots__ = ()

    def __repr__(self) -> str:
        parts = [summary(self), *(f"warning: {text}" for text in self.attrs.get("warnings", ()))]
        return "\n".join([*parts, "", super().__repr__()]) if parts[0] else super().__repr__()

    def _repr_html_(self) -> str:
        rows = value_rows(self)
        if not rows:
            return super()._repr_html_()
        notices = "".join(
            f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.attrs.get("warnings", ())
        )
        return (
            f"<div><b>{escape(_heading(self))}</b>{html_table(dict(rows))}{notices}"
            f"<details><summary>All variables</summary>{super()._repr_html_()}</details></div>"
        )


def summary(result: xr.Dataset) -> str:
    """The title, the quality and the values; "" for a part of a result that lacks the values."""
    lines = [f"  {name}{':' if '=' in text else ' ='} {text}" for name, text in value_rows(result)]
    return "\n".join([_heading(result), *lines]) if lines else ""


def value_rows(result: xr.Dataset) -> list[tuple[str, str]]:
    """Each name, and its value with its error."""
    if "value" in result and "value_error" in result:
        if result["value"].dims != ("parameter",) or "parameter" not in result.coords:
            return []
        names = result["parameter"].values
        units = result["unit"].values if "unit" in result else ["SI"] * len(names)
        columns = zip(names, result["value"].values, result.value_error.values, units, strict=True)
        return [(str(name), readable(x, error, unit)) for name, x, error, unit in columns]
    if "channel" in result.dims and "channel" in result.coords:
        rows = []
        for index, channel in enumerate(result["channel"].values):
            own = value_rows(result.isel(channel=index))
            parts = [f"{name} = {text}" for name, text in own if name not in _LEVELS]
            rows.append((f"channel {channel}", ", ".join(parts).replace("_", " ")))
        return rows
    return [
        (str(name), readable(float(value), float(error), value.attrs.get("units", "")))
        for name, value in result.data_vars.items()
        if (error := result.get(f"{name}_error")) is not None and value.size == error.size == 1
        if value.notnull()
    ]


def readable(value: float, error: float, unit: str = "") -> str:
    """Such as "301.2 ± 1.5 nm", from SI: the error has two digits."""
    name, size = readable_unit(value, unit)
    if error > max(1e4 * size, 10 * abs(value)):  # which would round the value to 0
        return f"{value / size:.4g} ± {error / size:.1g} {name}".strip()
    return f"{with_error(value / size, error / size)} {name}".strip()


def _heading(result: xr.Dataset) -> str:
    title = str(result.attrs.get("title", "Fit"))
    if "chi_squared" in result and result.chi_squared.size == 1:
        freedom = result.attrs.get("degrees_of_freedom", "unknown")
        return f"{title}: χ² = {result.chi_squared.item():.4g} for {freedom} degrees of freedom"
    return title
