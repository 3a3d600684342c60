"""One HTML page for a fit: its values, warnings, curves and residuals."""

import os
from collections.abc import Mapping
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import bd
from bd.fitting.result import summary
from bd.io.files import replacing
from bd.report.page import Chapter, page
from bd.runfile import SpecLike


def write_fit_page(
    result: xr.Dataset,
    figures: Mapping[str, Figure],
    path: str | os.PathLike[str],
    *,
    spec: SpecLike | None = None,
    text: str | None = None,
) -> Path:
    """Write the page of a fit's `result`, and return its path.

    figures: by title.
    spec: the run file with the fitted values, which the page lists.
    text: in place of the result's summary.
    """
    chapters = [Chapter(title, [], figure) for title, figure in figures.items()]
    html = page(
        f"{result.attrs.get('title', 'Fit')}: {Path(path).stem}",
        "\n".join([text or summary(result), *_correlations(result)]),
        list(result.attrs.get("warnings", ())),
        chapters,
        spec,
        f"Written by nearwall-bd {bd.__version__}. Errors are one standard error, and leave out "
        "the error of the model itself.",
    )
    with replacing(path, ".html") as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")
    return Path(path)


def _correlations(result: xr.Dataset) -> list[str]:
    if result.sizes.get("parameter", 0) < 2:
        return []
    names = result["parameter"].values.tolist()
    width = max(map(len, names))
    rows = [
        f"  {name:{width}}" + "".join(f"{entry:+8.3f}" for entry in row[: index + 1])
        for index, (name, row) in enumerate(zip(names, result.correlation.values, strict=True))
    ]
    return ["", "Correlations, with the columns in the order of the rows:", *rows]
