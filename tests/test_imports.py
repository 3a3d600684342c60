"""What `import bd` gives."""

import subprocess
import sys

import pytest

import bd


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, text=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "package", ["", "analysis", "ewdls", "export", "forces", "plots", "report"]
)
def test_every_public_name_loads(package):
    module = getattr(bd, package) if package else bd
    assert all(getattr(module, name) is not None for name in module.__all__)


def test_the_import_loads_nothing_heavy(tmp_path):
    code = "import sys, bd; print({'numpy', 'pydantic', 'xarray'} & set(sys.modules))"
    assert python(code, tmp_path).stdout.strip() == "set()"


@pytest.mark.parametrize("name", ["particles", "integrators"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("import bd\n")
    error = python("import bd", tmp_path).stderr.splitlines()[-1]
    assert str(tmp_path / f"{name}.py") in error
    assert "rename it" in error


def test_a_users_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "particles").mkdir()
    assert python("import bd, particles.errors", tmp_path).returncode == 0
