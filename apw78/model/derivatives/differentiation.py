"""One shape as a sympy expression, differentiated, and written out as a straight-line program.

Only generated names and small whole exponents ever reach sympy. The user's numbers and names stay
in the slots, out of reach of its rewriting and of its 15-digit printing.
"""

import ast
import math
from functools import cache
from typing import Any

import sympy
from sympy.printing.pycode import PythonCodePrinter

from apw78.model.derivatives.straight_line import FUNCTIONS, Step
from apw78.model.graph.shapes import ACTIVE, Shape
from apw78.model.operations.record import Expression
from apw78.model.operations.symbolic import accurate, opaque

_WholePower = type("whole_power", (sympy.Function,), {})
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


def symbols(shape: Shape) -> list[Expression]:
    """One for each leaf."""
    return [sympy.Symbol(f"u{leaf}") for leaf in range(len(shape.leaves))]


@cache
def gradient(shape: Shape) -> dict[int, Expression]:
    """The derivative by each active leaf."""
    slots = symbols(shape)
    expression = shape.evaluate(slots, sympy.Integer, _to_differentiate)
    active = (leaf for leaf, activity in enumerate(shape.leaves) if activity is ACTIVE)
    return {leaf: expression.diff(slots[leaf]) for leaf in active}


def differentiated(shape: Shape) -> dict[str, Any]:
    """The steps of one program, and the registers in which it leaves each order of derivative."""
    slots, first = symbols(shape), gradient(shape)
    second = {
        (leaf, other): entry
        for leaf, partial in first.items()
        for other in first
        if other >= leaf and (entry := partial.diff(slots[other])) != 0
    }
    writer = _Writer(slots)
    return {
        "value": writer.registers([shape.evaluate(slots, sympy.Integer, _as_written)]),
        "first": writer.registers(list(first.values())),
        "second": writer.registers(list(second.values())),
        "curved_pairs": list(second),
        "steps": writer.steps,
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
        return repr(math.pi)

    def _print(self, expression: Expression, **options: object) -> str:
        if isinstance(expression, sympy.Function):
            if (name := type(expression).__name__) not in FUNCTIONS:
                raise NotImplementedError(f"a derivative calls {name}, which has no record")
            return f"{name}({', '.join(map(self._print, expression.args))})"
        return super()._print(expression, **options)


class _Writer:
    """Makes steps of sympy's printed code, which has turned its sums and products of powers into
    differences and quotients. No step is made twice."""

    def __init__(self, inputs: list[Expression]) -> None:
        self.steps: list[Step] = []
        self._inputs = len(inputs)
        self._named = {symbol.name: register for register, symbol in enumerate(inputs)}
        self._made: dict[str, int] = {}

    def registers(self, expressions: list[Expression]) -> list[int]:
        if len(expressions) > 1:
            shared, expressions = sympy.cse(expressions)
            for symbol, part in shared:
                self._named[symbol.name] = self._of_expression(part)
        return [self._of_expression(expression) for expression in expressions]

    def _of_expression(self, expression: Expression) -> int:
        return self._of_code(ast.parse(_Printer().doprint(expression), mode="eval").body)

    def _of_code(self, code: ast.expr) -> int:
        step: Step
        match code:
            case ast.Name(name):
                return self._named[name]
            case ast.Constant(int() | float() as number):
                step = number
            case ast.UnaryOp(ast.USub(), operand):
                step = ("negative", self._of_code(operand))
            case ast.BinOp(left, operator, right):
                step = (_SIGNS[type(operator)], self._of_code(left), self._of_code(right))
            case ast.Call(ast.Name(name), arguments):
                step = (name, *map(self._of_code, arguments))
            case _:
                raise NotImplementedError(f"a derivative has {ast.unparse(code)}, which is no step")
        if repr(step) not in self._made:
            self._made[repr(step)] = self._inputs + len(self.steps)
            self.steps.append(step)
        return self._made[repr(step)]
