"""One record for each operation.

A smooth function that is added here is parsed, evaluated, differentiated, bounded by its domain
and explained, with no other change. The tests check every record against its own values.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import chain
from types import ModuleType

import numpy as np

from apw78.model.operations import curves, numerics, special
from apw78.model.operations.record import (
    Arity,
    Curvature,
    Expression,
    Interval,
    Monotonicity,
    Operation,
    Smoothness,
)

_TWO, _THREE = Arity(2, 2), Arity(3, 3)
_NONNEGATIVE, _UNIT = Interval(0.0, math.inf), Interval(-1.0, 1.0)
_UP, _DOWN, _NEITHER = Monotonicity.INCREASING, Monotonicity.DECREASING, Monotonicity.NEITHER
_kinked = partial(Operation, smoothness=Smoothness.PIECEWISE_LINEAR)
_step = partial(Operation, smoothness=Smoothness.PIECEWISE_CONSTANT)


def _normcdf(sympy: ModuleType, x: Expression) -> Expression:
    return (1 + sympy.erf(x / sympy.sqrt(2))) / 2


# fmt: off
_SMOOTH_FUNCTIONS = [
    Operation("exp", np.exp, lambda sympy, x: sympy.exp(x),
              monotonicity=(_UP,), curvature=Curvature.CONVEX, overflows=True),
    Operation("log", np.log, lambda sympy, x: sympy.log(x),
              domain=_NONNEGATIVE, monotonicity=(_UP,), curvature=Curvature.CONCAVE),
    Operation("log10", np.log10, lambda sympy, x: sympy.log(x) / sympy.log(10),
              domain=_NONNEGATIVE, monotonicity=(_UP,), curvature=Curvature.CONCAVE),
    Operation("sqrt", np.sqrt, lambda sympy, x: sympy.sqrt(x),
              domain=_NONNEGATIVE, monotonicity=(_UP,), curvature=Curvature.CONCAVE),
    Operation("sin", np.sin, lambda sympy, x: sympy.sin(x)),
    Operation("cos", np.cos, lambda sympy, x: sympy.cos(x)),
    Operation("tan", np.tan, lambda sympy, x: sympy.tan(x)),
    Operation("asin", np.arcsin, lambda sympy, x: sympy.asin(x),
              domain=_UNIT, monotonicity=(_UP,)),
    Operation("acos", np.arccos, lambda sympy, x: sympy.acos(x),
              domain=_UNIT, monotonicity=(_DOWN,)),
    Operation("atan", np.arctan, lambda sympy, x: sympy.atan(x),
              monotonicity=(_UP,)),
    Operation("atan2", np.arctan2, lambda sympy, y, x: sympy.atan2(y, x),
              arity=_TWO),
    Operation("sinh", np.sinh, lambda sympy, x: sympy.sinh(x),
              monotonicity=(_UP,), overflows=True),
    Operation("cosh", np.cosh, lambda sympy, x: sympy.cosh(x),
              curvature=Curvature.CONVEX, overflows=True),
    Operation("tanh", np.tanh, lambda sympy, x: sympy.tanh(x),
              monotonicity=(_UP,)),
    Operation("asinh", np.arcsinh, lambda sympy, x: sympy.asinh(x),
              monotonicity=(_UP,)),
    Operation("acosh", np.arccosh, lambda sympy, x: sympy.acosh(x),
              domain=Interval(1.0, math.inf), monotonicity=(_UP,), curvature=Curvature.CONCAVE),
    Operation("atanh", np.arctanh, lambda sympy, x: sympy.atanh(x),
              domain=_UNIT, monotonicity=(_UP,)),
    Operation("erf", special.erf, lambda sympy, x: sympy.erf(x),
              monotonicity=(_UP,)),
    # A call on unknowns is recorded as the closed form, a root like any other.
    Operation("hypot", np.hypot, lambda sympy, x, y: sympy.sqrt(x**2 + y**2),
              arity=_TWO, curvature=Curvature.CONVEX, overflows=True),
]

# Where these have a closed form, it overflows or cancels.
_STATISTICAL = [
    Operation("log1p", np.log1p, lambda sympy, x: sympy.log(1 + x), lambda _, x: [1 / (1 + x)],
              domain=Interval(-1.0, math.inf), monotonicity=(_UP,), curvature=Curvature.CONCAVE),
    Operation("expm1", np.expm1, lambda sympy, x: sympy.exp(x) - 1, lambda f, x: [f.exp(x)],
              monotonicity=(_UP,), curvature=Curvature.CONVEX, overflows=True),
    Operation("expit", special.expit, lambda sympy, x: 1 / (1 + sympy.exp(-x)),
              lambda f, x: [f.expit(x) * f.expit(-x)], monotonicity=(_UP,)),
    Operation("logaddexp", np.logaddexp, lambda sympy, a, b: sympy.log(sympy.exp(a) + sympy.exp(b)),
              lambda f, a, b: [f.expit(a - b), f.expit(b - a)],
              arity=_TWO, monotonicity=(_UP, _UP), curvature=Curvature.CONVEX, neutral=-math.inf),
    Operation("normcdf", special.normcdf, _normcdf,
              lambda f, x: [f.exp(-x**2 / 2) / f.sqrt(2 * f.pi)], monotonicity=(_UP,)),
    Operation("log_normcdf", special.log_normcdf, lambda sympy, x: sympy.log(_normcdf(sympy, x)),
              lambda f, x: [f.inverse_mills(x)],
              monotonicity=(_UP,), curvature=Curvature.CONCAVE, is_function=False),
    Operation("inverse_mills", special.inverse_mills,
              lambda sympy, x: sympy.exp(-x**2 / 2) / sympy.sqrt(2 * sympy.pi) / _normcdf(sympy, x),
              lambda f, x: [-f.inverse_mills(x) * (x + f.inverse_mills(x))],
              monotonicity=(_DOWN,), curvature=Curvature.CONVEX, is_function=False),
    Operation("gamma", special.gamma, partials=lambda f, x: [f.gamma(x) * f.digamma(x)],
              overflows=True),
    Operation("lgamma", special.lgamma, partials=lambda f, x: [f.digamma(x)]),
    Operation("digamma", lambda x: special.polygamma(x, 0), partials=lambda f, x: [f.trigamma(x)]),
    Operation("trigamma", lambda x: special.polygamma(x, 1),
              partials=lambda f, x: [f.polygamma(x, 2)]),
    Operation("polygamma", special.polygamma, partials=lambda f, x, n: [f.polygamma(x, n + 1), 0],
              arity=_TWO, passive=(1,), is_function=False),
]

# After x, each takes the key of some `Curves` and the number of one. The interpreter makes them.
_TABULATED = [
    Operation("spline", curves.value,
              partials=lambda f, x, key, k, order: [f.spline(x, key, k, order + 1), 0, 0, 0],
              arity=Arity(4, 4), passive=(1, 2, 3), is_function=False),
    _kinked("interp", curves.value, partials=lambda f, *at: [f.interp_slope(*at), 0, 0],
            arity=_THREE, passive=(1, 2), is_function=False),
    _step("interp_slope", partial(curves.value, order=1),
          arity=_THREE, passive=(1, 2), is_function=False),
    _kinked("interp_remainder", curves.remainder,
            partials=lambda f, *at: [f.interp_remainder_slope(*at), 0, 0, 0, 0],
            arity=Arity(5, 5), passive=(1, 2, 3, 4), is_function=False),
    _step("interp_remainder_slope", partial(curves.remainder, order=1),
          arity=Arity(5, 5), passive=(1, 2, 3, 4), is_function=False),
]

_ARITHMETIC = [
    # Makes a node of a linear combination that is too long to copy to each of its uses.
    Operation("identity", np.positive, lambda _, x: x,
              monotonicity=(_UP,), curvature=Curvature.AFFINE, is_function=False),
    # The sum under a smoothed root.
    Operation("shifted", np.add, lambda _, x, shift: x + shift,
              arity=_TWO, monotonicity=(_UP, _UP), curvature=Curvature.AFFINE, is_function=False),
    # The sum of squares over its bound, in a cone.
    Operation("perspective", np.divide, lambda _, a, b: a / b, arity=_TWO, is_function=False),
    Operation("times", np.multiply, lambda _, a, b: a * b,
              arity=_TWO, neutral=1.0, infix="*", is_function=False),
    Operation("divide", np.divide, lambda _, a, b: a / b,
              arity=_TWO, infix="/", is_function=False),
    # sympy's own derivative of x^y by x is x^y*y/x, which is NaN at 0.
    Operation("power", np.power,
              partials=lambda f, x, y: [
                  f.power_derivative(x, y, 1), f.power(x, y) * f.log_of_base(x)],
              arity=_TWO, domain=_NONNEGATIVE, domain_applies=lambda exponent: exponent % 1 != 0,
              overflows=True, infix="^", is_function=False),
    # abs(x)^y with a constant y > 1, which has no kink.
    Operation("abs_power", lambda x, y: np.power(np.abs(x), y),
              partials=lambda f, x, y: [f.sign(x) * f.power_derivative(f.abs(x), y, 1), 0],
              arity=_TWO, passive=(1,), infix="^", is_function=False),
    # These two occur only in the derivatives of a power. The last argument is the order: it is 1
    # in a first derivative, and nothing is differentiated after the second.
    Operation("power_derivative", numerics.power_derivative,
              partials=lambda f, x, y, order: [
                  f.power_derivative(x, y, order + 1),
                  f.power(x, y - 1) * (1 + y * f.log_of_base(x)),
                  0],
              arity=_THREE, domain=_NONNEGATIVE, domain_applies=lambda y, _: y % 1 != 0,
              passive=(2,), is_function=False),
    Operation("log_of_base", numerics.log_of_base, partials=lambda _, x: [1 / x],
              domain=_NONNEGATIVE, is_function=False),
]

# At a kink these take the slope of one side, or 0 for abs. They have no Dirac terms.
_PIECEWISE_LINEAR = [
    _kinked("abs", np.abs, partials=lambda f, x: [f.sign(x)],
            curvature=Curvature.CONVEX, pieces=(1, -1)),
    _kinked("max", np.maximum, partials=lambda f, a, b: [f.at_most(b, a), 1 - f.at_most(b, a)],
            arity=_TWO, monotonicity=(_UP, _UP), curvature=Curvature.CONVEX, neutral=-math.inf,
            pieces=(1,)),
    _kinked("min", np.minimum, partials=lambda f, a, b: [f.at_most(a, b), 1 - f.at_most(a, b)],
            arity=_TWO, monotonicity=(_UP, _UP), curvature=Curvature.CONCAVE, neutral=math.inf,
            pieces=(1,)),
    # if c then a else b, where c is 1 or 0.
    _kinked("select", numerics.select, partials=lambda _, c, a, b: [0, c, 1 - c],
            arity=_THREE, monotonicity=(_NEITHER, _UP, _UP), passive=(0,), is_function=False),
    _kinked("mod", np.fmod, partials=lambda f, a, b: [1, -f.trunc(a / b)],
            arity=_TWO, infix="mod", is_function=False),
]

_PIECEWISE_CONSTANT = [
    _step("floor", np.floor, monotonicity=(_UP,)),
    _step("ceil", np.ceil, monotonicity=(_UP,)),
    _step("sign", np.sign, monotonicity=(_UP,)),
    _step("round", numerics.rounded, arity=Arity(1, 2), monotonicity=(_UP, _NEITHER)),
    _step("trunc", numerics.truncated, arity=Arity(1, 2), monotonicity=(_UP, _NEITHER)),
    _step("precision", numerics.to_precision, arity=_TWO, monotonicity=(_UP, _NEITHER)),
    # The comparisons <, <= and =, as 1 or 0.
    _step("below", lambda a, b: 1.0 * (a < b),
          arity=_TWO, monotonicity=(_DOWN, _UP), is_function=False),
    _step("at_most", lambda a, b: 1.0 * (a <= b),
          arity=_TWO, monotonicity=(_DOWN, _UP), is_function=False),
    _step("equal", lambda a, b: 1.0 * (a == b),
          arity=_TWO, is_function=False),
]
# fmt: on

OPERATIONS = {
    operation.name: operation
    for operation in chain(
        _SMOOTH_FUNCTIONS,
        _STATISTICAL,
        _TABULATED,
        _ARITHMETIC,
        _PIECEWISE_LINEAR,
        _PIECEWISE_CONSTANT,
    )
}
OPERATIONS["ln"] = replace(OPERATIONS["log"], name="ln")  # a graph has only `log`
