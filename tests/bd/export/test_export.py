"""Exports, read back with gsd and trackpy."""

import gsd.hoomd
import numpy as np
import pandas as pd
import pytest
import trackpy
from scipy.spatial.transform import Rotation

import bd
from bd.export import selection, to_table, write_gsd
from tests.bd.analysis.runs import command, run


@pytest.fixture
def rods(tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "_PIECE_SAMPLES", 100)
    return run(output=tmp_path / "rods.zarr", particles=6)


def axes_of(frame):
    return Rotation.from_quat(frame.particles.orientation, scalar_first=True).apply([0, 0, 1])


def exported(shape, tmp_path):
    axes = [[0, 0, -1], [0, 0, 1], [1e-9, 0, -1]]
    start = {"height": "1 um", "orientation": axes}
    spec = {"particle": shape, "start": start, "wall.hydrodynamics": "none"}
    write_gsd(run(spec, particles=3, steps=1, save_every=1), tmp_path / "shape.gsd")
    with gsd.hoomd.open(tmp_path / "shape.gsd") as file:
        np.testing.assert_allclose(axes_of(file[0]), axes, atol=1e-6)
        return file[1].particles


def test_gsd_holds_the_chosen_frames_and_particles(rods):
    assert command("export", rods.path, "--frames", "10::45", "--particles", "1,3:5") == 0
    with gsd.hoomd.open(rods.path.with_suffix(".gsd")) as file:
        for frame, number in zip(file, range(10, 201, 45), strict=True):
            assert frame.configuration.step == 10 * number
            assert frame.log["time"] == rods.time[number]
            assert list(frame.log["particles/index"]) == [1, 3, 4]
            position = frame.particles.position
            np.testing.assert_allclose(position, 1e6 * rods.position[number, [1, 3, 4]], rtol=1e-6)
            np.testing.assert_allclose(
                axes_of(frame), rods.orientation[number, [1, 3, 4]], atol=1e-6
            )
            assert (np.abs(position) < frame.configuration.box[:3] / 2).all()
        ellipsoid = {"type": "Ellipsoid", "a": 0.08, "b": 0.08, "c": 0.4}
        assert frame.particles.type_shapes == [pytest.approx(ellipsoid)]


def test_round_shapes_are_described_exactly(tmp_path):
    (capsule,) = exported(bd.Spherocylinder(9e-7, 2e-7), tmp_path).type_shapes
    assert capsule["type"] == "ConvexPolyhedron"
    assert capsule["rounding_radius"] == pytest.approx(0.1)
    np.testing.assert_allclose(capsule["vertices"], [[0, 0, -0.35], [0, 0, 0.35]])
    (beads,) = exported(bd.BeadRod(3, 2e-7), tmp_path).type_shapes
    np.testing.assert_allclose(beads["centers"], [[0, 0, -0.2], [0, 0, 0], [0, 0, 0.2]])
    np.testing.assert_allclose(beads["diameters"], [0.2] * 3)
    spheres = exported(bd.Sphere(3e-7), tmp_path)
    assert spheres.type_shapes == [pytest.approx({"type": "Sphere", "diameter": 0.3})]
    np.testing.assert_allclose(spheres.diameter, 0.3)


@pytest.mark.parametrize(
    "shape",
    [bd.Cylinder(2e-7, 7e-7), bd.Profile([0, 2e-7, 5e-7, 8e-7, 1e-6], [0, 2e-7, 5e-8, 2e-7, 0])],
)
def test_a_mesh_is_closed_faces_outwards_and_has_the_shapes_volume(shape, tmp_path):
    particles = exported(shape, tmp_path)
    (mesh,) = particles.type_shapes
    faces = np.array(mesh["indices"])
    edges = {(a, b) for face in faces for a, b in zip(face, np.roll(face, -1), strict=True)}
    assert edges == {(b, a) for a, b in edges}
    volume = np.linalg.det(np.array(mesh["vertices"])[faces]).sum() / 6
    assert volume == pytest.approx(shape.volume * 1e18, rel=0.01)
    assert (particles.diameter == 1).all()  # the default: OVITO scales a mesh by any other


def test_trackpy_finds_our_msd_in_the_table(rods, tmp_path):
    assert command("export", rods.path, "-o", tmp_path / "t.csv", "--length-unit", "µm") == 0
    table = pd.read_csv(tmp_path / "t.csv")
    found = trackpy.emsd(table, mpp=1, fps=1 / rods.time[1], max_lagtime=20)
    expected = bd.analysis.msd(rods).isel(lag=slice(1, 21))
    np.testing.assert_allclose(found.index, expected.lag)
    np.testing.assert_allclose(found, 1e12 * expected.parallel, rtol=1e-8)


def test_a_table_in_si_goes_back_into_the_analyses(rods):
    table = to_table(rods, frames=slice(0, None, 2), particles=[4, -1])
    assert set(table.particle) == {4, 5}
    grid = table.set_index(["frame", "particle"]).to_xarray()
    position = np.stack([grid.x, grid.y, grid.z], axis=-1)
    np.testing.assert_array_equal(position, rods.position[::2, 4:])
    np.testing.assert_array_equal(grid.uz, rods.orientation[::2, 4:, 2])
    np.testing.assert_allclose(bd.analysis.msd(position, grid.frame * 2e-4).lag, rods.time[::2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--particles", "6"], "from 0 to 5"),
        (["--frames", "300:"], "selects none"),
        (["--frames", "1-5"], "START:STOP:STEP"),
        (["--frames", "::0"], "START:STOP:STEP"),
        (["--length-unit", "s"], "wrong dimension"),
        (["--format", "xyz"], "gsd or csv"),
        (["out.xyz"], ".gsd or .csv"),
        (["out.gsd", "--format", "csv"], "contradicts"),
    ],
)
def test_a_bad_choice_is_refused(rods, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(rods.path.parent)
    assert command("export", rods.path, *arguments) == 2
    assert message in capsys.readouterr().err
    assert list(rods.path.parent.iterdir()) == [rods.path]
