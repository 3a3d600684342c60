"""Results as CSV."""

import os
from typing import Any

import xarray as xr

from bd.io.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write one row for each point of the dataset's grid, coordinates first, at full precision.

    The one header line gives each column's `units` attribute in brackets, as in `lag [s]`.
    """
    table = dataset.to_dataframe().reset_index() if dataset.dims else _single_row(dataset)
    first = list(dict.fromkeys([*dataset.dims, *dataset.coords]))
    table = table[[*first, *dataset.data_vars]]
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_inert)
    table.columns = [_inert(_heading(dataset[name])) for name in table.columns]
    with replacing(path) as draft:
        table.to_csv(draft, index=False, na_rep="nan", encoding="utf-8", lineterminator="\n")


def _single_row(dataset: xr.Dataset) -> Any:
    return dataset.expand_dims("_row").to_dataframe()


def _heading(variable: xr.DataArray) -> str:
    units = variable.attrs.get("units", "1")
    return str(variable.name) if units in ("", "1") else f"{variable.name} [{units}]"


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
