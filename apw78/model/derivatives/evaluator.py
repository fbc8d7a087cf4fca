"""A graph as the solver's callbacks."""

from functools import cached_property
from threading import Lock
from typing import Protocol

import numpy as np

from apw78.arrays import Floats
from apw78.model.derivatives.hessian import Hessian
from apw78.model.derivatives.jacobian import Jacobian
from apw78.model.derivatives.kernels import kernel
from apw78.model.derivatives.values import Values
from apw78.model.graph.affine import scatter_add
from apw78.model.graph.families import Graph
from apw78.solver import problem
from apw78.solver.problem import Pattern
from apw78.solver.vectors import all_finite

_TALL_NODES = 2000  # with fewer, the sparse sweeps are as quick as dense columns
_DENSE_UNKNOWNS = 1000  # a dense route holds the Hessian as a full matrix
# A deep graph has a dense gradient for each node: for this many unknowns always, and for more
# while the gradients have at most this many cells.
_FEW_UNKNOWNS, _DENSE_CELLS = 20, 10_000_000


class Route(Protocol):
    """A quicker way than the sparse sweeps, for one kind of graph. Its patterns contain theirs."""

    @property
    def gradient_pattern(self) -> Pattern: ...
    @property
    def hessian_pattern(self) -> Pattern: ...
    def outputs(self, x: Floats) -> Floats: ...
    def gradients(self, x: Floats) -> Floats: ...
    def hessian(self, x: Floats, output_weights: Floats) -> Floats: ...


def _route_for(graph: Graph) -> Route | None:
    if graph.is_deep:
        if graph.unknowns > max(_FEW_UNKNOWNS, min(_DENSE_UNKNOWNS, _DENSE_CELLS / graph.size)):
            return None
        from apw78.model.derivatives.substitution import Substitution

        return Substitution(graph)
    if graph.unknowns > _DENSE_UNKNOWNS or graph.size < _TALL_NODES:
        return None
    from apw78.model.derivatives.batches import in_batches
    from apw78.model.derivatives.dense_columns import DenseColumns

    batched = in_batches(graph)
    return DenseColumns(batched) if batched else None


class GraphEvaluator:
    """Each order of derivative is prepared when first asked for.

    A dense route multiplies zeros too, so an infinite slope would spread NaN to unknowns that have
    no part in it. Wherever a derivative is not finite, the sparse sweeps therefore have the say.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._turn = Lock()  # threads that solve the same model share its buffers

    @cached_property
    def _route(self) -> Route | None:
        return _route_for(self.graph)

    @property
    def is_sparse(self) -> bool:
        """Whether it takes no route but the sparse sweeps."""
        return self._route is None

    @cached_property
    def _state(self) -> Values:
        return Values(self.graph)

    @cached_property
    def _first(self) -> Jacobian:
        return Jacobian(self._state)

    @cached_property
    def _second(self) -> Hessian:
        return Hessian(self._state, self._first)

    @cached_property
    def gradient_pattern(self) -> Pattern:
        """Of the gradients of all outputs, with F in row 0."""
        return (self._route or self._first).gradient_pattern

    @cached_property
    def hessian_pattern(self) -> Pattern:
        return self._route.hessian_pattern if self._route else self._second.pattern

    @cached_property
    def _objective_entries(self) -> int:
        return int(np.searchsorted(self.gradient_pattern.rows, 1))

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        gradients, count = self.gradient_pattern, self._objective_entries
        return Pattern(gradients.rows[count:] - 1, gradients.columns[count:])

    @np.errstate(all="ignore")
    def values(self, x: Floats) -> tuple[float, Floats]:
        with self._turn:
            if self._route:
                outputs = self._route.outputs(x)
            else:
                self._state.move_to(x)
                outputs = self._state.outputs()
        return outputs.item(0), outputs[1:]

    @np.errstate(all="ignore")
    def gradients(self, x: Floats) -> Floats:
        """The entries of `gradient_pattern`."""
        with self._turn:
            if (route := self._route) and all_finite(entries := route.gradients(x)):
                return entries
            self._first.move_to(x)
            entries = self._first.entries()
        if route:
            return _widened(entries, self._first.gradient_pattern, route.gradient_pattern, len(x))
        return entries

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        entries, count = self.gradients(x), self._objective_entries
        if count == len(x):
            return entries[:count], entries[count:]
        gradient = np.zeros(len(x))
        gradient[self.gradient_pattern.columns[:count]] = entries[:count]
        return gradient, entries[count:]

    @np.errstate(all="ignore")
    def hessian(self, x: Floats, weight: float, multipliers: Floats) -> Floats:
        weights = np.concatenate(([weight], multipliers))
        with self._turn:
            if (route := self._route) and all_finite(entries := route.hessian(x, weights)):
                return entries
            entries = self._second.entries(x, weights)
        if route:
            return _widened(entries, self._second.pattern, route.hessian_pattern, len(x))
        return entries

    @np.errstate(all="ignore")
    def nodes_and_slots(self, x: Floats) -> tuple[Floats, Floats]:
        with self._turn:
            if of_route := getattr(self._route, "nodes_and_slots", None):
                nodes, slots = of_route(x)
            else:
                self._state.move_to(x)
                nodes, slots = self._state.nodes, self._state.slots
            return nodes.copy(), slots.copy()

    @np.errstate(all="ignore")
    def influences(self, x: Floats) -> Floats:
        """For each node, a bound on how fast the outputs change with it."""
        graph, slots = self.graph, self.nodes_and_slots(x)[1]
        found = scatter_add(graph.outputs.nodes, np.abs(graph.outputs.coefficients), graph.size)
        for family in reversed(graph.families):
            own = kernel(family.shape)
            for leaf, partial in zip(own.active, own.first(*slots[family.slots]), strict=True):
                rows = graph.slots.take(family.slots[leaf])
                terms = (found[family.nodes] * partial)[rows.rows] * rows.coefficients
                np.add.at(found, rows.nodes, np.abs(terms))
        return found

    def problem(
        self, start: Floats, lower: Floats, upper: Floats, inequalities: int
    ) -> problem.Problem:
        graph = self.graph
        for family in graph.pools:
            kernel(family.shape).prepare()
        linear = np.ones(graph.outputs.size, bool)
        linear[graph.outputs.rows[graph.outputs.nodes >= graph.unknowns]] = False
        return problem.Problem(
            start=start,
            lower=lower,
            upper=upper,
            inequalities=inequalities,
            equalities=graph.outputs.size - 1 - inequalities,
            values=self.values,
            derivatives=self.derivatives,
            jacobian_pattern=self.jacobian_pattern,
            hessian=problem.Hessian(self.hessian_pattern, self.hessian),
            linear_rows=linear[1:],
            smooth=graph.is_smooth,
        )


def _widened(entries: Floats, pattern: Pattern, wider: Pattern, unknowns: int) -> Floats:
    own, keys = (cells.rows * unknowns + cells.columns for cells in (pattern, wider))
    return scatter_add(np.searchsorted(keys, own), entries, len(keys))
