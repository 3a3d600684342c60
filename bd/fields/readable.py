"""SI values in the units that people read."""

# For each SI unit, the ones to show it in, largest first.
_UNITS = {
    "m": {"m": 1.0, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9},
    "1/m": {"/µm": 1e6},
    "m/s": {"mm/s": 1e-3, "µm/s": 1e-6},
    "m^2/s": {"µm²/s": 1e-12},
    "s": {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9},
    "1/s": {"/s": 1.0},
    "N": {"nN": 1e-9, "pN": 1e-12, "fN": 1e-15},
    "N/m": {"pN/µm": 1e-6, "fN/µm": 1e-9},
    "N m": {"pN µm": 1e-18, "pN nm": 1e-21},
    "J": {"zJ": 1e-21},
    "V": {"mV": 1e-3},
    "Pa s": {"Pa s": 1.0, "mPa s": 1e-3},
    "mol/m^3": {"mM": 1.0, "µM": 1e-3},
    "kg/m^3": {"kg/m³": 1.0},
    "1": {"": 1.0},
}


def readable_unit(value: float, unit: str) -> tuple[str, float]:
    """The name and the SI size of the unit in which to show `value`, which is in the SI `unit`."""
    choices = list(_UNITS.get(unit, {unit: 1.0}).items())
    return next((choice for choice in choices if abs(value) >= 0.99999 * choice[1]), choices[-1])


def readable(value: float, unit: str) -> str:
    """Such as "250 nm"."""
    name, size = readable_unit(value, unit)
    return f"{value / size:.5g} {name}".rstrip()
