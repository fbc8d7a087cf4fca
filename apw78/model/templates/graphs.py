"""A graph of fixed structure, whose constants and coefficients follow from a tape's factors."""

from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import Affine, scatter_add
from apw78.model.graph.families import Graph
from apw78.model.graph.folding import folded
from apw78.model.templates.tape import ONE, Unfit

_ROUNDING = 1e-10  # relative: products and sums are grouped otherwise than in a plain trace


class _Numbers:
    """Each is a fixed part, plus any terms of the form coefficient × factor of a node."""

    def __init__(
        self, fixed: Floats, targets: Indices, nodes: Indices, coefficients: Floats, varies: Mask
    ) -> None:
        self._fixed = fixed + scatter_add(targets[~varies], coefficients[~varies], len(fixed))
        self.varied = targets[varies]
        self._nodes, self._coefficients = nodes[varies], coefficients[varies]

    def filled(self, factors: Floats) -> Floats:
        if not len(self.varied):
            return self._fixed
        terms = self._coefficients * factors[self._nodes]
        numbers = self._fixed + scatter_add(self.varied, terms, len(self._fixed))
        if not np.isfinite(numbers[self.varied]).all():
            raise Unfit
        return numbers


class _Rows:
    def __init__(self, traced: Affine, arranged: Affine, roots: Indices) -> None:
        """`arranged` has come from `_by_roots(traced)`."""
        entries = arranged.coefficients.astype(np.intp)
        nodes, coefficients = traced.nodes[entries], traced.coefficients[entries]
        is_constant, varies = roots[nodes] == ONE, roots[nodes] != nodes
        terms = arranged.only(~is_constant)
        is_first = (np.diff(terms.rows, prepend=-1) != 0) | (np.diff(terms.nodes, prepend=-1) != 0)
        self._pattern = terms.only(is_first)
        self.coefficients, self.constants = (
            _Numbers(fixed, targets, nodes[own], coefficients[own], varies[own])
            for fixed, targets, own in (
                (np.zeros(len(self._pattern.rows)), np.cumsum(is_first) - 1, ~is_constant),
                (arranged.constants, arranged.rows[is_constant], is_constant),
            )
        )
        self.has_varied_data = not self._pattern.widths[self.constants.varied].all()

    def filled(self, factors: Floats) -> Affine:
        pattern = self._pattern
        coefficients = self.coefficients.filled(factors)
        return Affine(pattern.rows, pattern.nodes, coefficients, self.constants.filled(factors))


def _by_roots(rows: Affine, roots: Indices) -> Affine:
    """Entries are not merged, and each has its position in `rows` in place of its coefficient."""
    nodes = roots[rows.nodes]
    order = np.lexsort((nodes, rows.rows))
    # A constant takes the first unknown, which `arranged` leaves alone.
    return Affine(rows.rows[order], nodes[order].clip(0), order.astype(float), rows.constants)


class GraphTemplate:
    def __init__(self, traced: Graph, roots: Indices, factors: Floats, real: Graph) -> None:
        """`traced` has multiples, and is not arranged. With `factors` it must give `real`."""
        slots, outputs = _by_roots(traced.slots, roots), _by_roots(traced.outputs, roots)
        self._graph = graph = replace(traced, slots=slots, outputs=outputs).arranged()
        self.slots = _Rows(traced.slots, graph.slots, roots)
        self.outputs = _Rows(traced.outputs, graph.outputs, roots)
        plain = self._unfolded(factors)
        self._nonzero = [rows.coefficients != 0 for rows in (plain.slots, plain.outputs)]
        self._has_zeros = not all(own.all() for own in self._nonzero)
        self._has_varied_coefficients = any(
            len(rows.coefficients.varied) for rows in (self.slots, self.outputs)
        )
        is_plain = not self._has_zeros and folded(plain) is plain
        self._is_final = is_plain and not self.slots.has_varied_data
        # Whether any two graphs that it gives differ in their constants alone.
        self.only_shifts = is_plain and not self._has_varied_coefficients
        if not _is_same(self.filled(factors), real):
            raise Unfit

    def _unfolded(self, factors: Floats) -> Graph:
        slots, outputs = self.slots.filled(factors), self.outputs.filled(factors)
        return replace(self._graph, slots=slots, outputs=outputs)

    def filled(self, factors: Floats) -> Graph:
        graph = self._unfolded(factors)
        if self._has_varied_coefficients:
            for rows, nonzero in zip((graph.slots, graph.outputs), self._nonzero, strict=True):
                if ((rows.coefficients != 0) != nonzero).any():  # a term has come or gone
                    raise Unfit
        if self._is_final:
            return graph
        if self._has_zeros:
            slots, outputs = (
                graph.slots.only(self._nonzero[0]),
                graph.outputs.only(self._nonzero[1]),
            )
            graph = replace(graph, slots=slots, outputs=outputs).arranged()
        simpler = folded(graph)
        # A plain trace may have dropped a factor of 1, or met an error in a formula of data alone.
        if simpler is not graph and (self.slots.has_varied_data or self._has_zeros):
            raise Unfit
        return simpler


def _is_same(graph: Graph, real: Graph) -> bool:
    families = zip(graph.families, real.families, strict=False)
    return (
        len(graph.families) == len(real.families)
        and all(
            (own.shape, own.layer, len(own.nodes)) == (other.shape, other.layer, len(other.nodes))
            for own, other in families
        )
        and all(
            own.size == other.size
            and np.array_equal(own.rows, other.rows)
            and np.array_equal(own.nodes, other.nodes)
            and np.allclose(own.coefficients, other.coefficients, _ROUNDING, 0)
            and np.allclose(own.constants, other.constants, _ROUNDING, 0)
            for own, other in ((graph.slots, real.slots), (graph.outputs, real.outputs))
        )
    )
