"""Trajectories in the formats of other tools."""

from bd.export.hoomd import write_gsd
from bd.export.table import to_table, write_table

__all__ = ["to_table", "write_gsd", "write_table"]
