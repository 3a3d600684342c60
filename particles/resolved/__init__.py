"""Wall hydrodynamics down to contact: one table per shape, over gap and inclination."""

from particles.resolved.limits import refusal
from particles.resolved.model import ResolvedModel, resolved_model

__all__ = ["ResolvedModel", "refusal", "resolved_model"]
