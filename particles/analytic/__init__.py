"""The models that rest on the five bulk coefficients: one file for each boundary."""

from particles.analytic.interface import InterfaceModel
from particles.analytic.slit import SlitModel
from particles.analytic.unbounded import BulkModel
from particles.analytic.wall import AnalyticModel

__all__ = ["AnalyticModel", "BulkModel", "InterfaceModel", "SlitModel"]
