"""Known results, at unit viscosity, against which the Stokes solver is checked."""

import json
from pathlib import Path

import numpy as np

from particles.shapes import SHAPES


def reference_rows():
    """The rows of wall_friction.json by shape: (height, axis, lab-frame friction) each."""
    rows = {}
    for row in json.loads(Path(__file__).with_name("wall_friction.json").read_text()):
        keys = dict(row["particle"])
        shape = SHAPES[keys.pop("shape")](**keys)
        state = row["height"], np.array(row["orientation"]), np.array(row["friction"])
        rows.setdefault(shape, []).append(state)
    return rows


def brenner(gap):
    """The friction of a sphere of unit radius moving normal to the wall."""
    a = np.arccosh(1 + gap)
    n = np.arange(1, 5 + int(20 / a))
    k = 2 * n + 1
    above = 2 * np.sinh(k * a) + k * np.sinh(2 * a)
    below = 4 * np.sinh(k * a / 2) ** 2 - (k * np.sinh(a)) ** 2
    return 8 * np.pi * np.sinh(a) * np.sum(n * (n + 1) / (k * k - 4) * (above / below - 1))


def jeffery(gap):
    """The friction of a sphere of unit radius spinning about the wall's normal."""
    a = np.arccosh(1 + gap)
    return 8 * np.pi * np.sum((np.sinh(a) / np.sinh(np.arange(1, 5 + int(20 / a)) * a)) ** 3)


def sphere_lubrication(gap):
    """ζ[Vx, Vx], ζ[Vx, Ωy] and ζ[Ωy, Ωy] of a sphere of unit radius, as the gap closes."""
    log = np.log(gap)
    return (
        np.pi
        * np.array([6, -8, 8])
        * (np.array([-8 / 15, -1 / 10, -2 / 5]) * log + [0.9543, -0.1930, 0.3709])
    )


def tirado(p):
    """The fitted friction of a cylinder of unit diameter: along, across and tumbling."""
    log = np.log(p)
    return np.pi * np.array(
        [
            2 * p / (log - 0.207 + 0.980 / p - 0.133 / p**2),
            4 * p / (log + 0.839 + 0.185 / p + 0.233 / p**2),
            p**3 / (3 * (log - 0.662 + 0.917 / p - 0.050 / p**2)),
        ]
    )
