"""The last resort: the terms of a row that depend on one and the same unknown, taken together."""

from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.convexity.facts import everywhere
from apw78.model.convexity.intervals import Range
from apw78.model.convexity.polynomials import convex_polynomials, is_polynomial
from apw78.model.convexity.second_derivatives import OPERATIONS_WITH_BOUNDS, second_derivatives
from apw78.model.graph.affine import Affine, distinct_pairs
from apw78.model.graph.families import Graph
from apw78.model.reformulation.domains import within_domains

_PIECES = (32, 1024)
_MAX_WORK = 1_000_000  # nodes times pieces
_FAR = 1e6  # an unbounded range is cut up to here, in pieces that grow with the distance


def convex_in_one_unknown(graph: Graph, box: Range, rows: Affine, doubtful: Mask) -> Mask:
    """Which doubtful terms are part of a convex sum. None is, unless all have one unknown."""
    owners, proved = _sole_unknowns(graph)[rows.nodes], np.zeros_like(doubtful)
    if (owners[doubtful] < 0).any():
        return proved
    terms = np.flatnonzero((owners >= 0) & (rows.nodes >= graph.unknowns))
    sums = distinct_pairs(rows.rows[terms], owners[terms])[2]
    is_needed = np.bincount(sums, doubtful[terms]) > 0
    terms, sums = terms[is_needed[sums]], (np.cumsum(is_needed) - 1)[sums[is_needed[sums]]]
    unknowns = np.empty(np.count_nonzero(is_needed), np.intp)
    unknowns[sums] = owners[terms]
    outputs = Affine.merged(
        sums, rows.nodes[terms], rows.coefficients[terms], np.zeros(len(unknowns))
    )
    part = replace(graph, outputs=outputs).arranged()
    if all(is_polynomial(family.shape) for family in part.families):
        holds = convex_polynomials(part, Range(box.lower[unknowns], box.upper[unknowns]))
    else:
        holds = _by_intervals(part, Range(*within_domains(part, *box)))
    proved[terms] = holds[sums]
    return proved & doubtful


def _by_intervals(graph: Graph, box: Range) -> Mask:
    holds = np.zeros(graph.outputs.size, bool)
    for pieces in (min(most, max(1, _MAX_WORK // graph.size)) for most in _PIECES):
        bends = second_derivatives(graph, _edges(box, pieces))
        holds = bends.lower.min(axis=1) >= 0
        if holds.all() or pieces < _PIECES[0]:
            break
        if (bends.upper < 0).any() or not (bends.lower[:, [0, -1]] > -np.inf).all():  # for good
            break
    return holds


def _edges(box: Range, pieces: int) -> Floats:
    first, last = (np.arcsinh(np.clip(end, -_FAR, _FAR))[:, None] for end in box)
    edges = np.sinh(first + (last - first) * np.linspace(0, 1, pieces + 1))
    edges[:, 0], edges[:, -1] = box
    return np.clip(edges, box.lower[:, None], box.upper[:, None])


def _sole_unknowns(graph: Graph) -> Indices:
    """For each node, the one unknown of which it is a smooth function, or else -1."""
    owners = np.arange(graph.size)
    owners[graph.unknowns :] = -1
    for family in graph.families:
        if family.shape.operations <= OPERATIONS_WITH_BOUNDS:
            rows, count = graph.slots.take(family.slots.ravel()), len(family.nodes)
            rows = Affine(rows.rows % count, rows.nodes, rows.coefficients, rows.constants[:count])
            found = np.full(count, -1)
            found[rows.rows] = owners[rows.nodes]
            agrees = everywhere(rows, owners[rows.nodes] == found[rows.rows])
            owners[family.nodes] = np.where(agrees, found, -1)
    return owners
