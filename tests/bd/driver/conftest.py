import pytest

from tests.bd.driver.runs import use_small_chunks


@pytest.fixture
def small_chunks(monkeypatch):
    use_small_chunks(monkeypatch)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "out.zarr"
