"""Fitting a run file to measured tracks, by matching their statistics."""
