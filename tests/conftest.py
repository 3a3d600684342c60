import os
import shutil
import tempfile

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_configure(config):
    # Workers and subprocesses inherit the variable, so they share one fresh cache.
    if "BD_CACHE_DIR" not in os.environ:
        os.environ["BD_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="bd-cache-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
