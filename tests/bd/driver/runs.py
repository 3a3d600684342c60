"""A small run, and ways to compare and to interrupt it."""

import multiprocessing
from pathlib import Path

import numpy as np

import bd.store.layout
from bd.runfile import load_spec

ROD = {
    "particle": {"shape": "spheroid", "length": "1.3 um", "diameter": "170 nm"},
    "fluid": {"viscosity": "0.89 mPa s", "temperature": "298 K"},
    "forces": {"gravity": {"weight": "9 fN"}},
    "run": {"particles": 70, "time_step": "7 us", "steps": 120, "save_every": 3, "seed": 11},
}

ROD_FILE = """
[particle]
shape = "spheroid"
length = "1.3 um"
diameter = "170 nm"
[fluid]
viscosity = "0.89 mPa s"
temperature = "298 K"
[forces.gravity]
weight = "9 fN"
[run]
particles = 70
time_step = "7 us"
steps = 120
save_every = 3
seed = 11
"""


def rod(changes=None, **run):
    return load_spec(ROD).replace({f"run.{k}": v for k, v in run.items()} | (changes or {}))


def use_small_chunks(monkeypatch):
    """Chunks of at most 10 frames × 24 particles, so that a small run has many."""
    monkeypatch.setattr(bd.store.layout, "_CHUNK_STATES", 240)
    monkeypatch.setattr(bd.store.layout, "_FEWEST_STATES", 16)
    monkeypatch.setattr(bd.store.layout, "_TIME_CHUNK", 16)


def assert_same_frames(found, expected, frames=None):
    """Bit for bit: all of `expected`, or its first `frames`."""
    for name in ("time", "position", "orientation"):
        wanted = np.asarray(getattr(expected, name))[:frames]
        np.testing.assert_array_equal(np.asarray(getattr(found, name)), wanted, strict=True)
        assert np.isfinite(wanted).all()


def files_of(store):
    """The content of each file, apart from the lock."""
    paths = (path for path in Path(store).rglob("*") if path.is_file() and path.name != "lock")
    return {str(path.relative_to(store)): path.read_bytes() for path in paths}


def forked(function, *arguments):
    """A started child process, which inherits the compiled kernel and any patches."""
    child = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    child.start()
    return child
