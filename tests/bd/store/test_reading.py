"""Indexing a store, and what it says when it is damaged."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from bd.driver import simulate
from bd.errors import StoreError
from bd.trajectory import open_trajectory
from tests.bd.driver.runs import rod, use_small_chunks

SHAPE = (41, 70, 3)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        use_small_chunks(patch)
        return simulate(rod(), tmp_path_factory.mktemp("read") / "out.zarr"), simulate(rod())


@pytest.fixture
def copy(runs, tmp_path):
    return shutil.copytree(runs[0].path, tmp_path / "copy.zarr")


def indices(size):
    one = st.integers(-size, size - 1)
    mask = arrays.arrays(bool, size)
    return st.one_of(one, st.slices(size), st.lists(one, min_size=2, max_size=2), mask)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    arrays.basic_indices(SHAPE, allow_newaxis=True)
    | arrays.integer_array_indices(SHAPE)
    | st.tuples(*map(indices, SHAPE))
    | st.sampled_from([[], True, np.eye(41, 70, dtype=bool), np.ix_([40, 2], [69, 0, 0]), 41, 0.5])
)
def test_a_stored_array_is_indexed_like_a_numpy_array(runs, key):
    stored, in_memory = runs
    try:
        expected = in_memory.position[key]
    except IndexError:
        with pytest.raises(IndexError):
            stored.position[key]
    else:
        np.testing.assert_array_equal(stored.position[key], expected, strict=True)


def test_a_stored_array_does_arithmetic_but_cannot_be_changed(runs):
    stored, in_memory = runs
    np.testing.assert_array_equal(
        1e3 * stored.time - stored.time, 1e3 * in_memory.time - in_memory.time
    )
    np.testing.assert_array_equal(list(stored.orientation), in_memory.orientation)
    assert np.mean(stored.position) == in_memory.position.mean()
    with pytest.raises(TypeError, match="read-only"):
        stored.time *= 2


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[17] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("key", ["position/c/1/2/0", "orientation/c/4/0/0", "time/c/1"])
@pytest.mark.parametrize(
    ("harm", "word"),
    [
        (flip_a_bit, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "damaged"),
        (lambda path: path.unlink(), "missing"),
    ],
)
def test_a_bad_chunk_is_named_and_the_rest_still_reads(runs, copy, key, harm, word):
    harm(copy / key)
    run, name = open_trajectory(copy), key.split("/")[0]
    for read in (lambda: getattr(run, name)[:], lambda: run.verify(word == "damaged")):
        with pytest.raises(StoreError, match=f"{key} .* {word}"):
            read()
    np.testing.assert_array_equal(getattr(run, name)[:9], getattr(runs[1], name)[:9])


def test_a_chunk_older_than_the_commit_record_is_not_read_as_data(tmp_path):
    store = simulate(rod(steps=30, particles=4), tmp_path / "out.zarr").path
    early = (store / "position/c/0/0/0").read_bytes()
    simulate(rod(particles=4), store, resume=True)
    (store / "position/c/0/0/0").write_bytes(early)
    with pytest.raises(StoreError, match="lacks committed frames"):
        open_trajectory(store).position[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "version 2.*upgrade"),
        ({"format": "other"}, "another program"),
        ({"frames_committed": None}, "damaged"),
    ],
)
def test_unknown_metadata_is_refused(copy, change, message):
    root = json.loads((copy / "zarr.json").read_text())
    root["attributes"] |= change
    (copy / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(StoreError, match=message):
        open_trajectory(copy)


def test_what_is_no_store_says_so(tmp_path):
    with pytest.raises(StoreError, match="does not exist"):
        open_trajectory(tmp_path / "absent.zarr")
    with pytest.raises(StoreError, match=r"no zarr\.json"):
        open_trajectory(tmp_path)
    (tmp_path / "zarr.json").write_text("{")
    with pytest.raises(StoreError, match="damaged"):
        open_trajectory(tmp_path)
