"""Bounds on the second derivatives of functions of one unknown, piece by piece of its range.

This is forward differentiation in interval arithmetic. An end is NaN where nothing is known.
"""

from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.model.convexity.intervals import Range
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph

OPERATIONS_WITH_BOUNDS = frozenset(
    "identity times divide power sqrt exp expm1 log log10 log1p sin cos sinh cosh".split()
)


class _Jet(NamedTuple):
    """Each end is an array [function, piece]."""

    value: Range
    first: Range
    second: Range

    def under(self, value: Range, first: Range, second: Range) -> "_Jet":
        """The chain rule, for an outer function with this value and these derivatives."""
        bend = second.times(self.first.power(2.0)).plus(first.times(self.second))
        return _Jet(value, first.times(self.first), bend)

    def times(self, other: "_Jet") -> "_Jet":
        slope = self.first.times(other.value).plus(self.value.times(other.first))
        bend = self.second.times(other.value).plus(self.value.times(other.second))
        bend = bend.plus(self.first.times(other.first).scaled(2.0))
        return _Jet(self.value.times(other.value), slope, bend)


def second_derivatives(graph: Graph, edges: Floats) -> Range:
    """Of each output. `edges` cuts the range of each unknown, by [unknown, cut]."""
    nodes = np.zeros((graph.size, 3, 2, edges.shape[1] - 1))  # [node, order, end, piece]
    nodes[: graph.unknowns, 0, 0], nodes[: graph.unknowns, 0, 1] = edges[:, :-1], edges[:, 1:]
    nodes[: graph.unknowns, 1] = 1
    for family in graph.families:
        leaves = [_combined(graph.slots.take(slots), nodes) for slots in family.slots]
        own = family.shape.evaluate(leaves, _constant, _applied)
        nodes[family.nodes] = np.moveaxis(np.array(own), 2, 0)
    return _combined(graph.outputs, nodes).second


def _combined(rows: Affine, nodes: Floats) -> _Jet:
    terms = nodes[rows.nodes] * rows.coefficients[:, None, None, None]
    terms = np.where(rows.coefficients[:, None, None, None] < 0, terms[:, :, ::-1], terms)
    found = np.zeros((rows.size, *nodes.shape[1:]))
    found[:, 0] = rows.constants[:, None, None]
    np.add.at(found, rows.rows, terms)
    return _Jet._make(Range(*ends) for ends in np.moveaxis(found, 0, 2))


def _constant(number: float) -> _Jet:
    return _Jet._make(Range(*np.full((2, 1, 1), float(value))) for value in (number, 0, 0))


def _applied(name: str, arguments: list[_Jet]) -> _Jet:
    inner, last, x = arguments[0], arguments[-1], arguments[0].value
    match name:
        case "times":
            return inner.times(last)
        case "divide":
            return inner.times(_power(last, np.full((1, 1), -1.0)))
        case "sqrt":
            return _power(inner, np.full((1, 1), 0.5))
        case "power" if np.any(last.first):
            return _applied("exp", [_applied("log", [inner]).times(last)])
        case "power":
            return _power(inner, last.value.lower)
        case "exp" | "expm1":
            growth = Range(*np.exp(x))
            return inner.under(Range(*getattr(np, name)(x)), growth, growth)
        case "log" | "log10" | "log1p":
            unit = 1 / np.log(10) if name == "log10" else 1.0
            shifted = _positive(Range(*np.add(x, name == "log1p")), True)
            first, second = shifted.power(-1.0).scaled(unit), shifted.power(-2.0).scaled(-unit)
            return inner.under(Range(*getattr(np, name)(x)), first, second)
        case "sin" | "cos":
            return inner.under(*(x.sine(order + (name == "cos")) for order in range(3)))
        case "sinh" | "cosh":
            odd, even = Range(*np.sinh(x)), Range(*np.cosh(x.size()))
            return inner.under(*((odd, even, odd) if name == "sinh" else (even, odd, even)))
    return inner


def _power(base: _Jet, p: Floats) -> _Jet:
    """A pole between two pieces would go unseen, so all must lie on one side of it."""
    is_negative = (base.value.upper <= 0).all(axis=1, keepdims=True)
    x = _positive(base.value, (p % 1 != 0) | (p < 0) & ~is_negative)
    return base.under(x.power(p), x.power(p - 1).scaled(p), x.power(p - 2).scaled(p * (p - 1)))


def _positive(x: Range, must_be: Mask | bool) -> Range:
    return Range(*np.where(must_be & ~(x.lower >= 0), np.nan, x))
