"""Running a simulation: in memory, into a store, or on a cluster."""

from bd.driver.entry import simulate

__all__ = ["simulate"]
