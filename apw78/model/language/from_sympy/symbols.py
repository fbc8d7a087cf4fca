"""The names of sympy's symbols, and what they say about themselves: a shape, a sign, whole values.

sympy simplifies with such assumptions, so `Abs(x)` is gone if x is positive. They must hold here.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy

from apw78.model.language import nodes
from apw78.model.language import syntax as s
from apw78.model.language.source import Token
from apw78.model.operations.record import Expression

Key = tuple[float | str, ...]
_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}
_UNKEPT = ("imaginary", "infinite", "even", "odd", "prime", "composite", "irrational")


@dataclass(frozen=True)
class Data:
    """What the translation needs to know of `params`."""

    names: frozenset[str]
    numbers: Mapping[str, float]
    shapes: Mapping[str, tuple[int, ...]]  # of the arrays that have no keys
    split_label: Callable[[str], tuple[str, Key]]  # as it is done for their names


class Symbols:
    def __init__(self, data: Data) -> None:
        self._data = data
        self._first: dict[str, tuple[Expression, Token]] = {}
        self._parts: dict[Expression, tuple[str, Key]] = {}
        self._reached: dict[str, set[tuple[int, Expression]]] = defaultdict(set)

    def reference(
        self, symbol: Expression, at: Token, subscripts: Sequence[s.Node] = ()
    ) -> s.Reference:
        """`Symbol("x[1]")` is a member of x, as it would be in `start` or `params`."""
        if symbol not in self._parts:
            self._parts[symbol] = self._taken_in(symbol, at)
        name, key = self._parts[symbol]
        return s.Reference(nodes.token(name, at), name, [*map(nodes.literal, key), *subscripts])

    def _taken_in(self, symbol: Expression, at: Token) -> tuple[str, Key]:
        name, key = self._data.split_label(str(symbol))
        if not name or (not key and name != str(symbol)):
            raise at.error(f"{str(symbol)!r} cannot be a name here", "Give this symbol another.")
        other = self._first.setdefault(name, (symbol, at))[0]
        is_sibling = key and str(other) != name and _facts(other) == _facts(symbol)
        if other != symbol and not is_sibling:
            raise at.error(
                f"two different symbols are called '{name}'",
                "sympy tells them apart by their kind and their assumptions. Use one of them.",
            )
        if any(getattr(symbol, f"is_{fact}") for fact in _UNKEPT):
            raise at.error(
                f"the assumptions of '{name}' cannot be kept",
                "A symbol may be real or integer, and have a sign.",
            )
        return name, key

    def reach(self, name: str, axis: int, subscripts: Callable[[], list[Expression]]) -> None:
        """Notes the first and the last value of a subscript, if it is one of an array."""
        if name in self._data.shapes:
            self._reached[name].update((axis, one) for one in subscripts())

    def declarations(self, extent: Callable[[Expression], s.Node]) -> Iterator[s.Entity]:
        """In the order of their names, with x2 before x10. `extent` translates a dimension."""
        for name in sorted(self._first, key=_natural_order):
            symbol, at = self._first[name]
            at, ranges = nodes.token(name, at), []
            if isinstance(symbol, sympy.MatrixSymbol):
                self._require_dimensions(symbol, at)
                ends = [extent(length - 1) for length in symbol.shape]
                ranges = [nodes.number_range(nodes.literal(0), last) for last in ends]
            elif name in self._reached:
                first = self._first_subscript(name, at)
                ranges = [
                    nodes.number_range(nodes.literal(first), nodes.literal(first + length - 1))
                    for length in self._data.shapes[name]
                ]
            is_data = name in self._data.names
            kind = s.Parameter if is_data else s.Variable
            indexing = s.Braces(at, list(ranges), None) if ranges else None
            yield kind(at, name, indexing, list(_attributes(symbol, at, is_data)))

    def _require_dimensions(self, matrix: Expression, at: Token) -> None:
        for symbol in sympy.Tuple(*matrix.shape).free_symbols:
            if str(symbol) not in self._data.names:
                raise at.error(f"the shape of '{matrix}' needs {symbol}", "Give it in params.")

    def _first_subscript(self, name: str, at: Token) -> int:
        """sympy's code counts from 0, and mathematics from 1. The subscripts in use tell which."""
        shape, numbers = self._data.shapes[name], self._data.numbers
        firsts = set()
        for axis, subscript in self._reached[name]:
            values = {x: numbers[str(x)] for x in subscript.free_symbols if str(x) in numbers}
            value = subscript.subs(values)
            ends = enumerate([0, *shape[axis : axis + 1]])
            firsts |= {first for first, end in ends if (value - end).is_zero}
        if len(firsts) == 1:
            return firsts.pop()
        raise at.error(
            f"the subscripts of '{name}' do not show whether its array counts from 0 or from 1",
            f"Give a dict with keys in params, such as dict(enumerate({name})).",
        )


def _facts(symbol: Expression) -> list[str]:
    """Its strongest signs, and whether it is whole."""
    signs = [word for word in _SIGNS if getattr(symbol, f"is_extended_{word}")]
    strict = [word for word in signs if not word.startswith("non")]
    return (strict or signs) + ["integer"] * bool(symbol.is_integer)


def _attributes(symbol: Expression, at: Token, is_data: bool) -> Iterator[s.Attribute]:
    """Data is checked against the assumptions. An unknown gets the closed bounds around them."""
    for fact in _facts(symbol):
        if fact == "integer":
            yield s.Attribute(at, fact, None)
        elif is_data or fact.startswith("non"):
            yield s.Attribute(at, _SIGNS[fact], s.Literal(at, 0.0))
        else:
            limit = (1.0 if fact == "positive" else -1.0) if symbol.is_integer else 0.0
            yield s.Attribute(at, f"{_SIGNS[fact]}=", s.Literal(at, limit))


def _natural_order(name: str) -> list[str | int]:
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]
