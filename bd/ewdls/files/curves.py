"""What the reader of each format hands back."""

from dataclasses import dataclass, field

from particles.types import Array


@dataclass
class Curves:
    """The curves as the file has them."""

    format: str
    lines: list[int]  # in the file, of each lag
    lag: Array  # (lag,)
    values: Array  # (lag, channel)
    lag_unit: str | None  # None if the file does not say
    baseline: float | None  # 1 for g2, 0 for g2 − 1, None if the file does not say
    errors: Array | None = None  # broadcasts against values
    names: list[str] | None = None
    header: dict[str, float] = field(default_factory=dict)  # SI
    warnings: list[str] = field(default_factory=list)
