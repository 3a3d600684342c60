"""A model's errors against reference rows, and against direct solves that use no table."""

import numpy as np
from scipy.linalg import block_diag

from particles.accuracy import mobility_error
from particles.flow import Flow
from particles.frame import Frame
from particles.mobility import lab_flow_velocity, lab_mobility
from tests.particles.exact import velocity_error

FLOWS = {"shear": "shear_rate", "poiseuille": "centre_speed"}


def solved_row(solver, shape, height, axis, separation=None, refinement=0):
    """A row like those of the reference files, from one solve."""
    unit, frame = shape.thickness, Frame.of(np.multiply(axis, np.copysign(1, axis[2])))
    solution = solver.solve(
        height / unit, frame.c, frame.s, refinement, separation and separation / unit
    )
    basis = np.kron(np.eye(2), [frame.to_lab(*e) for e in np.eye(3)])[[0, 2, 4, 1, 5, 3]]
    basis = basis * np.repeat([unit**0.5, unit**1.5], 3)
    friction = basis.T @ block_diag(*solution[..., :3]) @ basis
    row = {"height": height, "orientation": axis, "friction": friction}
    # Each flow's speed, slope and curvature at the centre.
    flows = {"shear": (height, 1.0, 0.0)}
    if separation:
        flows["poiseuille"] = np.array(
            [height * (separation - height), separation - 2 * height, -1]
        )
        flows["poiseuille"] *= 4 / separation**2
    x, y = frame.cos_azimuth, frame.sin_azimuth
    for name, (speed, slope, curvature) in flows.items():
        loads = solution[..., 3:] @ [slope * unit**1.5, curvature * unit**2.5]
        moving = np.linalg.solve(friction, basis.T @ block_diag(*loads).T).T
        row[name] = np.array([[x, -y], [y, x]]) @ moving + speed * np.eye(2, 6)
    return row


def row_errors(model, shape, row, flows=True):
    """The error of the model's mobility, and the worst of its velocities in the row's flows."""
    height, axis = row["height"], np.array(row["orientation"], dtype=float)
    in_flows = [
        velocity_error(
            lab_flow_velocity(model, Flow(**{key: 1.0}, direction=direction), height, axis),
            np.array(expected),
            shape.size,
        )
        for name, key in FLOWS.items()
        if flows and name in row
        for direction, expected in zip(np.eye(3), row[name], strict=False)
    ]
    mobility = lab_mobility(model, height, axis)
    return float(mobility_error(mobility, np.array(row["friction"]))), max(in_flows, default=0.0)


def random_states(shape, separation, count, least_gap=0.1, seed=0):
    """Heights and axes with both gaps at least `least_gap` thicknesses; half are at that gap."""
    rng, least = np.random.default_rng(seed), least_gap * shape.thickness
    ranges = shape.tilt_ranges(separation - 2 * least) if separation else [(0.0, np.pi)]
    for k in range(count):
        angle, azimuth = rng.uniform(*ranges[k % len(ranges)]), rng.uniform(0, 2 * np.pi)
        c, s = np.cos(angle), np.sin(angle)
        contact = float(shape.contact_height(c))
        most = separation / 2 - contact if separation else 10 * shape.size
        height = contact + least * (most / least) ** (rng.random() * (k % 2))
        if separation and rng.random() < 0.5:
            height = separation - height
        yield height, np.array([s * np.cos(azimuth), s * np.sin(azimuth), c])
