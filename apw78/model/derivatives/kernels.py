"""
One shape to code: built as a sympy expression, differentiated symbolically, and lambdified.

Only generated names and small whole exponents ever reach sympy. The user's numbers and names stay
in the slots, out of reach of its rewriting and of its 15-digit printing.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy
from sympy.printing.pycode import PythonCodePrinter

from apw78.model.graph.shapes import ACTIVE, Shape
from apw78.model.operations.record import Expression, Numbers
from apw78.model.operations.symbolic import accurate, opaque
from apw78.model.operations.table import OPERATIONS

_WholePower = type("whole_power", (sympy.Function,), {})


def _whole_power(base: Numbers, exponent: int) -> Numbers:
    """Multiplying is many times quicker than numpy's general power."""
    if exponent < 0:
        return 1.0 / _whole_power(base, -exponent)
    half = base if exponent < 4 else _whole_power(base, exponent // 2)
    return base if exponent == 1 else half * half * base if exponent % 2 else half * half


# What the generated code may call.
_NAMESPACE = {name: operation.value for name, operation in OPERATIONS.items()} | {
    "whole_power": _whole_power,
    "pi": math.pi,
}


def _to_differentiate(name: str, arguments: list[Expression]) -> Expression:
    if name == "power" and arguments[1].is_Integer:
        return sympy.Pow(*arguments)
    return accurate(name)(*arguments)


def _as_written(name: str, arguments: list[Expression]) -> Expression:
    """Simplifying exp(log(x)) or sqrt(x)^2 would give values outside their domains."""
    if name == "power" and arguments[1].is_Integer:
        return _WholePower(*arguments)
    return sympy.Mul(*arguments) if name == "times" else opaque(name)(*arguments)


class _Printer(PythonCodePrinter):
    def _print_Pow(self, expression: Expression, rational: bool = False) -> str:
        base, exponent = self._print(expression.base), expression.exp
        if exponent.is_Rational and exponent.q == 2:
            base, exponent = f"sqrt({base})", 2 * exponent
        if exponent.is_Integer:
            return base if exponent == 1 else f"whole_power({base}, {exponent})"
        return f"power({base}, {self._print(exponent)})"

    def _print_Pi(self, _: Expression) -> str:
        return "pi"

    def _print(self, expression: Expression, **options: object) -> str:
        if isinstance(expression, sympy.Function):
            if (name := type(expression).__name__) not in _NAMESPACE:
                raise NotImplementedError(f"a derivative calls {name}, which has no record")
            return f"{name}({', '.join(map(self._print, expression.args))})"
        return super()._print(expression, **options)


class Kernel:
    """Each function takes the slots' values. A derivative that is constant comes as one number."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        leaves = shape.leaves
        self.symbols = [sympy.Symbol(f"u{leaf}") for leaf in range(len(leaves))]
        self.active = [leaf for leaf, activity in enumerate(leaves) if activity is ACTIVE]

    @cached_property
    def value(self) -> Callable[..., Numbers]:
        return self._lambdify(self._shape.evaluate(self.symbols, sympy.Integer, _as_written))

    @cached_property
    def first(self) -> Callable[..., list[Numbers]]:
        """The derivative by each of the `active` leaves."""
        return self._lambdify(self.gradient)

    @cached_property
    def second(self) -> Callable[..., list[Numbers]]:
        """The second derivative for each of the `curved_pairs`."""
        return self._lambdify(list(self._second_partials.values()))

    def prepare(self) -> None:
        """Makes all the code now, so that it does not count against a solve's time."""
        _ = self.value, self.first, self.second

    @property
    def curved_pairs(self) -> list[tuple[int, int]]:
        """The pairs of leaves, in one triangle, whose second derivative is not always zero."""
        return list(self._second_partials)

    @cached_property
    def gradient(self) -> list[Expression]:
        expression = self._shape.evaluate(self.symbols, sympy.Integer, _to_differentiate)
        return [expression.diff(self.symbols[leaf]) for leaf in self.active]

    @cached_property
    def _second_partials(self) -> dict[tuple[int, int], Expression]:
        second = {
            (leaf, other): partial.diff(self.symbols[other])
            for leaf, partial in zip(self.active, self.gradient, strict=True)
            for other in self.active
            if other >= leaf
        }
        return {pair: entry for pair, entry in second.items() if entry != 0}

    def _lambdify(self, expressions: Expression | list[Expression]) -> Callable[..., Any]:
        share = isinstance(expressions, list) and len(expressions) > 1
        return sympy.lambdify(
            self.symbols,
            expressions,
            [_NAMESPACE],
            _Printer(),
            use_imps=False,
            cse=share,
            docstring_limit=0,
        )


kernel = cache(Kernel)
