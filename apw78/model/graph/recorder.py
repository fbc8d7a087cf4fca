"""Collects elements and rows as they are made, and groups the elements into families."""

import numpy as np

from apw78.arrays import Indices
from apw78.model.graph.affine import Affine, run_starts
from apw78.model.graph.families import Family, Graph, is_deep
from apw78.model.graph.folding import folded, folded_in_layers
from apw78.model.graph.forms import Element, LinearForm, Term, Triplets, merged
from apw78.model.graph.shapes import IDENTITY, Shape
from apw78.model.language.source import Token
from apw78.model.operations.curves import Curves
from apw78.model.operations.record import Numbers

# For each layer, shape and number of slots: (first node, first slot, count, place).
_Batches = dict[tuple[int, Shape, int], list[tuple[int, int, int, int]]]


class RowList:
    """Single rows go into plain lists: generated models have too many to spend numpy calls on."""

    def __init__(self) -> None:
        self.size = 0
        self._rows: list[int] = []
        self._terms: list[Term] = []
        self._entries: list[Triplets] = []
        self._constants: list[tuple[int | slice, Numbers]] = []

    def append(self, form: LinearForm, count: int) -> None:
        first = self.size
        self.size += count
        if count == 1 and form.is_uniform():
            self._rows += [first] * len(form.terms)
            self._terms += form.terms
            if form.constant:
                self._constants.append((first, form.constant))
        else:
            self._entries += [(rows + first, n, c) for rows, n, c in form.entries(count)]
            self._constants.append((slice(first, self.size), form.constant))

    def affine(self) -> Affine:
        constants = np.zeros(self.size)
        for rows, value in self._constants:
            constants[rows] = value
        terms = np.array(self._terms, float).reshape(-1, 2)
        single = (np.array(self._rows, np.intp), terms[:, 0].astype(np.intp), terms[:, 1])
        return merged([single, *self._entries], constants)


class Recorder:
    """The tape of automatic differentiation, with an entry for a whole indexed family."""

    def __init__(self, unknowns: int) -> None:
        self.unknowns = self._nodes = unknowns
        self._slots = RowList()
        self._places: list[Token] = []
        self.tables: set[Curves] = set()
        self._batches: _Batches = {}
        self._is_in_order = True  # whether the layers of the batches can be trusted

    def record(self, element: Element, size: int) -> LinearForm:
        """Makes nodes of an element: one, if it is the same in every row of the frame."""
        layer, uniform = 0, True
        for slot in element.slots:
            layer = max(layer, slot.layer)
            uniform = uniform and slot.is_uniform()
        count, first = 1 if uniform else size, self._nodes
        self._nodes += count
        self._add(element, layer + 1, first, count)
        nodes = first if count == 1 else np.arange(first, self._nodes)
        return LinearForm(0.0, [(nodes, element.coefficient)], [], layer + 1)

    def reserve(self, count: int) -> Indices:
        """Nodes that elements may take before they are defined, as in a recurrence."""
        self._nodes += count
        return np.arange(self._nodes - count, self._nodes)

    def define(self, reserved: Indices, rows: LinearForm, at: Token) -> None:
        self._add(Element(1.0, IDENTITY, [rows], 1, at), 0, int(reserved[0]), len(reserved))
        self._is_in_order = False

    def shapes_after(self, node: int) -> set[Shape]:
        """Of the elements that were recorded since this node."""
        return {shape for (_, shape, _), batches in self._batches.items() if batches[-1][0] > node}

    def _add(self, element: Element, layer: int, first: int, count: int) -> None:
        batch = (first, self._slots.size, count, len(self._places))
        self._batches.setdefault((layer, element.shape, len(element.slots)), []).append(batch)
        self._places.append(element.at)
        for slot in element.slots:
            self._slots.append(slot, count)

    def graph(self, outputs: Affine) -> Graph:
        """The graph of these rows, with the recorded elements that they need."""
        if self._is_in_order and not is_deep(len(self._batches), self._nodes - self.unknowns):
            return folded(self.as_recorded(outputs).arranged())
        return folded_in_layers(self.pooled_graph(outputs))

    @property
    def size(self) -> int:
        """The number of nodes so far."""
        return self._nodes

    def as_recorded(self, outputs: Affine) -> Graph:
        """With all recorded elements, in one family for each layer and shape. Not arranged."""
        return self._graph(self._batches, outputs)

    def pooled_graph(self, outputs: Affine) -> Graph:
        """With all recorded elements, in one family for each shape. It is not arranged."""
        pools: _Batches = {}
        for (_, shape, leaves), batches in self._batches.items():
            pools.setdefault((0, shape, leaves), []).extend(batches)
        return self._graph(pools, outputs)

    def _graph(self, grouped: _Batches, outputs: Affine) -> Graph:
        families = []
        for (layer, shape, leaves), batches in grouped.items():
            first_nodes, first_slots, counts, places = np.array(batches).T
            nodes = np.repeat(first_nodes - run_starts(counts), counts)
            nodes += np.arange(len(nodes))
            slots = np.repeat(
                first_slots - first_nodes + np.outer(range(leaves), counts), counts, 1
            )
            slots += nodes
            families.append(Family(shape, layer, nodes, slots, np.repeat(places, counts)))
        rows = self._slots.affine()
        return Graph(self.unknowns, families, rows, outputs, self._places, tuple(self.tables))
