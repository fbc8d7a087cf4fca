"""The special functions of statistics. They load scipy only for many numbers."""

import math
from collections.abc import Callable

import numpy as np

from apw78.model.operations.record import Numbers

_SCIPY_FROM_SIZE = 1000  # for fewer numbers it is not worth importing
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)  # B2, B4, ...
_ASYMPTOTIC_SHIFT = 16  # from here on, those terms give polygamma to rounding
_NORMAL_TAIL, _FRACTION_DEPTH = 8.0, 20  # beyond the first, the second gives all digits
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _each(for_one: Callable[[float], float], in_scipy: str) -> Callable[[Numbers], Numbers]:
    def function(value: Numbers) -> Numbers:
        if np.size(value) < _SCIPY_FROM_SIZE:
            return np.vectorize(for_one, otypes=[float])(value)[()]
        from scipy import special

        return getattr(special, in_scipy)(value)

    return function


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except (ValueError, OverflowError):
        return math.nan if x <= -1 else math.copysign(math.inf, x)


def _lgamma(x: float) -> float:
    try:
        return math.lgamma(x)
    except (ValueError, OverflowError):
        return math.inf


erf = _each(math.erf, "erf")
gamma = _each(_gamma, "gamma")
lgamma = _each(_lgamma, "gammaln")
normcdf = _each(lambda x: math.erfc(-x / math.sqrt(2)) / 2, "ndtr")


@np.errstate(all="ignore")
def polygamma(x: Numbers, order: Numbers) -> Numbers:
    """The derivative of digamma of this order, which is one number.

    By the recurrence, the asymptotic series and the reflection formula: Abramowitz and Stegun,
    6.4.6, 6.4.11 and 6.4.7.
    """
    n, is_reflected = int(np.max(order)), np.less(x, 0)
    positive = np.where(is_reflected, 1 - x, x).astype(float)
    far = positive + _ASYMPTOTIC_SHIFT
    series = math.factorial(n - 1) / far**n if n else -np.log(far)
    series += math.factorial(n) / (2 * far ** (n + 1))
    for k, bernoulli in enumerate(_BERNOULLI, 1):
        series += (
            bernoulli * math.factorial(2 * k + n - 1) / math.factorial(2 * k) / far ** (2 * k + n)
        )
    series += math.factorial(n) * sum((positive + k) ** -(n + 1) for k in range(_ASYMPTOTIC_SHIFT))
    if not is_reflected.any():
        return (-1) ** (n + 1) * series
    from numpy.polynomial import Polynomial

    of_cotangent = Polynomial([0, math.pi])  # the nth derivative of π cot πx
    for _ in range(n):
        of_cotangent = of_cotangent.deriv() * Polynomial([-math.pi, 0, -math.pi])
    reflected = -series - of_cotangent(1 / np.tan(math.pi * (x - np.round(x))))
    return np.where(is_reflected, reflected, (-1) ** (n + 1) * series)[()]


def expit(x: Numbers) -> Numbers:
    return np.exp(np.minimum(x, 0)) / (1 + np.exp(-np.abs(x)))


@np.errstate(all="ignore")
def log_normcdf(x: Numbers) -> Numbers:
    beyond, log_density = normcdf(-np.abs(x)), -np.square(x) / 2 - _LOG_ROOT_TWO_PI
    below = np.where(x < -_NORMAL_TAIL, log_density - np.log(_in_tail(x)), np.log(beyond))
    return np.where(x > 0, np.log1p(-beyond), below)[()]


@np.errstate(all="ignore")
def inverse_mills(x: Numbers) -> Numbers:
    """The normal density over `normcdf`, which is the slope of `log_normcdf`."""
    density = np.exp(-np.square(x) / 2 - _LOG_ROOT_TWO_PI)
    return np.where(x < -_NORMAL_TAIL, _in_tail(x), density / normcdf(x))[()]


def _in_tail(x: Numbers) -> Numbers:
    """`inverse_mills` where both its parts underflow, by Laplace's continued fraction."""
    distance = fraction = np.maximum(-x, _NORMAL_TAIL)
    for k in range(_FRACTION_DEPTH, 0, -1):
        fraction = distance + k / fraction
    return fraction
