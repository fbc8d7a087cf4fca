"""
A model as numbers: layers of nonlinear elements, joined by sparse linear maps.

The nodes are the unknowns, then the elements. An element applies a small formula, its shape, to
slots. A slot, like an output, is a constant plus a linear combination of nodes of earlier layers.
So `(a*exp(b*t[i]) - y[i])^2` is `u0*exp(u1)` in the first layer and `u0^2` in the second, and all
elements of one layer and shape, wherever written, form a family that is differentiated once.

This is a partially separable form (Nocedal and Wright, section 7.4), applied layer upon layer. The
elements are its element functions, and the slots their internal variables.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from apw78.arrays import Indices, Mask
from apw78.model.graph.affine import NO_INDICES, Affine, ragged_ranges, run_starts
from apw78.model.graph.layering import layers_of
from apw78.model.graph.shapes import Activity, Shape
from apw78.model.language.source import Token
from apw78.model.operations.curves import Curves
from apw78.model.operations.table import OPERATIONS
from apw78.process_state import paused_collection

# A graph is deep if it has this many families, and they have so few elements on average that a
# call of numpy for each costs more than a step of Python for each element.
_DEEP_FAMILIES, _DEEP_ELEMENTS = 300, 50
_POOLED_ROUNDS = 12


class Part(NamedTuple):
    """A piece of a family's shape, with the slots of its leaves."""

    shape: Shape | Activity | int
    slots: list[Indices]

    @staticmethod
    def of(operation: str, arguments: "list[Part]") -> "Part":
        shape = Shape(operation, tuple(argument.shape for argument in arguments))
        return Part(shape, [slots for argument in arguments for slots in argument.slots])


@dataclass(frozen=True, slots=True)
class Family:
    """The elements of one layer that have the same shape."""

    shape: Shape
    layer: int  # from 1; the unknowns are layer 0
    nodes: Indices  # one for each element
    slots: Indices  # rows of `Graph.slots`, by [leaf, element]
    places: Indices  # where each element was written, in `Graph.places`

    @property
    def operation(self) -> str | None:
        """The name of the shape's operation, if it has only one."""
        return None if self.shape.is_nested else self.shape.operation

    def reshaped(self, change: Callable[[Part], Part]) -> "Family":
        """`change` gets each leaf and each operation, in the order of a fold."""
        unused = iter(self.slots)

        def leaf(activity: Activity) -> Part:
            return change(Part(activity, [next(unused)]))

        def apply(shape: Shape, arguments: list[Part]) -> Part:
            return change(Part.of(shape.operation, arguments))

        shape, slots = self.shape.fold(leaf, lambda exponent: Part(exponent, []), apply)
        assert isinstance(shape, Shape)
        return replace(self, shape=shape, slots=np.array(slots))

    def subset(self, chosen: Mask) -> "Family":
        return replace(
            self, nodes=self.nodes[chosen], slots=self.slots[:, chosen], places=self.places[chosen]
        )


