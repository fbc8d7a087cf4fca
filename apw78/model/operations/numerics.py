"""The values of the operations that numpy lacks, on numbers and on arrays alike."""

import math
from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal

import numpy as np

from apw78.model.operations.record import Numbers

_MAX_PLACES = 400  # beyond the digits of any float, on either side of the point


def select(condition: Numbers, then: Numbers, otherwise: Numbers) -> Numbers:
    return np.where(condition, then, otherwise)[()]


def rounded(value: Numbers, decimals: Numbers = 0.0) -> Numbers:
    """As in AMPL, the exact binary value decides: 2.675 is a little less. Halves go outwards."""
    if not np.any(decimals):
        whole = np.trunc(value)
        return whole + np.copysign(np.abs(np.modf(value)[0]) >= 0.5, value) + decimals
    return _in_decimal(
        value, decimals, lambda x, places: _quantised(Decimal(x), places, ROUND_HALF_UP)
    )


def truncated(value: Numbers, decimals: Numbers = 0.0) -> Numbers:
    """Of the number as it is written, so that 0.29 keeps its two decimals."""
    if not np.any(decimals):
        return np.trunc(value + decimals)
    return _in_decimal(
        value, decimals, lambda x, places: _quantised(Decimal(repr(x)), places, ROUND_DOWN)
    )


def to_precision(value: Numbers, digits: Numbers) -> Numbers:
    def one(x: float, count: int) -> float:
        return _quantised(Decimal(x), count - 1 - Decimal(x).adjusted(), ROUND_HALF_UP)

    return _in_decimal(value, digits, one)


def _in_decimal(value: Numbers, count: Numbers, rule: Callable[[float, int], float]) -> Numbers:
    def one(x: float, n: float) -> float:
        return rule(float(x), int(n)) if math.isfinite(x) and math.isfinite(n) else x + 0 * n

    return np.vectorize(one, otypes=[float])(value, count)[()]


def _quantised(number: Decimal, places: int, rounding: str) -> float:
    unit = Decimal((0, (1,), -max(-_MAX_PLACES, min(places, _MAX_PLACES))))
    return float(number.quantize(unit, rounding, Context(2 * _MAX_PLACES)))


def power_derivative(base: Numbers, exponent: Numbers, order: int) -> Numbers:
    """The first or second derivative of x^y by x."""
    factor = exponent if order == 1 else exponent * (exponent - 1)
    # A zero factor wins over an infinite power: x^1 has no curvature at 0.
    return factor * np.power(base, (exponent - order) * (factor != 0))


def log_of_base(base: Numbers) -> Numbers:
    """The factor log(x) in the derivative of x^y by y, whose limit at x = 0 is zero."""
    return np.log(base + (base == 0))
