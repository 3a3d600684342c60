"""Typed values with units: what a run file's keys, or a force's own, may hold."""

from bd.fields.rules import Choice, Direction, Flag, Quantities, Quantity, Rule, Triple, Whole

__all__ = ["Choice", "Direction", "Flag", "Quantities", "Quantity", "Rule", "Triple", "Whole"]
