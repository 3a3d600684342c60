"""Results as CSV."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from bd.io.files import replacing, write_warnings

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(dataset: xr.Dataset, path: str | os.PathLike[str]) -> Path | None:
    """Write one row for each point of the dataset's grid, coordinates first, at full precision.

    The one header line gives each column's `units` attribute in brackets, as in `lag [s]`. The
    dataset's `warnings` go into PATH.warnings.txt, which is returned if there are any.
    """
    table = dataset.to_dataframe().reset_index() if dataset.dims else _single_row(dataset)
    first = list(dict.fromkeys([*dataset.dims, *dataset.coords]))
    table = table[[*first, *dataset.data_vars]]
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_inert)
    table.columns = [_inert(_heading(dataset[name])) for name in table.columns]
    with replacing(path, ".csv") as draft:
        table.to_csv(draft, index=False, na_rep="nan", encoding="utf-8", lineterminator="\n")
    return write_warnings(path, warnings_of(dataset))


def warnings_of(result: xr.Dataset) -> list[str]:
    kept = result.attrs.get("warnings", ())
    return kept.splitlines() if isinstance(kept, str) else list(kept)


def _single_row(dataset: xr.Dataset) -> Any:
    return dataset.expand_dims("_row").to_dataframe()


def _heading(variable: xr.DataArray) -> str:
    units = variable.attrs.get("units", "1")
    return str(variable.name) if units in ("", "1") else f"{variable.name} [{units}]"


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
