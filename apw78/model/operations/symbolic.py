"""The operations as functions on sympy expressions, and numbers as exact ones."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

import sympy

from apw78.model.operations.record import Expression
from apw78.model.operations.table import OPERATIONS

Function = Callable[..., Expression]

_MAX_POWER_BITS = 2000  # that sympy may work out: 9^9^9 never returns
_SIMPLE_DENOMINATOR = 10_000


def exact(value: float) -> Expression:
    """The fraction that a float stands for: 1/10 for 0.1, and 1/3 for 0.3333333333333333."""
    simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    ratio = simple if float(simple) == value and abs(value) < 2**53 else Fraction(repr(value))
    return sympy.Rational(ratio.numerator, ratio.denominator)


def is_moderate_power(base: Expression, exponent: Expression) -> bool:
    bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sympy.Rational)), default=0)
    return not exponent.is_Rational or bits * max(abs(exponent), exponent.q) <= _MAX_POWER_BITS


@cache
def opaque(name: str) -> Function:
    """A function of this name that sympy never simplifies. Its derivatives are the record's
    `partials`, or else zero."""
    operation = OPERATIONS[name]

    def fdiff(call: Expression, argindex: int = 1) -> Expression:
        if operation.partials is None:
            return sympy.S.Zero
        return sympy.S(operation.partials(_OPERATIONS_BY_NAME, *call.args)[argindex - 1])

    def evaluate(*numbers: Expression) -> float:
        return float(operation.value(*map(float, numbers)))

    return type(name, (sympy.Function,), {"fdiff": fdiff, "_imp_": staticmethod(evaluate)})


def differentiable(name: str) -> Function:
    """The operation as a formula, if it has one."""
    closed_form = OPERATIONS[name].closed_form
    return partial(closed_form, sympy) if closed_form else opaque(name)


def accurate(name: str) -> Function:
    """The operation in the form whose derivatives are best to compute."""
    return opaque(name) if OPERATIONS[name].partials else differentiable(name)


class _Namespace:
    """What a rule for `partials` gets as `f`, so that it can write `f.sign(x)`."""

    pi = sympy.pi

    def __getattr__(self, name: str) -> Function:
        return accurate(name)


_OPERATIONS_BY_NAME = _Namespace()


def __getattr__(name: str) -> Function:
    """pickle looks a function's class up here, by its name."""
    if name not in OPERATIONS:
        raise AttributeError(name)
    return opaque(name)
