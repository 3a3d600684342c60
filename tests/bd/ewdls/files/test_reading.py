import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bd import InputError, PhysicsWarning
from bd.ewdls import read_correlogram
from bd.ewdls.files.scan import read_scan

LAG = np.array([0.025, 0.25, 1.5, 12.5, 250.0, 1500.5])  # ms
CURVE = np.array([0.875, 0.85, 0.625, 0.125, 0.002, -0.001])
pytestmark = pytest.mark.filterwarnings("error::bd.PhysicsWarning")


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


def alv(factor=1.0):
    return (
        'ALV-7004/USB\nDate :\t"01.02.2020"\nSamplename : \t"Correlation 5"\n'
        "Temperature [K] :\t     295.50000\nViscosity [cp]  :\t       0.95000\n"
        "Angle [°]       :\t      45.00000\nDuration [s]    :\t        30\n"
        'MeanCR0 [kHz]   :\t     100.00000\n\n"Correlation"\n'
        + rows("  {:.5E}\t {:.5E}\t  0.00000E+000\t {:.5E}", LAG, factor * CURVE, 0.5 * CURVE)
        + '\n"Count Rate"\n   0.039\t  717.7\t  711.7\n   0.078\t  636.6\t  626.6\n'
        + '\nMonitor Diode\t  40855.46\n\n"Cumulant 1.Order"\nDiffCoefficient [µm²/s]\t 1.69E+000\n'
        + '\n"StandardDeviation"\n'
        + rows("  {:.5E}\t  {:.5E}", LAG, 0.01 + 0 * LAG)
    )


SIN = (
    "FLXA\nVersion= 1d\n\n[Parameters]\nDuration= 600.000000\nTemperature= 25.000000\n\n"
    "[CorrelationFunction]\n1.5e-09\t0.000000e+00\n3.0e-09\t1.303143e-03\n"
    + rows("{:e}\t{:e}", LAG / 1e3, CURVE + 1)
    + "9.0e+00\t0.000000e+00\n\n[RawCorrelationFunction]\n[Delay]\n1.5e-09\t0.0\t1.7e+07\n"
)
PLAIN = "lag [ms],g2-1\n" + rows("{},{}", LAG, CURVE)


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, encoding="utf-8", newline="\n", **options):
        (tmp_path / "curve.txt").write_text(text, encoding, newline=newline)
        return read_correlogram(tmp_path / "curve.txt", **options)

    return save_and_read


def assert_is_the_curve(data):
    assert data.g2_minus_1.dims == ("channel", "lag")
    np.testing.assert_allclose(data.lag, LAG / 1e3)
    np.testing.assert_allclose(data.g2_minus_1[0], CURVE, atol=1e-12)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16", "cp850"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_alv(read, encoding, newline):
    data = read(alv(), encoding, newline)
    assert_is_the_curve(data)
    assert list(data.channel) == [0, 2]
    assert (data.g2_minus_1_error == 0.01).all()
    assert (data.duration, data.temperature, data.viscosity) == (30, 295.5, 0.95e-3)
    assert data.angle == pytest.approx(np.pi / 4)


def test_alv_with_decimal_commas_or_several_runs(read):
    assert_is_the_curve(read(alv().replace(".", ",")))
    title = '"Correlation (Multi, Averaged)"\n"Lag [ms]"\t"Average"\t" 1, 90.0"\t" 2, 90.0"\t\n'
    data = read(alv().replace('"Correlation"\n', title))
    assert_is_the_curve(data)
    assert list(data.heading) == ["Average", "2, 90.0"]


def test_alv_that_is_a_sum_or_is_cut_short(read):
    with pytest.warns(PhysicsWarning, match="sum of runs"):
        assert read(alv(3.0)).g2_minus_1[0, 0] == 3 * CURVE[0]
    with pytest.warns(PhysicsWarning, match="cut short"):
        read(alv().split('"Count')[0])


def test_sin_loses_its_baseline_and_its_blind_lags(read):
    data = read(SIN, newline="\r\n")
    assert_is_the_curve(data)
    assert (data.duration, data.temperature) == (600, 298.15)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.upper().replace("-0", "−0"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", ", ") + ",,\n\n",
        "Sample 12, 25 °C\nTime [s]: 300\n\n" + PLAIN,
        "Tau (µs)\tG2\n" + rows("{}\t{}", LAG * 1e3, CURVE + 1),
        "# lag time (s) g2 - 1\n" + rows("{:e} {:e}", LAG / 1e3, CURVE),
        "# lag unit: ms\n" + rows("  {}   {}", LAG, CURVE + 1),
        "Lag time\tCorrelation\nms\t\n" + rows("{}\t{}", LAG, CURVE),
        ",tau_ms,g2_minus_1\n" + rows("{},{},{}", range(6), LAG, CURVE),
        '"t/ms","g2(t)-1"\n' + rows('"{}","{}"', LAG[::-1], CURVE[::-1]).replace(".", ","),
        "lag [ms],polarisation,g1,g2,g2_minus_1\n" + rows("{},VV,0.5,{},{}", LAG, CURVE + 1, CURVE),
    ],
)
def test_columns_as_people_save_them(read, text):
    data = read(text)
    assert_is_the_curve(data)
    assert data.sizes["channel"] == 1


