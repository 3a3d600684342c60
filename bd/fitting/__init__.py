"""Fits to measured data. All but `fit_cumulant` share `search` and the errors of `optimum`."""
