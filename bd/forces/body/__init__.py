"""Integrals over a particle of any outline, tabulated for the forces that act on its whole body."""
