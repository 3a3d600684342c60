"""`bd fit RUN.toml ...`: a scan beside a run file, by its cumulants or by its whole curves."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from bd.cli import options
from bd.errors import InputError, PhysicsWarning, warn_of
from bd.ewdls import overlay, predict
from bd.ewdls.curves.cumulant import cumulants
from bd.fitting.conditions import fluid_warnings
from bd.fitting.measurement import Measurement, cumulant_table
from bd.fitting.parameters import fit_rates
from bd.fitting.result import readable, summary
from bd.fitting.scan import Scan
from bd.fitting.whole_curves import fit_scan
from bd.io.files import check_output
from bd.io.results import write_csv
from bd.plots.ewdls import plot_cumulants, plot_overlay
from bd.plots.fit import plot_curve_fit
from bd.plots.style import save_figure
from bd.report.fit import write_fit_page
from bd.runfile import RunSpec

_ENDINGS = ("", "_parameters", "_curves")


class Outputs:
    """The files of a fit. Their names are checked at once, and all are written before any text."""

    def __init__(self, inputs: Sequence[Path], output: Path | None, plot: Path | None) -> None:
        table, figure = options.result_paths(inputs[0], "fit", output, plot, inputs)
        self._paths = {
            ending: (table.with_stem(table.stem + ending), figure.with_stem(figure.stem + ending))
            for ending in _ENDINGS
        }
        self._page = table.with_suffix(".html")
        check_output(self._page, inputs, ".html")
        for table, figure in self._paths.values():
            check_output(table, inputs, ".csv")
            check_output(figure, inputs)
        self._parts: dict[str, tuple[xr.Dataset, Figure | None, str]] = {}

    def add(
        self, ending: str, table: xr.Dataset, figure: Figure | None = None, title: str = ""
    ) -> None:
        self._parts[ending] = table, figure, title

    def add_parameters(self, fitted: xr.Dataset) -> None:
        table = fitted[["value", "value_error"]]
        for key in fitted.parameter.values:
            table[f"correlation with {key}"] = fitted.correlation.sel(other=key, drop=True)
        self.add("_parameters", table.assign(unit=fitted.unit))

    def add_points(self, fitted: xr.Dataset) -> None:
        along = fitted["fit"].dims[0]
        points = fitted[[name for name in fitted.data_vars if "point" in fitted[name].dims]]
        points = points.stack(row=(along, "point")).reset_index("row").dropna("row", subset=["fit"])
        self.add("_curves", points.drop_vars(set(points.coords) - {along, "source", "lag"}))

    def write(self, result: xr.Dataset, spec: RunSpec | None, text: str) -> None:
        """The warnings of `result` are issued, and every file keeps them."""
        caveats, lines = warn_of(result.attrs["warnings"]), []
        figures = {title: figure for _, figure, title in self._parts.values() if figure}
        page = options.announcement(self._page)
        write_fit_page(
            result.assign_attrs(warnings=caveats), figures, self._page, spec=spec, text=text
        )
        for ending, (table, figure, _) in self._parts.items():
            table_path, figure_path = self._paths[ending]
            lines.append(options.announcement(table_path))
            write_csv(table.assign_attrs(warnings=caveats), table_path)
            if figure is not None:
                lines.append(options.announcement(figure_path))
                save_figure(figure, figure_path, warnings=caveats)
        print("\n".join([text, *lines, page]))


def by_curves(scan: Scan, measurements: Sequence[Measurement], outputs: Outputs) -> None:
    correlograms = [m.correlogram for m in measurements if m.correlogram is not None]
    if len(correlograms) < len(measurements):
        raise InputError("--curves needs a file in each row of the scan, and not a cumulant")
    fitted, system = fit_scan(scan, correlograms, [m.row for m in measurements])
    fitted.attrs["warnings"] += _header_warnings(scan, measurements)
    table = fitted.drop_dims(["parameter", "other", "point"]).drop_vars("chi_squared")
    outputs.add("", table, plot_curve_fit(fitted), "Curves and residuals")
    outputs.add_parameters(fitted)
    outputs.add_points(fitted)
    lines = []
    for row in (table.isel(setting=index) for index in range(len(measurements))):
        levels = [
            f"{name.replace('_', ' ')} {readable(row[name].item(), row[f'{name}_error'].item())}"
            for name in ("intercept", "particle_share", "baseline")
        ]
        quality = f"reduced χ² {row.reduced_chi_squared:.2f}"
        lines.append(f"{row.source.item()}: {', '.join([*levels, quality])}")
    outputs.write(fitted, system.spec, "\n".join([summary(fitted), *lines]))


def by_cumulants(
    scan: Scan | None,
    measurements: Sequence[Measurement],
    outputs: Outputs,
    with_curves: bool,
    threads: int | None,
) -> None:
    """With no `scan`, the optics are not known."""
    fits = [measurement.cumulant() for measurement in measurements]
    table, names = cumulant_table(measurements, fits), [Path(m.source).name for m in measurements]
    caveats = [text for fit in fits for text in fit.attrs.get("warnings", ())]
    result = xr.Dataset(attrs={"title": "First cumulants", "warnings": caveats})
    if scan is None:
        outputs.add("", table, plot_overlay(fits, names), "Curves and residuals")
        advice = "give the optics of each curve to compare it with the run file"
        outputs.write(result, None, "\n".join([*_cumulant_lines(table), advice]))
        return

    if scan.parameters:
        measured = table.first_cumulant, table.first_cumulant_error, table.shape_error
        result, system, settings = fit_rates(scan, *measured)
        outputs.add_parameters(result)
        caveats += result.attrs["warnings"]
    else:
        system, settings = scan.at({})
        caveats += scan.warnings(system, settings)
    caveats += _header_warnings(scan, measurements)
    measurements = [m._replace(optics=s) for m, s in zip(measurements, settings, strict=True)]
    table = cumulant_table(measurements, fits)
    if system.flow and any(m.correlogram for m in measurements):
        caveats.append(
            "a flow bends the curves in a way that the fit of a cumulant does not allow for, so Γ "
            "may be too high: fit the whole curves, with --curves and --vary"
        )
    table["model"] = ("setting", cumulants(system, settings), {"units": "1/s"})
    outputs.add("", table, plot_cumulants(table), "First cumulants")

    curves, labels = [], []
    for m, optics, fit, name in zip(measurements, settings, fits, names, strict=True):
        if with_curves and m.correlogram is not None:
            with warnings.catch_warnings(action="ignore", category=PhysicsWarning):
                predicted = predict(system, optics, threads=threads)
            curve = overlay(m.correlogram, fit, predicted)
            curves.append(curve.assign_coords(source=("lag", [m.source] * curve.sizes["lag"])))
            labels.append(name)
    if curves:
        points = xr.concat([curve.swap_dims(lag="point") for curve in curves], "point")
        outputs.add("_curves", points, plot_overlay(curves, labels), "The predicted curves")

    lines = _cumulant_lines(table) + [summary(result)] * bool(scan.parameters)
    if scan.parameters and all(m.correlogram and m.row["near_wall"] for m in measurements):
        lines.append("add --curves to fit the whole curves, which avoids the cumulants' bias")
    outputs.write(result.assign_attrs(warnings=caveats), system.spec, "\n".join(lines))


def _header_warnings(scan: Scan, measurements: Sequence[Measurement]) -> list[str]:
    """A goniometer for the bulk records its cell's temperature, and knows the liquid."""
    bulk = [m for m in measurements if not m.row["near_wall"]]
    if any(parameter.name.startswith("fluid.") for parameter in scan.parameters):
        return []
    return [
        text for m in bulk if m.correlogram for text in fluid_warnings(m.correlogram, scan.spec)
    ]


def _cumulant_lines(table: xr.Dataset) -> list[str]:
    lines = []
    for row in (table.isel(setting=index) for index in range(table.sizes["setting"])):
        line = f"Γ = {row.first_cumulant:.5g} ± {row.first_cumulant_error:.3g} /s"
        if "model" in row:
            score = (row.first_cumulant - row.model) / row.first_cumulant_error
            line += f", model {row.model:.5g} /s ({score:+.1f} σ)"
        if row.intercept.notnull():
            line += f", intercept {row.intercept:.3f}, particle share {row.fitted_share:.3f}"
        lines.append(f"{row.source.item()}: {line}")
    return lines
