"""CSV files, output names, and the ordered map over blocks."""

import csv
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from bd.io.files import beside, replacing
from bd.io.results import write_csv
from bd.parallel import map_blocks


def test_csv_keeps_units_digits_and_text(tmp_path):
    dataset = xr.Dataset(
        {"rate": (("case", "lag"), [[-1 / 3, np.nan], [1e-300, 2.0]], {"units": "1/s"})},
        {"lag": ("lag", [0.0, 0.1], {"units": "s"}), "case": ["=1+1", 'µ, "b"']},
    )
    write_csv(dataset, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["case", "lag [s]", "rate [1/s]"]
    assert [row[0] for row in rows[::2]] == ["'=1+1", 'µ, "b"']
    np.testing.assert_array_equal([float(row[2]) for row in rows], dataset.rate.values.ravel())


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "a.csv") as draft:
        draft.write_text("half")
        raise OSError("disk full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("runs/a.zarr/", "runs/a.html"),
        ("length_0.5", "length_0.5.html"),
        ("s3://b/a.zarr", "a.html"),
    ],
)
def test_results_are_named_after_their_source(source, expected):
    assert beside(source, ".html") == Path(expected)


def test_blocks_come_in_order_and_are_not_run_far_ahead():
    second_done, started = threading.Event(), []

    def work(item):
        started.append(item)
        if item == 0:
            assert second_done.wait(30)
        second_done.set()
        return item * item

    results = map_blocks(work, range(50), threads=2)
    assert next(results) == 0
    assert len(started) <= 3
    assert list(results) == [item * item for item in range(1, 50)]
