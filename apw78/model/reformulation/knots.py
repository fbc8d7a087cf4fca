"""The knots of `interp` as hinges max(x - knot, 0), which the other changes know how to treat.

A long table in many rows would give too many. It gets hinges only for the knots near a point, and
a *remainder* that is 0 between those, so the function stays the same everywhere.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.graph.affine import Affine, ragged_ranges
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.operations.curves import Curves
from apw78.model.reformulation.domains import node_ranges, row_ranges
from apw78.model.reformulation.ramps import RAMP, substituted

_REMAINDER = Shape("interp_remainder", (ACTIVE, PASSIVE, PASSIVE, PASSIVE, PASSIVE))
_STRAIGHT = 1e-12  # a bend of this share of the slope is the rounding of points on a line


def is_table(family: Family) -> bool:
    return family.operation == "interp" and family.shape.arguments[0] is ACTIVE


def with_hinges(graph: Graph, lower: Floats, upper: Floats, most: float = np.inf) -> Graph:
    """For each element that has at most so many knots within the reach of its argument."""
    if not any(map(is_table, graph.pools)):
        return graph
    hinges, ranges = _Hinges(graph), node_ranges(graph, lower, upper)
    for family, curves in _by_table(graph):
        ends = row_ranges(graph.slots.take(family.slots[0]), ranges)
        ends = np.where(np.isnan(ends), [[-np.inf], [np.inf]], ends)
        first, last = (curves.pieces_at(end, hinges.curves_of(family)) for end in ends)
        if (chosen := last - first <= most).any():
            hinges.add(family.subset(chosen), curves, first[chosen], last[chosen], False)
    return hinges.graph()


def with_hinges_near(graph: Graph, slots: Floats, count: int) -> Graph:
    """For so many knots on each side of where the slots have these values."""
    hinges = _Hinges(graph)
    for family, curves in _by_table(graph):
        first, here, last = (
            curves.pieces_at(np.broadcast_to(x, len(family.nodes)), hinges.curves_of(family))
            for x in (-np.inf, slots[family.slots[0]], np.inf)
        )
        first, last = np.maximum(first, here - count), np.minimum(last, here + count)
        hinges.add(family, curves, first, last, True)
    return hinges.graph()


def distances_from_knots(family: Family, slots: Floats) -> Floats:
    """From the nearest knot. The sign changes from each piece to the next."""
    x, keys, which = slots[family.slots]
    found = np.empty(len(x))
    for key in np.unique(keys):
        own, curves = keys == key, Curves.with_key(key)
        pieces = curves.pieces_at(x[own], which[own])
        ends = curves.origins.take([pieces, pieces + 1], mode="clip")
        found[own] = np.abs(x[own] - ends).min(axis=0) * (-1.0) ** pieces
    return found


def _by_table(graph: Graph) -> Iterator[tuple[Family, Curves]]:
    for family in filter(is_table, graph.families):
        keys = graph.slots.constants[family.slots[1]]
        for key in np.unique(keys):
            yield family.subset(keys == key), Curves.with_key(key)


class _Hinges:
    """New families, and the rows that take the place of the tables' nodes."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._families, self._slots = graph, list(graph.families), [graph.slots]
        self._size = graph.size
        self._replaced: list[Indices] = []
        self._values: list[Affine] = []

    def curves_of(self, family: Family) -> Floats:
        return self._graph.slots.constants[family.slots[2]]

    def add(
        self, family: Family, curves: Curves, first: Indices, last: Indices, has_remainder: bool
    ) -> None:
        """The line of each element's first piece, and a hinge where each later one starts."""
        x, *table = map(self._graph.slots.take, family.slots)
        heights, slopes = curves.coefficients
        line = x.minus(Affine.constant(curves.origins[first])).scaled(slopes[first])
        value = line.plus(Affine.constant(heights[first]))
        owners, pieces = ragged_ranges(first + 1, last - first)
        bends = slopes[pieces] - slopes[pieces - 1]
        is_bent = np.abs(bends) > _STRAIGHT * np.abs(slopes[pieces])
        if len(owners := owners[is_bent]):
            beyond = x.take(owners).minus(Affine.constant(curves.origins[pieces[is_bent]]))
            zero = Affine.constant(np.zeros(len(owners)))
            nodes = self._new(RAMP, [beyond, zero], family.layer, family.places[owners])
            value = value.plus(Affine(owners, nodes, bends[is_bent], np.zeros(x.size)))
        if has_remainder:
            slots = [x, *table, *map(Affine.constant, np.array([first, last], float))]
            nodes = self._new(_REMAINDER, slots, family.layer, family.places)
            value = value.plus(Affine.of_nodes(nodes))
        self._replaced.append(family.nodes)
        self._values.append(value)

    def graph(self) -> Graph:
        if not self._replaced:
            return self._graph
        grown = replace(self._graph, families=self._families, slots=Affine.stack(self._slots))
        return substituted(grown, np.concatenate(self._replaced), Affine.stack(self._values))

    def _new(self, shape: Shape, slots: list[Affine], layer: int, places: Indices) -> Indices:
        nodes = self._size + np.arange(len(places))
        numbers = sum(part.size for part in self._slots) + np.arange(len(slots) * len(places))
        self._families.append(Family(shape, layer, nodes, numbers.reshape(len(slots), -1), places))
        self._slots += slots
        self._size += len(nodes)
        return nodes
