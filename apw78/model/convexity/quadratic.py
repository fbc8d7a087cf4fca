"""Rows whose products and squares of affine functions are judged together, as a quadratic form."""

import numpy as np

from apw78.arrays import Indices, Mask
from apw78.model.convexity.facts import Facts, everywhere, term_curvatures
from apw78.model.convexity.semidefinite import Forms, semidefinite
from apw78.model.graph.affine import Affine, ragged_ranges
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.shapes import ACTIVE, Shape

PRODUCT, SQUARE = Shape("times", (ACTIVE, ACTIVE)), Shape("power", (ACTIVE, 2))
_MAX_TERMS = 30_000_000  # once the products are multiplied out


class Quadratics:
    """The nodes that are products of two affine slots."""

    def __init__(self, graph: Graph, nodes: Facts) -> None:
        self._graph, self._nodes = graph, nodes
        self._left, self._right = np.full((2, graph.size), -1)

    def add(self, family: Family, is_affine: Mask | slice = slice(None)) -> None:
        nodes, slots = family.nodes[is_affine], family.slots[:, is_affine]
        self._left[nodes], self._right[nodes] = slots[0], slots[-1]

    def among(self, nodes: Indices) -> Mask:
        return self._left[nodes] >= 0

    def curvatures(self, rows: Affine, chosen: Mask) -> tuple[Mask, Mask]:
        """Which of the chosen rows are convex, and which concave."""
        is_quadratic = self.among(rows.nodes)
        convex, concave = (
            chosen & everywhere(rows, flags | is_quadratic)
            for flags in term_curvatures(rows, self._nodes)
        )
        if not (terms := is_quadratic & (convex | concave)[rows.rows]).any():
            return convex, concave
        if (forms := _multiplied(rows, terms, self._graph.slots, self._left, self._right)) is None:
            return np.zeros_like(chosen), np.zeros_like(chosen)
        positive, negative = semidefinite(forms, rows.size)
        return convex & positive, concave & negative

    def sums_of_squares(self, rows: Affine, chosen: Mask) -> Mask:
        """Which of the chosen rows are quadratic and never negative. The root of one is a norm.

        With a further unknown that stands for 1, such a row is a semidefinite form.
        """
        is_quadratic, one = self.among(rows.nodes), self._graph.size
        is_affine = (self._nodes.convex & self._nodes.concave)[rows.nodes]
        chosen = chosen & everywhere(rows, is_quadratic | is_affine) & (rows.widths > 0)
        if not chosen.any():
            return chosen
        terms, slots = chosen[rows.rows], _homogeneous(self._graph.slots, one)
        forms = _multiplied(rows, terms & is_quadratic, slots, self._left, self._right)
        if forms is None:
            return np.zeros_like(chosen)
        linear = terms & ~is_quadratic
        rest = Affine(
            rows.rows[linear], rows.nodes[linear], rows.coefficients[linear], rows.constants
        )
        rest = _homogeneous(rest, one)
        more = rest.rows, rest.nodes, np.full(len(rest.rows), one), rest.coefficients
        forms = Forms._make(map(np.concatenate, zip(forms, more, strict=True)))
        return chosen & semidefinite(forms, rows.size)[0]


def _homogeneous(rows: Affine, one: int) -> Affine:
    """With the constants as multiples of this node."""
    if not len(own := np.flatnonzero(rows.constants)):
        return rows
    return rows.plus(Affine(own, np.full(len(own), one), rows.constants[own], -rows.constants))


def _multiplied(
    rows: Affine, terms: Mask, slots: Affine, left: Indices, right: Indices
) -> Forms | None:
    """The terms of the second degree. None if there are too many."""
    owners, nodes, values = rows.rows[terms], rows.nodes[terms], rows.coefficients[terms]
    left, right = left[nodes], right[nodes]
    if slots.widths[left] @ slots.widths[right] > _MAX_TERMS:
        return None
    first, one = ragged_ranges(slots.starts[left], slots.widths[left])
    second, other = ragged_ranges(slots.starts[right[first]], slots.widths[right[first]])
    term, one = first[second], one[second]
    values = values[term] * slots.coefficients[one] * slots.coefficients[other]
    return Forms(owners[term], slots.nodes[one], slots.nodes[other], values)
