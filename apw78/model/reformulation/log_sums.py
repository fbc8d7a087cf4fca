"""A `logsumexp` of many terms becomes an extra unknown t, with the equality Σ exp(z - t) = 1.

As recorded it is a tree of `logaddexp`, whose Hessian is full. This one is an arrow, and the
exponentials are at most 1 wherever the equality holds.
"""

from dataclasses import replace

import numpy as np

from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family
from apw78.model.graph.shapes import ACTIVE, Shape
from apw78.model.reformulation.epigraph import lone_nodes
from apw78.model.reformulation.lifting import SMALL_MODEL_UNKNOWNS, WIDE_SLOT_UNKNOWNS
from apw78.model.reformulation.program import Program

_EXP = Shape("exp", (ACTIVE,))


def lift_log_sums(program: Program) -> Program:
    graph = program.graph
    if graph.unknowns <= SMALL_MODEL_UNKNOWNS:
        return program
    if not (pairs := [family for family in graph.families if family.operation == "logaddexp"]):
        return program
    uses = np.bincount(
        np.concatenate([graph.slots.nodes, graph.outputs.nodes]), minlength=graph.size
    )
    is_inner = np.zeros(graph.size, bool)
    for family in pairs:
        is_inner[family.nodes] = uses[family.nodes] == 1
    roots, found = np.arange(graph.size), []
    for family in reversed(pairs):
        for slots in family.slots:
            below = lone_nodes(graph.slots, slots)
            is_leaf = (below < 0) | ~is_inner[below]
            roots[below[~is_leaf]] = roots[family.nodes[~is_leaf]]
            found.append(np.array([slots, roots[family.nodes], family.places])[:, is_leaf])
    leaves = np.hstack(found)
    is_long = np.bincount(leaves[1], minlength=graph.size) > WIDE_SLOT_UNKNOWNS
    if not len(lifted := np.flatnonzero(is_long)):
        return program
    slots, owners, places = leaves[:, is_long[leaves[1]]]
    new = np.arange(len(slots))
    layer = 1 + max(family.layer for family in graph.families)
    shares = Family(_EXP, layer, graph.size + new, graph.slots.size + new[None], places)
    rows = (np.cumsum(is_long) - 1)[owners]
    sums = Affine.merged(rows, shares.nodes, np.ones(len(new)), -np.ones(len(lifted)))
    extended = replace(
        graph,
        families=[*program.families_without(lifted), shares],
        slots=Affine.stack([graph.slots, graph.slots.take(slots).minus_nodes(owners)]),
        outputs=Affine.stack([graph.outputs, sums]),
    )
    values = program.evaluator.nodes_and_slots(program.inside)[0][lifted]
    return program.extended(extended.with_unknowns(lifted), values)
