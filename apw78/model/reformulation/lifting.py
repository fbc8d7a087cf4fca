"""
Lifting: a long sum inside a nonlinear term becomes an extra unknown, to keep the Hessian sparse.

`(sum {i in I} x[i])^2` has a full Hessian. With v = the sum as an equality it has one entry, and
the Jacobian one long row, which a sparse factorisation orders last at little cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Indices
from apw78.model.graph.affine import NO_INDICES, Affine, scatter_add
from apw78.model.graph.families import Graph
from apw78.model.graph.shapes import ACTIVE
from apw78.model.reformulation.cones import has_cone
from apw78.model.reformulation.norms import is_smoothed

SMALL_MODEL_UNKNOWNS = 300  # up to here a full Hessian costs little
WIDE_SLOT_UNKNOWNS = 100
# Lifted, the sum in a norm is known only to the solver's tolerance, and a small norm is lost.
_WIDE_NORM_UNKNOWNS = 1000


@dataclass(frozen=True)
class Lifted:
    graph: Graph  # with the extra unknowns, and their equalities, last
    replaced: Indices  # the slot of the original graph that each extra unknown stands for


def lift_wide_slots(graph: Graph) -> Lifted | None:
    if graph.unknowns <= SMALL_MODEL_UNKNOWNS or not len(wide := _wide_slots(graph)):
        return None
    extras = np.arange(graph.size, graph.size + len(wide))
    singles = Affine.of_nodes(extras)
    order = np.arange(graph.slots.size)
    order[wide] = graph.slots.size + np.arange(len(wide))
    extended = replace(
        graph,
        slots=Affine.stack([graph.slots, singles]).take(order),
        outputs=Affine.stack([graph.outputs, graph.slots.take(wide).minus_nodes(extras)]),
    )
    return Lifted(extended.with_unknowns(extras), wide)


def _wide_slots(graph: Graph) -> Indices:
    """By an upper bound on the number of unknowns behind each node."""
    if len(graph.layers) < 2 and graph.slots.widths.max(initial=0) <= WIDE_SLOT_UNKNOWNS:
        return NO_INDICES
    reach = (np.arange(graph.size) < graph.unknowns).astype(float)
    chosen = [NO_INDICES]
    for family in graph.families:
        if has_cone(family.shape):  # it is linear in its sum, and no element uses it
            continue
        limit = _WIDE_NORM_UNKNOWNS if is_smoothed(family.shape) else WIDE_SLOT_UNKNOWNS
        for slots, activity in zip(family.slots, family.shape.leaves, strict=True):
            if activity is not ACTIVE:
                continue
            rows = graph.slots.between(slots[0], slots[-1] + 1)
            widths = np.minimum(
                scatter_add(rows.rows, reach[rows.nodes], rows.size), graph.unknowns
            )
            wide = widths > limit
            # Many rows that each hold most unknowns, as in a regression, are dense either way.
            if np.count_nonzero(2 * widths >= graph.unknowns) < graph.unknowns:
                chosen.append(slots[wide])
                widths[wide] = 1
            reach[family.nodes] += widths
    return np.concatenate(chosen)
