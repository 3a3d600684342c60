"""The labelled Dataset that `field_correlation` and `predict` both return."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from bd.analysis.averages import Averages, Estimate
from bd.errors import warn_of
from bd.ewdls.curves.validity import by_setting
from bd.ewdls.optics.detection import Detection
from bd.ewdls.optics.named import optical_coordinates
from bd.ewdls.optics.setting import Optics

LABELS = {
    "g1": ("1", "real part of the field correlation"),
    "g1_imaginary": ("1", "imaginary part of the field correlation"),
    "g2": ("1", "intensity correlation"),
    "g2_minus_1": ("1", "intensity correlation less its baseline"),
}
CUMULANT_LABEL = {"units": "1/s", "long_name": "first cumulant"}


def correlation_estimates(
    averages: Averages, real: str, imaginary: str, intensity: str, detection: Detection
) -> dict[str, Estimate]:
    """g1 = (real + i imaginary) / intensity, from the averages so named, and g2.

    Numerator and denominator come from the same particles and move together, so each error is
    that of the whole ratio, to first order.
    """
    norm = averages.mean(intensity)
    g1_real, g1_imaginary = averages.mean(real) / norm, averages.mean(imaginary) / norm

    def estimate(value: Any, by_real: Any, by_imaginary: Any) -> Estimate:
        by_intensity = -(by_real * g1_real + by_imaginary * g1_imaginary)
        gradient = {real: by_real, imaginary: by_imaginary, intensity: by_intensity}
        return averages.estimate(value, {name: slope / norm for name, slope in gradient.items()})

    excess = estimate(
        detection.g2_minus_1(g1_real, g1_imaginary), *detection.slopes(g1_real, g1_imaginary)
    )
    return {
        "g1": estimate(g1_real, 1.0, 0.0),
        "g1_imaginary": estimate(g1_imaginary, 0.0, 1.0),
        "g2": Estimate(excess.value + 1, excess.error.copy()),
        "g2_minus_1": excess,
    }


def gather(
    curves: Sequence[xr.Dataset],
    settings: Sequence[Optics],
    single: bool,
    detection: Detection | None,
    caveats: Sequence[Sequence[str]],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """The curves over (setting, lag), or lag alone if `single`, with their warnings issued."""
    scalars = [name for name, coordinate in curves[0].coords.items() if not coordinate.dims]
    dataset = xr.concat(curves, "setting", coords=scalars, compat="equals", join="exact")
    dataset = dataset.assign_coords(optical_coordinates(settings))
    messages = warn_of(by_setting(caveats))
    dataset.attrs = {**attrs, **(vars(detection) if detection else {}), "warnings": messages}
    return dataset.isel(setting=0).drop_vars("setting") if single else dataset
