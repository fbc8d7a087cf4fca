"""A tall graph, such as that of a fit, as a few formulas in whole vectors.

A *batch* is the part of a family whose elements all take the same unknowns and the same earlier
batches, and differ only in their data. Its slots need no index for each element and unknown.
"""

from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.graph.affine import Affine, scatter_add
from apw78.model.graph.families import Graph
from apw78.model.graph.forms import compact
from apw78.model.graph.shapes import Shape
from apw78.model.operations.record import Numbers

# Batches are quicker than sparse products if they have this many elements on average. Beyond a few,
# they need more, since each one takes a pass over the sums that hold it.
_FEW_BATCHES, _ELEMENTS_IN_FEW, _ELEMENTS_IN_MANY = 16, 1000, 5000


@dataclass(frozen=True)
class Link:
    """In each row of a sum, `width` terms that take elements of one earlier batch."""

    source: int
    elements: slice | Indices  # row after row, like the weights
    weights: Numbers
    width: int


@dataclass(frozen=True)
class Sum:
    """One slot of each element of a batch, or some outputs."""

    size: int
    constants: Numbers
    unknowns: Indices
    coefficients: Floats  # by [unknown, row], with one row only if all are the same
    links: list[Link]


@dataclass(frozen=True)
class Batch:
    shape: Shape
    slots: list[Sum]


@dataclass(frozen=True)
class BatchedGraph:
    unknowns: int
    batches: list[Batch]  # each after those that it takes
    outputs: list[tuple[Indices, Sum]]  # with the rows that each stands for


def in_batches(graph: Graph) -> BatchedGraph | None:
    """None unless the graph has few batches for its size."""
    count = graph.size - graph.unknowns
    room = max(min(_FEW_BATCHES, count // _ELEMENTS_IN_FEW), count // _ELEMENTS_IN_MANY)
    if room <= len(graph.families):
        return None
    cutter, batches = _Cutter(graph, room), list[Batch]()
    for family in graph.families:
        leaves = [graph.slots.between(slots[0], slots[-1] + 1) for slots in family.slots]
        if (parts := cutter.cut(leaves)) is None:
            return None
        for elements, sums in parts:
            cutter.name(family.nodes[elements], len(batches))
            batches.append(Batch(family.shape, sums))
    if (parts := cutter.cut([graph.outputs])) is None:
        return None
    rows = np.arange(graph.outputs.size)
    return BatchedGraph(graph.unknowns, batches, [(rows[own], sums[0]) for own, sums in parts])


class _Cutter:
    """The *source* of a node is its batch, or for an unknown a negative number of its own."""

    def __init__(self, graph: Graph, room: int) -> None:
        self._room = room
        self._sources, self._positions = np.empty((2, graph.size), np.intp)
        self._sources[: graph.unknowns] = ~np.arange(graph.unknowns)

    def name(self, nodes: Indices, batch: int) -> None:
        run = _as_run(nodes)
        self._sources[run], self._positions[run] = batch, np.arange(len(nodes))

    def cut(self, leaves: list[Affine]) -> list[tuple[slice | Indices, list[Sum]]] | None:
        """The rows that are alike in every leaf, and their sums. None if there is no room left."""
        parts: list[tuple[slice | Indices, list[Sum] | None]]
        parts = [(slice(None), self._sums(leaves))]
        if parts[0][1] is None:
            kinds = self._kinds(leaves)
            order = np.argsort(kinds, kind="stable")
            edges = np.flatnonzero(np.diff(kinds[order])) + 1
            if len(edges) >= self._room:
                return None
            chosen = np.split(order, edges)
            parts = [(own, self._sums([rows.take(own) for rows in leaves])) for own in chosen]
        self._room -= len(parts)
        found = [(own, sums) for own, sums in parts if sums is not None]
        return found if len(found) == len(parts) and self._room >= 0 else None

    def _kinds(self, leaves: list[Affine]) -> Floats:
        """A number for each row that only those share which have the same sources in one order."""
        kinds, random = np.zeros(leaves[0].size), np.random.default_rng(0).random
        for rows in leaves:
            sources = self._sources[rows.nodes]
            ranks = np.arange(len(sources)) - rows.starts[rows.rows]
            of_sources = random(int(sources.max(initial=0)) - int(sources.min(initial=0)) + 1)
            terms = of_sources[sources] * random(ranks.max(initial=0) + 1)[ranks]
            kinds += scatter_add(rows.rows, terms, rows.size)
        return kinds

    def _sums(self, leaves: list[Affine]) -> list[Sum] | None:
        sums = []
        for rows in leaves:
            if (own := self._sum(rows)) is None:
                return None
            sums.append(own)
        return sums

    def _sum(self, rows: Affine) -> Sum | None:
        """None unless all rows have the same sources in the same order."""
        size = rows.size
        width, rest = divmod(len(rows.nodes), size)
        # The rows ascend, so they are equally long if each has its own first and last entry.
        if rest or (width and (rows.rows[::width] != rows.rows[width - 1 :: width]).any()):
            return None
        if width and (np.diff(rows.rows[::width]) != 1).any():
            return None
        sources = self._sources[rows.nodes]
        if (sources[width:] != sources[: len(sources) - width]).any():
            return None
        nodes, weights = rows.nodes.reshape(size, width), rows.coefficients.reshape(size, width)
        sources, links = sources[:width], []
        for source in np.flatnonzero(np.bincount(sources[sources >= 0])).tolist():
            terms = _as_run(np.flatnonzero(sources == source))
            own = weights[:, terms]
            elements = _as_run(self._positions[nodes[:, terms].ravel()])
            links.append(Link(source, elements, compact(own.ravel()), own.shape[1]))
        direct = np.flatnonzero(sources < 0)
        is_uniform = all((weights[:, term] == weights[0, term]).all() for term in direct)
        coefficients = (weights[:1] if is_uniform else weights).T[direct]
        return Sum(size, compact(rows.constants), nodes[0, direct], coefficients, links)


def _as_run(numbers: Indices) -> slice | Indices:
    if len(numbers) > 1 and (np.diff(numbers) != 1).any():
        return numbers
    return slice(int(numbers[0]), int(numbers[-1]) + 1)
