"""One pass through a graph, family by family, that finds the facts of every node."""

import numpy as np

from apw78.arrays import Mask
from apw78.model.convexity.composition import of_family
from apw78.model.convexity.entropy import entropy_curvatures
from apw78.model.convexity.facts import Facts, everywhere, of_rows, summed, term_ranges
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.quadratic import PRODUCT, SQUARE, Quadratics
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph

_SUM_OF_SQUARES = -0.5  # the inverse concavity of the square of a convex function


class Propagation:
    """The graph is arranged."""

    def __init__(self, graph: Graph, box: Range) -> None:
        self._graph = graph
        self.nodes, self._slots = _blank(graph.size), _blank(graph.slots.size)
        self.quadratics = Quadratics(graph, self.nodes)
        _store(self.nodes, slice(graph.unknowns), Facts.affine(box))
        self._is_argument = np.zeros(graph.size, bool)
        self._is_argument[graph.slots.nodes] = True
        self._has_logarithms = False
        for family in graph.families:
            self._visit(family)

    def _visit(self, family: Family) -> None:
        graph, count = self._graph, len(family.nodes)
        nodes = slice(family.nodes[0], family.nodes[0] + count)
        slots = slice(family.slots[0, 0], family.slots[0, 0] + family.slots.size)
        is_quadratic = family.shape in (PRODUCT, SQUARE)
        is_final = is_quadratic and family.layer == 1 and not self._is_argument[nodes].any()
        if is_final and (family.shape == SQUARE or graph.slots.widths[slots].max() == 1):
            self.nodes.convex[nodes] = family.shape == SQUARE  # no rule asks for their range
            self.quadratics.add(family)
            return
        operations = family.shape.operations
        self._has_logarithms |= not operations.isdisjoint(["log", "log10"])
        arguments = self._of_slots(family, graph.slots.between(slots.start, slots.stop))
        if self._has_logarithms:
            _store(self._slots, slots, arguments)
        leaves = [arguments.take(slice(k, k + count)) for k in range(0, family.slots.size, count)]
        found = of_family(family, leaves, graph.slots)
        if self._has_logarithms and family.shape.operation == "times":
            convex, concave = entropy_curvatures(graph, family, self.nodes, self._slots)
            found = found._replace(convex=found.convex | convex, concave=found.concave | concave)
        _store(self.nodes, nodes, found)
        if is_quadratic:
            is_affine = (arguments.convex & arguments.concave).reshape(-1, count)
            self.quadratics.add(family, is_affine[0] & is_affine[-1])

    def _of_slots(self, family: Family, rows: Affine) -> Facts:
        if family.layer == 1:
            return Facts.affine(summed(rows, term_ranges(rows, self.nodes)))
        found = of_rows(rows, self.nodes)
        if not (is_quadratic := self.quadratics.among(rows.nodes)).any():
            return found
        has_form = ~everywhere(rows, ~is_quadratic)
        is_open = has_form & (found.inverse_concavity < _SUM_OF_SQUARES)
        if family.shape == SQUARE:  # the residuals of a fit are not worth the test
            is_open &= ~(found.convex | found.concave)
        if is_open.any():
            found = _with_squares(found, self.quadratics.sums_of_squares(rows, is_open))
        if (is_open := has_form & ~(found.convex | found.concave)).any():
            convex, concave = self.quadratics.curvatures(rows, is_open)
            found = found._replace(convex=found.convex | convex, concave=found.concave | concave)
        return found.completed()


def _with_squares(facts: Facts, chosen: Mask) -> Facts:
    return facts._replace(
        lower=np.where(chosen, np.maximum(facts.lower, 0.0), facts.lower),
        convex=facts.convex | chosen,
        inverse_concavity=np.where(chosen, _SUM_OF_SQUARES, facts.inverse_concavity),
    )


def _blank(size: int) -> Facts:
    lower, upper, concavity, inverse = np.full((4, size), -np.inf)
    convex, concave = np.zeros((2, size), bool)
    return Facts(lower, -upper, convex, concave, concavity, inverse)


def _store(table: Facts, where: slice, facts: Facts) -> None:
    for column, values in zip(table, facts, strict=True):
        column[where] = values
