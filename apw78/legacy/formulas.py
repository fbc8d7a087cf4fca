"""The rows of an expanded model, and their derivatives, as formulas that can be written down.

sympy differentiates each shape, and the chain rule joins them. Every function is opaque here, so
that nothing but sums and products is rearranged. A long formula becomes a temporary, which keeps
the text in proportion to the model.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np
import sympy

from apw78.legacy.fortran.intrinsics import INTRINSICS
from apw78.model.derivatives import differentiation
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph
from apw78.model.operations.record import Expression
from apw78.model.operations.symbolic import differentiable
from apw78.model.operations.table import OPERATIONS

Formula = Expression
Gradient = dict[int, Formula]  # by the position of the unknown
MAX_WHOLE = 1e6


def unknown(position: int) -> Formula:
    return symbol("X", position + 1)


def symbol(array: str, subscript: int) -> Formula:
    """The zeros make names sort as their subscripts do."""
    return sympy.Symbol(f"{array}{subscript:09}")


def number(value: float) -> Formula:
    is_whole = value.is_integer() and abs(value) <= MAX_WHOLE
    return sympy.Integer(int(value)) if is_whole else sympy.Float(value, precision=53)


class Formulas:
    """The outputs of a graph: F is row 0. No formula has many more than `longest` parts."""

    def __init__(self, graph: Graph, longest: int) -> None:
        self.for_values: dict[Formula, Formula] = {}  # temporaries, in the order of need
        self.for_derivatives: dict[Formula, Formula] = {}
        self._graph, self._longest = graph, longest
        self._values: dict[int, Formula] = {}
        self._gradients: dict[int, Gradient] = {}
        self._elements = {
            node: (family, element)
            for family in graph.families
            for element, node in enumerate(family.nodes.tolist())
        }

    @property
    def temporaries(self) -> int:
        return len(self.for_values) + len(self.for_derivatives)

    def row(self, position: int) -> tuple[Formula, Gradient]:
        self._prepare(node for node, _ in _terms(self._graph.outputs, position))
        return self._combination(self._graph.outputs, position)

    def derivative(self, position: int, column: int) -> Formula:
        """One entry of a row's gradient, for which most terms of a long row are not needed."""
        affected = _reachable([column], self._readers.__getitem__)
        terms = [term for term in _terms(self._graph.outputs, position) if term[0] in affected]
        self._prepare(node for node, _ in terms)
        return sympy.Add(*(number(c) * self._gradients[node].get(column, 0) for node, c in terms))

    @cached_property
    def _readers(self) -> defaultdict[int, list[int]]:
        readers = defaultdict(list)
        for node in self._elements:
            for inner in self._inputs(node):
                readers[inner].append(node)
        return readers

    def _inputs(self, node: int) -> list[int]:
        if node not in self._elements:
            return []
        family, element = self._elements[node]
        slots = family.slots[:, element].tolist()
        return [inner for slot in slots for inner, _ in _terms(self._graph.slots, slot)]

    def _prepare(self, nodes: Iterable[int]) -> None:
        needed = _reachable(nodes, lambda node: [] if node in self._values else self._inputs(node))
        for node in sorted(needed):  # which is the order of the layers
            if node not in self._values:
                self._add(node)

    def _add(self, node: int) -> None:
        if node not in self._elements:
            self._values[node], self._gradients[node] = unknown(node), {node: sympy.S.One}
            return
        family, element = self._elements[node]
        slots = [self._combination(self._graph.slots, k) for k in family.slots[:, element].tolist()]
        arguments = [self._short(value, self.for_values) for value, _ in slots]
        value = family.shape.evaluate(arguments, sympy.Integer, lambda name, of: _apply(name, *of))
        self._values[node] = self._short(value, self.for_values)
        gradient = self._chain_rule(family, arguments, [gradient for _, gradient in slots])
        self._gradients[node] = {
            k: self._short(entry, self.for_derivatives) for k, entry in gradient.items()
        }

    def _chain_rule(self, family: Family, slots: list[Formula], inner: list[Gradient]) -> Gradient:
        if family.operation == "select":  # a product with 0 would let in the other branch's NaN
            _, then, otherwise = inner
            return {
                k: _apply("select", slots[0], then.get(k, 0), otherwise.get(k, 0))
                for k in then | otherwise
            }
        values = dict(zip(differentiation.symbols(family.shape), slots, strict=True))
        terms: defaultdict[int, list[Formula]] = defaultdict(list)
        for leaf, partial in differentiation.gradient(family.shape).items():
            outer = self._short(_substituted(partial, values), self.for_derivatives)
            for position, entry in inner[leaf].items():
                terms[position].append(outer * entry)
        return _added(terms)

    def _combination(self, rows: Affine, position: int) -> tuple[Formula, Gradient]:
        values = [number(rows.constants.item(position))]
        terms: defaultdict[int, list[Formula]] = defaultdict(list)
        for node, coefficient in _terms(rows, position):
            factor = number(coefficient)
            values.append(factor * self._values[node])
            for column, entry in self._gradients[node].items():
                terms[column].append(factor * entry)
        return sympy.Add(*values), _added(terms)

    def _short(self, formula: Formula, temporaries: dict[Formula, Formula]) -> Formula:
        if next(islice(sympy.preorder_traversal(formula), self._longest, None), None) is None:
            return formula
        temporaries[name := symbol("W", self.temporaries + 1)] = formula
        return name


