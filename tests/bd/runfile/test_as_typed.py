"""Run files as editors, word processors and people leave them."""

import subprocess
import sys

import pytest

from bd.errors import InputError
from bd.io.text import read_text
from bd.runfile import load_spec

FILE = """\
[particle]
shape = "bead_rod"  # for Søren
beads = 4
diameter = "0.5 µm"

[fluid]
viscosity = "0.89 mPa·s"
temperature = "25 °C"

[forces.repulsion]
strength_kT = 10
screening_length = 3e-8

[run]
steps = 1e6
"""
IN_SI = {
    "particle": {"shape": "bead_rod", "beads": 4, "diameter": 5e-7},
    "fluid": {"viscosity": 8.9e-4, "temperature": 298.15},
    "forces": {"repulsion": {"strength_kT": 10, "screening_length": 3e-8}},
    "run": {"steps": 1_000_000},
}
SAME = {
    **{name: FILE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: FILE.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "crlf": FILE.replace("\n", "\r\n").encode("utf-16"),
    "cr": FILE.replace("\n", "\r").encode(),
    "stray byte": b"# caf\xe9\n" + FILE.encode(),
    "capitals": FILE.replace("µ", "u").upper().encode(),
    "hyphens": FILE.replace("_", "-").encode(),
    "curly quotes": FILE.replace('= "', "=\u00a0“").replace('"', "”").replace("-", "−").encode(),
    "quoted numbers": FILE.replace("1e6", '"1e6"').replace("= 4", '= "4"').encode(),
    "fenced": f"```toml\n{FILE}```\n".encode(),
}


@pytest.fixture
def load(tmp_path):
    def load_bytes(content):
        (tmp_path / "run.toml").write_bytes(content)
        return load_spec(tmp_path / "run.toml")

    return load_bytes


@pytest.mark.parametrize("name", SAME)
def test_the_same_run_is_read(load, name):
    assert load(SAME[name]) == load_spec(IN_SI)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3e-8", "3,5e-8", "line 12.*decimal point, not a comma"),
        ("3e-8", "30 nm", "line 12.*in quotes"),
        ("3e-8", ".3e-7", "line 12.*digit on each side"),
        ("3e-8", "nan", "screening_length: must be finite"),
        ('"bead_rod"', "bead_rod", "line 2.*in quotes"),
        ("1e6", "100.000", "run.steps: .*thousands"),
        ("1e6", "1 000 000", "line 15.*thousands"),
        ("1e6", "9" * 5000, "not valid TOML"),
        ("1e6", "[" * 5000, "not valid TOML"),
        ("beads = 4", "beads = 4\nBeads = 5", "particle.beads: is given twice"),
        ("[fluid]\n", "", "particle.viscosity: unknown key"),
        (FILE, "# nothing\n", "is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_a_slip_is_explained(load, old, new, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        load(FILE.replace(old, new).encode())


def test_a_symbol_in_another_code_page_is_refused_not_misread(load):
    with pytest.raises(InputError, match=r"particle\.diameter"):
        load(FILE.encode("cp850"))


def test_what_is_not_a_text_file_is_named(tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")
    (tmp_path / "cut").write_bytes(FILE.encode("utf-16")[:-1])
    for name in ("picture", "cut", "missing", "."):
        with pytest.raises(InputError, match=tmp_path.name):
            read_text(tmp_path / name)


def test_prefixed_si_units_load_neither_pint_nor_scipy(tmp_path):
    (tmp_path / "run.toml").write_bytes(FILE.replace("25 °C", "298 K").encode())
    script = "import sys, bd; bd.load_spec('run.toml'); print({'pint', 'scipy'} & set(sys.modules))"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.strip() == "set()"
