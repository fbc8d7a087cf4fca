"""The forward sweep: the values of a graph's slots, nodes and outputs at a point."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.derivatives.kernels import Kernel, kernel
from apw78.model.derivatives.linear_map import LinearMap
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph

Run = int | slice


def run_of(numbers: Indices) -> Run:
    """Consecutive numbers as an index. A lone one gives numpy scalars, far cheaper than arrays."""
    first = int(numbers[0])
    return first if len(numbers) == 1 else slice(first, first + len(numbers))


@dataclass(frozen=True)
class CompiledFamily:
    """A family, ready to evaluate."""

    family: Family
    kernel: Kernel
    nodes: Run
    slots: list[Run]


@dataclass(frozen=True)
class Layer:
    families: list[CompiledFamily]
    slots: slice
    nodes: slice
    rows: Affine  # its slots


def _map(rows: Affine) -> LinearMap:
    return LinearMap(rows.rows, rows.nodes, rows.coefficients, rows.constants)


class Values:
    """Keeps what it computed for the last point, for the derivatives there."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.layers = [_layer(graph, families) for families in graph.layers]
        self.nodes = np.zeros(graph.size)
        self.slots = np.zeros(graph.slots.size)
        self._maps = [_map(layer.rows) for layer in self.layers]
        self._outputs = _map(graph.outputs)
        self.point = b""

    def shifted(self, graph: Graph) -> "Values":
        """For a graph that differs from this one in its constants alone."""
        other = copy(self)
        other.graph, other.point = graph, b""
        other.nodes, other.slots = np.zeros(len(self.nodes)), np.zeros(len(self.slots))
        other._maps = [
            to_slots.with_constants(graph.slots.constants[layer.slots])
            for layer, to_slots in zip(self.layers, self._maps, strict=True)
        ]
        other._outputs = self._outputs.with_constants(graph.outputs.constants)
        return other

    def move_to(self, x: Floats) -> None:
        if (point := x.tobytes()) == self.point:
            return
        self.point = b""  # in case of an interrupt half way
        nodes, slots = self.nodes, self.slots
        nodes[: self.graph.unknowns] = x
        for layer, to_slots in zip(self.layers, self._maps, strict=True):
            slots[layer.slots] = to_slots(nodes)
            for compiled in layer.families:
                nodes[compiled.nodes] = compiled.kernel.value(*[slots[k] for k in compiled.slots])
        self.point = point

    def outputs(self) -> Floats:
        return self._outputs(self.nodes)


def _layer(graph: Graph, families: list[Family]) -> Layer:
    compiled = [
        CompiledFamily(
            family, kernel(family.shape), run_of(family.nodes), list(map(run_of, family.slots))
        )
        for family in families
    ]
    slots = slice(int(families[0].slots[0, 0]), int(families[-1].slots[-1, -1]) + 1)
    nodes = slice(int(families[0].nodes[0]), int(families[-1].nodes[-1]) + 1)
    return Layer(compiled, slots, nodes, graph.slots.between(slots.start, slots.stop))
