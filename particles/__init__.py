"""Shapes of revolution: geometry, form amplitude, bulk friction and wall mobility."""
