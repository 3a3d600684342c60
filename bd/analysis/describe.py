"""Results as a few lines of text."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:  # the summary of a run uses this file, and should not wait for xarray
    import xarray as xr

_SHOWN_ROWS = 5


def with_error(value: float, error: float) -> str:
    """Such as "(1.234 ± 0.012)e-15", with the error to two digits; "± ?" if it is unknown."""
    if error == math.inf:
        return f"{value:.5g} ± inf"
    if not (math.isfinite(value) and 0 < error < math.inf and error > 1e-9 * abs(value)):
        return f"{value:.5g}" + (" ± ?" if math.isfinite(value) and math.isnan(error) else "")
    exponent = math.floor(math.log10(max(abs(value), error)))
    exponent = 0 if -3 <= exponent <= 3 else exponent
    value, error = value / 10.0**exponent, error / 10.0**exponent
    digits = max(0, 1 - math.floor(math.log10(error)))
    text = f"{value:.{digits}f} ± {error:.{digits}f}"
    return f"({text})e{exponent}" if exponent else text


def table(result: "xr.Dataset", names: Sequence[str], rows: Sequence[int]) -> str:
    """The named variables, with any errors, at these indices of the result's one dimension."""
    columns = []
    for name in [*result.dims, *names]:
        units, values = result[name].units, result[name].values
        errors = result[f"{name}_error"].values if f"{name}_error" in result else 0 * values
        cells = [name if units == "1" else f"{name} [{units}]"]
        cells += [with_error(values[row], errors[row]) for row in rows]
        columns.append([str(cell).ljust(max(len(str(c)) for c in cells)) for cell in cells])
    return "\n".join("  " + "   ".join(line).rstrip() for line in zip(*columns, strict=True))


def some_rows(result: "xr.Dataset", names: Sequence[str], share: float = 1.0) -> str:
    """A few rows over the first `share` of the bins, of those variables that the result holds."""
    rows = np.unique(np.linspace(0, share * (len(result.lower) - 1), _SHOWN_ROWS).astype(int))
    return table(result, [name for name in names if name in result], rows.tolist())


def noise_line(result: "xr.Dataset") -> str:
    """What a result that is corrected for the camera says of it; "" for any other."""
    attrs = result.attrs
    kinds = {"parallel": (1e9, "nm in x and y"), "normal": (1e9, "nm in z"), "rotation": (1, "rad")}
    found = [
        f"{with_error(attrs[key] * scale, attrs[f'{key}_error'] * scale)} {unit}"
        for name, (scale, unit) in kinds.items()
        if (key := f"noise_{name}") in attrs
    ]
    if not found:
        return ""
    unit = result.lag.units if "lag" in result.coords else "s"
    return (
        f"Corrected for the camera. With an exposure of {attrs['exposure']:.2g} {unit}, the "
        f"localisation noise is {', '.join(found)}."
    )


def lag_tables(result: "xr.Dataset", groups: Sequence[Sequence[str]]) -> str:
    """A table for each group of variables that the result holds, at one lag in each decade."""
    lags = result.lag.values
    decades = lags[1] * 10.0 ** np.arange(int(np.log10(lags[-1] / lags[1]) + 1e-9) + 1)
    rows = np.unique(np.searchsorted(lags, decades * (1 - 1e-8))).tolist()
    held = ([name for name in group if name in result] for group in groups)
    particles = f"{result.particles} particle{'s' * (result.particles != 1)}"
    heading = f"{particles}, {result.frames} frames; ± is one standard error"
    return "\n\n".join([heading, *(table(result, names, rows) for names in held if names)])
