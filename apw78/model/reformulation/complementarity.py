"""
Any abs, max or min as a complementarity condition, enforced by an exact penalty.

t = max(a, b) says that a - t <= 0, that b - t <= 0, and that one of the two is 0. The inequalities
are the epigraph's. Their product, which is never negative, goes into the objective with a weight.
A local minimum at which the products vanish is one of the model, with the model's multipliers, and
a finite weight usually gets there. This is the penalty form that Leyffer, López-Calva and Nocedal
use for programmes with complementarity constraints.
"""

from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.reformulation.epigraph import epigraph_rows, is_kink
from apw78.model.reformulation.program import Program

_PRODUCT = Shape("times", (ACTIVE, ACTIVE))


@dataclass(frozen=True)
class Complementarity:
    """The pairs are the last inequalities: first one row of each, then the other."""

    _program: Program  # its last output is the sum of the products, in units of the sizes
    _sizes: Floats  # of the rows of each pair
    _unit: float  # a pair's share of the objective

    @property
    def _positions(self) -> Indices:
        end = self._program.inequalities
        return np.arange(end - 2 * len(self._sizes), end).reshape(2, -1)

    def penalised(self, weight: float, leaning: Floats | None = None) -> Program:
        """The graph has the same families for every weight.

        Where both rows of a pair tend to 0, their product has no slope left to get them there.
        So given the rows at a point, as `leaning`, the one nearer to 0 is also penalised itself.
        """
        graph = self._program.graph
        outputs, last = graph.outputs, graph.outputs.size - 1
        penalty = outputs.between(last, last + 1)
        if leaning is not None:
            positions = self._positions
            nearer = positions[leaning[positions].argmax(0), np.arange(len(self._sizes))]
            penalty = penalty.minus(outputs.take(1 + nearer).scaled(1 / self._sizes).total())
        penalty = penalty.scaled(np.array([weight * self._unit]))
        rows = Affine.stack([outputs.between(0, 1).plus(penalty), outputs.between(1, last)])
        return self._program.with_graph(replace(graph, outputs=rows))

    def gap(self, rows: Floats) -> float:
        """How far the worst pair is from having a row at 0, relative to its size."""
        return float((-rows[self._positions].max(0) / self._sizes).max())


def kinks_with_slopes(graph: Graph, among: list[Family] | None = None) -> list[Family]:
    """Those in a condition are left out: a comparison needs their exact values."""
    if not any(map(is_kink, graph.pools)):
        return []
    compared = _behind_passive_slots(graph)
    kinks = (
        family.subset(~compared[family.nodes])
        for family in filter(is_kink, among or graph.families)
    )
    return [family for family in kinks if len(family.nodes)]


def as_complementarity(
    program: Program, kinks: list[Family], sizes: Floats, objective_size: float
) -> Complementarity:
    """`sizes` has a typical difference between the pieces for each element of the kinks."""
    graph, sides, products = program.graph, [], []
    first = 0
    for family in kinks:
        arguments = map(graph.slots.take, family.slots)
        sides.append([row for own in arguments for row in epigraph_rows(family, own, family.nodes)])
        own = first + np.arange(len(family.nodes))
        slots = graph.slots.size + np.array([own, len(sizes) + own])
        products.append(Family(_PRODUCT, family.layer, graph.size + own, slots, family.places))
        first += len(own)
    rows = [pair[side] for side in (0, 1) for pair in sides]
    replaced = np.concatenate([family.nodes for family in kinks])
    penalty = Affine(0 * replaced, graph.size + np.arange(first), sizes**-2, np.zeros(1))
    extended = replace(
        graph,
        families=program.families_without(replaced) + products,
        slots=Affine.stack([graph.slots, *rows]),
        outputs=Affine.stack([program.with_inequalities(rows), penalty]),
    )
    values = program.evaluator.nodes_and_slots(program.inside)[0][replaced]
    return Complementarity(
        program.extended(extended.with_unknowns(replaced), values, 2 * first),
        sizes,
        objective_size / first,
    )


def _behind_passive_slots(graph: Graph) -> Mask:
    behind = np.zeros(graph.size, bool)
    for family in graph.sweep(behind, backwards=True):
        for slots, activity in zip(family.slots, family.shape.leaves, strict=True):
            chosen = behind[family.nodes] | (activity is PASSIVE)
            behind[graph.slots.take(slots[chosen]).nodes] = True
    return behind
