"""Figures of results. Each function returns a matplotlib Figure; none touches pyplot."""
