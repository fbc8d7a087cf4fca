"""Derivatives of a deep graph, with each sweep as one triangular solve.

Let L hold the partial derivative of each element by each node that it takes. Nodes come after
those that they take, so I - L is lower triangular (Griewank and Walther, Evaluating Derivatives,
section 9.1, where L - I is the extended Jacobian).

    the forward sweep    (I - L)·G = the unit rows of the unknowns    G: the gradient of every node
    the reverse sweep    (I - L)ᵀ·adjoints = the weighted outputs

The Hessian follows from these as in `hessian.py`. G is dense, so the unknowns must be few.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import spsolve_triangular

from apw78.arrays import Floats, Indices
from apw78.model.derivatives.kernels import kernel
from apw78.model.derivatives.tape import Tape
from apw78.model.graph.affine import Affine, distinct_pairs, scatter_add
from apw78.model.graph.families import Graph
from apw78.model.operations.record import Numbers
from apw78.solver.problem import Pattern


class Substitution:
    """Each order of derivative is prepared when first asked for."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._tape = graph, Tape(graph)
        self._to_slots = _matrix(graph.slots, graph.size)
        self._to_outputs = _matrix(graph.outputs, graph.size)
        self._evaluated = self._differentiated = b""

    def nodes_and_slots(self, x: Floats) -> tuple[Floats, Floats]:
        if (point := x.tobytes()) != self._evaluated:
            nodes = self._tape.nodes(x)
            self._values = nodes, self._to_slots @ nodes + self._graph.slots.constants
            self._evaluated = point
        return self._values

    def outputs(self, x: Floats) -> Floats:
        return self._to_outputs @ self.nodes_and_slots(x)[0] + self._graph.outputs.constants

    @cached_property
    def gradient_pattern(self) -> Pattern:
        return Pattern(*np.nonzero(abs(self._to_outputs) @ self._reach))

    def gradients(self, x: Floats) -> Floats:
        self._differentiate(x)
        pattern = self.gradient_pattern
        return (self._to_outputs @ self._gradients)[pattern.rows, pattern.columns]

    @cached_property
    def hessian_pattern(self) -> Pattern:
        pairs = [[1.0] * len(kernel(own.shape).curved_pairs) for own in self._graph.pools]
        return Pattern(*np.nonzero(np.tril(self._sum(pairs, abs(self._to_slots) @ self._reach))))

    def hessian(self, x: Floats, output_weights: Floats) -> Floats:
        self._differentiate(x)
        weighted, slots = self._to_outputs.T @ output_weights, self._values[1]
        adjoints = spsolve_triangular(
            self._triangle.T.tocsr(), weighted, lower=False, overwrite_A=True, unit_diagonal=True
        )
        curvatures = [
            [adjoints[own.nodes] * part for part in kernel(own.shape).second(*slots[own.slots])]
            for own in self._graph.pools
        ]
        hessian = self._sum(curvatures, self._to_slots @ self._gradients)
        return hessian[self.hessian_pattern.rows, self.hessian_pattern.columns]

    def _sum(self, curvatures: Sequence[Sequence[Numbers]], of_slots: Floats) -> Floats:
        """Of curvature · ∇u ∇vᵀ, with a curvature for each shape and each of its curved pairs."""
        total = np.zeros((self._graph.unknowns, self._graph.unknowns))
        for family, own in zip(self._graph.pools, curvatures, strict=True):
            panels = of_slots.take(family.slots, axis=0) if own else of_slots
            for (one, other), weights in zip(kernel(family.shape).curved_pairs, own, strict=True):
                block = (panels[one].T * weights) @ panels[other]
                total += block if one == other else block + block.T
        return total

    @cached_property
    def _links(self) -> tuple[Affine, csr_array, Indices]:
        """The terms of the active slots, the pattern of I - L, and where each term is in it."""
        graph = self._graph
        owners, diagonal = np.full(graph.slots.size, -1), np.arange(graph.size)
        for family in graph.pools:
            owners[family.slots[kernel(family.shape).active]] = family.nodes
        terms = graph.slots.only(owners[graph.slots.rows] >= 0)
        rows, columns, places = distinct_pairs(
            np.append(owners[terms.rows], diagonal), np.append(terms.nodes, diagonal)
        )
        cells = Affine(rows, columns, 1.0 * (rows == columns), np.zeros(graph.size))
        identity = _matrix(cells, graph.size)
        return terms, identity, places[: len(terms.rows)]

    def _forward(self, slopes: Floats) -> tuple[csr_array, Floats]:
        """I - L and G, from the slope of each of the terms."""
        _, identity, places = self._links
        entries = identity.data - scatter_add(places, slopes, identity.nnz)
        triangle = csr_array((entries, identity.indices, identity.indptr), identity.shape)
        units = np.eye(self._graph.size, self._graph.unknowns)
        return triangle, spsolve_triangular(triangle, units, overwrite_b=True, unit_diagonal=True)

    @cached_property
    def _reach(self) -> Floats:
        """1 where an unknown is behind a node. Slopes of 1 count the paths, and cannot cancel."""
        return 1.0 * (self._forward(np.ones(len(self._links[0].rows)))[1] != 0)

    def _differentiate(self, x: Floats) -> None:
        slots = self.nodes_and_slots(x)[1]
        if self._differentiated == self._evaluated:
            return
        self._differentiated = b""  # in case of an interrupt half way
        partials, terms = np.zeros(len(slots)), self._links[0]
        for family in self._graph.pools:
            own = kernel(family.shape)
            for leaf, partial in zip(own.active, own.first(*slots[family.slots]), strict=True):
                partials[family.slots[leaf]] = partial
        self._triangle, self._gradients = self._forward(partials[terms.rows] * terms.coefficients)
        self._differentiated = self._evaluated


def _matrix(rows: Affine, width: int) -> csr_array:
    """Of copies, since scipy sorts a row in place whenever it sees fit."""
    cells = rows.rows.astype(np.int32), rows.nodes.astype(np.int32)
    return coo_array((rows.coefficients, cells), (rows.size, width)).tocsr()
