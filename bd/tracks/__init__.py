"""Measured tracks, and the one view that the analyses have of them and of a run."""
