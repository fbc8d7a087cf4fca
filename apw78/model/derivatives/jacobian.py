"""
First derivatives, by the forward mode of automatic differentiation with sparse gradients.

The gradient of each active slot is a run of entries in one array, `gradients`. An entry times
the partial derivative of its element is a contribution to the gradient of that element's node,
and the gradients of later slots and of the outputs are fixed linear maps of the contributions.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.derivatives.linear_map import LinearMap
from apw78.model.derivatives.values import Layer, Values
from apw78.model.graph.affine import (
    NO_INDICES,
    Affine,
    concatenated,
    distinct_pairs,
    ragged_ranges,
    run_starts,
    scatter_add,
)
from apw78.model.operations.record import Smoothness
from apw78.model.operations.table import OPERATIONS
from apw78.solver.problem import Pattern


@dataclass(frozen=True)
class Gradients:
    """The pattern and the map for the gradients of some rows."""

    rows: Indices
    columns: Indices
    constant: Mask  # entries that are the same at every point
    fixed_part: Floats
    from_contributions: LinearMap


class _GrowingArray:
    """An array that is appended to once per layer, of which there may be thousands."""

    def __init__(self) -> None:
        self.items = np.zeros(0, np.intp)
        self.size = 0

    def extend(self, more: Indices) -> None:
        if self.size + len(more) > len(self.items):
            held, self.items = (
                self.items[: self.size],
                np.empty(2 * (self.size + len(more)), np.intp),
            )
            self.items[: self.size] = held
        self.items[self.size : self.size + len(more)] = more
        self.size += len(more)


class Jacobian:
    def __init__(self, values: Values) -> None:
        graph = self._graph = values.graph
        self._values = values
        self._columns, self._by_node = _GrowingArray(), _GrowingArray()
        self._node_starts, self._node_counts = np.zeros((2, graph.size), np.intp)
        self.node_of_slot = np.zeros(graph.slots.size, np.intp)
        self.is_passive = np.zeros(graph.slots.size, bool)  # for each slot
        self.layers: list[Gradients] = []
        self._steps: list[tuple[slice, Indices, LinearMap | None]] = []
        for layer in values.layers:
            self._add(layer)
        self.outputs = self._gradients_of(graph.outputs)
        self.gradient_pattern = Pattern(self.outputs.rows, self.outputs.columns)
        self.columns = self._columns.items[: self._columns.size]
        self.gradients = np.concatenate([np.zeros(0)] + [part.fixed_part for part in self.layers])
        self.partials = np.zeros(graph.slots.size)
        self._contributions = np.zeros(len(self.gradients))
        self.has_branches = any(
            OPERATIONS[family.shape.operation].smoothness is Smoothness.PIECEWISE_LINEAR
            for family in graph.families
        )
        self._point = b""

    def on(self, values: Values) -> "Jacobian":
        """With the same maps and buffers of its own, for `shifted` values."""
        other = copy(self)
        other._values, other._point = values, b""
        other.gradients, other.partials = self.gradients.copy(), self.partials.copy()
        other._contributions = self._contributions.copy()
        return other

    def _add(self, layer: Layer) -> None:
        active = np.zeros(layer.rows.size, bool)
        for compiled in layer.families:
            self.node_of_slot[compiled.family.slots] = compiled.family.nodes
            active[compiled.family.slots[compiled.kernel.active] - layer.slots.start] = True
        self.is_passive[layer.slots] = ~active
        rows, kept = layer.rows, active[layer.rows.rows]
        if not kept.all():
            rows = rows.only(kept)
        gradients = self._gradients_of(rows)
        slots, first = gradients.rows + layer.slots.start, self._columns.size
        owners = self.node_of_slot[slots] - layer.nodes.start
        counts = np.bincount(owners, minlength=layer.nodes.stop - layer.nodes.start)
        self._node_starts[layer.nodes] = first + run_starts(counts)
        self._node_counts[layer.nodes] = counts
        self._by_node.extend(first + np.argsort(owners, kind="stable"))
        self._columns.extend(gradients.columns)
        self.layers.append(gradients)
        to_gradients = None if gradients.constant.all() else gradients.from_contributions
        self._steps.append((slice(first, first + len(slots)), slots, to_gradients))

    def _gradients_of(self, rows: Affine) -> Gradients:
        direct = rows.nodes < self._graph.unknowns
        if direct.all():
            nothing = LinearMap(NO_INDICES, NO_INDICES, np.zeros(0), rows.coefficients)
            return Gradients(rows.rows, rows.nodes, direct, rows.coefficients, nothing)
        through = np.flatnonzero(~direct)
        nodes = rows.nodes[through]
        which, ranks = ragged_ranges(self._node_starts[nodes], self._node_counts[nodes])
        sources, through = self._by_node.items[ranks], through[which]
        pattern_rows, columns, places = distinct_pairs(
            concatenated([rows.rows[through], rows.rows[direct]]),
            concatenated([self._columns.items[sources], rows.nodes[direct]]),
        )
        targets = places[: len(sources)]
        fixed_part = scatter_add(places[len(sources) :], rows.coefficients[direct], len(columns))
        constant = np.ones(len(columns), bool)
        constant[targets] = False
        to_entries = LinearMap(targets, sources, rows.coefficients[through], fixed_part)
        return Gradients(pattern_rows, columns, constant, fixed_part, to_entries)

    def weigh(self, weights: Floats, factors: Floats) -> Floats:
        """Multiplies in place. A branch not taken has weight zero, and must not pass on its NaN."""
        if self.has_branches:
            return np.multiply(weights, factors, out=weights, where=weights != 0)
        weights *= factors
        return weights

    def move_to(self, x: Floats) -> None:
        values = self._values
        values.move_to(x)
        if values.point == self._point:
            return
        self._point = b""
        slots, partials, gradients = values.slots, self.partials, self.gradients
        for layer, (entries, entry_slots, to_gradients) in zip(
            values.layers, self._steps, strict=True
        ):
            for compiled in layer.families:
                kernel, runs = compiled.kernel, compiled.slots
                first = kernel.first(*[slots[run] for run in runs])
                for leaf, partial in zip(kernel.active, first, strict=True):
                    partials[runs[leaf]] = partial
            if to_gradients is not None:
                gradients[entries] = to_gradients(self._contributions)
            contributions = self._contributions[entries]
            partials.take(entry_slots, out=contributions, mode="clip")  # "raise" would copy
            self.weigh(contributions, gradients[entries])
        self._point = values.point

    def entries(self) -> Floats:
        """Of the outputs' gradients, in the pattern of `outputs`."""
        return self.outputs.from_contributions(self._contributions)
