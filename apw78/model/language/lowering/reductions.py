"""The calls that take whole arrays: `sum(x)`, `norm(x, 1)`, `interp(t, xs, ys)` and the like."""

import math
from collections.abc import Callable
from dataclasses import replace

from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.lowering.arrays import (
    Array,
    DummyNames,
    elementwise,
    listed_members,
    reduced,
)
from apw78.model.language.lowering.axes import Axis
from apw78.model.language.source import Token
from apw78.model.language.syntax import plain_name

ONLY_OF_ARRAYS = frozenset(["sum", "prod", "norm"])
REDUCTIONS = ONLY_OF_ARRAYS | {"min", "max", "logsumexp"}
TABULATED = frozenset(["interp", "spline"])
_INFINITIES = ("Infinity", "∞", "inf", "Inf")


def split_keywords(call: s.Call) -> tuple[list[s.Node], dict[str, s.Node]]:
    """numpy's `axis=0` and `ord=1` parse as comparisons."""
    allowed = ("axis", "ord") if call.name == "norm" else ("axis",) * (call.name in REDUCTIONS)
    plain, keywords = call.arguments[:1], {}
    for argument in call.arguments[1:]:
        match argument:
            case s.Comparison(operands=[word, value], operators=[Token(text="=")]) if (
                plain_name(word) in allowed
            ):
                keywords[str(plain_name(word))] = value
            case s.Literal(value="fro") if call.name == "norm":
                pass  # as with no order
            case _ if call.name == "norm" and "ord" not in keywords:
                keywords["ord"] = argument
            case _:
                plain.append(argument)
    return plain, keywords


def keywords_in(call: s.Call) -> list[s.Node]:
    """The names among its arguments that stand for nothing, as both do in `ord=inf`."""
    plain, keywords = split_keywords(call)
    pairs = (one for one in call.arguments if isinstance(one, s.Comparison) and one not in plain)
    return [*(pair.operands[0] for pair in pairs), *filter(is_infinity, keywords.values())]


def is_infinity(node: s.Node) -> bool:
    return plain_name(node) in _INFINITIES or getattr(node, "value", None) == math.inf


def axis_number(node: s.Node | None, array: Array) -> int | None:
    if node is None:
        return None
    rank, is_negated = len(array.axes), isinstance(node, s.Negation)
    number = getattr(node.operand if isinstance(node, s.Negation) else node, "value", -1)
    if number not in range(rank + is_negated):
        remedy = f"Write a number from 0 to {rank - 1}." if rank else "This is a single value."
        raise node.at.error("there is no such axis", remedy)
    return (-int(number) if is_negated else int(number)) % max(rank, 1)


def flattened(array: Array, at: Token, names: DummyNames, along: int | None = None) -> Array:
    """The members as one argument, which the function that takes it runs through."""
    match array.axes:
        case [Axis(is_listed=True, alignments=()) as axis]:
            return Array.single(s.List(at, listed_members(array, axis)))
    return reduced(array, "list", at, names, along)


class Norm:
    def __init__(self, array: Array, at: Token, names: DummyNames, along: int | None) -> None:
        self._array, self._at, self._names, self._along = array, at, names, along

    def squared(self) -> Array:
        return self._total(lambda member: self._power(member, 2))

    def of_order(self, order: s.Node | None) -> Array:
        at, value = self._at, getattr(order, "value", None)
        if order is not None and self._along is None and len(self._array.axes) > 1:
            return self._of_matrix(order)
        if order is None or value == 2:
            return self._each(self.squared(), lambda total: s.Call(at, "sqrt", [total]))
        if value == 1:
            return self._total(self._size)
        largest = self._total(self._size, "max")
        if is_infinity(order):
            return largest
        if isinstance(order, s.Negation) or value == 0:
            raise order.at.error("the order of a norm must be positive")
        total = self._total(lambda member: s.Power(at, self._size(member), order))
        inverse = nodes.chain(s.Product, "/", [nodes.literal(1), order], at)
        root = self._each(total, lambda member: s.Power(at, member, inverse))
        if value is not None:
            return root
        is_infinite = nodes.relation(order, "=", nodes.literal(math.inf), at)
        return elementwise([largest, root], lambda both: s.Conditional(at, is_infinite, *both), at)

    def _of_matrix(self, order: s.Node) -> Array:
        """The largest sum of a column or of a row."""
        along = 0 if getattr(order, "value", None) == 1 else 1 if is_infinity(order) else None
        if along is None or len(self._array.axes) > 2:
            raise order.at.error(
                "the norm of a matrix takes the order 1 or Infinity",
                "norm(A) is the root of the sum of all squares.",
            )
        sums = Norm(self._array, self._at, self._names, along)._total(self._size)
        return reduced(sums, "max", self._at, self._names)

    def _total(self, term: Callable[[s.Node], s.Node], operator: str = "sum") -> Array:
        return reduced(self._each(self._array, term), operator, self._at, self._names, self._along)

    def _each(self, array: Array, change: Callable[[s.Node], s.Node]) -> Array:
        return replace(array, member=lambda indices: change(array.member(indices)))

    def _size(self, member: s.Node) -> s.Node:
        return s.Call(self._at, "abs", [member])

    def _power(self, base: s.Node, exponent: float) -> s.Node:
        return s.Power(self._at, base, nodes.literal(exponent))
