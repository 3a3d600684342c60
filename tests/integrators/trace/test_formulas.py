import numpy as np
import pytest

from integrators.trace import Expr, TraceError
from integrators.trace.branches import merge_branches
from integrators.trace.derivative import derivative
from integrators.trace.evaluate import evaluate
from integrators.trace.graph import REAL
from integrators.trace.program import Program
from particles import spline
from tests.integrators.compiled import compiled, run_compiled

RANDOM = np.random.default_rng(3)
X, Y = RANDOM.normal(size=(2, 4096)) * 3
TABLE = RANDOM.normal(size=(9, 7, 12))

FORMULAS = {
    "arithmetic": lambda x, y: (2.5 - x) * -y / (1.5 + y * y) - 3 * (0.5 * x) + 0.0 * y,
    "powers": lambda x, y: x**3 + abs(y) ** -1.5 + abs(x) ** 0.3 + 1.7**y,
    "roots": lambda x, y: np.sqrt(x * x + 2) + y / np.sqrt(1 + x * x) + np.hypot(x, y),
    "exp": lambda x, y: np.exp(10 * x) + np.expm1(y),
    "log": lambda x, y: np.log(1e-9 * x * x) + np.log1p(y * y) + np.log10(abs(y)),
    "sine": lambda x, y: np.sin(30 * x) + np.cos(y) + 3,
    "hyperbolic": lambda x, y: np.tanh(x) + np.sinh(y) * np.cosh(x) ** -1 * y + 2,
    "angles": lambda x, y: np.arctan2(x, y) + np.arccos(np.tanh(x / 3)) + np.arctan(y) + 9,
    "choices": lambda x, y: np.where((x > 0) & ~(y <= 1), x, y * y) + (x < y) * y + np.sign(x),
    "limits": lambda x, y: np.clip(x, -1, 2) + np.maximum(x, y) + np.copysign(x, y) + y % 1.3,
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.slow
def test_machine_code_equals_numpy(name):
    formula = FORMULAS[name]
    (found,) = run_compiled(lambda x, y: [formula(x, y)], X, Y)
    assert found == pytest.approx(formula(X, Y), rel=2e-14, abs=1e-14)


@pytest.mark.parametrize("name", FORMULAS)
def test_derivatives_equal_finite_differences(name):
    formula, x, y, h = FORMULAS[name], Expr.input("x"), Expr.input("y"), 1e-7
    found = evaluate(derivative(formula(x, y), {x: 1.0, y: 0.5}), {x: X, y: Y})
    expected = (formula(X + h, Y + h / 2) - formula(X - h, Y - h / 2)) / (2 * h)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_edge_values_are_those_of_numpy():
    values = np.array([0.0, -1.0, np.nan, 800.0, -800.0, 1e-300, 1.0, 1e300])
    exp, log, tanh = run_compiled(lambda x: [np.exp(x), np.log(x), np.tanh(x)], values)
    with np.errstate(all="ignore"):
        for found, function in ((exp, np.exp), (log, np.log), (tanh, np.tanh)):
            assert found == pytest.approx(function(values), rel=1e-15, abs=1e-200, nan_ok=True)


@pytest.mark.parametrize("components", [1, 3, 10, 12])
@pytest.mark.parametrize("width", [2, 16])
def test_the_compiled_spline_equals_numpys(components, width):
    table = TABLE[..., :components].copy()
    x, y = np.abs(X) % 7, np.abs(Y) % 5
    x[:2], y[:2] = (0, 7), (5, 0)

    def everything(x, y):
        return [part for order in spline.evaluate(x, y, table) for part in order]

    found = run_compiled(everything, x, y, width=width)
    assert np.abs(found - everything(x, y)).max() < 1e-13


@pytest.mark.parametrize("y", [0.5, 3.3])
def test_a_spline_at_one_y_is_the_same_curve_with_the_same_slope(y):
    table, x = TABLE[..., :2].copy(), np.abs(X) % 7

    def everything(x):
        found = spline.evaluate(x, y, table)
        slope = derivative(found.value[1], {x: 1.0}) if isinstance(x, Expr) else found.dx[1]
        return [*found.value, *found.dx, *found.dy, slope]

    assert np.abs(run_compiled(everything, x) - everything(x)).max() < 1e-13


def test_splines_read_at_one_place_share_a_look_up_in_either_precision():
    def picks(x, y):
        first, second = (spline.evaluate(x, y, table) for table in (TABLE, TABLE[::-1] + 1))
        return [*second.value[:5], *first.value[3:], first.dx[11], second.dy[2]]

    x, y = np.abs(X) % 7, np.abs(Y) % 5
    for single, least, most in ((False, 0, 1e-13), (True, 1e-9, 3e-6)):
        run = compiled(picks, [REAL] * 2, len(x), single_tables=single)
        assert least <= np.abs(run(x, y) - picks(x, y)).max() < most
    program = Program(picks(Expr.input(0), Expr.input(1)), estimate_rsqrt=False, single_tables=True)
    assert len(program.tables) == 1


def test_a_spline_is_never_read_outside_its_table():
    wild = np.array([np.nan, np.inf, -np.inf, 1e300, -1e300, 1e10, -5.0, 0.5])
    (found,) = run_compiled(lambda x: [spline.evaluate(x, x, TABLE).value[0]], wild)
    assert np.isnan(found[0])
    assert found[-1] == pytest.approx(spline.evaluate(0.5, 0.5, TABLE).value[0])


def test_python_branches_are_merged():
    def stepped(x, y):
        if x > 1:
            return max(x, y)
        return x * y if y < 0 and x < 0 else 2.0

    (found,) = run_compiled(lambda x, y: [merge_branches(stepped, x, y)], X, Y)
    assert np.array_equal(found, [stepped(x, y) for x, y in zip(X, Y, strict=True)])


def endless(x):
    while x > 0:
        x = x - 1
    return x


@pytest.mark.parametrize(
    "formula", [bool, float, np.cbrt, lambda x: 1j * x, lambda x: merge_branches(endless, x)]
)
def test_what_cannot_be_compiled_is_refused(formula):
    with pytest.raises(TraceError):
        formula(Expr.input("x"))
