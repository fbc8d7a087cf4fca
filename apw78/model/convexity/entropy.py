"""Products of an affine function and logarithms: x·log x, x·log(x/y), x·(c + log x - log y).

With u >= 0, u·log(u/v) is convex and falls with v, so v may be any concave function. Several such
v may share the weight of log u.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.convexity.facts import ROUNDING, Facts, everywhere, line_between
from apw78.model.graph.affine import Affine
from apw78.model.graph.families import Family, Graph, Part
from apw78.model.graph.shapes import ACTIVE, Activity, Shape

_LOGARITHMS = {"log": 1.0, "log10": 1 / np.log(10)}


class _Factor(NamedTuple):
    slots: Indices
    exponent: float


def entropy_curvatures(
    graph: Graph, family: Family, nodes: Facts, slots: Facts
) -> tuple[Mask, Mask]:
    """Which elements of a family of products are convex in this way, and which concave."""
    convex, concave = np.zeros((2, len(family.nodes)), bool)
    parts = _arguments(Part(family.shape, list(family.slots)))
    for multiplier, other in (parts, parts[::-1]):
        if multiplier.shape is ACTIVE and (logs := _logarithms(graph, other, nodes)):
            signs = _signs(graph, multiplier.slots[0], logs, slots)
            convex, concave = convex | (signs > 0), concave | (signs < 0)
    return convex, concave


def _signs(graph: Graph, multipliers: Indices, logs: Affine, slots: Facts) -> Floats:
    """1 where u·Σ k·log v is convex, and -1 where it is concave. The v are the nodes of `logs`."""
    u, v, weights = slots.take(multipliers), slots.take(logs.nodes), logs.coefficients
    weights = np.where(v.is_constant, 0.0, weights)
    slopes, shifts = line_between(graph.slots, multipliers[logs.rows], logs.nodes)
    is_alone = logs.widths[logs.rows] == 1
    # (a·v + b)·log v has the second derivative (a·v - b)/v².
    is_own = (shifts == 0) | is_alone & (slopes * shifts < 0)
    own = np.bincount(logs.rows, np.where(is_own, weights, 0.0), logs.size)
    others = np.bincount(logs.rows, np.where(is_own, 0.0, np.abs(weights)), logs.size)
    directions = np.sign(np.bincount(logs.rows, np.where(is_own, np.sign(slopes), 0.0), logs.size))
    fits = (is_own | v.concave & (weights * own[logs.rows] <= 0)) & (is_alone | (v.lower >= 0))
    holds = everywhere(logs, fits) & (others <= np.abs(own) * (1 + ROUNDING))
    return np.sign(own) * directions * (holds & u.convex & u.concave & (logs.constants == 0))


def _logarithms(graph: Graph, part: Part, nodes: Facts) -> Affine | None:
    """For each element, the part as a constant plus Σ k·log(slot), in a row over the slots.

    The row's own constant is NaN where the part is not of that form.
    """
    if isinstance(part.shape, Shape):
        return _rows(_in_logarithm(part), np.arange(len(part.slots[0])), len(part.slots[0]))
    terms = graph.slots.take(part.slots[0])
    if not len(terms.nodes) or terms.nodes.max() < graph.unknowns:
        return None
    found, is_known = Affine.constant(np.zeros(len(terms.nodes))), nodes.is_constant[terms.nodes]
    first, last = (
        bisect_right(graph.families, node, key=lambda family: family.nodes[0])
        for node in (terms.nodes[terms.nodes >= graph.unknowns].min(), terms.nodes.max())
    )
    for family in graph.families[first - 1 : last]:
        if factors := _in_logarithm(Part(family.shape, list(family.slots))):
            elements = terms.nodes - family.nodes[0]
            own = np.flatnonzero((elements >= 0) & (elements < len(family.nodes)))
            factors = [_Factor(slots[elements[own]], exponent) for slots, exponent in factors]
            found, is_known[own] = found.plus(_rows(factors, own, found.size) or found), True
    found, constants = found.scaled(terms.coefficients), np.where(everywhere(terms, is_known), 0, 1)
    return Affine(terms.rows[found.rows], found.nodes, found.coefficients, constants)


def _rows(factors: list[_Factor], rows: Indices, size: int) -> Affine | None:
    if not factors:
        return None
    slots, exponents = zip(*factors, strict=True)
    weights = np.repeat(exponents, len(rows))
    return Affine.merged(np.tile(rows, len(slots)), np.concatenate(slots), weights, np.zeros(size))


def _in_logarithm(part: Part) -> list[_Factor]:
    """None of them unless the part is the logarithm of a product of powers of its leaves."""
    if not isinstance(part.shape, Shape) or part.shape.operation not in _LOGARITHMS:
        return []
    factors = _factors(_arguments(part)[0], _LOGARITHMS[part.shape.operation])
    # log(u^2) is not 2·log u where u < 0, and a lone factor is not asked for its sign.
    is_plain = len(factors) > 1 or part.shape.arguments[0] is ACTIVE
    return factors if is_plain and np.isfinite([one.exponent for one in factors]).all() else []


def _factors(part: Part, exponent: float) -> list[_Factor]:
    if isinstance(part.shape, Activity):
        return [_Factor(part.slots[0], exponent)]
    assert isinstance(part.shape, Shape)
    first, *_, last = _arguments(part) * 2
    match part.shape.operation, last.shape:
        case ("times" | "divide") as name, _:
            return _factors(first, exponent) + _factors(last, exponent * (-1) ** (name == "divide"))
        case "power", int(power):
            return _factors(first, exponent * power)
    return [_Factor(part.slots[0], np.nan)]


def _arguments(part: Part) -> list[Part]:
    assert isinstance(part.shape, Shape)
    found, unused = [], iter(part.slots)
    for argument in part.shape.arguments:
        leaves = len(argument.leaves) if isinstance(argument, Shape) else type(argument) is Activity
        found.append(Part(argument, [next(unused) for _ in range(leaves)]))
    return found
