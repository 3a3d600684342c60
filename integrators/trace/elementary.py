"""exp, log and the trigonometric functions from arithmetic alone, since libm takes one lane.

Each reduces its argument to a short range and sums a polynomial there. The relative error is a
few 1e-16; that of sin and cos is absolute, and grows by 1e-16 for every million radians.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from integrators.trace.graph import as_bits, as_real
from particles.types import Value

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_MANTISSA = (1 << 52) - 1
# Constants split in two, the first short enough that its product with an integer is exact.
_LN2 = (0.693145751953125, 1.4286068203094172321e-06)
_PI = (3.14159265346825122833, 1.2154201013012384498e-10)
_HALF_PI = Fraction(math.pi / 2)

# Taylor coefficient k and the range of the variable, for each polynomial.
_SERIES: dict[str, tuple[Callable[[int], Fraction], float, float]] = {
    "expm1/x": (lambda k: Fraction(1, math.factorial(k + 1)), -0.35, 0.35),
    "artanh/x in x²": (lambda k: Fraction(1, 2 * k + 1), 0.0, 0.0295),
    "arctan/x in x²": (lambda k: Fraction((-1) ** k, 2 * k + 1), 0.0, 0.172),
    "sin/x in x²": (lambda k: Fraction((-1) ** k, math.factorial(2 * k + 1)), 0.0, 2.47),
    "cos(πx/2) in x²": (
        lambda k: _HALF_PI ** (2 * k) * (-1) ** k / math.factorial(2 * k),
        0.0,
        0.25,
    ),
    "sin(πx/2)/x in x²": (
        lambda k: _HALF_PI ** (2 * k + 1) * (-1) ** k / math.factorial(2 * k + 1),
        0.0,
        0.25,
    ),
    "cos in x²": (lambda k: Fraction((-1) ** k, math.factorial(2 * k)), 0.0, 2.47),
}


@cache
def series(name: str, terms: int) -> tuple[float, ...]:
    """A near-minimax polynomial: a long Taylor series, shortened with Chebyshev polynomials.

    The arithmetic is exact, so that the coefficients are the same on every machine.
    """
    taylor, low, high = _SERIES[name]
    coefficients = [taylor(k) for k in range(2 * terms)]
    start, span = (
        Fraction(low).limit_denominator(10**4),
        Fraction(high - low).limit_denominator(10**4),
    )
    scale, shift = 2 / span, -1 - 2 * start / span
    zero = Fraction(0)
    chebyshev = [[Fraction(1)], [shift, scale]]
    while len(chebyshev) < len(coefficients):
        older, last = chebyshev[-2:]
        columns = zip([*last, zero], [zero, *last], [*older, zero, zero], strict=True)
        chebyshev.append([2 * shift * a + 2 * scale * b - c for a, b, c in columns])
    while len(coefficients) > terms:
        top = chebyshev[len(coefficients) - 1]
        share = coefficients.pop() / top[-1]
        coefficients = [a - share * b for a, b in zip(coefficients, top[:-1], strict=True)]
    return tuple(map(float, coefficients))


def polynomial(x: Value, coefficients: Sequence[float], scale: float = 1.0) -> Value:
    """scale · Σ coefficients[k] xᵏ. A long one runs as two halves, to halve the wait for it."""
    if len(coefficients) > 7:
        odd = polynomial(x * x, coefficients[1::2], scale)
        return polynomial(x * x, coefficients[::2], scale) + x * odd
    total: Value = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + scale * coefficient
    return total


def _split_exp(x: Value) -> tuple[Value, Value]:
    """2ᵏ and expm1(r), where x = k ln 2 + r."""
    # The floor keeps later products clear of subnormal numbers, which are slow.
    x = np.clip(x, -500.0, 710.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2[0]) - k * _LN2[1]
    return as_real((as_bits(rounded) + 1023) << 52), r * polynomial(r, series("expm1/x", 11))


def exp(x: Value) -> Value:
    power, rest = _split_exp(x)
    return power * (1 + rest)


def expm1(x: Value) -> Value:
    power, rest = _split_exp(np.minimum(x, 709.0))
    return power * rest + (power - 1)


def tanh(x: Value) -> Value:
    rise = expm1(2 * np.minimum(x, 20.0))
    return rise / (rise + 2)


def log_of_positive(x: Value, terms: int = 8, scale: float = 1.0) -> Value:
    """scale · ln x for a positive, normal x, from x = 2ᵏ m and ln m = 2 artanh((m − 1)/(m + 1))."""
    low = int(as_bits(math.sqrt(0.5)))
    shifted = as_bits(x) + (int(as_bits(1.0)) - low)
    k = as_real((shifted >> 52) | int(as_bits(2.0**52))) - (2.0**52 + 1023)
    m = as_real((shifted & _MANTISSA) + low)
    t = (m - 1) / (m + 1)
    return scale * math.log(2) * k + t * polynomial(
        t * t, series("artanh/x in x²", terms), 2 * scale
    )


def log(x: Value) -> Value:
    return np.where(x > 0, log_of_positive(x), np.where(x == 0, -np.inf, np.nan))


def log1p(x: Value) -> Value:
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded


def _by_half_turns(x: Value, reduced_function: Callable[[Value], Value]) -> Value:
    """(−1)ᵏ f(r), where x = kπ + r."""
    rounded = x * (1 / math.pi) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _PI[0]) - k * _PI[1]
    return as_real(as_bits(reduced_function(r)) ^ (as_bits(rounded) << 63))


def sin(x: Value) -> Value:
    return _by_half_turns(x, lambda r: r * polynomial(r * r, series("sin/x in x²", 9)))


def cos(x: Value) -> Value:
    return _by_half_turns(x, lambda r: polynomial(r * r, series("cos in x²", 10)))


def arctan2(y: Value, x: Value) -> Value:
    small, large = np.minimum(abs(y), abs(x)), np.maximum(abs(y), abs(x))
    past_eighth = small > (math.sqrt(2) - 1) * large
    t = np.where(past_eighth, small - large, small) / np.maximum(
        np.where(past_eighth, small + large, large), 1e-300
    )
    angle = t * polynomial(t * t, series("arctan/x in x²", 12)) + past_eighth * (math.pi / 4)
    angle = np.where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return np.copysign(np.where(x < 0, math.pi - angle, angle), y)


EXPANSIONS: dict[str, Callable[..., Value]] = {
    function.__name__: function for function in (exp, expm1, tanh, log, log1p, sin, cos, arctan2)
}
