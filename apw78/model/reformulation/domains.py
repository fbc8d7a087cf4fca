"""
Bounds that the formulas imply: `sqrt(x - 2)` is defined only for x >= 2.

With them the solver finds a start in a narrow domain, and can stop at a minimum on its edge.
"""

from functools import cache

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import NO_INDICES, Affine, scatter_add
from apw78.model.graph.families import Family, Graph
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Shape
from apw78.model.operations.record import REALS, Interval
from apw78.model.operations.table import OPERATIONS


def within_domains(graph: Graph, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds, narrowed. Where no room is left, evaluating will fail and name the formula."""
    if not any(_has_limited_domain(family.shape) for family in graph.pools):
        return lower, upper
    least, most = _implied_bounds(graph)
    least, most = np.maximum(lower, least), np.minimum(upper, most)
    return np.where(least <= most, least, lower), np.where(least <= most, most, upper)


@cache
def _has_limited_domain(shape: Shape) -> bool:
    def visit(part: Shape, inside: list[bool]) -> bool:
        return any(inside) or _is_restricted(part)

    return shape.fold(lambda _: False, lambda _: False, visit)


def _is_restricted(part: Shape) -> bool:
    first, *later = part.arguments
    is_limited = OPERATIONS[part.operation].domain != REALS
    return is_limited and first is ACTIVE and all(argument is PASSIVE for argument in later)


def _implied_bounds(graph: Graph) -> tuple[Floats, Floats]:
    """From the arguments that are linear in one unknown."""
    lower, upper = np.full(graph.unknowns, -np.inf), np.full(graph.unknowns, np.inf)
    # A formula in a branch that is not taken need not be defined.
    if any(family.operation == "select" for family in graph.pools):
        return lower, upper
    rows = graph.slots
    for family in graph.pools:
        for domain, slots in _restricted_slots(family, rows.constants):
            slots = slots[rows.widths[slots] == 1]
            slots = slots[rows.nodes[rows.starts[slots]] < graph.unknowns]
            unknowns, slopes = rows.nodes[rows.starts[slots]], rows.coefficients[rows.starts[slots]]
            for edge, inward in zip(domain, (1.0, -1.0), strict=True):
                if np.isfinite(edge):
                    bounds = _edge(slopes, rows.constants[slots], edge, inward)
                    below = slopes * inward > 0
                    np.maximum.at(lower, unknowns[below], bounds[below])
                    np.minimum.at(upper, unknowns[~below], bounds[~below])
    return lower, upper


def _restricted_slots(family: Family, constants: Floats) -> list[tuple[Interval, Indices]]:
    """The slots that go straight into an operation with a limited domain, and that domain."""
    found = []
    leaves = iter(family.slots)

    def visit(part: Shape, arguments: list[Indices]) -> Indices:
        if _is_restricted(part):
            operation, slots = OPERATIONS[part.operation], arguments[0]
            if operation.domain_applies:
                slots = slots[operation.domain_applies(*(constants[a] for a in arguments[1:]))]
            found.append((operation.domain, slots))
        return NO_INDICES

    family.shape.fold(lambda _: next(leaves), lambda _: NO_INDICES, visit)
    return found


@np.errstate(all="ignore")
def _edge(slopes: Floats, constants: Floats, edge: float, inward: float) -> Floats:
    """Where slope·x + constant meets the edge, rounded to the side on which it is defined."""
    bounds = (edge - constants) / slopes + 0.0
    outside = inward * (slopes * bounds + constants - edge) < 0
    margin = 4 * np.finfo(float).eps * (abs(edge) + np.abs(constants)) / slopes
    return np.where(outside, bounds + inward * margin, bounds)


@np.errstate(all="ignore")
def node_ranges(graph: Graph, lower: Floats, upper: Floats) -> Floats:
    """[least or most, node]. This interval arithmetic knows only monotone and even functions."""
    ranges = np.outer([-np.inf, np.inf], np.ones(graph.size))
    ranges[:, : graph.unknowns] = lower, upper
    whole, positive = np.array([[-np.inf], [np.inf]]), np.array([[0.0], [np.inf]])

    def apply(name: str, arguments: list[Floats]) -> Floats:
        operation, last = OPERATIONS[name], arguments[-1]
        if operation.is_increasing:
            values = operation.value(np.clip(arguments[0], *operation.domain), *arguments[1:])
            return np.where(np.isnan(values), whole, values)
        is_even = (name == "power") & (last[0] == last[1]) & (last[0] % 2 == 0)
        return np.where(is_even | (name in ("abs", "abs_power")), positive, whole)

    for family in graph.sweep(ranges):
        slots = [row_ranges(graph.slots.take(own), ranges) for own in family.slots]
        ranges[:, family.nodes] = family.shape.evaluate(slots, lambda k: np.full((2, 1), k), apply)
    return ranges


def may_leave_domain(family: Family, slots: Affine, ranges: Floats) -> Mask:
    """For a family of one operation: where its argument may lie below the domain."""
    edge = OPERATIONS[family.shape.operation].domain.lower
    return ~(row_ranges(slots.take(family.slots[0]), ranges)[0] >= edge) & (edge > -np.inf)


@np.errstate(all="ignore")
def row_ranges(rows: Affine, ranges: Floats) -> Floats:
    ends = np.sort(rows.coefficients * ranges[:, rows.nodes], axis=0)
    return rows.constants + np.array([scatter_add(rows.rows, end, rows.size) for end in ends])
