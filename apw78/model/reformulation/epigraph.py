"""
The epigraph reformulation of abs, max and min, with an extra unknown t each.

Where a smaller max(a, b) can only help the objective and every constraint, it may be replaced by t
with a <= t and b <= t: the optimum is the same, and the problem is smooth. Likewise abs(a), which
is max(a, -a), and with its hypograph a min that can only help by being larger. Any other kink
stays as written here.
"""

from dataclasses import replace

import numpy as np

from apw78.arrays import Indices, Mask
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family
from apw78.model.operations.record import Curvature
from apw78.model.operations.table import OPERATIONS
from apw78.model.reformulation.domains import may_leave_domain, node_ranges
from apw78.model.reformulation.program import Program


def is_kink(family: Family) -> bool:
    """Whether its elements are the largest, or the smallest, of some linear pieces."""
    return bool(OPERATIONS[family.shape.operation].pieces)


def is_concave(family: Family) -> bool:
    return OPERATIONS[family.shape.operation].curvature is Curvature.CONCAVE


def epigraph_rows(family: Family, arguments: Affine, bounds: Indices) -> list[Affine]:
    """Rows that are <= 0 where the nodes `bounds` bound the pieces that one argument gives."""
    ones, slopes = np.ones(arguments.size), OPERATIONS[family.shape.operation].pieces
    rows = [arguments.scaled(slope * ones).minus_nodes(bounds) for slope in slopes]
    return [row.scaled(-ones) for row in rows] if is_concave(family) else rows


def rewrite_kinks(program: Program) -> Program:
    """The same program if there is no kink, or none that can be rewritten."""
    graph = program.graph
    if not any(map(is_kink, graph.pools)):
        return program
    wants_less, wants_more = wanted_directions(program)
    uses = np.bincount(
        np.concatenate([graph.slots.nodes, graph.outputs.nodes]), minlength=graph.size
    )
    concave, rewritten = np.zeros((2, graph.size), bool)
    for family in filter(is_kink, graph.pools):
        concave[family.nodes] = is_concave(family)
        against = wants_less if is_concave(family) else wants_more
        rewritten[family.nodes] = ~against[family.nodes]
    if not rewritten.any():
        return program
    stand_in = np.arange(graph.size)  # the node whose extra unknown bounds this one
    rows = []
    for family in filter(is_kink, reversed(graph.families)):
        nodes = family.nodes[rewritten[family.nodes]]
        for slots in family.slots[:, rewritten[family.nodes]] if len(nodes) else []:
            own = np.ones(len(nodes), bool)
            if OPERATIONS[family.shape.operation].pieces == (1,):
                # max(max(a, b), c) needs one t, not two.
                inner = lone_nodes(graph.slots, slots)
                same_kind = rewritten[inner] & (concave[inner] == concave[nodes])
                own = ~((inner >= 0) & same_kind & (uses[inner] == 1))
                stand_in[inner[~own]] = stand_in[nodes[~own]]
            rows += epigraph_rows(family, graph.slots.take(slots[own]), stand_in[nodes[own]])
    replaced = np.flatnonzero(rewritten & (stand_in == np.arange(graph.size)))
    families = program.families_without(np.flatnonzero(rewritten))
    extended = replace(graph, outputs=program.with_inequalities(rows), families=families)
    values = program.evaluator.nodes_and_slots(program.inside)[0][replaced]
    return program.extended(extended.with_unknowns(replaced), values, sum(row.size for row in rows))


def lone_nodes(rows: Affine, chosen: Indices) -> Indices:
    """For each chosen row, the node that it equals, or -1."""
    nodes = np.full(len(chosen), -1)
    single = np.flatnonzero((rows.widths[chosen] == 1) & (rows.constants[chosen] == 0))
    entries = rows.starts[chosen[single]]
    nodes[single] = np.where(rows.coefficients[entries] == 1, rows.nodes[entries], -1)
    return nodes


def wanted_directions(program: Program) -> tuple[Mask, Mask]:
    """For each node, whether some output gains when it is smaller, and when it is larger."""
    graph = program.graph
    less, more = np.zeros((2, graph.size), bool)
    ranges = node_ranges(graph, program.lower, program.upper)

    def propagate(rows: Affine, row_less: Mask, row_more: Mask) -> None:
        positive, down, up = rows.coefficients > 0, row_less[rows.rows], row_more[rows.rows]
        less[rows.nodes[np.where(positive, down, up)]] = True
        more[rows.nodes[np.where(positive, up, down)]] = True

    outputs = np.arange(graph.outputs.size)
    propagate(graph.outputs, outputs >= 0, outputs > program.inequalities)
    for family in graph.sweep(less, more, backwards=True):
        either = not _keeps_direction(family)
        down, up = less[family.nodes] | either, more[family.nodes] | either
        if not either:  # to be defined, sqrt(max(a, b)) wants a large max, whatever else does
            up |= may_leave_domain(family, graph.slots, ranges)
        for slots in family.slots:
            propagate(graph.slots.take(slots), down, up)
    return less, more


def _keeps_direction(family: Family) -> bool:
    """Whether it is increasing, and convex or concave, as in the rules that compose convexity."""
    if family.operation is None:
        return False
    operation = OPERATIONS[family.operation]
    return operation.is_increasing and operation.curvature is not Curvature.NEITHER
