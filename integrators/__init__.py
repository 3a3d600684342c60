"""Compiled Brownian stepping on plain arrays, in any consistent units."""
