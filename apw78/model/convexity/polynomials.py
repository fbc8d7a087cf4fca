"""Whether polynomials in one unknown are convex, on bounded ranges and on others."""

import numpy as np

from apw78.arrays import Floats, Mask
from apw78.model.convexity.facts import ROUNDING
from apw78.model.convexity.intervals import Range
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Graph
from apw78.model.graph.shapes import Shape

_MAX_DEGREE = 12


def is_polynomial(shape: Shape) -> bool:
    if shape.operation == "power":
        fits = isinstance(exponent := shape.arguments[1], int) and exponent > 0
    else:
        fits = shape.operation in ("times", "identity")
    return fits and all(is_polynomial(one) for one in shape.arguments if isinstance(one, Shape))


def convex_polynomials(graph: Graph, ranges: Range) -> Mask:
    """Each output is a polynomial in one unknown, which has this range."""
    nodes = np.zeros((2, graph.size))  # [power, node]
    nodes[1, : graph.unknowns] = 1
    for family in graph.families:
        leaves = [_combined(graph.slots.take(slots), nodes) for slots in family.slots]
        own = family.shape.evaluate(leaves, lambda power: np.full((1, 1), power), _applied)
        if len(own) > _MAX_DEGREE + 1:
            return np.zeros(graph.outputs.size, bool)
        nodes = np.vstack([nodes, np.zeros((max(0, len(own) - len(nodes)), graph.size))])
        nodes[: len(own), family.nodes] = own
    bends = _derivative(_derivative(_combined(graph.outputs, nodes)))
    degrees = ((bends != 0) * np.arange(len(bends))[:, None]).max(axis=0, initial=0)
    holds = np.isfinite(bends.sum(axis=0))
    for degree in set(degrees.tolist()) if len(bends) else ():
        own = holds & (degrees == degree)
        holds[own] = _is_nonnegative(bends[: degree + 1, own], *(end[own] for end in ranges))
    return holds


def _is_nonnegative(polynomials: Floats, lower: Floats, upper: Floats) -> Mask:
    """Each is least at an end of its range, or at a root of its derivative."""
    degree, leading = len(polynomials) - 1, polynomials[-1]
    sinks = np.isinf(upper) & (leading < 0) | np.isinf(lower) & (leading * (-1) ** degree < 0)
    points = [np.where(np.isinf(end), 0.0, end) for end in (lower, upper)]
    if degree > 1:
        slopes = _derivative(polynomials)
        companions = np.tile(np.eye(degree - 1, k=-1), (len(leading), 1, 1))
        companions[:, :, -1] = -(slopes[:-1] / slopes[-1]).T
        if not np.isfinite(companions).all():
            return np.zeros(len(leading), bool)
        points += list(np.linalg.eigvals(companions).real.T)
    x = np.minimum(np.maximum(points, lower), upper)
    terms = polynomials[:, None] * x ** np.arange(degree + 1)[:, None, None]
    return ~sinks & (terms.sum(axis=0) >= -ROUNDING * np.abs(terms).sum(axis=0)).all(axis=0)


def _combined(rows: Affine, nodes: Floats) -> Floats:
    terms = nodes[:, rows.nodes] * rows.coefficients
    found = np.array([np.bincount(rows.rows, own, rows.size) for own in terms], float)
    found[0] += rows.constants
    return found[: 1 + np.flatnonzero(found.any(axis=1)).max(initial=0)]


def _applied(name: str, arguments: list[Floats]) -> Floats:
    found, *others = arguments
    for factor in [found] * int(others[0].item() - 1) if name == "power" else others:
        product = np.zeros((len(found) + len(factor) - 1, found.shape[1]))
        for power, coefficients in enumerate(factor):
            product[power : power + len(found)] += coefficients * found
        found = product
    return found


def _derivative(polynomials: Floats) -> Floats:
    return polynomials[1:] * np.arange(1, max(len(polynomials), 1))[:, None]
