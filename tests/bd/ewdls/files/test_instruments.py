"""One small file in the form of each instrument, and tables that hold more than a curve."""

import numpy as np
import pandas as pd
import pytest

from bd import InputError, PhysicsWarning
from bd.ewdls import read_correlogram

pytestmark = pytest.mark.filterwarnings("error")
LAG = np.geomspace(0.5, 8192, 15).round(3)  # µs
G1 = 0.9 * np.exp(-LAG / 700)
CURVE = G1**2


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


def cells(separator, values):
    return separator.join(map(str, values))


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **options):
        (tmp_path / "curve.dat").write_text(text, "utf-8")
        return read_correlogram(tmp_path / "curve.dat", **options)

    return save_and_read


def assert_holds(data, *curves):
    np.testing.assert_allclose(data.lag, LAG * 1e-6)
    np.testing.assert_allclose(data.g2_minus_1, curves, atol=1e-12)


def alv(header, title, *curves):
    return (
        f"ALV-7004 CGS-8F Data\nWavelength [nm] :\t632.8\nDuration [s] :\t20\n{header}\n{title}\n"
        + rows("\t".join(["{}"] * (1 + len(curves))), LAG / 1e3, *curves)
        + '"Count Rate"\n5.0\t100.0\n'
    )


def test_alv_keeps_the_angle_of_each_channel(read):
    angles = "".join(f"Angle({i + 1})[°] :\t{angle}\n" for i, angle in enumerate([30, 47, 64]))
    data = read(alv(angles, '"Correlation"', CURVE, 0 * CURVE, CURVE**2))
    assert_holds(data, CURVE, CURVE**2)
    np.testing.assert_allclose(data.angle, np.radians([30, 64]))
    assert (data.duration, data.wavelength) == (20, 632.8e-9)
    with pytest.warns(PhysicsWarning, match="3 angles for 2 curves"):
        assert "angle" not in read(alv(angles, '"Correlation"', CURVE, CURVE)).coords


def test_alv_s_average_lasts_as_long_as_all_its_runs(read):
    title = '"Correlation (Multi, Averaged)"\n"Lag [ms]"\t"Average"\t"Run  1"\t"Run  2"'
    assert list(read(alv("Runs :\t2", title, CURVE, CURVE, CURVE)).duration) == [40, 20, 20]
    assert read(alv("Runs :\t3", '"Correlation"', CURVE)).duration == 60


def test_ls_instruments(read):
    text = (
        "01/02/2020\t10:00 AM\nPseudo Cross Correlation\nScattering angle:\t110.0\n"
        "Duration (s):\t45\nRefractive index:\t1.332\nViscosity (mPas):\t0.89\n"
        "Temperature (K):\t298.2\nCumulant 2nd\t-Inf\tNaN\n\nLag time (s)         g2-1\n"
        "0.0\t215.3\n1.25e-08\t-1.0\n3.75e-08\t1.45\n" + rows("{}\t{}", LAG / 1e6, CURVE)
    )
    data = read(text + "\nCount Rate History (KHz)  CR CHA / CR CHB\n0.0\t185.0\t186.0\n")
    assert_holds(data, CURVE)
    assert (data.duration, data.viscosity, data.refractive_index) == (45, 0.89e-3, 1.332)
    assert float(data.angle) == pytest.approx(np.radians(110))
    with pytest.warns(PhysicsWarning, match="cut short"):
        assert "cut short" in read(text).attrs["warnings"][0]


@pytest.mark.parametrize(("choice", "separator"), [(1, ", "), (2, " ")])
def test_brookhaven_counts_are_divided_by_the_chosen_baseline(read, choice, separator):
    parameters = [0] * 37
    parameters[7:14] = choice, 75, 640, 296.5, 0.93, 0, 1.331
    parameters[21:23] = 4e9, 5e9
    counts = rows("{}" + separator + "{}", LAG, (3e9 + choice * 1e9) * (1 + CURVE))
    data = read(rows("{}", parameters) + counts + "17\noperator\nJan 1, 2000\n00:00:00\n")
    assert_holds(data, CURVE)
    assert (data.wavelength, data.temperature, data.viscosity) == (640e-9, 296.5, 0.93e-3)
    with pytest.raises(InputError, match="raw counts"):
        read(counts, lag_unit="us")


