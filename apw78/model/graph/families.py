"""
A model as numbers: layers of nonlinear elements, joined by sparse linear maps.

The nodes are the unknowns, then the elements. An element applies a small formula, its shape, to
slots. A slot, like an output, is a constant plus a linear combination of nodes of earlier layers.
So `(a*exp(b*t[i]) - y[i])^2` is `u0*exp(u1)` in the first layer and `u0^2` in the second, and all
elements of one layer and shape, wherever written, form a family that is differentiated once.

This is a partially separable form (Nocedal and Wright, section 7.4), applied layer upon layer. The
elements are its element functions, and the slots their internal variables.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from apw78.arrays import Indices, Mask
from apw78.model.graph.affine import Affine
from apw78.model.graph.shapes import Activity, Shape
from apw78.model.language.source import Token
from apw78.model.operations.curves import Curves
from apw78.model.operations.table import OPERATIONS


class Part(NamedTuple):
    """A piece of a family's shape, with the slots of its leaves."""

    shape: Shape | Activity | int
    slots: list[Indices]

    @staticmethod
    def of(operation: str, arguments: "list[Part]") -> "Part":
        shape = Shape(operation, tuple(argument.shape for argument in arguments))
        return Part(shape, [slots for argument in arguments for slots in argument.slots])


@dataclass(frozen=True)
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
        return max([self.unknowns] + [int(family.nodes.max()) + 1 for family in self.families])

    @cached_property
    def layers(self) -> list[list[Family]]:
        ordered = sorted(self.families, key=lambda family: family.layer)
        return [list(group) for _, group in groupby(ordered, key=lambda family: family.layer)]

    @property
    def is_smooth(self) -> bool:
        # Only smooth operations nest, so the outermost one tells.
        return all(OPERATIONS[family.shape.operation].is_smooth for family in self.families)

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
        numbers = np.arange(self.size)
        families, node, slot = [], self.unknowns, 0
        for family in reversed(kept):
            nodes = np.arange(node, node + len(family.nodes))
            slots = np.arange(slot, slot + family.slots.size).reshape(family.slots.shape)
            numbers[family.nodes] = nodes
            families.append(replace(family, nodes=nodes, slots=slots))
            node, slot = node + len(nodes), slot + slots.size
        return Graph(
            self.unknowns,
            families,
            Affine.stack(rows[::-1] or [self.slots.between(0, 0)]).renumbered(numbers),
            self.outputs.renumbered(numbers),
            self.places,
            self.tables,
        )
