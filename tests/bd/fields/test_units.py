import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bd.errors import InputError
from bd.runfile import parse_quantity

READ = {
    ("m", 1.5e-6): [
        *(1.5e-6, "1.5e-6", "1.5 um", "1.5µm", "1.5 μm", "1500 nm", " 1.5\u00a0UM ", "1500 NM"),
        *("1.5 microns", "15000 Å", "1.5×10⁻⁶ m", "1.5 x 10^-6 m", "1.5E-3 mm", "１.５ um"),
    ],
    ("Pa s", 8.9e-4): [
        *("0.89 mPa s", "0.89 mPa·s", "0.89 mPa*s", "0.89 mPa.s", "0.89 mPas", "0.89 mPa-s"),
        *("0.89 cP", "0.89 cp", "0.89 MPA S", "8.9e-4 kg/(m s)", "8.9e-4 N s/m²", "0.0089 poise"),
    ],
    ("K", 298.15): ["25 °C", "25°C", "25 ℃", "25 ºC", "25 degC", "25 C", "77 °F", "298.15 k"],
    ("kg/m^3", 1050.0): ["1050 kg/m^3", "1050 kg/m3", "1050 kg·m⁻³", "1050 kg m-3", "1.05 g/cm**3"],
    ("V", -0.04): ["-40 mV", "−40 mV", "–40 mv"],
    ("mol/m^3", 0.2): ["0.2 mM", "200 µM", "2e-4 M", "0.2 mmol/L"],
    ("1/m", 1e7): ["10 1/um", "10 /µm", "10/um", "10 um^-1", "0.01 nm⁻¹"],
    ("Hz", 2.0): ["2 Hz", "2 1/s", "120 rpm", "720 deg/s", f"{4 * math.pi!r} rad/s"],
    ("rad", math.pi / 2): ["90°", "90 deg"],
    ("N/m", 2e-6): ["2 pN/um"],
}


@pytest.mark.parametrize(
    ("typed", "unit", "value"), [(typed, *key) for key, forms in READ.items() for typed in forms]
)
def test_every_spelling_gives_the_same_bits(typed, unit, value):
    assert parse_quantity(typed, unit) == value


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,5 um", "comma"),
        ("1,500 nm", "comma"),
        (",5 um", "comma"),
        ("1 500 nm", "cannot read"),
        ("1.500.000 nm", "cannot read"),
        ("10³ nm", "cannot read"),
        ("1/2 um", "cannot read"),
        ("½ um", "cannot read"),
        ("1-2 um", "cannot read"),
        ("1 um + 2 nm", "cannot read"),
        ("9**9**9**9 m", "cannot read"),
        ("1 m^9^9^9", "cannot read"),
        ("1 " + "(" * 40 + "m", "cannot read"),
        ("1 " + "m/m " * 100, "longer"),
        ("1 s", "wrong dimension"),
        ("1 Mm", "letter case"),
        ("1 bananas", "unknown unit"),
        ("um", "begin with a number"),
        ("nan um", "finite"),
        ("1e999 um", "finite"),
        (math.inf, "finite"),
        (math.nan, "finite"),
        (10**400, "too large"),
        (True, "must be a number"),
        ([1e-6], "must be a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_key_and_the_cause(typed, cause):
    with pytest.raises(InputError, match=f"--depth: .*{cause}"):
        parse_quantity(typed, "m", key="--depth")


def test_the_shortcut_for_prefixes_and_pint_quantities_agree_with_pint():
    registry = pint.UnitRegistry()
    for unit in ("m", "s", "K", "N", "Pa s", "N/m", "N m", "J", "V", "mol/m^3", "Hz", "rad"):
        for prefix in "kmunpfa":
            quantity = registry.Quantity(3.7, prefix + unit)
            expected = pytest.approx(quantity.m_as(unit), rel=1e-14, abs=0)
            assert parse_quantity(f"3.7 {prefix}{unit}", unit) == expected
            assert parse_quantity(quantity, unit) == expected


@given(st.text("0123456789.,e-+^*/() muµKs°C⁻³·", max_size=20))
@pytest.mark.slow
def test_any_text_is_a_finite_number_or_an_input_error(text):
    try:
        assert math.isfinite(parse_quantity("1" + text, "m"))
    except InputError as error:
        assert str(error)
