"""
Constant folding, element by element: a term that the data makes constant has no derivatives.

With t = 0, `(t/tau)^beta` does not move with tau, yet the chain rule would multiply the infinite
slope of the power by the zero slope of its base, and get NaN. So each part of a shape that the
data fixes becomes a number, and the elements concerned leave their family for one of their own.

`0^beta` is no number: it is 0 for a positive beta and infinite for a negative one. Such a part is
*flat*. It is still computed as written, but from passive slots.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from apw78.arrays import Floats, Indices, Mask
from apw78.model.graph.affine import Affine, scatter_add
from apw78.model.graph.families import Family, Graph, Part
from apw78.model.graph.shapes import ACTIVE, PASSIVE, Activity, Shape
from apw78.model.operations.table import OPERATIONS


@dataclass(frozen=True)
class _Known:
    """What the data says of some nodes, slots or parts of a shape."""

    values: Floats  # NaN where it is not constant
    flat: Mask  # it has no slope; a constant has none
    vanishing: Mask  # a multiple of 0^y

    @staticmethod
    def of(values: Floats) -> "_Known":
        return _Known(values, ~np.isnan(values), np.zeros(len(values), bool))

    def summary(self, chosen: Indices) -> Indices:
        """A number for each that changes with what is known of it."""
        return 4 * np.isnan(self.values[chosen]) + 2 * self.flat[chosen] + self.vanishing[chosen]


@np.errstate(all="ignore")
def folded(graph: Graph) -> Graph:
    """The same functions. Both graphs are arranged."""
    if graph.is_deep:
        return folded_in_layers(replace(graph, families=graph.pools))
    if not _has_deciding_data(graph):
        return graph
    return _with_known(graph, _Known.of(np.full(graph.size, np.nan))).arranged()


@np.errstate(all="ignore")
def folded_in_layers(graph: Graph) -> Graph:
    """The same, from families in any order, whose elements may even take each other."""
    return (_with_known(graph, _settled(graph)) if _has_deciding_data(graph) else graph).layered()


@np.errstate(all="ignore")
def constant_nodes(graph: Graph) -> Floats:
    """The values of those that the data fixes, and NaN for the rest. The families need no order."""
    return _settled(graph).values


def _settled(graph: Graph) -> _Known:
    """A fixed point, in which each pass looks only at the elements that have news."""
    nodes, rows = _Known.of(np.full(graph.size, np.nan)), graph.slots
    has_news = rows.widths == 0
    while has_news.any():
        is_changed = np.zeros(graph.size, bool)
        for family in graph.families:
            if (chosen := has_news[family.slots].any(axis=0)).any():
                own = family.subset(chosen)
                before = nodes.summary(own.nodes)
                _learn(own, rows, nodes)
                is_changed[own.nodes] = nodes.summary(own.nodes) != before
        has_news[:] = False
        has_news[rows.rows[is_changed[rows.nodes]]] = True
    return nodes


def _learn(family: Family, slots: Affine, nodes: _Known) -> tuple[list[Floats], list[Mask]]:
    """Enters the elements into `nodes`, and gives the rest of what `_analyse` found."""
    leaves = [_of_rows(slots.take(own), nodes) for own in family.slots]
    whole, parts, passive = _analyse(family.shape, leaves)
    nodes.values[family.nodes], nodes.flat[family.nodes] = whole.values, whole.flat
    nodes.vanishing[family.nodes] = whole.vanishing
    return parts, passive


def _with_known(graph: Graph, nodes: _Known) -> Graph:
    """Not arranged. What `nodes` lacks is learnt on the way, in the order of the families."""
    constants, families = _Constants(graph.slots.size), []
    for family in graph.families:
        families += _split(family, *_learn(family, graph.slots, nodes), constants)
    slots = Affine.stack([_substituted(graph.slots, nodes.values), *constants.rows])
    outputs = _substituted(graph.outputs, nodes.values)
    return replace(graph, families=families, slots=slots, outputs=outputs)


def with_data(graph: Graph, unknowns: Indices, values: Floats) -> Graph:
    """These unknowns keep their positions, but the functions use the values in their place."""
    known = np.full(graph.size, np.nan)
    known[unknowns] = values
    slots, outputs = _substituted(graph.slots, known), _substituted(graph.outputs, known)
    return folded(replace(graph, slots=slots, outputs=outputs))


def _has_deciding_data(graph: Graph) -> bool:
    """A quick test, which most graphs fail."""
    is_data, constants = graph.slots.widths == 0, graph.slots.constants
    if not is_data.any():
        return False
    deciding = (constants == 0) | (constants == 1) | np.isinf(constants)
    return any(
        (is_data[slots] & (deciding[slots] | (leaf is ACTIVE))).any()
        for family in graph.families
        for slots, leaf in zip(family.slots, family.shape.leaves, strict=True)
    )


def _of_rows(rows: Affine, nodes: _Known) -> _Known:
    def everywhere(holds: Mask) -> Mask:
        return np.bincount(rows.rows[~holds[rows.nodes]], minlength=rows.size) == 0

    terms = rows.coefficients * nodes.values[rows.nodes]
    values = rows.constants + scatter_add(rows.rows, terms, rows.size)
    infinite = rows.constants + scatter_add(
        rows.rows, np.where(np.isinf(terms), terms, 0), rows.size
    )
    values = np.where(np.isinf(infinite), infinite, values)
    vanishing = everywhere(nodes.vanishing) & (rows.constants == 0) & np.isnan(values)
    return _Known(values, everywhere(nodes.flat) | ~np.isnan(values), vanishing)


def _analyse(shape: Shape, leaves: list[_Known]) -> tuple[_Known, list[Floats], list[Mask]]:
    """The whole, the values of the parts in the order of a fold, and where each leaf is passive."""
    count, unused = len(leaves[0].values), iter(leaves)
    parts: list[Floats] = []
    passive: list[Mask] = []

    def leaf(_: Activity) -> _Known:
        known = next(unused)
        passive.append(known.flat.copy())
        return known

    def apply(part: Shape, arguments: list[_Known]) -> _Known:
        known = _result(part, arguments)
        parts.append(known.values)
        for own in passive[-len(part.leaves) :]:
            own |= known.flat
        return known

    return shape.fold(leaf, lambda k: _Known.of(np.full(count, float(k))), apply), parts, passive


def _result(part: Shape, arguments: list[_Known]) -> _Known:
    first, last = arguments[0], arguments[-1]
    numbers = [argument.values for argument in arguments]
    values = np.where(np.isnan(numbers).any(0), np.nan, OPERATIONS[part.operation].value(*numbers))
    flat = reduce(np.logical_and, (argument.flat for argument in arguments))
    vanishing = np.zeros(len(values), bool)
    match part.operation:
        case "times":
            values[(first.values == 0) | (last.values == 0)] = 0.0
            flat = flat | np.isinf(first.values) | np.isinf(last.values)
            vanishing = first.vanishing | last.vanishing
        case "divide":
            values[(first.values == 0) & np.isnan(last.values)] = 0.0
            flat, vanishing = flat | np.isinf(first.values), first.vanishing
        case "power" | "sqrt":
            vanishing = (first.values == 0) | first.vanishing
            if part.operation == "power":
                values[(first.values == 1) | (last.values == 0)] = 1.0
            if not isinstance(part.arguments[-1], int):  # a whole power has a finite slope
                flat = flat | vanishing
    return _Known(values, flat | ~np.isnan(values), vanishing & np.isnan(values))


class _Constants:
    """New slots, numbered after those of the graph."""

    def __init__(self, first: int) -> None:
        self._size = first
        self.rows: list[Affine] = []

    def add(self, values: Floats) -> Indices:
        self.rows.append(Affine.constant(values))
        self._size += len(values)
        return np.arange(self._size - len(values), self._size)


def _split(
    family: Family, parts: list[Floats], passive: list[Mask], constants: _Constants
) -> list[Family]:
    """A family for each way in which the data changes the shape. Constant elements have none."""
    freed = [own & (leaf is ACTIVE) for own, leaf in zip(passive, family.shape.leaves, strict=True)]
    changes = np.array([*np.isfinite(parts), *freed])
    if not changes.any():
        return [family]
    kinds = 2 ** np.arange(len(changes)) @ changes
    chosen = (kinds == kind for kind in np.flatnonzero(np.bincount(kinds[~np.isfinite(parts[-1])])))
    return [
        _reshaped(
            family.subset(own), [p[own] for p in parts], [p[own].all() for p in passive], constants
        )
        for own in chosen
    ]


def _reshaped(
    family: Family, parts: list[Floats], passive: list[np.bool_], constants: _Constants
) -> Family:
    leaves, values = iter(passive), iter(parts)

    def change(part: Part) -> Part:
        if not isinstance(part.shape, Shape):
            return Part(PASSIVE, part.slots) if next(leaves) else part
        own = next(values)
        return Part(PASSIVE, [constants.add(own)]) if np.isfinite(own).all() else part

    return family.reshaped(change)


def _substituted(rows: Affine, values: Floats) -> Affine:
    """An infinite node stays, so that a message can name the formula that it comes from."""
    own = values[rows.nodes]
    if not (known := np.isfinite(own)).any():
        return rows
    shifts = scatter_add(rows.rows[known], (rows.coefficients * own)[known], rows.size)
    kept = ~known
    return Affine(
        rows.rows[kept], rows.nodes[kept], rows.coefficients[kept], rows.constants + shifts
    )
