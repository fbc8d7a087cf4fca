"""
An `if` whose branches meet, as a formula in max.

Take `if d >= 0 then f(x) else g(x)`, and move x along one node of d: to x⁺, where d becomes
max(d, 0); to x⁻, where it becomes min(d, 0); and to x⁰, where it becomes 0. One of x⁺ and x⁻ is x,
and the other is x⁰. So if f(x⁰) = g(x⁰), the value is

    f(x⁺) + g(x⁻) - f(x⁰)

Its only kink is max(d, 0), and each branch is evaluated only on its own side.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.folding import folded
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.reformulation.program import Program
from apw78.model.reformulation.ramps import RAMP

COMPARISONS = ("below", "at_most")
_JUMP_TOLERANCE = 1e-9  # of the values
_PROBE_DISTANCE, _PROBES = 0.1, 2
# A branch is copied three times. That is not worth it for one at the end of a long recursion.
_MAX_DEPTH, _MAX_COPIES_PER_NODE = 12, 20


class _TooLarge(Exception):
    """The branches lead too far back into the graph."""


def without_branches(program: Program) -> Program:
    """An `if` that jumps, or that has a compound condition, stays."""
    graph = program.graph
    if not any(family.operation == "select" for family in graph.pools):
        return program
    points = [program.nearby(_PROBE_DISTANCE, seed) for seed in range(_PROBES)]
    for family in program.graph.families:  # the inner ones first, so that their copies have no `if`
        with suppress(_TooLarge):
            if family.operation == "select":
                graph = _Rewriter(graph, family).rewritten(points)
            elif family.operation in ("times", "divide"):
                hoisted, select = _Rewriter(graph, family).hoisted()
                if (
                    select
                    and (joined := _Rewriter(hoisted, select).rewritten(points)) is not hoisted
                ):
                    graph = joined
    return program if graph is program.graph else program.with_graph(folded(_layered(graph)))


class _Rewriter:
    """For one family. Nodes keep their numbers, and families stay in a valid order."""

    def __init__(self, graph: Graph, family: Family) -> None:
        self._graph, self._family = graph, family
        self._owners, self._elements = np.full((2, graph.size), -1)
        for position, other in enumerate(graph.families):
            self._owners[other.nodes] = position
            self._elements[other.nodes] = np.arange(len(other.nodes))
        self._families: list[Family] = []
        self._rows = [graph.slots]
        self._nodes, self._slots = graph.size, graph.slots.size

    def hoisted(self) -> tuple[Graph, Family | None]:
        """`p*(if c then a else b)` as `if c then p*a else p*b`, whose branches may meet."""
        graph, product = self._graph, self._family
        for leaf, own in enumerate(product.slots):
            rows = graph.slots.take(own)
            for select in (family for family in graph.families if family.operation == "select"):
                entries = np.flatnonzero(
                    np.isin(rows.nodes, select.nodes) & (rows.widths[rows.rows] == 1)
                )
                if len(entries):
                    return self._hoisted(leaf, rows, entries, select)
        return graph, None

    def _hoisted(
        self, leaf: int, rows: Affine, entries: Indices, select: Family
    ) -> tuple[Graph, Family]:
        product, slots, chosen = self._family, self._graph.slots, rows.rows[entries]
        condition, *branches = map(slots.take, select.slots[:, self._elements[rows.nodes[entries]]])
        factors, places = list(map(slots.take, product.slots[:, chosen])), product.places[chosen]
        arguments = [condition]
        for branch in branches:
            factors[leaf] = branch.scaled(rows.coefficients[entries])
            factors[leaf] = factors[leaf].plus(Affine.constant(rows.constants[chosen]))
            arguments.append(Affine.of_nodes(self._add(product.shape, factors, places)))
        self._add(Shape("select", (PASSIVE, ACTIVE, ACTIVE)), arguments, places)
        outer = replace(self._families.pop(), nodes=product.nodes[chosen])
        return self._grown([outer, product.subset(~np.isin(product.nodes, outer.nodes))]), outer

    def rewritten(self, points: list[Floats]) -> Graph:
        """Of a family of `if`s. The same graph if none of them can be."""
        select, slots = self._family, self._graph.slots
        chosen, margins = self._conditions()
        if not len(chosen):
            return self._graph
        places, zero = select.places[chosen], Affine.constant(np.zeros(len(chosen)))
        ramps = Affine.of_nodes(self._add(RAMP, [margins, zero], places))
        pivots, steps = margins.nodes[margins.starts], 1 / margins.coefficients[margins.starts]
        to_edge, to_below = margins.scaled(-steps), ramps.scaled(-steps)
        to_above = to_edge.plus(ramps.scaled(steps))
        then, otherwise = (slots.take(own[chosen]) for own in select.slots[1:])
        above, below, edge, other_edge = (
            self._moved(branch, pivots, shifts)[0]
            for branch, shifts in (
                (then, to_above), (otherwise, to_below), (then, to_edge), (otherwise, to_edge),
            )
        )  # fmt: skip
        value = above.plus(below).minus(edge)
        meets = self._meet(Affine.stack([edge, other_edge, value]), points)
        if not meets.any():
            return self._graph
        self._add(Shape("identity", (ACTIVE,)), [value], places)
        joined = replace(self._families.pop(), nodes=select.nodes[chosen]).subset(meets)
        return self._grown([joined, select.subset(~np.isin(select.nodes, joined.nodes))])

    def _conditions(self) -> tuple[Indices, Affine]:
        """The elements whose condition is one comparison, and for each its d."""
        slots = self._graph.slots
        conditions = slots.take(self._family.slots[0])
        chosen = np.flatnonzero(conditions.widths == 1)
        nodes = conditions.nodes[conditions.starts[chosen]]
        sides = np.full((2, len(chosen)), -1)
        for position in np.unique(self._owners[nodes]):
            if (
                position >= 0
                and (family := self._graph.families[position]).operation in COMPARISONS
            ):
                own = self._owners[nodes] == position
                sides[:, own] = family.slots[:, self._elements[nodes[own]]]
        chosen, (less, more) = chosen[sides[0] >= 0], sides[:, sides[0] >= 0]
        signs = np.sign(conditions.coefficients[conditions.starts[chosen]])  # -1 after `not`
        margins = slots.take(more).minus(slots.take(less)).scaled(signs)
        varying = np.flatnonzero(margins.widths)
        return chosen[varying], margins.take(varying)

    def _moved(
        self, rows: Affine, pivots: Indices, shifts: Affine, depth: int = 0
    ) -> tuple[Affine, Mask]:
        """Row k where node `pivots[k]` is larger by row k of `shifts`, and which rows change."""
        if depth > _MAX_DEPTH or self._nodes > _MAX_COPIES_PER_NODE * self._graph.size:
            raise _TooLarge
        is_pivot, nodes = rows.nodes == pivots[rows.rows], rows.nodes.copy()
        owners = np.where(is_pivot, -1, self._owners[nodes])
        for position in np.unique(owners[owners >= 0]):
            family, entries = self._graph.families[position], np.flatnonzero(owners == position)
            elements, own = self._elements[nodes[entries]], rows.rows[entries]
            moved = [
                self._moved(self._graph.slots.take(slots), pivots[own], shifts.take(own), depth + 1)
                for slots in family.slots[:, elements]
            ]
            if len(copied := np.flatnonzero(np.any([changed for _, changed in moved], axis=0))):
                slots = [part.take(copied) for part, _ in moved]
                places = family.places[elements[copied]]
                nodes[entries[copied]] = self._add(family.shape, slots, places)
        factors, changed = np.zeros(rows.size), np.zeros(rows.size, bool)
        factors[rows.rows[is_pivot]] = rows.coefficients[is_pivot]
        changed[rows.rows[is_pivot | (nodes != rows.nodes)]] = True
        return replace(rows, nodes=nodes).plus(shifts.scaled(factors)), changed

    def _add(self, shape: Shape, slots: list[Affine], places: Indices) -> Indices:
        nodes = self._nodes + np.arange(len(places))
        numbers = self._slots + np.arange(len(slots) * len(places)).reshape(len(slots), -1)
        self._families.append(Family(shape, 0, nodes, numbers, places))
        self._rows += slots
        self._nodes, self._slots = self._nodes + len(nodes), self._slots + numbers.size
        return nodes

    def _grown(self, in_its_place: list[Family]) -> Graph:
        families, at = self._graph.families, self._owners[self._family.nodes[0]]
        families = [*families[:at], *self._families, *in_its_place, *families[at + 1 :]]
        return replace(
            self._graph,
            families=[family for family in families if len(family.nodes)],
            slots=Affine.stack(self._rows),
        )

    def _meet(self, rows: Affine, points: list[Floats]) -> Mask:
        """The rows are f(x⁰), g(x⁰) and the value. A point where they have none says nothing."""
        outputs = Affine.stack([Affine.constant(np.zeros(1)), rows])
        evaluator = GraphEvaluator(_layered(replace(self._grown([self._family]), outputs=outputs)))
        values = np.array([evaluator.values(x)[1].reshape(3, -1) for x in points])
        with np.errstate(all="ignore"):
            jumps = np.abs(values[:, 0] - values[:, 1])
            limits = _JUMP_TOLERANCE * np.nansum(np.abs(values), axis=1)
            return np.isfinite(jumps).any(0) & ~(jumps > limits).any(0)


def _layered(graph: Graph) -> Graph:
    """Arranged, from families that are in a valid order but have any layers."""
    layers, families = np.zeros(graph.size, np.intp), []
    for family in graph.families:
        layer = 1 + int(layers[graph.slots.take(family.slots.ravel()).nodes].max(initial=0))
        layers[family.nodes] = layer
        families.append(replace(family, layer=layer))
    return replace(graph, families=families).arranged()
