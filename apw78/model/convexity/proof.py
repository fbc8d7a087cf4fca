"""The verdict on a model: F and the inequalities are convex, and the equalities affine."""

from dataclasses import dataclass, replace

import numpy as np

from apw78.arrays import Mask
from apw78.model.convexity.facts import everywhere, term_curvatures
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.propagation import Propagation
from apw78.model.convexity.univariate import convex_in_one_unknown
from apw78.model.expansion.expanded_model import Expansion
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.folding import with_data
from apw78.model.language.source import Token


@dataclass(frozen=True)
class Obstacle:
    """The first term that could not be shown to have the curvature which its row needs."""

    row: int | None  # of GH, or None for the objective
    at: Token


@dataclass(frozen=True)
class Convexity:
    """Of the model without its integrality, within `box_of` it."""

    obstacle: Obstacle | None = None
    is_linear: bool = False

    @property
    def holds(self) -> bool:
        return self.obstacle is None


def prove_convexity(expansion: Expansion, with_objective: bool = True) -> Convexity:
    """A model for which this does not hold may still be convex."""
    graph = expansion.graph
    if graph.families and not with_objective:
        outputs = [Affine.constant(np.zeros(1)), graph.outputs.between(1, graph.outputs.size)]
        graph = replace(graph, outputs=Affine.stack(outputs)).arranged()
    return convexity_of(graph, Range(expansion.lower, expansion.upper), expansion.rows.inequalities)


@np.errstate(all="ignore")
def convexity_of(graph: Graph, bounds: Range, inequalities: int) -> Convexity:
    """The outputs are F, so many inequalities, and the equalities."""
    if not graph.families:
        return Convexity(is_linear=True)
    box = box_of(graph, bounds, inequalities)
    is_fixed, in_equality = box.lower == box.upper, graph.outputs.rows > inequalities
    if in_equality.any():
        is_curved = in_equality & _surely_curved(graph, is_fixed)[graph.outputs.nodes]
        if is_curved.any():
            return Convexity(_obstacle(graph, is_curved))
    if is_fixed.any():
        graph = with_data(graph, np.flatnonzero(is_fixed), box.lower[is_fixed])
    rows, in_equality = graph.outputs, graph.outputs.rows > inequalities
    known = Propagation(graph, box)
    convex, concave = term_curvatures(rows, known.nodes)
    if (is_curved := in_equality & ~(convex & concave)).any():
        return Convexity(_obstacle(graph, is_curved))
    if convex.all():
        return Convexity()
    doubtful = ~convex & ~known.quadratics.curvatures(rows, ~everywhere(rows, convex))[0][rows.rows]
    if doubtful.any():
        doubtful &= ~convex_in_one_unknown(graph, box, rows, doubtful)
    if not doubtful.any():
        return Convexity()
    # A form was not tested if another term of its row was in the way.
    is_other = doubtful & ~known.quadratics.among(rows.nodes)
    return Convexity(_obstacle(graph, is_other | doubtful & everywhere(rows, ~is_other)[rows.rows]))


@np.errstate(all="ignore")
def box_of(graph: Graph, bounds: Range, inequalities: int) -> Range:
    """The bounds, with the constraints that are linear in one unknown."""
    rows, (lower, upper) = graph.outputs, bounds
    own = (rows.widths[rows.rows] == 1) & (rows.nodes < len(lower)) & (rows.rows > 0)
    if not own.any():
        return bounds
    unknowns, slopes, lower, upper = rows.nodes[own], rows.coefficients[own], +lower, +upper
    limits = -rows.constants[rows.rows[own]] / slopes + 0.0
    is_equality = rows.rows[own] > inequalities
    np.maximum.at(lower, unknowns, np.where(is_equality | (slopes < 0), limits, -np.inf))
    np.minimum.at(upper, unknowns, np.where(is_equality | (slopes > 0), limits, np.inf))
    return Range(lower, upper)


def _surely_curved(graph: Graph, is_fixed: Mask) -> Mask:
    """The elements that take no fixed unknown. One in an equality spares the whole pass."""
    is_curved, is_free, slots = np.zeros(graph.size, bool), np.ones(graph.size, bool), graph.slots
    is_free[: graph.unknowns] = ~is_fixed
    is_moving = everywhere(slots, is_free[slots.nodes])
    for family in graph.pools:
        if family.shape.operation != "identity":
            is_curved[family.nodes] = is_moving[family.slots].all(axis=0)
    return is_curved


def _obstacle(graph: Graph, doubtful: Mask) -> Obstacle:
    rows, places = graph.outputs, np.empty(graph.size, np.intp)
    for family in graph.pools:
        places[family.nodes] = family.places
    row = int(rows.rows[doubtful.argmax()])
    own = places[rows.nodes[doubtful & (rows.rows == row)]]
    place = min(np.flatnonzero(np.bincount(own)), key=lambda k: graph.places[k].offset)
    return Obstacle(row - 1 if row else None, graph.places[place])
