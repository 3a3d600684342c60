"""The fit that `bd.analysis` offers. It lives in `bd.fitting`, which builds on this package."""

from bd.fitting.tracks.fit import fit_tracks

__all__ = ["fit_tracks"]
