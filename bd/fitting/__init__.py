"""Fits to measured data. All share one search (`search`) and one error model (`estimate`)."""
