"""Collects elements and rows as they are made, and groups the elements into families."""

import numpy as np

from apw78.model.graph.affine import Affine, ragged_ranges
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.folding import folded
from apw78.model.graph.forms import Element, LinearForm, Term, Triplets, merged
from apw78.model.graph.shapes import Shape
from apw78.model.language.source import Token
from apw78.model.operations.curves import Curves
from apw78.model.operations.record import Numbers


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
        self._unknowns = self._nodes = unknowns
        self._slots = RowList()
        self._places: list[Token] = []
        self.tables: set[Curves] = set()
        # For each layer, shape and number of slots: (first node, first slot, count, place).
        self._batches: dict[tuple[int, Shape, int], list[tuple[int, int, int, int]]] = {}

    def record(self, element: Element, size: int) -> LinearForm:
        """Makes nodes of an element: one, if it is the same in every row of the frame."""
        layer, uniform = 0, True
        for slot in element.slots:
            layer = max(layer, slot.layer)
            uniform = uniform and slot.is_uniform()
        count, first = 1 if uniform else size, self._nodes
        batch = (first, self._slots.size, count, len(self._places))
        self._batches.setdefault((layer + 1, element.shape, len(element.slots)), []).append(batch)
        self._places.append(element.at)
        self._nodes += count
        for slot in element.slots:
            self._slots.append(slot, count)
        nodes = first if count == 1 else np.arange(first, self._nodes)
        return LinearForm(0.0, [(nodes, element.coefficient)], [], layer + 1)

    def graph(self, outputs: Affine) -> Graph:
        """The graph of these rows, with the recorded elements that they need."""
        families = []
        for (layer, shape, leaves), batches in self._batches.items():
            first_nodes, first_slots, counts, places = np.array(batches).T
            batch, nodes = ragged_ranges(first_nodes, counts)
            slots = (
                nodes + (first_slots - first_nodes)[batch] + np.outer(range(leaves), counts[batch])
            )
            families.append(Family(shape, layer, nodes, slots, places[batch]))
        graph = Graph(
            self._unknowns,
            families,
            self._slots.affine(),
            outputs,
            self._places,
            tuple(self.tables),
        )
        return folded(graph.arranged())