def test_an_error_column_is_no_channel(read):
    data = read("lag (ms),run A,std,empty,run B\n" + rows("{0},{1},0.02,0,{1}", LAG, CURVE))
    assert list(data.heading) == ["run A", "run B"]
    np.testing.assert_array_equal(data.g2_minus_1_error[:, 0], [0.02, np.nan])


@pytest.mark.parametrize("heading", ["", "lag g2\n", "lag(10^-3s) g2\n", "Time [s]: 30\nlag g2\n"])
def test_an_unknown_lag_unit_is_asked_for(read, heading):
    text = heading + rows("{} {}", LAG, CURVE + 1)
    with pytest.raises(InputError, match="lag_unit"):
        read(text)
    assert_is_the_curve(read(text, lag_unit="ms"))


def test_g2_is_told_from_g2_minus_1_or_asked_for(read):
    with pytest.warns(PhysicsWarning, match="read as g2 − 1"):
        assert_is_the_curve(read(PLAIN.replace("g2-1", "g2")))
    unfinished = "lag[s] y\n" + rows("{} {}", LAG, np.linspace(0.99, 0.94, 6))
    with pytest.raises(InputError, match="baseline"):
        read(unfinished)
    assert read(unfinished, baseline=0).g2_minus_1[0, 0] == 0.99


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no columns of numbers"),
        (PLAIN.replace(".", ","), "decimal"),
        (PLAIN.replace("1500.5", '"1,500.5"'), "line 7.*thousands"),
        (PLAIN.replace(",", "\t").replace("1500.5", "1,500"), "one decimal mark"),
        ("lag [us]\tg2\n1,000\t1,875\n2,000\t1,625\n", "decimals or thousands"),
        (PLAIN.replace("0.025", "#DIV/0!"), "line 2 is not a row of numbers"),
        (PLAIN.replace("0.025", "NaN"), "line 2 is not a row of numbers"),
        (PLAIN.replace("0.625", "inf"), "'inf' on line 4"),
        (PLAIN.replace("0.625", "1e999"), "too large"),
        (PLAIN + PLAIN, "in order and distinct"),
        (PLAIN.replace("g2-1", "ln(g2-1)"), "no column holds g2"),
        (alv() + alv(), "second measurement"),
        (alv()[: alv().index("1.50050E+03") + 24], "line 16 has 2 columns"),
        ("lag [s],g2-1\n0.1,0.0\n0.2,0.0\n", "every channel is empty"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_lag_unit_that_contradicts_the_file_is_refused(read):
    with pytest.raises(InputError, match="gives the lag in ms"):
        read(PLAIN, lag_unit="s")


@pytest.mark.slow
@given(
    st.sampled_from([PLAIN, SIN, alv()]),
    st.integers(0, 400),
    st.text('01.,;e- \t\n"#[', max_size=4),
)
def test_damage_gives_a_curve_or_a_message(tmp_path_factory, text, place, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    place %= len(text)
    path.write_text(text[:place] + junk + text[place + 2 :], "utf-8")
    try:
        with warnings.catch_warnings(action="ignore"):
            assert np.all(np.diff(read_correlogram(path).lag) > 0)
    except InputError as error:
        assert str(path) in str(error)


def test_scan_table(tmp_path):
    path = tmp_path / "scan.csv"
    text = "File;Q parallel (1/µm);field_depth [nm];Polarization\n"
    text += "day 1\\a.ASC;7,5;200;\nb.ASC;10;;vh\n"
    path.write_text(text, "cp1252")
    assert read_scan(path) == [
        {"file": tmp_path / "day 1" / "a.ASC", "q_parallel": 7.5e6, "field_depth": 2e-7},
        {"file": tmp_path / "b.ASC", "q_parallel": 1e7, "polarisation": "vh"},
    ]
    path.write_text(text.replace("field_depth", "depth"), "utf-8")
    with pytest.raises(InputError, match="did you mean field_depth"):
        read_scan(path)
