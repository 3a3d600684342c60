"""Fits to measured data: cumulants to curves, and run-file parameters to cumulants."""
