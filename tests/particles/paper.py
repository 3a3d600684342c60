"""The slow, obvious mobility: the paper's printed matrices, turned to the lab and inverted."""

import numpy as np
from scipy.spatial.transform import Rotation


def friction(bulk, height, axis, viscosity):
    along, across, spin, tumble, dr = viscosity * np.array(bulk)
    c = axis[2]
    s = np.hypot(axis[0], axis[1])
    a1 = -1.5 * np.array(
        [
            [along**2 * (1 + c * c), 0, -along * across * s * c],
            [0, across**2, 0],
            [-along * across * s * c, 0, across**2 * (1 + s * s)],
        ]
    )
    mixed = -along * across * (along * (1 + c * c) + across * (1 + s * s)) * s * c
    a2 = 2.25 * np.array(
        [
            [along**3 * (1 + c * c) ** 2 + across * along**2 * (s * c) ** 2, 0, mixed],
            [0, across**3, 0],
            [mixed, 0, across**3 * (1 + s * s) ** 2 + across**2 * along * (s * c) ** 2],
        ]
    )
    b = (
        1.5
        * dr
        * np.array(
            [[0, along * (1 + c * c) * s, 0], [0, 0, across * c], [0, -across * (1 + s * s) * c, 0]]
        )
    )
    rigid = [
        [spin**2 * (5 - 3 * c * c), 0, 3 * spin * tumble * s * c],
        [0, 5 * tumble**2, 0],
        [3 * spin * tumble * s * c, 0, tumble**2 * (5 - 3 * s * s)],
    ]
    linear = [
        [0, 0, spin * s * c],
        [0, -2 * tumble * (1 - 2 * c * c), 0],
        [spin * s * c, 0, 2 * tumble * c * c],
    ]
    quadratic = np.diag([0, 3 + c**2 - c**4, 1 + 2 * c * c])
    c_tensor = -0.5 * np.array(rigid) + 1.5 * dr * np.array(linear) - 1.5 * dr**2 * quadratic

    k, image = 1 / (8 * np.pi * viscosity), 2 * height
    tt = np.diag([along, across, across]) - k / image * a1 + (k / image) ** 2 * a2
    tr = -k / image**2 * b
    rr = np.diag([spin, tumble, tumble]) - k / image**3 * c_tensor

    first = np.cross([0, 0, 1], axis) / s if s else np.array([0.0, 1.0, 0.0])
    frame = np.column_stack([axis, -first, np.cross(first, axis)])  # made right-handed
    turn = np.kron(np.eye(2), frame)
    return turn @ np.block([[tt, tr], [tr.T, rr]]) @ turn.T


def divergence(mobility, height, axis, step=1e-5):
    """𝓛·μ by central differences of `mobility(height, axis)`."""
    lift = step * height
    total = (mobility(height + lift, axis) - mobility(height - lift, axis))[:, 2] / (2 * lift)
    for j, turn in enumerate(step * np.eye(3)):
        ahead, behind = (Rotation.from_rotvec(sign * turn).apply(axis) for sign in (1, -1))
        total += (mobility(height, ahead) - mobility(height, behind))[:, 3 + j] / (2 * step)
    return total