def _reachable(starts: Iterable[int], neighbours: Callable[[int], list[int]]) -> set[int]:
    found, pending = set(), list(starts)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += neighbours(node)
    return found


def _terms(rows: Affine, position: int) -> list[tuple[int, float]]:
    own = slice(*np.searchsorted(rows.rows, [position, position + 1]))
    return list(zip(rows.nodes[own].tolist(), rows.coefficients[own].tolist(), strict=True))


def _added(terms: dict[int, list[Formula]]) -> Gradient:
    sums = {position: sympy.Add(*own) for position, own in terms.items()}
    return {position: total for position, total in sums.items() if total != 0}


def _substituted(formula: Formula, values: dict[Formula, Formula]) -> Formula:
    if formula.is_Symbol:
        return values[formula]
    if formula.is_number:
        return number(float(formula))
    arguments = [_substituted(argument, values) for argument in formula.args]
    if formula.is_Pow and formula.exp.is_Rational and formula.exp.q == 2:
        return _apply("sqrt", arguments[0]) ** formula.exp.p
    if formula.is_Add or formula.is_Mul:
        return formula.func(*arguments)
    return _apply("power" if formula.is_Pow else type(formula).__name__, *arguments)


def _apply(name: str, *arguments: Formula) -> Formula:
    first, last = arguments[0], arguments[-1]
    match name:
        case "identity":
            return first
        case "times":
            return first * last
        case "divide":
            return first / last
        case "power" if last.is_Integer and abs(last) < 100:
            # sympy would spend milliseconds on a power of a sum, and change nothing.
            return sympy.Pow(first, last, evaluate=not first.is_Add or last in (0, 1))
        case "abs_power":
            return _apply("power", _apply("abs", first), last)
        case "power_derivative":
            return arguments[1] * _apply("power", first, arguments[1] - 1)
        case "log_of_base" if first.is_Number:
            return _apply("log", first) if first else first
    if name in OPERATIONS and OPERATIONS[name].closed_form and name.upper() not in INTRINSICS:
        return _in_closed_form(name, arguments)
    return _opaque(name)(*arguments)


def _in_closed_form(name: str, arguments: Sequence[Formula]) -> Formula:
    """A function that Fortran lacks, in terms of those that it has."""
    symbols = [sympy.Dummy() for _ in arguments]
    formula = differentiable(name)(*symbols)
    if type(formula).__name__ == name:  # it has no other form, and is left to `spelling`
        return _opaque(name)(*arguments)
    return _substituted(formula, dict(zip(symbols, arguments, strict=True)))


_opaque = cache(sympy.Function)
