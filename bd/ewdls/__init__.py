"""Evanescent-wave dynamic light scattering: synthetic curves, and fits to measured ones."""

from bd.ewdls.cumulant import first_cumulant, scan_cumulant
from bd.ewdls.files.correlogram import read_correlogram
from bd.ewdls.fitting.cumulant import fit_cumulant
from bd.ewdls.fitting.overlay import overlay
from bd.ewdls.fitting.parameters import fit_parameters
from bd.ewdls.from_trajectory import field_correlation
from bd.ewdls.optics import Optics
from bd.ewdls.prediction import predict
from bd.ewdls.scatterer import amplitude

__all__ = [
    "Optics",
    "amplitude",
    "field_correlation",
    "first_cumulant",
    "fit_cumulant",
    "fit_parameters",
    "overlay",
    "predict",
    "read_correlogram",
    "scan_cumulant",
]
