"""The epigraph reformulation of the kinks that a solution sits on, and a test for any others."""

from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.derivatives.evaluator import GraphEvaluator
from apw78.model.graph.affine import NO_INDICES, Affine, scatter_add
from apw78.model.graph.families import Family, Graph
from apw78.model.reformulation.epigraph import epigraph_rows, is_concave, is_kink
from apw78.model.reformulation.knots import is_table, with_hinges_near

_TIE_TOLERANCE = 1e-7  # of the size of the arguments' terms
_PROBE_STEP = 1e-6  # in units of each unknown's size
_ROUNDING_NOISE = 1e-10  # of the size of an output's terms
_CANCELLATION_NOISE = 1e-13  # of terms that cancel, as those of an active row do


@dataclass(frozen=True)
class Pinned:
    graph: Graph  # with the new unknowns and the new rows last
    values: Floats  # of the new unknowns


def pin_kinks(graph: Graph, point: Floats, sizes: Floats, variables: int) -> Pinned:
    """max(a, b) with a = b becomes t with a <= t and b <= t. Other kinks are locally smooth."""
    if graph.is_smooth:
        return Pinned(graph, np.zeros(0))
    if any(map(is_table, graph.pools)):
        graph = with_hinges_near(graph, GraphEvaluator(graph).nodes_and_slots(point)[1], 1)
    nodes, slots = GraphEvaluator(graph).nodes_and_slots(point)
    node_sizes = np.concatenate([sizes, np.maximum(np.abs(nodes[len(sizes) :]), sizes.min())])
    moving, matters = _depends_on_variables(graph, variables), np.zeros(graph.size, bool)
    matters[graph.outputs.nodes] = True
    rows, pinned, families = [], [NO_INDICES], []
    for family in reversed(graph.families):
        tied, taken = _branches(family, slots, graph.slots, node_sizes)
        matters[graph.slots.take(family.slots[taken & matters[family.nodes]]).nodes] = True
        tied &= matters[family.nodes] & moving[family.nodes]
        if tied.any():
            for own in family.slots[:, tied]:
                rows += epigraph_rows(family, graph.slots.take(own), family.nodes[tied])
            pinned.append(family.nodes[tied])
        if not tied.all():
            families.append(family.subset(~tied))
    if not rows:
        return Pinned(graph, np.zeros(0))
    replaced = np.concatenate(pinned)
    extended = replace(graph, families=families[::-1], outputs=Affine.stack([graph.outputs, *rows]))
    return Pinned(extended.with_unknowns(replaced), nodes[replaced])


def _depends_on_variables(graph: Graph, variables: int) -> Mask:
    """The nodes that depend on variables, and not on parameters alone."""
    moving = np.arange(graph.size) < variables
    for family in graph.families:
        for slots in family.slots:
            rows = graph.slots.take(slots)
            moving[family.nodes[rows.rows[moving[rows.nodes]]]] = True
    return moving


def _branches(family: Family, values: Floats, slots: Affine, sizes: Floats) -> tuple[Mask, Mask]:
    """The elements that sit on their kink, and for each leaf those whose value it decides."""
    tied, taken = np.zeros(len(family.nodes), bool), np.ones(family.slots.shape, bool)
    arguments, operation = values[family.slots], family.operation
    if operation == "select":
        taken[1:] = arguments[0] != 0, arguments[0] == 0
    elif is_kink(family):
        is_unary = len(arguments) == 1  # its pieces meet at 0
        difference = arguments[0] if is_unary else arguments[0] - arguments[1]
        tolerance = _TIE_TOLERANCE * sum(_size_of_terms(slots, own, sizes) for own in family.slots)
        tied = np.isfinite(difference) & (np.abs(difference) <= tolerance)
        if not is_unary:
            first_wins = (difference > 0) != is_concave(family)
            taken = np.array([tied | first_wins, tied | ~first_wins])
    return tied, taken


def _size_of_terms(slots: Affine, chosen: Indices, sizes: Floats) -> Floats:
    rows = slots.take(chosen)
    terms = np.abs(rows.coefficients) * sizes[rows.nodes]
    return np.abs(rows.constants) + scatter_add(rows.rows, terms, rows.size)


def is_rough(evaluator: GraphEvaluator, point: Floats, reach: Floats) -> bool:
    """Whether a value or a slope jumps or bends at the point, along a random direction.

    A tenfold step makes a smooth function's second difference a hundred times larger, that of
    a kink ten times, and that of a jump no larger.
    """
    direction = _PROBE_STEP * reach * np.random.default_rng(0).uniform(0.5, 1.0, len(point))

    def at(step: float) -> Floats:
        moved = point + step * direction
        return np.hstack([*evaluator.values(moved), *evaluator.derivatives(moved)])

    centre, ahead, behind = at(0.0), at(1.0), at(-1.0)
    near, far = np.abs(ahead + behind - 2 * centre), np.abs(at(10.0) + at(-10.0) - 2 * centre)
    rounding = _ROUNDING_NOISE * (np.abs(centre) + np.abs(ahead - behind) / _PROBE_STEP)
    rows, nodes = evaluator.graph.outputs, np.abs(evaluator.nodes_and_slots(point)[0])
    rounding[: rows.size] += _CANCELLATION_NOISE * _size_of_terms(rows, np.arange(rows.size), nodes)
    return bool((near > np.maximum(far / 30, rounding)).any())
