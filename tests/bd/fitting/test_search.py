import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bd
from bd.fitting.result import readable
from bd.fitting.search import counted, least_squares, widened
from bd.fitting.unknowns import Parameter, RunKeys
from bd.report.fit import write_fit_page
from tests.bd.ewdls.oracles import REPULSION, ROD, run_file

X = np.linspace(0.5, 3, 30)
LINE = [Parameter("slope", -7e-7, "m"), Parameter("offset", 0.0, "m", scale=1e-6)]


def line_fit(seed, stated=5e-8):
    y = -2e-6 * X + 4e-7 + 5e-8 * np.random.default_rng(seed).normal(size=len(X))
    return y, least_squares(LINE, lambda v: (v["slope"] * X + v["offset"] - y) / stated)


@given(st.integers(0, 10**6))
def test_a_line_has_the_values_and_covariance_of_linear_algebra(seed):
    y, found = line_fit(seed, stated=1e-7)
    values, covariance = np.polyfit(X, y, 1, w=np.full(len(X), 1e7), cov="unscaled")
    errors, result = np.sqrt(np.diag(covariance)), found.result("A line")
    assert np.all(abs(result.value - values) < 0.01 * errors)
    np.testing.assert_allclose(result.value_error, errors, rtol=0.01)
    np.testing.assert_allclose(result.correlation, covariance / np.outer(errors, errors), 1e-6)
    assert not found.warnings()


def test_a_misfit_widens_the_errors_and_is_named():
    honest, tight = line_fit(1)[1], line_fit(1, stated=5e-9)[1]
    assert "does not fit" in tight.warnings()[0]
    widened = honest.errors["slope"] * np.sqrt(honest.chi_squared / honest.freedom)
    assert tight.errors["slope"] == pytest.approx(widened, rel=0.01)


def test_correlated_residuals_get_sandwich_errors():
    random = np.random.default_rng(3)
    root = 5e-8 * np.linalg.cholesky(np.exp(-abs(X[:, None] - X)))

    def fit():
        y = -2e-6 * X + root @ random.normal(size=len(X))
        return least_squares(
            LINE, lambda v: (v["slope"] * X + v["offset"] - y) / 5e-8, scatter=root.T / 5e-8
        )

    fits = [fit() for _ in range(60)]
    scores = [(found.values["slope"] + 2e-6) / found.errors["slope"] for found in fits]
    assert abs(np.std(scores) - 1) < 3 / np.sqrt(2 * 60)
    reduced = np.mean([found.chi_squared / found.freedom for found in fits])
    assert abs(reduced - 1) < 3 * np.sqrt(2 / fits[0].freedom / 60)


def test_what_the_data_cannot_tell_apart():
    parameters = [Parameter("a", 2.0), Parameter("b", 3.0), Parameter("c", 1.0)]
    found = least_squares(
        parameters, lambda v: (v["a"] * v["b"] ** 0.5 * X + v["c"] * X**3 - 5 * X - 2 * X**3) / 0.1
    )
    (warning,) = found.warnings()
    assert "cannot tell a and b apart: they fix a × b^0.5 to" in warning
    assert found.result("").attrs["indistinguishable"] == ["a, b"]
    assert found.values["c"] == pytest.approx(2, abs=0.1 * found.errors["c"])
    assert found.errors["c"] < 0.01 < 1 < found.errors["a"]


def test_the_search_steps_back_from_what_is_refused_and_names_a_limit():
    def residuals(values):
        if values["a"] > 1.9:
            raise bd.InputError("too large")
        return np.array([values["a"] ** 6 - 1.8**6])

    assert least_squares([Parameter("a", 1.0)], residuals).values["a"] == pytest.approx(1.8, 1e-3)
    with pytest.raises(bd.InputError, match="too large"):
        least_squares([Parameter("a", 2.0)], residuals)
    assert (
        "factor of 100"
        in least_squares([Parameter("a", 1e-3)], lambda v: [v["a"] - 9]).warnings()[0]
    )


def test_errors_are_widened_to_reach_the_far_side_of_a_lopsided_valley():
    def residuals(values):
        return np.array([(values["a"] ** 3 - 8) / 3.5])

    found = least_squares([Parameter("a", 2.0, scale=1.0)], residuals)
    assert found.errors["a"] == pytest.approx(3.5 / 12, rel=0.01)
    # χ² is 4 at a = 1, and at 2.47.
    assert widened(found, residuals).errors["a"] == pytest.approx(0.5, rel=0.05)


def test_run_keys_have_their_units_and_order():
    vary = ["forces.repulsion.strength_kT", "fluid.viscosity", "depth", "particle.length"]
    keys = RunKeys(run_file(ROD, forces=REPULSION), vary, [Parameter("depth", 1e-7, "m")])
    assert [p.unit for p in keys.parameters] == ["", "Pa s", "m", "m"]
    spec = keys.spec_at(dict(zip(vary, [3, 2e-3, 1, 7e-7], strict=True)))
    assert (spec.particle.length, spec.fluid.viscosity) == (7e-7, 2e-3)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((3.0123e-7, 1.54e-9, "m"), "301.2 ± 1.5 nm"),
        ((-0.04, 0.0123, "V"), "-40 ± 12 mV"),
        ((2e-6, 3.0, "m"), "2 ± 3e+06 µm"),
        ((0.1, 0.00234, ""), "0.1000 ± 0.0023"),
    ],
)
def test_values_are_shown_in_readable_units(numbers, text):
    assert readable(*numbers) == text


def test_a_result_shows_a_summary_and_stays_a_dataset(tmp_path):
    result = line_fit(2)[1].result("A <line>").assign_attrs(warnings=["<script>"])
    assert isinstance(result, xr.Dataset)
    page = write_fit_page(result, {}, tmp_path / "fit.html").read_text(encoding="utf-8")
    shown = readable(result.value.values[0], result.value_error.values[0], "m")
    assert shown in repr(result)
    for html in result._repr_html_(), page:
        assert shown in html and "&lt;script&gt;" in html and "<script>" not in html
    for part in result.isel(parameter=0), result[["correlation"]], xr.concat([result] * 2, "run"):
        assert "Dimensions" in repr(part) and "Dimensions" in part._repr_html_()


def test_the_bar_counts_trials(capsys):
    with counted(True, 2) as tick:
        for _ in range(5):
            tick()
    assert "5 of about 5 trials" in capsys.readouterr().err
