"""
Fewer kinks: those that the bounds decide are dropped, and those at one place are shared.

With d = a - b, max(a, b) is b + max(d, 0) and min(a, b) is a - max(d, 0). So `max(p, 0)` and
`min(p, 0)` need only one *ramp* max(d, 0) between them. Relaxed apart, they would allow far more.
"""

from dataclasses import replace

import numpy as np

from apw78.arrays import Floats, Indices
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.operations.table import OPERATIONS
from apw78.model.reformulation.domains import node_ranges, row_ranges
from apw78.model.reformulation.epigraph import is_concave, is_kink
from apw78.model.reformulation.program import Program

RAMP = Shape("max", (ACTIVE, PASSIVE))
_SAME_DIGITS = 13


@np.errstate(all="ignore")
def without_decided_kinks(program: Program) -> Program:
    """`max(x, -5)` is x, if x >= -3, and `min(x, Infinity)` always."""
    graph, nodes, winners = program.graph, [], []
    if not (kinks := list(filter(is_kink, graph.pools))):
        return program
    ranges = node_ranges(graph, program.lower, program.upper)
    for family in kinks:
        first, second = pieces(family, graph.slots)
        margins = first.minus(second)
        is_infinite = np.isinf(margins.constants)
        least, most = np.where(is_infinite, margins.constants, row_ranges(margins, ranges))
        if is_concave(family):
            first, second = second, first
        for piece, wins in ((first, least >= 0), (second, (most <= 0) & ~(least >= 0))):
            nodes.append(family.nodes[wins])
            winners.append(piece.take(np.flatnonzero(wins)))
    if not len(decided := np.concatenate(nodes)):
        return program
    return program.with_graph(substituted(graph, decided, Affine.stack(winners)))


def with_shared_ramps(program: Program, kinks: list[Family]) -> Program:
    graph = program.graph
    if not kinks:
        return program
    sides = [pieces(family, graph.slots) for family in kinks]
    margins = Affine.stack([first.minus(second) for first, second in sides])
    rest = Affine.stack([own[not is_concave(f)] for f, own in zip(kinks, sides, strict=True)])
    signs = np.concatenate([np.full(len(f.nodes), 1.0 - 2 * is_concave(f)) for f in kinks])
    slopes = np.ones(margins.size)
    slopes[margins.widths > 0] = margins.coefficients[margins.starts[margins.widths > 0]]
    units = margins.scaled(1 / slopes)
    keys = [
        _rounded(replace(units, constants=0 * slopes).fingerprints()),
        _rounded(units.constants),
    ]
    _, leaders, shared = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    # Where the slope k is negative, max(k·d, 0) = |k|·max(d, 0) + k·d.
    ramps = Affine.of_nodes(graph.size + leaders[shared.ravel()]).scaled(signs * np.abs(slopes))
    values = rest.plus(ramps).plus(margins.scaled(signs * (slopes < 0)))
    families, first = list(graph.families), 0
    for family in kinks:  # the ramps that lead no group are not needed, and drop out
        own = first + np.arange(len(family.nodes))
        slots = graph.slots.size + np.array([own, margins.size + own])
        families.append(Family(RAMP, family.layer, graph.size + own, slots, family.places))
        first += len(own)
    rows = Affine.stack([graph.slots, units, Affine.constant(0 * slopes)])
    nodes = np.concatenate([family.nodes for family in kinks])
    grown = replace(graph, families=families, slots=rows)
    return program.with_graph(substituted(grown, nodes, values))


def pieces(family: Family, slots: Affine) -> list[Affine]:
    """The two of which each element of a kink is the larger, or the smaller."""
    ones, slopes = np.ones(len(family.nodes)), OPERATIONS[family.shape.operation].pieces
    return [slots.take(own).scaled(slope * ones) for own in family.slots for slope in slopes]


def _rounded(values: Floats) -> Floats:
    return np.where(
        np.isfinite(values), OPERATIONS["precision"].value(values, _SAME_DIGITS), values
    )


def substituted(graph: Graph, nodes: Indices, values: Affine) -> Graph:
    """With these rows in place of these nodes. A row may name others of them, of earlier layers."""
    positions = np.full(graph.size, -1)
    positions[nodes] = np.arange(len(nodes))

    def into(rows: Affine) -> Affine:
        while (named := positions[rows.nodes] >= 0).any():
            terms = values.take(positions[rows.nodes[named]]).scaled(rows.coefficients[named])
            owners, kept = rows.rows[named], ~named
            rows = Affine.merged(
                np.concatenate([rows.rows[kept], owners[terms.rows]]),
                np.concatenate([rows.nodes[kept], terms.nodes]),
                np.concatenate([rows.coefficients[kept], terms.coefficients]),
                rows.constants + np.bincount(owners, terms.constants, rows.size),
            )
        return rows

    return replace(graph, slots=into(graph.slots), outputs=into(graph.outputs)).arranged()
