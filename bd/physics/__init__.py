"""A run file made ready: its mobility, equilibrium, time step and warnings."""
