"""The run file: read as typed, checked, and held in SI."""

from bd.fields.units import parse_quantity
from bd.forces import Forces
from bd.runfile.polydispersity import Polydispersity
from bd.runfile.spec import RunSpec, SpecLike, load_spec
from bd.runfile.start import Start
from bd.runfile.tables import Flow, Fluid, Run, Wall

__all__ = [
    "Flow",
    "Fluid",
    "Forces",
    "Polydispersity",
    "Run",
    "RunSpec",
    "SpecLike",
    "Start",
    "Wall",
    "load_spec",
    "parse_quantity",
]
