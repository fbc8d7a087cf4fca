"""
Euclidean norms, and their smoothing: sqrt(s) becomes sqrt(s + ε²), where s is a sum of squares.

A norm has a kink where it vanishes, and a minimum of a sum of norms has many that do. The smoothed
norm is convex if the norm is, and lies above it by ε at most. A power between 0 and 1 counts as a
root, and so other p-norms are found too.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from itertools import count

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph, Part
from apw78.model.graph.shapes import PASSIVE, Shape
from apw78.model.operations.table import OPERATIONS


class _Kind(IntEnum):
    """What a value may be in a sum of squares."""

    OTHER = 0
    PRODUCT = 1  # a cross term, of either sign
    SQUARE = 2  # or a multiple of one, or a sum of such terms


@dataclass(frozen=True)
class Norms:
    """One root in a family's shape, for the elements in which it is a norm."""

    family: int  # its position in the graph
    part: int  # the root's position in a fold of the shape
    elements: Indices
    root: Shape
    slots: Indices  # those of the root, by [leaf, element]
    exponents: Floats
    places: Indices

    @np.errstate(all="ignore")
    def values(self, slots: Floats) -> Floats:
        own = slots[self.slots]
        return self.root.evaluate(own, float, lambda name, parts: OPERATIONS[name].value(*parts))


def find_norms(graph: Graph) -> list[Norms]:
    if not any(_may_hold_root(family.shape) for family in graph.pools):
        return []
    kinds, found = np.zeros(graph.size, np.intp), list[Norms]()
    rows, marks = graph.slots, graph.slots.fingerprints()

    def classify(family: Family, position: int = -1) -> None:
        leaves = [_Term.of_slots(rows, slots, kinds, marks) for slots in family.slots]
        kinds[family.nodes] = _classify(family, position, leaves, found)

    if graph.is_deep:  # most simulations with a root have no norm
        for family in graph.sweep(kinds):
            classify(family)
        if not found:
            return []
        found.clear()
    for position, family in enumerate(graph.families):
        classify(family, position)
    return found


def smoothed(graph: Graph, norms: list[Norms], widths: list[Floats]) -> Graph:
    """Where a norm was 0, it is now its entry of `widths`."""
    families, rows = list(graph.families), [graph.slots]
    shifts: dict[int, dict[int, Indices]] = {}
    for own, width in zip(norms, widths, strict=True):
        values = np.zeros(len(families[own.family].nodes))
        values[own.elements] = width ** (1 / own.exponents)
        first = sum(part.size for part in rows)
        shifts.setdefault(own.family, {})[own.part] = first + np.arange(len(values))
        rows.append(Affine.constant(values))
    for position, by_part in shifts.items():
        families[position] = _shifted(families[position], by_part)
    return replace(graph, families=families, slots=Affine.stack(rows)).arranged()


def is_smoothed(shape: Shape) -> bool:
    return "shifted" in shape.operations


@cache
def _may_hold_root(shape: Shape) -> bool:
    return shape.fold(
        lambda _: False, lambda _: False, lambda part, inside: any(inside) or _is_root(part)
    )


def _is_root(part: Shape) -> bool:
    return part.operation == "sqrt" or (part.operation == "power" and part.arguments[1] is PASSIVE)


@dataclass(frozen=True)
class _Term:
    """A part of a shape, for each element."""

    kinds: Indices
    data: Floats  # NaN where it is not constant
    marks: Floats  # equal for equal slots, and NaN for anything else
    slots: list[Indices]

    @staticmethod
    def of_slots(rows: Affine, slots: Indices, of_nodes: Indices, marks: Floats) -> "_Term":
        own = rows.take(slots)

        def has(entries: Mask) -> Mask:
            return np.bincount(own.rows[entries], minlength=own.size) > 0

        kinds = of_nodes[own.nodes]
        squares = (kinds == _Kind.SQUARE) & (own.coefficients > 0)
        is_form = ~has(~squares & (kinds != _Kind.PRODUCT)) & (own.constants >= 0)
        data = np.where(own.widths == 0, own.constants, np.nan)
        kinds = np.where(has(squares), _Kind.SQUARE, _Kind.PRODUCT) * (is_form & (own.widths > 0))
        return _Term(kinds, data, marks[slots], [slots])


def _classify(family: Family, position: int, leaves: list[_Term], found: list[Norms]) -> Indices:
    """The kind of each element. The norms on the way are added to `found`."""
    unused, parts = iter(leaves), count()
    nothing = np.full(len(family.nodes), np.nan)

    def exponent(value: int) -> _Term:
        return _Term(np.zeros(len(nothing), np.intp), np.full(len(nothing), value), nothing, [])

    def apply(part: Shape, arguments: list[_Term]) -> _Term:
        number, slots = next(parts), [own for argument in arguments for own in argument.slots]
        if _is_root(part):
            powers = arguments[1].data if arguments[1:] else np.full(len(nothing), 0.5)
            own = np.flatnonzero((arguments[0].kinds == _Kind.SQUARE) & (powers > 0) & (powers < 1))
            if len(own):
                chosen, places = np.array(slots)[:, own], family.places[own]
                found.append(Norms(position, number, own, part, chosen, powers[own], places))
        return _Term(_kinds(part.operation, arguments[0], arguments[-1]), nothing, nothing, slots)

    return family.shape.fold(lambda _: next(unused), exponent, apply).kinds


def _kinds(operation: str, first: _Term, last: _Term) -> Indices:
    match operation:
        case "identity":
            return first.kinds
        case "abs_power":
            return np.full(len(first.kinds), _Kind.SQUARE)
        case "power":
            return _Kind.SQUARE * ((last.data > 0) & (last.data % 2 == 0))
        case "divide":
            return first.kinds
        case "times":
            has_square = np.maximum(first.kinds, last.kinds) == _Kind.SQUARE
            is_square = (has_square | (first.marks == last.marks)) & ~(first.data < 0)
            return np.where(is_square, _Kind.SQUARE, _Kind.PRODUCT)
    return np.zeros(len(first.kinds), np.intp)


def _shifted(family: Family, shifts: dict[int, Indices]) -> Family:
    parts = count()

    def change(part: Part) -> Part:
        if not isinstance(part.shape, Shape) or (shift := shifts.get(next(parts))) is None:
            return part
        inner, *exponent = part.shape.arguments
        shape = Shape(part.shape.operation, (Shape("shifted", (inner, PASSIVE)), *exponent))
        cut = len(part.slots) - len(exponent)
        return Part(shape, [*part.slots[:cut], shift, *part.slots[cut:]])

    return family.reshaped(change)