def test_zetasizer_with_a_cell_for_each_lag(read):
    heading = ["Sample Name", "T (°C)", "Scattering Angle (°)"]
    heading += [f"Correlation Data[{i + 1}]" for i in range(15)]
    heading += [f"Correlation Delay Times[{i + 1}] (µs)" for i in range(15)]
    lines = [
        heading,
        ["latex 1", 25, 173, *CURVE, *LAG],
        ["latex 2", 25, 173, *[""] * 30],
        heading,
        ["latex 3", 25, 12.8, *CURVE**2, *LAG],
    ]
    text = "\n".join(cells("\t", line) for line in lines)
    for saved in text, text.replace(".", ","), "\n".join(cells(";", line[::-1]) for line in lines):
        data = read(saved)
        assert_holds(data, CURVE, CURVE**2)
    assert list(data.heading) == ["latex 1", "latex 3"]
    np.testing.assert_allclose(data.angle, np.radians([173, 12.8]))
    assert data.temperature == 298.15
    with pytest.warns(PhysicsWarning, match="2 samples"):
        read(text.replace("latex 3", "silica 1"))
    with pytest.raises(InputError, match="line 5 has 32 columns"):
        read(text.rsplit("\t", 1)[0])


@pytest.mark.parametrize("separator", [",", ", "])
@pytest.mark.parametrize(
    "heading", ["", "Record,Name,Correlation Data,Correlation Delay Times (µs),Fit,Fit Times\n"]
)
def test_zetasizer_with_a_curve_in_a_cell(read, heading, separator):
    lists = cells(",", (f'"{cells(separator, v)}"' for v in (CURVE, LAG, G1[2:12], LAG[2:12])))
    assert_holds(read(f"{heading}1,gel,{lists}\n2,gel,{lists}\n"), CURVE, CURVE)


PLAIN = "lag [us],g2-1\n" + rows("{},{}", LAG, CURVE)


@pytest.mark.parametrize(
    "trace",
    [
        "\nCount rate\ntime [s],kHz\n0.5,210.5\n1.0,208.5\n",
        "t (s),CR A,CR B\n0.5,1.5,1.5\n1.0,1.5,1.5\n",
        "# BEGIN TRACE\n0.5\t0.21\n1.0\t0.22\n",
        "\n9000.5,210.5\n9001.0,208.5\n",
    ],
)
def test_a_trace_after_the_table_is_left_out(read, trace):
    assert_holds(read(PLAIN + trace), CURVE)


def test_a_comment_on_the_count_rate_does_not_end_the_table(read):
    lines = PLAIN.splitlines(keepends=True)
    assert_holds(read("".join([*lines[:5], "# count rate checked\n", *lines[5:]])), CURVE)


@pytest.mark.parametrize(
    "heading",
    ["g1", "|g1(t)|", "g⁽¹⁾(τ)", "sqrt(g2-1)", "√(g2−1)", "(g2-1)^0.5", "(g2-1)^(1/2)",
     "Field correlation", "ISF", '"f(q,t)"', "g1_real"],
)  # fmt: skip
def test_the_field_correlation_is_squared(read, heading):
    data = read(f"lag [us],{heading},error\n" + rows("{},{},1e-9", LAG, G1))
    assert_holds(data, CURVE)
    np.testing.assert_allclose(data.g2_minus_1_error[0], 2e-9 * G1, rtol=1e-6)


@pytest.mark.parametrize(
    "heading", ["g1^2", "|g1|²", "g1²", "g1 squared", "beta*g1(t)**2", "zero field"]
)
def test_its_square_is_not_squared_again(read, heading):
    assert_holds(read(PLAIN.replace("g2-1", heading)), CURVE)


def test_noise_in_g1_keeps_its_sign(read):
    assert read("lag [s],g1\n0.1,0.5\n0.2,-0.25\n").g2_minus_1[0, 1] == -0.0625


def test_fits_and_count_rates_are_no_channels(read):
    text = "lag [us],curve,fit,count rate [kHz]\n" + rows("{},{},0.5,200", LAG, CURVE)
    data = read("Duration: 2 min\nAngle: 90\n" + text)
    assert_holds(data, CURVE)
    assert data.duration == 120 and "angle" not in data.coords


def test_workbook(tmp_path):
    table = pd.DataFrame({"τ": ["µs", *LAG], "g2": [None, *(1 + CURVE)]})
    table.to_excel(tmp_path / "a.xlsx", startrow=1, index=False)
    assert_holds(read_correlogram(tmp_path / "a.xlsx"), CURVE)
    with pytest.raises(InputError, match="has Sheet1"):
        read_correlogram(tmp_path / "a.xlsx", sheet="other")
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read as"):
        read_correlogram(tmp_path / "a.xlsx")
