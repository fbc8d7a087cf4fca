"""Which of our functions each of sympy's is. All values are real."""

from collections.abc import Callable

import sympy
from sympy.codegen import cfunctions, numpy_nodes

from apw78.model.operations.record import Expression

_SAME_NAME = "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf"
_MOST_FACTORS = 100

NAMES: dict[type, str] = {
    **{getattr(sympy, name): name for name in f"{_SAME_NAME} sign floor gamma".split()},
    **{getattr(cfunctions, name): name for name in ("log10", "log1p", "expm1", "hypot")},
    numpy_nodes.logaddexp: "logaddexp",
    sympy.Abs: "abs",
    sympy.Max: "max",
    sympy.Min: "min",
    sympy.ceiling: "ceil",
    sympy.loggamma: "lgamma",
}
POLYGAMMAS = {0: "digamma", 1: "trigamma"}

# The others, in terms of those.
DEFINITIONS: dict[type, Callable[..., Expression]] = {
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sech: lambda x: 1 / sympy.cosh(x),
    sympy.csch: lambda x: 1 / sympy.sinh(x),
    sympy.coth: lambda x: 1 / sympy.tanh(x),
    sympy.asec: lambda x: sympy.acos(1 / x),
    sympy.acsc: lambda x: sympy.asin(1 / x),
    sympy.acot: lambda x: sympy.atan(1 / x),
    sympy.asech: lambda x: sympy.acosh(1 / x),
    sympy.acsch: lambda x: sympy.asinh(1 / x),
    sympy.acoth: lambda x: sympy.atanh(1 / x),
    sympy.factorial: lambda n: sympy.gamma(n + 1),
    sympy.binomial: lambda n, k: _binomial(n, k),
    sympy.beta: lambda a, b: _of_gammas([a, b], [a + b]),
    sympy.frac: lambda x: x - sympy.floor(x),
    sympy.Mod: lambda a, b: a - b * sympy.floor(a / b),  # ours has the sign of `a`
    sympy.KroneckerDelta: lambda i, j, *_: sympy.Piecewise((1, sympy.Eq(i, j)), (0, True)),
    sympy.Heaviside: lambda x, at_zero: sympy.Piecewise((0, x < 0), (1, x > 0), (at_zero, True)),
    sympy.re: lambda x: x,
    sympy.im: lambda _: sympy.S.Zero,
    sympy.conjugate: lambda x: x,
    sympy.UnevaluatedExpr: lambda x: x,
    cfunctions.exp2: lambda x: 2**x,
    cfunctions.log2: lambda x: sympy.log(x) / sympy.log(2),
    sympy.Implies: lambda a, b: ~a | b,
    sympy.ITE: lambda condition, a, b: (condition & a) | (~condition & b),
    sympy.Xor: lambda *parts: sympy.Xor(*parts).to_nnf(),
}


def _binomial(n: Expression, k: Expression) -> Expression:
    """A polynomial if k is whole, which has values at the poles of the gamma function too."""
    if k.is_Integer and 0 <= k <= _MOST_FACTORS:
        return sympy.Mul(*((n - taken) / (taken + 1) for taken in range(k)))
    return _of_gammas([n + 1], [k + 1, n - k + 1])


def _of_gammas(above: list[Expression], below: list[Expression]) -> Expression:
    return sympy.Mul(*map(sympy.gamma, above)) / sympy.Mul(*map(sympy.gamma, below))
