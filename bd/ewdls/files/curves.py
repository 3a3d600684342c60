"""What the reader of each format hands back."""

from dataclasses import dataclass, field
from typing import Any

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
    is_field: bool = False  # the values are g1
    usual_lag_unit: str | None = None  # the format's, if neither the file nor the user says
    header: dict[str, float] = field(default_factory=dict)  # SI
    by_channel: dict[str, Any] = field(default_factory=dict)  # (channel,), prevailing over it
    warnings: list[str] = field(default_factory=list)
