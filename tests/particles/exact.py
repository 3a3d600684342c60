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


def boundary_rows():
    """The rows of walls_and_flows.json, by (shape, separation, viscosity ratio)."""
    rows = {}
    for row in json.loads(Path(__file__).with_name("walls_and_flows.json").read_text()):
        shape = SHAPES["spheroid"](row["particle"]["length"], row["particle"]["diameter"])
        key = shape, row["wall"].get("separation"), row["wall"].get("viscosity_ratio")
        rows.setdefault(key, []).append(row)
    return rows


def velocity_error(found, expected, size):
    """The largest difference in (V, Ω · size/2), over the largest of those six numbers."""
    scale = np.repeat([1, size / 2], 3)
    return np.abs((found - expected) * scale).max(-1) / np.abs(expected * scale).max(-1)


def brenner_interface(gap, ratio):
    """The friction of a sphere of unit radius moving normal to a flat interface: Brenner's series
    at a free surface (ratio 0), and Bart's for any ratio."""
    a = np.arccosh(1 + gap)
    n = np.arange(1, 5 + int(20 / a))
    k, sinh = 2 * n + 1, np.sinh(a)
    free_above = 4 * np.cosh(k * a / 2) ** 2 + (k * sinh) ** 2
    free_below = 2 * np.sinh(k * a) - k * np.sinh(2 * a)
    wall_above = 2 * np.sinh(k * a) + k * np.sinh(2 * a)
    wall_below = 4 * np.sinh(k * a / 2) ** 2 - (k * sinh) ** 2
    terms = (free_above + ratio * wall_above) / (free_below + ratio * wall_below) - 1
    return 8 * np.pi * sinh * np.sum(n * (n + 1) / (k * k - 4) * terms)


# Goldman, Cox & Brenner (1967): H/a, V/γH and Ω/(γ/2) of a free sphere in shear.
FREE_SPHERE_IN_SHEAR = np.array(
    [
        [3.7622, 2.3524, 1.5431, 1.1276, 1.0453, 1.005004],
        [0.9944, 0.9777, 0.9219, 0.7669, 0.6537, 0.4786],
        [0.9944, 0.9778, 0.9237, 0.7792, 0.6745, 0.5082],
    ]
)


def blake_images(x, z, h):
    """8π times the wall's part of Blake's tensor at (x, 0, z), for a force at (0, 0, h): an
    opposite Stokeslet at the image, and the derivatives of a doublet there, by a complex step."""
    offset, normal = np.array([x, 0, z + h]), np.array([0, 0, 1])

    def oseen(r):
        return np.eye(3) / np.sqrt(r @ r) + np.outer(r, r) / (r @ r) ** 1.5

    def doublet(r):
        return h * r / (r @ r) ** 1.5 - oseen(r) @ normal

    slopes = np.transpose([doublet(offset + 1e-20j * step).imag / 1e-20 for step in np.eye(3)])
    return -oseen(offset) + 2 * h * slopes * (1, 1, -1)
