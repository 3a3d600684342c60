"""A flat, clean fluid interface, whose Green's tensor is (G_mirror + λ G_wall)/(1 + λ)."""


def no_slip_share(viscosity_ratio: float | None) -> float:
    """The weight of G_wall: 0 at a free surface, and 1 at a wall, which has no ratio."""
    return 1.0 if viscosity_ratio is None else viscosity_ratio / (1 + viscosity_ratio)