@dataclass(frozen=True)
class Graph:
    """Functions of `unknowns` unknowns. Evaluation needs it `arranged`, as a recorder leaves it."""

    unknowns: int
    families: list[Family]
    slots: Affine  # what the elements take, as rows over the nodes
    outputs: Affine  # the functions, as rows over the nodes
    places: list[Token]  # for messages
    tables: tuple[Curves, ...] = ()  # held, so that their keys in the slots stay good

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return max([self.unknowns] + [int(family.nodes.max()) + 1 for family in self.pools])

    @property
    def is_deep(self) -> bool:
        return is_deep(len(self.families), self.size - self.unknowns)

    @cached_property
    def pools(self) -> list[Family]:
        """All elements, for a pass that needs no order. Very many families are pooled by shape."""
        return self.families if len(self.families) < _DEEP_FAMILIES else pooled(self.families)

    def sweep(self, *facts: NDArray[Any], backwards: bool = False) -> Iterator[Family]:
        """The families in order, for a pass that fills in `facts` about nodes from each other.

        In a deep graph such facts seldom travel far. So its pools come first, a few times over,
        and if that settles the facts then the families are spared.
        """
        for _ in range(_POOLED_ROUNDS if self.is_deep else 0):
            before = [own.tobytes() for own in facts]
            yield from self.pools
            if before == [own.tobytes() for own in facts]:
                return
        yield from reversed(self.families) if backwards else self.families

    @cached_property
    def layers(self) -> list[list[Family]]:
        ordered = sorted(self.families, key=lambda family: family.layer)
        return [list(group) for _, group in groupby(ordered, key=lambda family: family.layer)]

    @property
    def is_smooth(self) -> bool:
        # Only smooth operations nest, so the outermost one tells.
        return all(OPERATIONS[family.shape.operation].is_smooth for family in self.pools)

    def with_unknowns(self, nodes: Indices) -> "Graph":
        """These nodes, which no family computes, become unknowns after the present ones."""
        numbers = np.arange(max(self.size, int(nodes.max()) + 1))
        numbers[self.unknowns :] += len(nodes)
        numbers[nodes] = self.unknowns + np.arange(len(nodes))
        # A slot of an element that was removed may name any node; `arranged` drops that slot.
        numbers = np.pad(numbers, (0, max(0, self.slots.nodes.max(initial=0) + 1 - len(numbers))))
        return Graph(
            self.unknowns + len(nodes),
            [replace(family, nodes=numbers[family.nodes]) for family in self.families],
            self.slots.renumbered(numbers),
            self.outputs.renumbered(numbers),
            self.places,
            self.tables,
        ).arranged()

    def arranged(self) -> "Graph":
        """Without the elements that no output needs, and with each family's numbers in one run."""
        if self.is_deep:
            return self.layered()
        needed = np.zeros(self.size, bool)
        needed[self.outputs.nodes] = True
        kept: list[Family] = []
        rows: list[Affine] = []
        for layer in reversed(self.layers):
            for family in layer:
                if not (chosen := needed[family.nodes]).all():
                    family = family.subset(chosen)
                if len(family.nodes):
                    rows.append(self.slots.take(family.slots.ravel()))
                    needed[rows[-1].nodes] = True
                    kept.append(family)
        families, node, slot = [], self.unknowns, 0
        for family in reversed(kept):
            nodes = np.arange(node, node + len(family.nodes))
            slots = np.arange(slot, slot + family.slots.size).reshape(family.slots.shape)
            families.append(replace(family, nodes=nodes, slots=slots))
            node, slot = node + len(nodes), slot + slots.size
        moves = list(zip(reversed(kept), families, strict=True))
        if slot == self.slots.size and all(
            (old.nodes == new.nodes).all() and (old.slots == new.slots).all() for old, new in moves
        ):
            return replace(self, families=families)
        numbers = np.arange(self.size)
        for old, new in moves:
            numbers[old.nodes] = new.nodes
        return Graph(
            self.unknowns,
            families,
            Affine.stack(rows[::-1] or [self.slots.between(0, 0)]).renumbered(numbers),
            self.outputs.renumbered(numbers),
            self.places,
            self.tables,
        )

    @cached_property
    def _links(self) -> tuple[Indices, Indices]:
        """Each element that takes another, and that other. A slot may be left over, and unowned."""
        owners = np.full(self.slots.size, -1)
        for pool in self.pools:
            owners[pool.slots] = pool.nodes
        takers, taken = owners[self.slots.rows], self.slots.nodes
        counted = (takers >= 0) & (taken >= self.unknowns)
        return takers[counted], taken[counted]

    def element_layers(self) -> Indices:
        """For each node, by what it takes and not by its family. 0 if no output needs it."""
        wanted = self.outputs.nodes[self.outputs.nodes >= self.unknowns]
        return layers_of(*self._links, wanted, self.size)

    def layered(self) -> "Graph":
        """Arranged, from families in any order, whose elements may even take each other."""
        layers = self.element_layers()
        is_last = layers > 1  # what no element takes waits for the last layer, in one family
        is_last[self._links[1]] = False
        layers[is_last] = layers.max()
        pools = [pool.subset(layers[pool.nodes] > 0) for pool in pooled(self.pools)]
        return _in_layers(self, [pool for pool in pools if len(pool.nodes)], layers)


def is_deep(families: int, elements: int) -> bool:
    """As a simulation is, with thousands of layers of a few elements each."""
    return families >= _DEEP_FAMILIES and elements <= _DEEP_ELEMENTS * families


def pooled(families: list[Family]) -> list[Family]:
    """One for each shape. These belong to no layer."""
    alike: dict[Shape, list[Family]] = {}
    for family in families:
        alike.setdefault(family.shape, []).append(family)
    return [
        Family(
            shape,
            0,
            np.concatenate([family.nodes for family in own]),
            np.concatenate([family.slots for family in own], axis=1),
            np.concatenate([family.places for family in own]),
        )
        for shape, own in alike.items()
    ]


@paused_collection()
def _in_layers(graph: Graph, pools: list[Family], layers: Indices) -> Graph:
    """The pools cut into families, with numpy called for each pool and not for each family."""
    keys = np.concatenate(
        [NO_INDICES] + [layers[pool.nodes] * len(pools) + k for k, pool in enumerate(pools)]
    )
    distinct, counts = np.unique(keys, return_counts=True)
    own_layers, kinds = np.divmod(distinct, max(len(pools), 1))
    slot_counts = counts * np.array([len(pool.slots) for pool in pools], np.intp)[kinds]
    first_nodes, first_slots = graph.unknowns + run_starts(counts), run_starts(slot_counts)
    numbers, taken = np.arange(graph.size), np.empty(slot_counts.sum(), np.intp)
    families, renumbered = np.empty(len(distinct), object), []
    for kind, pool in enumerate(pools):
        own, order = np.flatnonzero(kinds == kind), np.argsort(layers[pool.nodes], kind="stable")
        which, nodes = ragged_ranges(first_nodes[own], counts[own])
        slots = np.outer(range(len(pool.slots)), counts[own][which])
        slots += nodes + (first_slots - first_nodes)[own][which]
        numbers[pool.nodes[order]], taken[slots] = nodes, pool.slots[:, order]
        shape, places, ends = pool.shape, pool.places[order], np.cumsum(counts[own]).tolist()
        renumbered.append(Family(shape, 0, nodes, slots, places))
        families[own] = np.fromiter(
            (
                Family(shape, layer, nodes[a:b], slots[:, a:b], places[a:b])
                for layer, a, b in zip(own_layers[own].tolist(), [0, *ends], ends, strict=False)
            ),
            object,
        )
    arranged = replace(
        graph,
        families=families.tolist(),
        slots=graph.slots.take(taken).renumbered(numbers),
        outputs=graph.outputs.renumbered(numbers),
    )
    if len(families) >= _DEEP_FAMILIES:
        vars(arranged)["pools"] = renumbered
    return arranged
