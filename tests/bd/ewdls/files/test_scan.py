"""Scan tables as people type them, and files that are far too large."""

import openpyxl
import pytest

from bd import InputError, PhysicsWarning
from bd.ewdls import read_correlogram
from bd.ewdls.files.scan import read_scan
from bd.io.text import read_text

pytestmark = pytest.mark.filterwarnings("error")
ROW = {"q_parallel": 7.5e6, "intensity_depth": 1.2e-7}
ROW |= {"first_cumulant": 250.0, "first_cumulant_error": 5.0}
NAMES = "q_parallel,intensity_depth,first_cumulant,first_cumulant_error\n"
HEADED = "q_parallel [1/um],intensity_depth [nm],first_cumulant [1/s],first_cumulant_error [1/s]\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(text):
        (tmp_path / "scan.csv").write_text(text, "utf-8")
        return read_scan(tmp_path / "scan.csv")

    return save_and_read


@pytest.mark.parametrize(
    "text",
    [
        NAMES + "1/um,nm,1/s,1/s\n7.5,120,250,5\n",
        NAMES + "[µm⁻¹],(nm),kHz,%\n7.5,120,0.25,2\n",
        HEADED + "1/um,nm,1/s,1/s\n7.5,120,250,5\n",
        NAMES + "7.5/um,120 nm,0.25 kHz,2 %\n",
        HEADED + "7.5,0.12 um,250,2%\n",
        "```csv\n" + HEADED + "7.5,120,250,5\n```\n",
        "Scan of 3 May\n# " + HEADED + "7.5,120,250,5 # the best\n",
        "| q∥ (1/µm) | Intensity depth (nm) | Γ (1/ms) |\n|---|---:|:--|\n"
        "| 7.5 | 120 | 0.25 ± 0.005 |",
        "q_par / um^-1;intensity_depth_nm;Gamma in KHZ;gamma_err [Hz]\n7,5;120;0,25;5\n",
        "q_parallel [10^6 1/m]  intensity_depth [nm]  gamma  dgamma\n7.5  120  250  5\n",
    ],
    ids=range(10),
)
def test_as_typed(read, text):
    assert read(text) == [pytest.approx(ROW, rel=1e-12, abs=0)]


def test_a_workbook_s_percentage_is_not_a_bare_number(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADED.strip().split(","))
    book.active.append([7.5, 120, 250, 0.02])
    book.active["D2"].number_format = "0%"
    book.save(tmp_path / "scan.xlsx")
    assert read_scan(tmp_path / "scan.xlsx") == [pytest.approx(ROW, rel=1e-12, abs=0)]


def test_texts_complex_numbers_and_names_of_files(read, tmp_path):
    (tmp_path / "2µm–a.ASC").touch()
    assert read("file,particle_index,reflection\n2µm–a.ASC,0.18+3.44j,no\nb,1.59,\n") == [
        {"file": tmp_path / "2µm–a.ASC", "particle_index": "0.18+3.44j", "reflection": "no"},
        {"file": tmp_path / "b", "particle_index": 1.59},
    ]


def test_a_row_of_totals_is_no_setting(read):
    with pytest.warns(PhysicsWarning, match="line 3"):
        assert len(read("file,kappa\na.ASC,1e7\nTotal,1e7\n")) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADED, "a row for each setting"),
        (HEADED + "7.5,120 s,250,5\n", "line 2, intensity_depth.*wrong dimension"),
        (HEADED + "7.5,120,,5%\n", "needs first_cumulant"),
        (HEADED + "7.5,120,250 ± 5,5\n", "twice"),
        (HEADED + "7.5,120,250\n", "line 2 has 3 columns"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("reader", [read_scan, read_correlogram, read_text])
def test_a_gigabyte_is_refused_unread(tmp_path, reader):
    with open(tmp_path / "film.csv", "wb") as file:
        file.truncate(10**9)
    with pytest.raises(InputError, match=r"1000 MB, and the limit for such a file is \d+ MB"):
        reader(tmp_path / "film.csv")
